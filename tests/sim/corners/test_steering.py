"""Corners for cores that take no init inside a segment."""

import operator
from functools import cache, reduce
from itertools import product

import numpy as np
import pytest

from renorm.golden import CabacOp, CabacParams, InputError, MqOp, MqParams, UvParams, encode
from renorm.golden.coders import tables
from renorm.golden.coders.base import as_ops
from renorm.golden.coders.cabac import hevc_state
from renorm.sim.corners import Ending, capped, outstanding_run, random_ops, suite
from renorm.sim.corners.steering import Loading, fit, plans, steered_run
from renorm.sim.coverage import measure
from support import cabac_reference, mq_reference
from support.cabac_reference import CabacReference
from support.mq_reference import MqReference
from support.spoiled import replaced, with_stale_reads

BIN, INIT, FLUSH = MqOp
JPEG2000 = (8, *[0] * 16, 6, 92)
LIKE_HEVC = tuple(hevc_state(63 + 37 * k % 140, 30) for k in range(150))
MQ, CABAC = MqParams(contexts=19), CabacParams(contexts=150)
MAX_RUN = 129
SUITES = {
    "mq-fixed": (MQ, Loading(JPEG2000)),
    "mq-fixed-each": (MQ, Loading(JPEG2000, each_segment=True)),
    "mq-loaded": (MQ, Loading()),
    "cabac-fixed": (CABAC, Loading(LIKE_HEVC)),
    "cabac-fixed-each": (CABAC, Loading(LIKE_HEVC, each_segment=True)),
    "cabac-loaded-each": (CABAC, Loading(each_segment=True)),
}


@cache
def planned(name):
    return plans(*SUITES[name], max_run=MAX_RUN)


def assert_obeys(params, loading, ops):
    fixed = [[INIT, ctx, state] for ctx, state in enumerate(loading.initial)]
    ends = np.flatnonzero(params.ends_segment(ops)) + 1
    assert ends[-1] == len(ops)
    known = set()
    for number, segment in enumerate(np.split(ops, ends[:-1])):
        head = segment[: int((segment[:, 0] != INIT).argmax())].tolist()
        assert len(head) == np.count_nonzero(segment[:, 0] == INIT)
        if fixed:
            assert head == (fixed if loading.each_segment or number == 0 else [])
        known = {ctx for _, ctx, _ in head} | (set() if loading.each_segment else known)
        assert known >= set(segment[segment[:, 0] == BIN, 1].tolist())


def shortfall(params, plan):
    """The cases that a plan aims at and does not reach."""
    scores = [measure(params, ops) for ops in plan.parts]
    missing = reduce(operator.add, scores).missing if scores else plan.aims
    return {
        f"{point}: {case}"
        for point, cases in plan.aims.items()
        for case in cases
        if case in missing.get(point, ())
    }


def is_ruled_out(case, loading):
    point, _, label = case.partition(": ")
    if point == "hazards":  # an init cannot follow a bin at once, and fixed states have none
        at_once = label in ("distance 1, MPS, then init", "distance 1, LPS, then init")
        return "init" in label if loading.initial else at_once
    if point == "persistence":
        return loading.each_segment or (label == "init" and bool(loading.initial))
    if loading.initial == JPEG2000 and label.startswith(("index 0, mps 1", "index 46, mps 1")):
        return True
    # Fresh states allow only some shifts at first, and their inits stand between the segments.
    early = point == "shifts" and label.endswith(("CT 9", "CT 10", "CT 11", "CT 12"))
    return bool(loading.initial) and loading.each_segment and (early or label == "back to back")


@pytest.mark.parametrize("name", SUITES)
def test_every_part_obeys_its_loading(name):
    params, loading = SUITES[name]
    names = {plan.name for plan in planned(name)}
    assert ("long-segment" if params is MQ else "run-128") in names and "run-256" not in names
    for plan in planned(name):
        assert plan.parts, plan.name
        for ops in plan.parts:
            assert_obeys(params, loading, ops)
            assert np.array_equal(fit(params, loading, ops), ops)


@pytest.mark.parametrize("name", SUITES)
def test_every_aim_is_reached_unless_the_loading_rules_it_out(name):
    params, loading = SUITES[name]
    missed = [case for plan in planned(name) if plan.aims for case in shortfall(params, plan)]
    assert [case for case in missed if not is_ruled_out(case, loading)] == []


def test_dropping_the_inits_would_miss_the_aims():
    for (params, loading), name in (
        (SUITES["mq-fixed"], "transitions"),
        (SUITES["cabac-fixed"], "run-64"),
    ):
        (plan,) = plans(params, None, only=[name])
        dropped = plan._replace(parts=[fit(params, loading, plan.parts[0])])
        assert not shortfall(params, plan) and len(shortfall(params, dropped)) > 20


