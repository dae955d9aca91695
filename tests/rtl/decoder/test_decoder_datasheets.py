"""The datasheets' timing diagrams are what the simulator shows. A failure prints the new one."""

from pathlib import Path

import pytest

from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.rtl.decoder.mq import MqDecoderCore
from renorm.rtl.decoder.table import TableDecoderCore
from support.timing_diagram import timing_diagram

DATASHEETS = Path(__file__).parents[3] / "docs" / "cores"
MQ_BIN = (0, 5, 0, 0, 0, 0)
DIAGRAMS = {
    "mq": (
        lambda: MqDecoderCore(MqParams(contexts=19)),
        [(1, 5, 6, 0, 0, 0), *[None] * 5, MQ_BIN, (0, 5, 0, 1, 2, 0), MQ_BIN, (2, 0, 0, 0, 0, 0)],
        "cycle coded.ready coded.data i.ready i.op i.ctx i.value i.forked i.op1 o.valid o.value",
        range(14),
        [(0x15, 1, 1)],
    ),
    "table": (
        lambda: TableDecoderCore(TableParams(U=8, V=8, symbol_bits=1)),
        [(3, 0, 64), (3, 1, 192), *[(0, 0, 0)] * 3, (1, 0, 0)],
        "cycle i.ready i.op o.valid o.value",
        range(41, 57),
        [(0x50, 1, 1)],
    ),
}


def drawn(name):
    core, requests, lines, cycles, words = DIAGRAMS[name]
    return timing_diagram(core(), requests, lines, cycles, coded=words)


@pytest.mark.parametrize("name", DIAGRAMS)
def test_diagram(name):
    text = drawn(name)
    assert text in (DATASHEETS / f"{name}-decoder.md").read_text(encoding="utf-8"), f"\n{text}"
