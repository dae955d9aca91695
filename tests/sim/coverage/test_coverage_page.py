"""The tables of docs/coverage.md. RENORM_UPDATE_DOCS=1 makes these tests rewrite them."""

import os
import re
from functools import reduce
from operator import add
from pathlib import Path

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.sim.corners import joined, random_ops
from renorm.sim.coverage import coverage_points, measure
from renorm.sim.samples import samples
from support.recordings import BUNDLED_CABAC, BUNDLED_MQ, FURTHER_CABAC, FURTHER_MQ, recording
from support.suites import cached_suite

PAGE = Path(__file__).parents[3] / "docs" / "coverage.md"
STALL = 0.3


def score(params, streams):
    return reduce(add, (measure(params, stream, stall=STALL) for stream in streams))


def assert_page_has(key, lines):
    block = "\n".join([f"<!-- {key} -->", "", *lines, "", "<!-- end -->"])
    page = PAGE.read_text()
    if os.environ.get("RENORM_UPDATE_DOCS"):
        page = re.sub(f"<!-- {key} -->.*?<!-- end -->", lambda _: block, page, flags=re.S)
        PAGE.write_text(page)
    assert block in page


@pytest.mark.parametrize(
    ("params", "plain"),
    [
        (UvParams(), None),
        (CabacParams(), None),
        (MqParams(), None),
        (CabacParams(lanes=4), CabacParams()),
        (TableParams(), UvParams()),
    ],
)
def test_default_suites_reach_every_point_and_the_page_says_so(params, plain):
    ops = joined(cached_suite(params))
    real = [sample.stimulus for sample in samples(params, large=True)]
    scores = [score(params, streams) for streams in ([ops], real, [random_ops(params, len(ops))])]
    assert scores[0].missing == {}

    shown_above = [point.name for point in coverage_points(plain)] if plain else []
    lines = ["| point | meaning | cases | suite | real | random |", "|---|---|--:|--:|--:|--:|"]
    for point in coverage_points(params):
        if point.name not in shown_above:
            reached = " | ".join(str(each.points[point.name].reached) for each in scores)
            meaning = point.meaning.replace("*", "\\*")
            lines.append(f"| {point.name} | {meaning} | {len(point.cases)} | {reached} |")
    reached = " | ".join(str(each.reached) for each in scores)
    lines.append(f"| **all points** | | {scores[0].cases} | {reached} |")
    lines.append(f"| operations | | | {' | '.join(f'{each.operations:,}' for each in scores)} |")
    assert_page_has(" ".join(params.flags()), lines)


def test_all_recordings(traces_dir):
    lines = ["| coder | recordings | operations | cases | reached |", "|---|--:|--:|--:|--:|"]
    for params, names in (
        (CabacParams(), BUNDLED_CABAC + FURTHER_CABAC),
        (MqParams(), BUNDLED_MQ + FURTHER_MQ),
    ):
        found = score(params, [recording(params, name, traces_dir)[0] for name in names])
        figures = f"{len(names)} | {found.operations:,} | {found.cases} | {found.reached}"
        lines.append(f"| {params.NAME} | {figures} |")
    # The recorder's own count: 89 of the 94 pairs of an index and MPS or LPS.
    counts = found.points["transitions"].counts | found.points["no-transition"].counts
    assert len({(case.split(",")[0], "LPS" in case) for case in counts if counts[case]}) == 89
    assert_page_has("recordings", lines)
