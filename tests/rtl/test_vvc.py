# amaranth: UnusedElaboratable=no
"""The VVC core against unbounded integers and recorded bytes, and its datasheet."""

import random
from pathlib import Path

import pytest

from renorm.golden import VvcOp, VvcParams
from renorm.rtl import VvcCore
from renorm.sim import simulate, verify
from renorm.sim.corners import Ending
from support.recordings import recording
from support.stage_bench import stream_through, word_bytes
from support.timing_diagram import timing_diagram
from support.vvc_reference import long_run, reference_bytes, row, unrecorded_ops

PARAMS, SMALL = VvcParams(), VvcParams(contexts=5)
DATASHEET = Path(__file__).parents[2] / "docs" / "cores" / "vvc.md"
stalls = pytest.mark.parametrize("stall", [0, 0.3])


def bins(count, contexts=1):
    rng = random.Random(count)
    inits = [row(VvcOp.INIT, ctx, 0, 512, 8192, 2, 5) for ctx in range(contexts)]
    return inits + [row(VvcOp.BIN, k % contexts, rng.getrandbits(1)) for k in range(count)]


@pytest.mark.needs("iverilog")
def test_what_no_recording_has():
    ops = unrecorded_ops()
    assert simulate(SMALL, ops, sim="icarus", stall=0.2) == reference_bytes(ops)


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize("contexts", [1, 2, 5])
def test_one_bin_a_cycle_whatever_the_contexts(contexts):
    ops = [*bins(300, contexts), SMALL.CLOSE]
    result = verify(SMALL, ops, sim="icarus")
    assert result.passed and result.cycles < len(ops) + 20


@pytest.mark.slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize("ending", Ending)
def test_a_run_of_70000_bits(ending):
    ops, data = long_run(ending)
    for stall in (0, 0.3):
        assert simulate(PARAMS, ops, sim="verilator", stall=stall) == data


@pytest.mark.needs("verilator")
@stalls
@pytest.mark.parametrize("name", ["small", "intra", "inter"])
def test_further_recordings(name, stall, engines_dir):
    ops, data = recording(PARAMS, f"vvc_{name}", engines_dir)
    assert simulate(PARAMS, ops, sim="verilator", stall=stall) == data


def through_core(rows):
    return stream_through(VvcCore(SMALL), [dict(zip(SMALL.COLUMNS, r, strict=True)) for r in rows])


@pytest.mark.parametrize(
    "illegal",
    [
        row(VvcOp.BIN, 4),
        row(VvcOp.INIT, 5, 0, 8, 128, 2, 5),
        *(row(VvcOp.INIT, 0, 0, 8, 128, *pair) for pair in [(1, 5), (6, 9), (3, 5), (3, 10)]),
    ],
    ids=str,
)
def test_an_illegal_operation_stops_the_output_and_not_the_input(illegal):
    legal = bins(70)
    result = through_core([*legal, illegal, *legal, SMALL.CLOSE])
    assert result.error_cycle == result.input_cycles[len(legal)] + 6
    assert len(result.input_cycles) == 2 * len(legal) + 2
    output = word_bytes(result.outputs)
    assert output and reference_bytes([*legal, SMALL.CLOSE]).startswith(output)


def test_unused_fields_may_hold_anything():
    ops = [*bins(20), *(row(op, 0, 0) for op in (VvcOp.BYPASS, VvcOp.TERMINATE)), *bins(9)]
    ops.append(list(SMALL.CLOSE))
    noisy = [
        [op, ctx, 1, *state] if op == VvcOp.INIT else [op, 7 * bool(op), value, 1023, 99, 7, 0]
        for op, ctx, value, *state in ops
    ]
    assert word_bytes(through_core(noisy).outputs) == reference_bytes(ops)


def test_the_datasheet_has_the_simulated_diagram():
    rows = [row(1, 5, 0, 440, 7040, 4, 7), row(0, 5, 0), row(0, 5, 1), row(3, 0, 1), row(2, 0, 1)]
    names = "cycle i.valid i.op i.ctx i.value probe_range probe_low o.valid o.data o.last o.count"
    drawn = timing_diagram(VvcCore(PARAMS), rows, names, range(20))
    assert drawn in DATASHEET.read_text(encoding="utf-8"), f"\n{drawn}"
