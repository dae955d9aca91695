"""The testbenches, run by the very commands in RUNNING.md."""

import shutil

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.host.tools import run_tool
from renorm.sim.vectors import write_vectors
from support.testbenches import GHDL, ICARUS, VERILATOR, assert_fails, assert_passes, edit, run

SHORT = ["one-*", "empty", "first-carry"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    write_vectors(CabacParams(), folder, only=["one-bin", "empty", "adaptation"])
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written, tmp_path / "suite")


@pytest.mark.parametrize("tool", [ICARUS, GHDL])
@pytest.mark.parametrize(
    "params",
    [
        CabacParams(),
        UvParams(),
        MqParams(),
        pytest.param(UvParams(U=24, V=24, termination="textbook"), marks=pytest.mark.slow),
        pytest.param(UvParams(U=2, V=2, termination="shortest"), marks=pytest.mark.slow),
        pytest.param(MqParams(contexts=1, termination="jbig2"), marks=pytest.mark.slow),
    ],
)
def test_right_cores_pass(tmp_path, params, tool):
    write_vectors(params, tmp_path, only=["one-*", "empty", "segment-lengths"])
    assert_passes(run(tmp_path, tool))


@pytest.mark.slow
@pytest.mark.needs("verilator", "ghdl")
@pytest.mark.parametrize("params", [CabacParams(lanes=4), TableParams()])
def test_coders_without_a_vhdl_model(tmp_path, params):
    write_vectors(params, tmp_path, only=SHORT)
    assert_passes(run(tmp_path, "verilator"))
    assert_fails(run(tmp_path, "ghdl"), "connect your core in dut.vhd")


@pytest.mark.parametrize("tool", [ICARUS, GHDL])
def test_missing_and_short_files_fail(folder, tool):
    lines = (folder / "expected.hex").read_text().splitlines(keepends=True)
    (folder / "expected.hex").write_text("".join(lines[:-1]))
    assert_fails(run(folder, tool), "expected.hex is cut short")
    (folder / "stimulus.hex").unlink()
    assert_fails(run(folder, tool), "cannot open ./stimulus.hex")


DATA = "assign out_data = 64'(data);"
WRONG_BYTE = DATA, "assign out_data = 64'(data) ^ 64'(data[7:0] == 8'hfe);"
LAST = "out_last <= '1' when byte >= 256 else '0';"


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (*WRONG_BYTE, "wrong byte: expected fe, got ff (corner "),
        (DATA, "assign out_data = {63'(data >> 1), 1'bx};", "X or Z in an output word"),
        ("full_count = 2", "full_count = 1", "an output word is not full"),
        (".error(error)", ".error()", "X or Z on a control output"),
        (".o__ready(out_ready)", ".o__ready(1'b1)", "an output word"),
        (".i__valid(in_valid)", ".i__valid(in_valid && $time < 600)", "hang: no transfer"),
        (".i__valid(in_valid)", ".i__valid(1'b1)", "extra output"),
    ],
)
def test_faults_fail_in_systemverilog(folder, old, new, message):
    edit(folder / "dut.sv", old, new)
    assert_fails(run(folder, "iverilog"), message)


@pytest.mark.needs("ghdl")
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("128, 176, 208, 240", "128, 176, 208, 241", "wrong byte: expected "),
        ('out_count <= x"01";', "", "X or Z in an output word"),
        ("rst or out_ready or not out_valid", "true", "an output word"),
        ("made <= sent + 4", "made < 9", "hang: no transfer"),
        ('full_count <= x"01"', 'full_count <= x"02"', "an output word is not full"),
        (LAST, "out_last <= '0';", "out_last is missing"),
        (LAST, "out_last <= '1';", "out_last where no segment ends"),
    ],
)
def test_faults_fail_in_vhdl(folder, old, new, message):
    edit(folder / "dut.vhd", old, new)
    assert_fails(run(folder, "ghdl"), message)


@pytest.mark.needs("iverilog")
def test_a_core_with_no_ready_no_last_and_no_contexts(folder):
    shutil.copy(__file__.replace("test_testbenches.py", "bare_cabac.sv"), folder / "dut.sv")
    assert_passes(run(folder, "iverilog"))
    assert "PASS: 1 corners" in run(folder, "iverilog", "+corner=1", "+stall=90", "+vcd").stdout
    assert (folder / "testbench.vcd").exists()
    assert_fails(run(folder, "iverilog", "+corner=3"), "+corner is a number from 0 to 2")
    edit(folder / "dut.sv", "has_last = 0", "has_last = 1")
    assert_fails(run(folder, "iverilog"), "out_last is missing")


@pytest.mark.parametrize("tool", [VERILATOR])
def test_verilator(folder, tool):
    # One build takes most of the time, so the fault is switched on when it runs.
    switched = WRONG_BYTE[1].replace("8'hfe", '8\'hfe && $test$plusargs("fault")')
    edit(folder / "dut.sv", DATA, switched)
    assert_passes(run(folder, tool))
    program = folder / "obj_dir" / "Vtestbench"
    assert_fails(run_tool([program, "+fault"], cwd=folder, check=False), "wrong byte")
    (folder / "expected.hex").write_text("0fe\n")
    assert_fails(run_tool([program], cwd=folder, check=False), "expected.hex is cut short")
    assert_fails(run_tool([program, "+vectors=none"], cwd=folder, check=False), "cannot open")
