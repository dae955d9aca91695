import json
from collections import Counter
from itertools import groupby

import numpy as np
import pytest

from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.host.errors import InputError
from renorm.sim.corners import joined, outstanding_run, random_ops, suite
from renorm.sim.coverage import Coverage, Scorer, measure
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification import verify
from support.cabac_reference import CabacReference
from support.mq_reference import MqReference
from support.uv_reference import MISSISSIPPI, operations, run_message

BIN, INIT, TERMINATE, BYPASS = CabacOp


def hits(coverage, point):
    return {case: count for case, count in coverage.points[point].counts.items() if count}


@pytest.mark.parametrize(
    "params",
    [
        UvParams(U=4, V=24, termination="textbook"),
        UvParams(U=24, V=11, termination="shortest"),
        MqParams(contexts=19, termination="jbig2"),
        pytest.param(UvParams(U=2, V=2), marks=pytest.mark.slow),
        pytest.param(CabacParams(contexts=1, lanes=2), marks=pytest.mark.slow),
        pytest.param(CabacParams(contexts=460, lanes=3), marks=pytest.mark.slow),
        pytest.param(TableParams(table_order=1), marks=pytest.mark.slow),
    ],
)
def test_suites_are_complete_at_other_parameters_and_seeds(params):
    assert measure(params, joined(suite(params, seed=5)), stall=0.3).missing == {}


def test_mississippi_scores_as_its_published_trace():
    coverage = measure(UvParams(U=4, V=4, termination="textbook"), operations([MISSISSIPPI]))
    assert hits(coverage, "shifts") == {"shift 1": 5, "shift 2": 4, "shift 3": 1, "shift 4": 1}
    assert hits(coverage, "run-lengths") == {"1 bits": 7, "3 bits": 2}
    assert hits(coverage, "run-endings") == {
        "1 to 2 bits, carry": 1,
        "1 to 2 bits, no-carry": 5,
        "1 to 2 bits, flush": 1,
        "3 to 6 bits, carry": 1,
        "3 to 6 bits, no-carry": 1,
    }
    assert hits(coverage, "first-carry") == {"carry": 1}
    assert hits(coverage, "end-alignment") == {"bit 4": 1}  # 21 bits
    assert hits(coverage, "flushes") == {"quarter 2": 1}  # B is 170


@pytest.mark.parametrize("ending", ["carry", "no carry", "flush"])
def test_a_run_counts_for_its_own_ending(ending):
    ops = operations([run_message(12, 16, 300, ending)])
    found = hits(measure(UvParams(termination="textbook"), ops), "run-endings")
    assert found[f"255 to 510 bits, {ending.replace(' ', '-')}"] == 1
    assert sum(case.startswith("255") for case in found) == 1


def test_cabac_scores_agree_with_the_bit_serial_reference():
    params = CabacParams(contexts=5)
    ops = random_ops(params, 1500, segment=40)
    coverage, reference = measure(params, ops), CabacReference(ops.tolist())
    assert hits(coverage, "range-table").keys() == {
        f"state {state}, column {column}, {'LPS' if lps else 'MPS'}"
        for state, column, lps in reference.lookups
    }
    sizes = Counter(f"8n+{size % 8} bytes" for size in np.diff([0, *reference.ends]))
    assert hits(coverage, "segment-bytes") == sizes
    groups = [len(list(rows)) for op, rows in groupby(ops[:, 0]) if op == BYPASS]
    assert hits(coverage, "bypass-groups") == Counter(f"{n} bins" for n in groups if n <= 17)


def test_mq_scores_agree_with_the_bit_serial_reference():
    events = Counter()

    class Counting(MqReference):
        def renorme(self):
            self.byte_outs = set()
            super().renorme()
            (kinds,) = self.byte_outs
            events[len(kinds), *kinds[:1]] += 1

        def flush(self):
            self.flushes, self.endings = set(), set()
            super().flush()
            events["flush", next(iter(self.flushes))[0]] += 1
            stepped_back, dropped = next(iter(self.endings))
            events.update({"15 bits": stepped_back, "0xFF": dropped})

    params = MqParams()
    ops = joined(suite(params, only=["byte-outs", "flushes"]))
    coverage, reference = measure(params, ops), Counting(ops.tolist())
    counts = {name: list(point.counts.values()) for name, point in coverage.points.items()}
    kinds = ("plain", "carry", "carry makes FF", "after FF", "carry after FF")
    assert counts["byte-outs"] == [events[1, kind] for kind in kinds]
    assert counts["double-byte-outs"][:5] == [events[2, kind] for kind in kinds]
    assert counts["flush-bytes"] == [events["flush", kind] for kind in kinds]
    assert sum(counts["setbits"][1::2]) == events["15 bits"]
    assert counts["last-byte"][0] == events["0xFF"]
    reached = {(int(case.split()[1][:-1]), "LPS" in case) for case in hits(coverage, "transitions")}
    assert reached == reference.transitions


