"""The AV1 cores against unbounded integers and recorded bytes."""

import pytest

from renorm.golden import Av1CdfParams, Av1Params
from renorm.sim import simulate
from renorm.sim.corners import random_ops
from support import av1_reference as reference
from support.recordings import recording

CDF = Av1CdfParams()
both = pytest.mark.parametrize("params", [Av1Params(), CDF], ids=lambda params: params.NAME)
stalls = pytest.mark.parametrize("stall", [0, 0.3])


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize("params", [Av1Params(), pytest.param(CDF, marks=pytest.mark.slow)])
def test_what_no_recording_has(params):
    messages = reference.unrecorded_messages()
    found = simulate(params, reference.operations(params, messages), sim="icarus", stall=0.2)
    assert found == b"".join(map(reference.coded, messages))


@pytest.mark.slow
@pytest.mark.needs("verilator")
@both
@stalls
def test_runs_of_70000_bits_and_random_streams(params, stall):
    messages = [reference.run_message(70_000, ending) for ending in reference.ENDINGS]
    for ops in reference.operations(params, messages), random_ops(params, 20_000, segment=300):
        found = simulate(params, ops, sim="verilator", stall=stall)
        assert found == reference.reference_bytes(params, ops)


@pytest.mark.needs("verilator")
@both
@stalls
@pytest.mark.parametrize("name", ["small", "tiles", "intra", "inter"])
def test_further_recordings(params, name, stall, engines_dir):
    ops, data = recording(params, f"av1_{name}{'_cdf' * (params is CDF)}", engines_dir)
    assert simulate(params, ops, sim="verilator", stall=stall) == data