def test_lanes_are_steered():
    params = CabacParams(contexts=150, lanes=3)
    found = plans(params, Loading(LIKE_HEVC), only=["lane-*"])
    # Only an init ends a word of bypass bins that is not full.
    assert set().union(*(shortfall(params, plan) for plan in found)) == {
        "word-shapes: lanes 0, bypass 1",
        "word-shapes: lanes 0, bypass 2",
    }


@pytest.mark.parametrize("params", [MQ, CabacParams(lanes=2), UvParams()], ids=lambda p: p.NAME)
def test_without_a_loading_the_plans_are_the_suite(params):
    chosen = {"max_run": 9, "only": ["*-segments", "random", "*u*s"], "seed": 1}
    found, corners = plans(params, None, **chosen), suite(params, **chosen)
    for plan, corner in zip(found, corners, strict=True):
        assert (plan.name, plan.description) == (corner.name, corner.description)
        assert np.array_equal(*plan.parts, corner.ops)
    aims = {plan.name: plan.aims for plan in found}
    assert aims["random"] == {} and aims["tiny-segments"]["short-segments"]


@pytest.mark.parametrize(
    ("params", "loading"),
    [
        (MqParams(contexts=1), Loading((92,))),
        (MqParams(contexts=1), Loading()),
        (MqParams(contexts=2, termination="predictable"), Loading((90, 1), each_segment=True)),
        (CabacParams(contexts=1), Loading((0,), each_segment=True)),
        (CabacParams(contexts=2, lanes=2), Loading((126, 127))),
    ],
)
def test_awkward_contexts_give_what_they_can(params, loading):
    only = ["one-bin", "lulls", "bursts", "flushes", "hazard-2"]
    only += ["shifts", "byte-outs"] if params.NAME == "mq" else ["run-4", "run-trains", "state-63"]
    for plan in plans(params, loading, only=only, max_run=20, reserved=True):
        for ops in plan.parts:
            assert_obeys(params, loading, ops)
            assert np.array_equal(capped(params, ops, 20), ops)


def test_an_unreachable_corner_has_no_parts():
    assert plans(CABAC, Loading(LIKE_HEVC), only=["state-63"], reserved=True)[0].parts == []


@pytest.mark.parametrize("name", [name for name in SUITES if name.startswith("cabac")])
def test_a_run_has_its_exact_length(name):
    params, loading = SUITES[name]
    for length, ending in product((12, 83, 700), Ending):
        ops = steered_run(params, loading, length, ending, lead=length % 9, seed=length)
        assert_obeys(params, loading, ops)
        assert [CabacOp.TERMINATE, 0, 0] not in ops.tolist()
        outstanding = [registers[2] for registers in CabacReference(ops.tolist()).registers]
        assert max(outstanding) == length
        assert (outstanding[-2] == length) >= ending.flushes


def test_refusals():
    assert np.array_equal(
        steered_run(CABAC, None, 20, "carry"), outstanding_run(CABAC, 20, "carry")
    )
    with pytest.raises(InputError, match="mq has no outstanding runs"):
        steered_run(MQ, Loading(JPEG2000), 20, "carry")
    with pytest.raises(InputError, match="uv has no contexts"):
        plans(UvParams(), Loading())
    with pytest.raises(InputError, match="2 initial states for 19 contexts"):
        plans(MQ, Loading((0, 0)))
    with pytest.raises(InputError, match="initial states: the state must be"):
        plans(MQ, Loading((94,) * 19))


@pytest.mark.parametrize("params", [MqParams(contexts=300), CabacParams(contexts=300)])
@pytest.mark.parametrize("each_segment", [False, True])
def test_fit_keeps_the_bytes_while_contexts_are_spare(params, each_segment):
    loading = Loading(each_segment=each_segment)
    ops = random_ops(params, 4000, segment=150)
    ops[:, 1] %= 5
    ops = np.concatenate([as_ops([(INIT, ctx, 7) for ctx in range(5)]), ops])
    fitted = fit(params, loading, ops)
    assert_obeys(params, loading, fitted)
    assert encode(params, fitted) == encode(params, ops)
    assert fitted[:, 1].max() >= 5


@pytest.mark.parametrize("initial", [(), (3, 4, 5)])
@pytest.mark.parametrize("each_segment", [False, True])
def test_fit_keeps_every_bin_and_is_idempotent(initial, each_segment):
    params, loading = MqParams(contexts=3), Loading(initial, each_segment)
    for count in (2, 5, 60, 2000):
        ops = random_ops(params, count, count, segment=30)
        fitted = fit(params, loading, ops)
        assert_obeys(params, loading, fitted)
        assert np.array_equal(fit(params, loading, fitted), fitted)
        assert np.array_equal(fitted[fitted[:, 0] != INIT, ::2], ops[ops[:, 0] != INIT, ::2])
    assert len(fit(params, loading, ops[:0])) == len(initial)


