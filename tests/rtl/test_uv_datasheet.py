"""The datasheet's timing diagrams are what the simulator shows. A failure prints the new one."""

from pathlib import Path

from renorm.golden.coders.uv import UvParams
from renorm.rtl.uv import UvCore
from support.timing_diagram import timing_diagram
from support.uv_reference import MISSISSIPPI, operations

DATASHEET = Path(__file__).parents[2] / "docs" / "cores" / "uv.md"


def diagram(params, message, names, shown, stalled=()):
    return timing_diagram(UvCore(params), operations([message]), names, shown, stalled, width=3)


def test_mississippi_diagram():
    names = "cycle i.valid i.op i.p i.c probe_A probe_B o.valid o.data o.last"
    drawn = diagram(UvParams(U=4, V=4), MISSISSIPPI, names, range(26))
    assert drawn in DATASHEET.read_text(encoding="utf-8"), f"\n{drawn}"


def test_back_pressure_diagram():
    names = "cycle i.valid i.ready i.c o.valid o.ready o.data"
    message = [(1, c) for c in range(0x10, 0x30)]
    drawn = diagram(UvParams(V=8), message, names, range(10, 26), stalled=range(16, 19))
    assert drawn in DATASHEET.read_text(encoding="utf-8"), f"\n{drawn}"
