import json
import re
import shutil
import sys
from functools import cache
from pathlib import Path

import pytest

from renorm.fpga.export import export
from renorm.golden.coders.cabac import MAX_LANES, CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.host.tools import run_tool
from renorm.sim.bench.verilator import toolchain

CORES = {
    "uv": UvParams(),
    "cabac": CabacParams(),
    "mq": MqParams(),
    "lanes2": CabacParams(lanes=2),
    "uv-table": TableParams(),
    "uv-tiny": UvParams(U=2, V=2, termination="textbook", counter_bits=8),
    "uv-wide": UvParams(U=24, V=24, termination="shortest", counter_bits=64),
    "mq-jbig2": MqParams(contexts=1, termination="jbig2"),
    "cabac-5000": CabacParams(contexts=5000),
    **{f"lanes{lanes}": CabacParams(lanes=lanes) for lanes in range(3, MAX_LANES + 1)},
}


def cores(quick):
    """Every core, and all but the first few as slow."""
    marked = [
        pytest.param(core, marks=[pytest.mark.slow] * (index >= quick))
        for index, core in enumerate(CORES)
    ]
    return pytest.mark.parametrize("core", marked)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    @cache
    def folder_of(core):
        return export(CORES[core], tmp_path_factory.mktemp("export"), name="dut")[0].parent

    return folder_of


def run_testbench(folder):
    run_tool(["iverilog", "-g2005", "dut_tb.v", "../dut.v"], cwd=folder / "tb")
    return run_tool(["vvp", "-n", "a.out"], cwd=folder / "tb", check=False)


@cores(quick=6)
@pytest.mark.needs("verilator")
def test_lints_clean(exported, core):
    toolchain().verilate(["--lint-only", "-Wall", "dut.v"], exported(core))


@cores(quick=5)
@pytest.mark.needs("iverilog")
def test_testbench_passes(exported, core, tmp_path):
    done = run_testbench(shutil.copytree(exported(core), tmp_path / "copy"))
    assert done.returncode == 0 and done.stdout.startswith("PASS")


def last_line_changed(text):
    return text[:-2] + f"{int(text[-2], 16) ^ 1:x}\n"


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("tb/dut_out.hex", last_line_changed, "FAIL: output word"),
        ("tb/dut_out.hex", lambda text: text[: text.index("\n", 100) + 1], "cut short"),
        ("tb/dut_in.hex", lambda text: "", "missing"),
        ("tb/dut_in.hex", lambda text: re.sub(r"\w", "0", text), "FAIL: error is 1"),
        ("dut.v", lambda text: text.replace("(s_axis_tvalid)", "(1'b0)"), "a hang"),
    ],
)
def test_testbench_fails(exported, tmp_path, file, damage, message):
    folder = shutil.copytree(exported("uv"), tmp_path / "copy")
    (folder / file).write_text(damage((folder / file).read_text()))
    done = run_testbench(folder)
    assert done.returncode != 0 and message in done.stdout and "PASS" not in done.stdout


@cores(quick=1)
@pytest.mark.needs("fusesoc", "iverilog", "make")
def test_fusesoc_target_runs(exported, core, tmp_path, monkeypatch):
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(variable, str(tmp_path))
    command = [
        "fusesoc",
        "--cores-root",
        exported(core),
        "run",
        "--target=sim",
        "renorm:encoder:dut",
    ]
    assert "PASS" in run_tool(command, cwd=tmp_path).stdout


@pytest.mark.needs("iverilog")
def test_a_few_corners_pass_check(renorm, exported, tmp_path):
    description = exported("uv") / "dut.toml"
    done = renorm("check", description, "--sim", "icarus", "--only", "empty*", "-o", tmp_path)
    assert done.status == 0, done


@pytest.mark.slow
@pytest.mark.needs("iverilog", "verilator")
@pytest.mark.parametrize("sim", ["verilator", "icarus"])
@pytest.mark.parametrize("core", ["uv", "cabac", "mq", "lanes2", "uv-table"])
def test_passes_check(renorm, exported, tmp_path, core, sim):
    done = renorm("check", exported(core) / "dut.toml", "--sim", sim, "-o", tmp_path, "--json")
    verdict = json.loads(done.out)
    assert done.status == 0 and verdict["passed"] and verdict["symbols"] > 20_000


@pytest.mark.needs("iverilog")
def test_template_compiles(exported, tmp_path):
    folder = exported("lanes2")
    (tmp_path / "user.v").write_text(
        "`default_nettype none\nmodule user(input wire clk, rst);\n"
        '`include "dut_template.vh"\nendmodule\n'
    )
    command = ["iverilog", "-g2005", "-Wall", f"-I{folder}", "user.v", folder / "dut.v"]
    assert "expects" not in run_tool(command, cwd=tmp_path).stdout  # a port of another width


@cores(quick=4)
def test_is_plain_and_names_no_machine(exported, core):
    folder = exported(core)
    for file in filter(Path.is_file, folder.rglob("*")):
        text = file.read_text()
        assert not re.search(r"(^|[\s\"'=(])/\w+/|\.py\b", text), file
        assert str(folder) not in text and sys.prefix not in text
    assert "\\" not in (folder / "dut.v").read_text()


def test_header_gives_the_bits_of_each_field(exported):
    header = (exported("uv") / "dut.v").read_text().partition("\nmodule")[0]
    fields = re.findall(r"// +(\[[\d:]+\]) +(\w+)\n", header)
    assert fields == [("[0]", "op"), ("[16:1]", "p"), ("[32:17]", "c")]
    assert "renorm export uv -U 12 -V 16 --termination prefix-free" in header


def test_command_writes_the_same_files_again(renorm, exported, tmp_path):
    done = renorm("export", "uv", "-o", tmp_path, "--name", "dut", "--json")
    files = [Path(file).relative_to(tmp_path) for file in json.loads(done.out)["files"]]
    assert len(files) == 7
    for file in files:
        assert (tmp_path / file).read_bytes() == (exported("uv") / file).read_bytes()


@pytest.mark.parametrize("name", ["a b", "1st", "x;y", "../up", "module", "logic"])
def test_bad_name_leaves_nothing(renorm, tmp_path, name):
    done = renorm("export", "uv", "-U", 2, "-V", 2, "-o", tmp_path / "out", "--name", name)
    assert done.status == 2 and repr(name) in done.err
    assert not list(tmp_path.iterdir())
