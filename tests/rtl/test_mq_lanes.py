# amaranth: UnusedElaboratable=no
"""The two-lane MQ core."""

from pathlib import Path

import numpy as np
import pytest

from renorm.golden import InputError, MqOp, MqParams
from renorm.rtl import MqCore, MqLanesCore
from renorm.rtl.lanes.layouts import input_layout
from renorm.sim import simulate, verify
from renorm.sim.coders import coder_of
from renorm.sim.corners import joined, random_ops, suite
from support.mq_reference import MqReference
from support.planted import CARRY_COMES_EARLY
from support.recordings import BUNDLED_MQ, FURTHER_MQ, recording
from support.timing_diagram import timing_diagram

BIN, INIT, FLUSH = MqOp
TWO = MqParams(lanes=2)
compiled = pytest.mark.needs("verilator")


def test_words_are_as_the_datasheet_says():
    ops = np.array([(INIT, 3, 9), *[(BIN, 3, 1)] * 3, *[(FLUSH, 0, 0)] * 2], np.int32)
    words = coder_of(TWO).pack(TWO, ops).payloads
    words = [input_layout(TWO).from_bits(int.from_bytes(row.tobytes(), "little")) for row in words]
    kinds = [[word.lanes[k].op for k in range(word.lane_count)] for word in words]
    assert kinds == [[INIT], [BIN, BIN], [BIN, FLUSH], [FLUSH]]
    assert (words[0].state, words[1].lanes[1].ctx, words[1].lanes[1].value) == (9, 3, 1)
    assert input_layout(TWO).size == 2 * 13 + 2 + 7


def test_each_core_refuses_the_others_lanes():
    for core, params in ((MqCore, TWO), (MqLanesCore, MqParams())):
        with pytest.raises(InputError, match="lane"):
            core(params)
    with pytest.raises(InputError, match="lanes"):
        MqParams(lanes=3)


@compiled
@pytest.mark.parametrize("name", BUNDLED_MQ[1:])
def test_recorded_streams(name):
    ops, expected = recording(TWO, name)
    assert simulate(TWO, ops, sim="verilator", stall=0.3) == expected


@compiled
@pytest.mark.parametrize("name", FURTHER_MQ)
def test_further_recorded_streams(name, traces_dir):
    ops, expected = recording(TWO, name, traces_dir)
    assert simulate(TWO, ops, sim="verilator", stall=0.3) == expected


@compiled
def test_one_context_takes_no_extra_cycle():
    values = np.random.default_rng(1).integers(0, 2, 4000)
    ops = [(INIT, 0, 0), *((BIN, 0, value) for value in values), (FLUSH, 0, 0)]
    result = verify(TWO, ops, sim="verilator")
    assert result.passed and result.symbols_per_cycle > 1.95


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    "params",
    [
        MqParams(lanes=2, contexts=3, termination="jbig2"),
        pytest.param(MqParams(lanes=2, contexts=1), marks=pytest.mark.slow),
        pytest.param(MqParams(lanes=2, contexts=65536), marks=pytest.mark.slow),
    ],
)
def test_against_the_flowcharts(params):
    ops = random_ops(params, 1500, seed=2)
    reference = MqReference(ops, params.termination)
    assert simulate(params, ops, sim="icarus", stall=0.5) == reference.data


@compiled
@pytest.mark.slow
def test_only_its_corner_shows_a_carry_that_comes_early(monkeypatch):
    CARRY_COMES_EARLY.plant(monkeypatch)
    carries = joined(suite(TWO, only=["lane-carries"]))
    for ops, passes in ((recording(TWO, "j2k_small")[0], True), (carries, False)):
        assert verify(TWO, ops, sim="verilator", core=MqLanesCore(TWO)).passed == passes


def test_the_datasheets_diagram():
    ops = [(INIT, 5, 6), (BIN, 5, 0), (BIN, 5, 1), (BIN, 5, 1), (FLUSH, 0, 0)]
    payloads = coder_of(TWO).pack(TWO, np.array(ops, np.int32)).payloads
    words = [input_layout(TWO).from_bits(int.from_bytes(p.tobytes(), "little")) for p in payloads]
    rows = [[word.lanes, word.lane_count, word.state] for word in words]
    names = "cycle i.valid i.lane_count probe_A probe_C o.valid o.data o.last"
    drawn = timing_diagram(MqLanesCore(TWO), rows, names, range(20), width=5)
    datasheet = Path(__file__).parents[2] / "docs" / "cores" / "mq-lanes.md"
    assert drawn in datasheet.read_text(encoding="utf-8"), f"\n{drawn}"