def test_hazards_and_lanes_of_a_known_stream():
    ops = [
        (INIT, 4, 0),
        (INIT, 5, 21),
        *[(BIN, 4, 1), (BIN, 4, 1), (BYPASS, 0, 1)],  # an LPS, which makes the next an MPS
        *[(BIN, 5, 1), (TERMINATE, 0, 1)],
        *[(BIN, 5, 0), (TERMINATE, 0, 1)],
    ]
    coverage = measure(CabacParams(lanes=2), ops)
    assert hits(coverage, "hazards") == {
        "distance 2, init, then LPS": 1,
        "distance 1, LPS, then MPS": 1,
        "distance 4, init, then MPS": 1,
        "distance 2, MPS, then LPS": 1,
    }
    assert hits(coverage, "persistence") == {"MPS": 1}
    assert hits(coverage, "context-bits") == {"bit 0": 2}
    assert hits(coverage, "short-segments") == {"1 symbol": 1}
    assert hits(coverage, "lane-sharing") == {"contexts aa, LM, state 0 or 1": 1}
    assert hits(coverage, "lane-pairs") == {"distance 1, lane 0, then lane 0": 1}
    assert hits(coverage, "lane-flushes") == {"lane 1": 2}


@pytest.mark.parametrize(
    "params", [UvParams(), CabacParams(), MqParams(), TableParams(table_order=1)]
)
def test_the_score_does_not_depend_on_the_pieces(params):
    ops = joined(suite(params, only=["empty", "*-crowd" if params.NAME != "uv" else "lows"]))[:1500]
    ops = np.concatenate([ops, [params.CLOSE], random_ops(params, 500, segment=30)])
    cuts = np.cumsum(np.resize([1, 0, 2, 1, 7, 60, 3], 150))
    pieces = Stimulus("pieces", lambda: np.split(ops.astype(np.int32), cuts), len(ops))
    assert measure(params, pieces) == measure(params, ops)


def test_scores_merge_and_survive_json():
    first, second = (measure(UvParams(V=V), [(0, 1, 0), (1, 0, 0)]) for V in (4, 6))
    merged = Coverage.from_dict(json.loads(json.dumps((first + second + second).as_dict())))
    assert merged.operations == 6
    assert hits(merged, "shifts") == {"shift 4": 1, "shift 6": 2}
    assert merged.points["shifts"].missing == [f"shift {n}" for n in (0, 1, 2, 3, 5)]
    with pytest.raises(InputError, match="uv and of mq cannot be merged"):
        first + measure(MqParams(), [])
    with pytest.raises(InputError, match="upgrade renorm"):
        Coverage.from_dict(first.as_dict() | {"version": 2})
    with pytest.raises(InputError, match="not a coverage score with counts"):
        Coverage.from_dict(first.as_dict(counts=False))


def test_back_pressure_from_the_stall_setting():
    params = UvParams()
    short, long = (outstanding_run(params, length, "carry") for length in (200, 5000))
    assert hits(measure(params, long, stall=0.3), "back-pressure") == {"carry": 1}
    assert not hits(measure(params, long), "back-pressure")
    assert not hits(measure(params, short, stall=0.3), "back-pressure")  # it might slip through


@pytest.mark.parametrize(("stall", "reached"), [(0, {}), (0.5, {"flush": 1})])
def test_back_pressure_from_simulated_cycles(stall, reached):
    params = UvParams()
    ops = np.concatenate([random_ops(params, 50), outstanding_run(params, 600, "flush")])
    scorer = Scorer(params, stall=None)
    scorer.read(ops)
    assert verify(params, ops, sim="amaranth", stall=stall, watch=scorer.watch).passed
    assert hits(scorer.coverage(), "back-pressure") == reached
