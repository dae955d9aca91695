"""The tables of docs/coverage.md. RENORM_UPDATE_DOCS=1 makes these tests rewrite them."""

from dataclasses import replace
from functools import reduce
from operator import add

import pytest

from renorm.golden import Av1CdfParams, Av1Params
from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.golden.coders.vvc import VvcParams
from renorm.sim.corners import random_ops
from renorm.sim.coverage import coverage_points, measure, measure_corners
from renorm.sim.decoding.cases import endings
from renorm.sim.samples import samples
from support.pages import assert_page_has
from support.recordings import BUNDLED_CABAC, BUNDLED_MQ, FURTHER_CABAC, FURTHER_MQ, recording
from support.suites import cached_suite

STALL = 0.3


def score(params, streams):
    return reduce(add, (measure(params, stream, stall=STALL) for stream in streams))


@pytest.mark.parametrize(
    ("params", "plain"),
    [
        (UvParams(), None),
        (CabacParams(), None),
        (MqParams(), None),
        (CabacParams(lanes=5), CabacParams()),
        (TableParams(), UvParams()),
        pytest.param(MqParams(lanes=2), MqParams(), marks=pytest.mark.slow),
        pytest.param(VvcParams(), None, marks=pytest.mark.slow),
        pytest.param(Av1Params(), None, marks=pytest.mark.slow),
        pytest.param(Av1CdfParams(), Av1Params(), marks=pytest.mark.slow),
        pytest.param(CabacParams(decoder=True), None, marks=pytest.mark.slow),
        pytest.param(VvcParams(decoder=True), None, marks=pytest.mark.slow),
        pytest.param(Av1CdfParams(decoder=True), None, marks=pytest.mark.slow),
        pytest.param(MqParams(decoder=True), None, marks=pytest.mark.slow),
        pytest.param(UvParams(decoder=True), None, marks=pytest.mark.slow),
        pytest.param(TableParams(decoder=True), UvParams(decoder=True), marks=pytest.mark.slow),
    ],
)
def test_default_suites_reach_every_point_and_the_page_says_so(params, plain):
    scores = [measure_corners(params, cached_suite(params), stall=STALL)]
    real = [sample.stimulus for sample in samples(params, large=True)]
    scores += [score(params, real), score(params, [random_ops(params, scores[0].operations)])]
    assert scores[0].missing == {}

    shown_above = [point.name for point in coverage_points(plain)] if plain else []
    if params.decoder:  # the points that it has from the encoder
        shown_above += [point.name for point in coverage_points(replace(params, decoder=False))]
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


def test_the_page_lists_every_ending():
    lines = ["| coder | ending | bytes |", "|---|---|---|"]
    for params in (CabacParams(), MqParams(), UvParams(), Av1CdfParams()):
        for name, form in list(endings(params).items())[1:]:
            lines.append(f"| {params.NAME} | `{name}`{' †' * form.trailing} | {form.description} |")
    assert_page_has("endings", lines)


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
