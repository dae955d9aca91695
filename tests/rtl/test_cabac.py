# amaranth: UnusedElaboratable=no
"""The one-lane CABAC core and its stages, against recorded bytes and the standard's flowcharts."""

import io
from itertools import product

import numpy as np
import pytest

from renorm.golden import CabacOp, CabacParams, InputError
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.rtl.cabac import CabacCore
from renorm.rtl.cabac.low import LowStage
from renorm.rtl.cabac.model import ModelStage
from renorm.sim import simulate, verify
from renorm.sim.corners import Ending, outstanding_run, suite
from support.cabac_reference import CabacReference
from support.recordings import BUNDLED_CABAC, FURTHER_CABAC, recording
from support.stage_bench import stream_through, word_bytes

PARAMS = CabacParams()


def check_recording(name, folder, stall):
    ops, data = recording(PARAMS, name, folder)
    output = io.BytesIO()
    result = verify(PARAMS, ops, sim="verilator", stall=stall, sink=output.write)
    assert result.passed, result.failure
    assert output.getvalue() == data
    if not stall:
        assert len(ops) / result.cycles > 0.99
        assert result.symbols_per_cycle >= 0.98 or "intra" not in name


def check_against_reference(ops):
    reference = CabacReference(np.asarray(ops).tolist())
    for stall in (0, 0.5):
        assert simulate(PARAMS, ops, sim="verilator", stall=stall) == reference.data
    return reference


@pytest.mark.needs("verilator")
@pytest.mark.parametrize("stall", [0, 0.3])
@pytest.mark.parametrize("name", BUNDLED_CABAC)
def test_bundled_recording(name, stall):
    check_recording(name, None, stall)


@pytest.mark.needs("verilator")
@pytest.mark.parametrize("stall", [0, 0.3])
@pytest.mark.parametrize("name", FURTHER_CABAC)
def test_further_recording(name, stall, traces_dir):
    check_recording(name, traces_dir, stall)


def test_recording_without_a_compiler():
    ops, data = recording(PARAMS, "h264_small")
    assert simulate(PARAMS, ops, sim="amaranth") == data


@pytest.mark.needs("verilator")
def test_corners():
    ops = np.concatenate([corner.ops for corner in suite(PARAMS, max_run=300)])
    reference = check_against_reference(ops)
    assert reference.lookups >= set(product(range(63), range(4), (False, True)))


@pytest.mark.needs("verilator")
def test_state_63():
    rows = []
    for mps, values in product((0, 1), product((0, 1), repeat=4)):
        rows += [(CabacOp.INIT, 0, 126 + mps), *((CabacOp.BIN, 0, value) for value in values)]
    reference = check_against_reference([*rows, PARAMS.CLOSE])
    assert {(state, lps) for state, _, lps in reference.lookups} == {(63, False), (63, True)}


@pytest.mark.needs("verilator")
@pytest.mark.parametrize("ending", Ending)
def test_run_of_70000_bits(ending):
    reference = check_against_reference(outstanding_run(PARAMS, 70_000, ending))
    cause = "flush" if ending.flushes else ending.replace("-", " ")
    assert reference.longest_run[cause] >= 70_000


@pytest.mark.parametrize("ending", Ending)
@pytest.mark.parametrize(("length", "overflows"), [(64, False), (112, True)])
def test_narrow_counter(length, overflows, ending):
    # Two bits count four words of 16 bits. The run's two ends lie in words that are not counted.
    rows = outstanding_run(PARAMS, length, ending).tolist()
    core = CabacCore(CabacParams(contexts=8, counter_bits=2))
    result = stream_through(core, [dict(zip(PARAMS.COLUMNS, row, strict=True)) for row in rows])
    output, expected = word_bytes(result.outputs), CabacReference(rows).data
    assert (result.error_cycle is not None) == overflows
    assert expected.startswith(output) and (output == expected) != overflows


def test_more_lanes_are_refused():
    with pytest.raises(InputError, match="one lane"):
        CabacCore(CabacParams(lanes=2))


def test_model_stage_offers_every_lps_range_and_its_renormalised_form():
    given = [{"op": CabacOp.BIN, "value": 1, "state": state} for state in range(128)]
    for state, output in enumerate(stream_through(ModelStage(), given, stall=0.3).outputs):
        assert output["lps"] == 1 - state % 2
        for quarter, width in enumerate(CABAC_LPS_RANGE[state // 2]):
            assert output["lps_range"][quarter] == width
            while width < 256:
                width *= 2
            assert output["after_lps"][quarter] == width
    assert state == 127


def test_low_stage_hands_on_the_bits_of_an_unbounded_sum():
    steps = [(37 * k % 512 * 2 + (k % 8 == 1), k % 8) for k in range(200)]
    given = [{"addend": addend, "shift": shift} for addend, shift in steps]
    low = gathered = 0
    for addend, shift in steps:
        low = (2 * low + addend << shift) // 2
    for output in stream_through(LowStage(), [*given, {"last": 1}], stall=0.3).outputs:
        count = output["count"]
        gathered = (gathered + output["carry"] << count) + (output["bits"] >> 9 - count)
    assert gathered == low | 1
