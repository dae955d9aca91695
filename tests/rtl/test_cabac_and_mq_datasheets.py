"""The datasheets' timing diagrams are what the simulator shows. A failure prints the new one."""

from pathlib import Path

import pytest

from renorm.golden import CabacParams, MqParams
from renorm.rtl.cabac import CabacCore
from renorm.rtl.mq import MqCore
from support.timing_diagram import timing_diagram

DATASHEETS = Path(__file__).parents[2] / "docs" / "cores"
CORES = {"cabac": lambda: CabacCore(CabacParams()), "mq": lambda: MqCore(MqParams())}
INPUT, OUTPUT = "cycle i.valid i.op i.ctx i.value", "o.valid o.data o.last"
DIAGRAMS = {
    "cabac segment": (
        [(1, 5, 20), (0, 5, 0), (0, 5, 1), (3, 0, 1), (2, 0, 1)],
        f"{INPUT} probe_range probe_low {OUTPUT} o.count",
        range(19),
    ),
    "cabac stall": (
        [(3, 0, 0), (2, 0, 1), (3, 0, 1), (2, 0, 1)] * 8,
        "cycle i.valid i.ready o.valid o.ready o.data",
        range(14, 28),
        range(17, 22),
    ),
    "cabac error": ([(0, 5, 0)], "cycle i.valid error", range(9)),
    "mq segment": (
        [(1, 5, 6), (0, 5, 0), (0, 5, 1), (0, 5, 1), (2, 0, 0)],
        f"{INPUT} probe_A probe_C {OUTPUT}",
        range(18),
    ),
    "mq stall": (
        [(1, 0, 78), (0, 0, 1), *[(0, 0, 0)] * 30],
        "cycle i.valid i.ready probe_A",
        range(12),
    ),
    "mq error": ([(0, 5, 0)], "cycle i.valid error", range(9)),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_diagram(name):
    coder = name.split()[0]
    drawn = timing_diagram(CORES[coder](), *DIAGRAMS[name])
    assert drawn in (DATASHEETS / f"{coder}.md").read_text(encoding="utf-8"), f"\n{drawn}"
