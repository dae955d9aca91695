# amaranth: UnusedElaboratable=no
"""The multi-lane CABAC core."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renorm.golden import CabacOp, CabacParams, InputError, encode
from renorm.golden.coders.lanes import GROUP_BINS, group_operations
from renorm.rtl import CabacLanesCore
from renorm.rtl.lanes.layouts import input_layout
from renorm.sim import simulate, verify
from renorm.sim.coders import coder_of
from renorm.sim.corners import joined, outstanding_run, random_ops, suite
from renorm.sim.verification.scoreboard import Kind
from support.cabac_reference import CabacReference
from support.recordings import BUNDLED_CABAC, FURTHER_CABAC, recording
from support.stage_bench import stream_through, word_bytes
from support.timing_diagram import timing_diagram

BIN, INIT, TERMINATE, BYPASS = CabacOp
END = (TERMINATE, 0, 1)
FOUR, FIVE = CabacParams(lanes=4), CabacParams(lanes=5)
every_lane_count = pytest.mark.parametrize(
    "params",
    [
        CabacParams(lanes=2),
        *(pytest.param(CabacParams(lanes=lanes), marks=pytest.mark.slow) for lanes in (3, 4)),
        FIVE,
    ],
    ids=lambda p: f"{p.lanes} lanes",
)
compiled = pytest.mark.needs("verilator")

operations = st.lists(
    st.sampled_from(
        [[(BIN, 3, 1)], [(INIT, 3, 9)], [(TERMINATE, 0, 0)], [END], [(BYPASS, 0, 0)]]
        + [[(BYPASS, 0, 1)] * count for count in (1, 3, 15, 40)]
    )
).map(lambda pieces: np.array([op for piece in pieces for op in piece], np.int32).reshape(-1, 3))


def unpacked(params, payload):
    """A word's operations, read as the datasheet says."""
    word = input_layout(params).from_bits(int.from_bytes(payload.tobytes(), "little"))
    lanes = [word.lanes[k] for k in range(word.lane_count)]
    ops = [[op.op, op.ctx, word.state if op.op == INIT else op.value] for op in lanes]
    return ops + [[BYPASS, 0, int(bit)] for bit in f"{word.group:016b}"[: word.group_count]]


@every_lane_count
@given(ops=operations)
def test_packing_only_groups_and_keeps_the_rules(params, ops):
    words = [unpacked(params, row) for row in coder_of(params).pack(params, ops).payloads]
    assert [op for word in words for op in word] == ops.tolist()
    for word in words:
        assert len(word) == 1 or all(op[0] != INIT for op in word)
        assert list(END) not in word[:-1]


def test_words_are_filled():
    ops = np.array([(BIN, 0, 0)] * 5 + [(BYPASS, 0, 1)] * 30 + [END], np.int32)
    assert group_operations(FOUR, ops).end.tolist() == [4, 8 + GROUP_BINS, 35, 36]


@compiled
@every_lane_count
@pytest.mark.parametrize("stall", [0, 0.3, 0.8])
def test_the_corner_suite(params, stall):
    result = verify(params, joined(suite(params, reserved=True)), sim="verilator", stall=stall)
    assert result.passed, result.failure


@compiled
@every_lane_count
@pytest.mark.parametrize("name", BUNDLED_CABAC)
def test_recorded_streams(params, name):
    ops, expected = recording(params, name)
    assert simulate(params, ops, sim="verilator", stall=0.3) == expected


@compiled
@every_lane_count
@pytest.mark.parametrize("name", FURTHER_CABAC)
def test_further_recorded_streams(params, name, traces_dir):
    ops, expected = recording(params, name, traces_dir)
    assert simulate(params, ops, sim="verilator", stall=0.3) == expected


@compiled
@pytest.mark.parametrize(
    ("params", "name", "least"),
    [
        (FOUR, "hevc_intra_qp22", 4.7),
        (FOUR, "h264_intra_qp22", 3.5),
        (FIVE, "hevc_intra_qp22", 6.2),
        (FIVE, "h264_intra_qp22", 4.8),
    ],
)
def test_bins_per_cycle(params, name, least):
    assert verify(params, recording(params, name)[0], sim="verilator").symbols_per_cycle >= least


