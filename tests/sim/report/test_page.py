import re

import numpy as np

from renorm.golden.coders.uv import UvParams
from renorm.sim.bench.cycles import COUNT_SHIFT, Cycles, Flag, Interface
from renorm.sim.coverage import measure
from renorm.sim.verification.report import Excerpt, Incident, Row, write_report

NASTY = '<script>alert("&")</script>'


def excerpt():
    """A byte that waits a cycle, then the same byte again."""
    offered = Flag.OUT_VALID | 1 << COUNT_SHIFT
    flags = [0] * 30 + [offered, offered | Flag.OUT_READY, offered | Flag.OUT_READY, 0]
    rows = np.array([[flag, 0xA7] for flag in flags], np.uint32)
    return Excerpt.around(Cycles(Interface(1, 1), rows, first=100), 131)


def test_a_bus_has_one_box_for_each_transfer():
    shown = excerpt()
    lane = next(lane for lane in shown.lanes() if lane.name == "bytes")
    middles = [shown.cycles.first + box.middle / shown.pitch for box in lane.boxes]
    assert [box.label for box in lane.boxes] == ["A7", "A7"]
    assert middles == [131, 132.5]


def test_the_page_stands_alone_and_text_stays_text(tmp_path):
    shown = excerpt()
    shown.inputs[NASTY] = [NASTY] * len(shown.cycles)
    write_report(
        tmp_path / "page.html",
        NASTY,
        [Row("good", True, ["1"]), Row(NASTY, False, [NASTY], NASTY)],
        columns=[NASTY],
        summary={NASTY: NASTY},
        notes=[NASTY],
        incidents=[Incident(NASTY, {NASTY: NASTY}, NASTY, shown)],
        coverage=measure(UvParams(), [(1, 0, 0)]),
    )
    page = (tmp_path / "page.html").read_text()
    assert not re.search(r"<script|src=|href=|url\(|@import", page)
    assert "<title>FAIL: &lt;script&gt;" in page
    assert page.count('class="mark"') == 1
    assert "short-segments" in page
