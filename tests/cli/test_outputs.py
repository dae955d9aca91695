"""No command replaces what it reads or what others wrote, and a stream holds only its bytes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from renorm.host.guard import guarding
from renorm.host.output import free_name, write_text

ROOT = Path(__file__).parents[2]
STIMULUS = "op,ctx,value\ninit,5,20\nbin,5,0\nbin,5,1\nbypass,,1\nterminate,,1\n"
SUITE = ("vectors", "cabac", "--only", "one-bin", "-o")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples" / "faulty", tmp_path, dirs_exist_ok=True)
    Path("in.csv").write_text(STIMULUS)
    Path("table.svg").write_text("a,3\nb,1\n")
    os.symlink("in.csv", "soft")
    os.link("in.csv", "hard")


@pytest.mark.parametrize(
    "command",
    [
        "check encoder.toml --html encoder.v",
        "check encoder.toml --junit tables.v",
        "check encoder.toml --html encoder.toml",
        "encode cabac in.csv -o in.csv",
        "encode cabac in.csv -o soft",
        "encode cabac in.csv -o hard",
        "verify cabac in.csv --sim amaranth --vcd in.csv",
        "verify cabac in.csv --sim amaranth --expect tables.v --junit tables.v",
        "compress in.csv -o in.csv",
        "compare --pmf table.svg --plot table.svg",
        "trace elias --text ab --pmf table.svg --plot table.svg",
        "sweep in.csv --csv in.csv",
    ],
)
def test_an_input_is_not_replaced(renorm, command):
    before = contents(".")
    done = renorm(*command.split())
    assert (done.status, contents(".")) == (2, before)
    assert "is also an input" in done.err


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
@pytest.mark.needs("iverilog", "verilator")
def test_an_included_file_is_an_input(renorm, sim):
    Path("mine.vh").write_text("// mine\n")
    Path("encoder.v").write_text('`include "mine.vh"\n' + Path("encoder.v").read_text())
    done = renorm("check", "encoder.toml", "--sim", sim, "--html", "mine.vh")
    assert (done.status, Path("mine.vh").read_text()) == (2, "// mine\n")
    assert "is also an input" in done.err


def test_force_replaces_an_input(renorm):
    assert renorm("encode", "cabac", "in.csv", "-o", "in.csv", "--force").status == 0
    assert len(Path("in.csv").read_bytes()) == 2


def test_two_outputs_need_two_names(renorm):
    done = renorm("verify", "cabac", "in.csv", "--vcd", "x", "--junit", "./x")
    assert (done.status, "same name" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("command", "name"),
    [(("export", "mq", "--name", "encoder", "-o"), "encoder.v"), (SUITE, "testbench.sv")],
)
def test_a_folder_keeps_what_others_wrote(renorm, command, name):
    mine = Path("out", name)
    write_text(mine, "// mine\n")
    done = renorm(*command, "out")
    assert (done.status, contents("out")) == (2, {mine: b"// mine\n"})
    assert name in done.err and "--force" in done.err

    assert renorm(*command, "out", "--force").status == 0
    Path("out/.renorm.json").unlink(missing_ok=True)  # as an export of the first release has none
    assert renorm(*command, "out", "--contexts", "3").status == 0  # its own, so replaced freely
    mine.write_text(mine.read_text() + "// edited\n")
    assert renorm(*command, "out").status == 2


def test_evidence_takes_a_free_name():
    def save():
        with guarding(), free_name(Path("in.csv"), ".vcd") as path:
            write_text(path, "evidence")
        return path.name

    assert [save(), save()] == ["in-2.csv", "in-2.csv"]
    assert Path("in.csv").read_text() == STIMULUS


def test_a_layout_saved_by_gtkwave_is_kept(renorm):
    Path("wave.gtkw").write_text("[*]\n[*] GTKWave Analyzer\n")
    assert renorm("verify", "cabac", "in.csv", "--sim", "amaranth", "--vcd", "wave.vcd").status == 0
    assert Path("wave.gtkw").read_text() == "[*]\n[*] GTKWave Analyzer\n"


def test_a_replaced_file_keeps_its_mode(renorm):
    Path("out").touch(0o600)
    assert renorm("encode", "cabac", "in.csv", "-o", "out").status == 0
    assert (Path("out").stat().st_mode & 0o777, Path("out").stat().st_size) == (0o600, 2)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_standard_output_holds_only_the_bytes(renorm, flags):
    renorm("encode", "cabac", "in.csv", "-o", "out")
    coded = Path("out").read_bytes()
    command = [sys.executable, "-m", "renorm.cli", "encode", "cabac", "in.csv", "-o", "/dev/stdout"]
    assert subprocess.run([*command, *flags], capture_output=True).stdout == coded
    with open("out", "ab") as appended:
        subprocess.run([*command, *flags], stdout=appended, stderr=subprocess.DEVNULL)
    assert Path("out").read_bytes() == coded * 2