@compiled
@every_lane_count
def test_reset_in_mid_stream(params):
    ops = random_ops(params, 3000, segment=300)
    for cut in (2000, 2500, 2950):
        result = verify(params, ops, sim="verilator", stall=0.1 * (cut % 3), interrupted=ops[:cut])
        assert result.passed, result.failure


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(("lanes", "contexts"), [(2, 1), (3, 5), (5, 3)])
def test_few_contexts_with_no_unknown_value(lanes, contexts):
    params = CabacParams(lanes=lanes, contexts=contexts)
    ops = random_ops(params, 600, segment=100)
    assert simulate(params, ops, sim="icarus", stall=0.2) == CabacReference(ops.tolist()).data


def test_a_narrow_counter_raises_the_error():
    params = CabacParams(lanes=2, contexts=64, counter_bits=1)
    ops = outstanding_run(params, 200, "carry")
    assert verify(params, ops, sim="amaranth").failure.kind is Kind.ERROR


def word(*ops, **fields):
    lanes = [dict(zip(("op", "ctx", "value"), op, strict=True)) for op in ops]
    return {"lanes": lanes, "lane_count": len(ops), **fields}


SMALL = CabacParams(lanes=2, contexts=5)
READY = word((INIT, 1, 0), state=20)


@pytest.mark.parametrize(
    "illegal",
    [
        word((BIN, 1, 0), (BIN, 2, 0)),
        word((INIT, 5, 0)),
        word((INIT, 2, 0), (BIN, 1, 0)),
        word((BIN, 1, 0), (INIT, 2, 0)),
        word((INIT, 2, 0), group_count=1),
        word(END, (BIN, 1, 0)),
        word((BIN, 1, 0), END, group_count=1),
        word((BIN, 1, 0), group_count=17),
        word((BIN, 1, 0), (BIN, 1, 0), lane_count=3),
    ],
    ids=[
        *("no init", "no such context", "after an init", "init in lane 1", "group after an init"),
        *("after the end", "group after the end", "long group", "too many lanes"),
    ],
)
def test_illegal_words_raise_the_error(illegal):
    streamed = stream_through(CabacLanesCore(SMALL), [READY, illegal, word(END)])
    assert streamed.error_cycle is not None
    assert not streamed.outputs


def test_words_need_not_be_full_and_unused_fields_are_ignored():
    words = [
        READY,
        word(),
        word(group=0xBFFF, group_count=3),
        word((BIN, 1, 1), (INIT, 7, 1), lane_count=1, state=99, group=0xFFFF),
        word((BYPASS, 7, 1), (TERMINATE, 6, 1)),
    ]
    bypass = [(BYPASS, 0, bit) for bit in (1, 0, 1)]
    ops = [(INIT, 1, 20), *bypass, (BIN, 1, 1), (BYPASS, 0, 1), END]
    streamed = stream_through(CabacLanesCore(SMALL), words, stall=0.3)
    assert streamed.error_cycle is None
    assert word_bytes(streamed.outputs) == encode(SMALL, ops)


def test_one_lane_is_another_core():
    with pytest.raises(InputError, match="at least 2 lanes"):
        CabacLanesCore(CabacParams())


def test_the_datasheet_shows_what_the_core_does():
    mps, lps = (BIN, 5, 0), (BIN, 5, 1)
    words = [word((INIT, 5, 0), state=20), word(mps, lps, mps, mps), word(*[mps] * 4)]
    words += [word(*[mps] * 4, group=0xA000, group_count=3), word(END)]
    core = CabacLanesCore(FOUR)
    rows = [[each.get(name, 0) for name, _ in core.i.payload.shape()] for each in words]
    names = "cycle i.valid i.ready i.lane_count i.group_count probe_range"
    drawn = timing_diagram(core, rows, names, range(28), width=4)
    datasheet = Path(__file__).parents[2] / "docs" / "cores" / "cabac-lanes.md"
    assert drawn in datasheet.read_text(encoding="utf-8"), f"\n{drawn}"
