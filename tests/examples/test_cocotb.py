import sys
from pathlib import Path

import pytest

from renorm.fpga.export import export
from renorm.golden.coders.cabac import CabacParams
from renorm.host.tools import run_tool

pytest.importorskip("cocotb")
pytestmark = pytest.mark.needs("iverilog")

EXAMPLE = Path(__file__).parents[2] / "examples" / "cocotb" / "run.py"


def run(folder, *words, corners="one-bin empty"):
    command = [sys.executable, EXAMPLE, *words, "--corners", corners]
    return run_tool(command, cwd=folder, env={"PYTEST_CURRENT_TEST": ""}, check=False)


def test_the_example_passes(tmp_path):
    result = run(tmp_path)
    assert (result.returncode, "TESTS=2 PASS=2" in result.stdout) == (0, True), result.stdout


def test_the_example_fails_on_a_core_whose_counter_is_too_narrow(tmp_path):
    source = export(CabacParams(counter_bits=3), tmp_path, name="renorm_cabac")[0]
    result = run(tmp_path, source, corners="one-bin run-512")
    assert result.returncode == 1
    assert "hang: no transfer in 2000 cycles" in result.stdout
    assert "settled by run-512, operation" in result.stdout


@pytest.mark.slow
def test_the_decoder_passes_when_right_and_fails_with_a_fault(tmp_path):
    result = run(tmp_path, "--decoder", corners="one-bin ending-golden* ending-raw")
    assert (result.returncode, "TESTS=2 PASS=2" in result.stdout) == (0, True), result.stdout
    result = run(tmp_path, "--decoder", "--fault", "1", corners="boundaries")
    assert result.returncode == 1
    assert "wrong answer" in result.stdout and "(boundaries, operation" in result.stdout