def test_fit_drops_an_init_when_no_context_is_spare():
    ops = as_ops([(INIT, 0, 1), (BIN, 0, 0), (INIT, 0, 9), (BIN, 0, 1), (FLUSH, 0, 0)])
    assert fit(MqParams(contexts=1), Loading(), ops).tolist() == np.delete(ops, 2, 0).tolist()
    assert fit(MqParams(contexts=2), Loading(), ops).tolist() == [
        [INIT, 0, 1],
        [INIT, 1, 9],
        [BIN, 0, 0],
        [BIN, 1, 1],
        [FLUSH, 0, 0],
    ]


def spoiled(name, every):
    """Copies of a table with one wrong entry: for each entry one, or `every` likely one."""
    table = getattr(tables, name)
    if name == "MQ_SWITCH":
        yield from ((index, set(table) ^ {index}) for index in range(47))
    for index, right in enumerate(table[:63] if name != "MQ_SWITCH" else ()):
        if name == "CABAC_LPS_RANGE":
            flips = product(range(4), range(7 if every else 1))
            rows = [replaced(right, column, right[column] ^ 1 << bit) for column, bit in flips]
            wrong = [row for row in rows if min(row)]
        elif name == "MQ_QE":
            wrong = [right ^ 1 << bit or 2 for bit in range(13 if every else 1)]
        else:
            near = {right - 1, right + 1, *(right ^ 1 << bit for bit in range(6)), 0, 6, 14, 46}
            near = near - {right} if every else {right - 1 if right else 1}
            wrong = [state for state in near if 0 <= state < len(table)]
        yield from ((index, replaced(table, index, value)) for value in wrong)


def cut_segments(params, loading, ops):
    """Each segment with inits of its own, which state where the ones before left its contexts."""
    encoder, start = params.encoder(), len(loading.initial)
    encoder.run(ops[:start])
    for end in np.flatnonzero(params.ends_segment(ops)) + 1:
        rows = [row for row in ops[start:end].tolist() if row[0] != INIT]
        encoder.run(ops[start:end][ops[start:end, 0] == INIT])
        used = sorted({ctx for op, ctx, _ in rows if op == BIN})
        inits = [[INIT, ctx, encoder.contexts.states[ctx]] for ctx in used]
        indices = set()
        for row in rows:
            if row[0] == BIN:
                indices.add(encoder.contexts.states[row[1]] >> 1)
            encoder.step(*row)
        yield indices, inits + rows, encoder.run([]).data
        start = end


TABLES = {
    "MQ_QE": "qe-table",
    "MQ_NEXT_MPS": "transitions",
    "MQ_NEXT_LPS": "transitions",
    "MQ_SWITCH": "transitions",
    "CABAC_LPS_RANGE": "range-table",
    "CABAC_NEXT_MPS": "transitions",
    "CABAC_NEXT_LPS": "transitions",
}


@pytest.mark.parametrize("every", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["fixed", "fixed-each"])
@pytest.mark.parametrize("table", TABLES)
def test_a_wrong_value_in_any_row_changes_the_bytes(monkeypatch, table, kind, every):
    # Only the segments that use the row are coded, each from the right states: a core with the
    # wrong table can differ from that only by having gone wrong earlier.
    coder = table.partition("_")[0].lower()
    module, reference = (
        (mq_reference, MqReference) if coder == "mq" else (cabac_reference, CabacReference)
    )
    (plan,) = (plan for plan in planned(f"{coder}-{kind}") if plan.name == TABLES[table])
    segments = [
        each for ops in plan.parts for each in cut_segments(*SUITES[f"{coder}-{kind}"], ops)
    ]
    assert all(reference(rows).data == data for _, rows, data in segments)
    missed = []
    for index, wrong in spoiled(table, every):
        monkeypatch.setattr(module, table, wrong)
        if all(reference(rows).data == data for used, rows, data in segments if index in used):
            missed.append((index, wrong[index] if table != "MQ_SWITCH" else None))
    assert missed == []


@pytest.mark.parametrize("name", ["mq-fixed", "mq-fixed-each", "cabac-fixed", "cabac-loaded-each"])
def test_every_missed_forwarding_shows(name):
    reference = MqReference if name.startswith("mq") else CabacReference
    for plan in planned(name):
        if (distance := plan.name.removeprefix("hazard-")).isdigit():
            rows = plan.parts[0].tolist()
            assert with_stale_reads(reference, rows, int(distance), BIN) != reference(rows).data
