"""The AV1 suites with their drills: our cores in one testbench, the VHDL models in the other."""

import pytest

from renorm.golden import Av1CdfParams, Av1Params
from renorm.sim.vectors import write_vectors
from support.testbenches import GHDL, VERILATOR, assert_fails, assert_passes, edit, run

pytestmark = pytest.mark.slow
CORNERS = ["one-symbol", "empty", "booleans", "flush*", "bursts", "run-64"]


@pytest.mark.parametrize("tool", [VERILATOR, GHDL])
@pytest.mark.parametrize(
    ("params", "more", "rule"),
    [
        (Av1Params(), [], ("fl < fh", "fl + 1 < fh")),
        (Av1CdfParams(contexts=100), ["update*", "hazard-1"], ("value > 32", "value > 33")),
    ],
    ids=["av1", "av1-cdf"],
)
def test_right_cores_pass_and_a_loose_rule_fails(tmp_path, params, more, rule, tool):
    write_vectors(params, tmp_path, only=CORNERS + more, drills=True)
    assert_passes(run(tmp_path, tool))
    if tool == "ghdl":
        edit(tmp_path / "dut.vhd", *rule)
        assert_fails(run(tmp_path, tool), "")
