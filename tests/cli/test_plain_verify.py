"""`renorm verify` with no input, which is what `make verify` runs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from renorm.sim.coders import coders

ROOT = Path(__file__).parents[2]
# Each is one edit to rtl/ that no recorded stream shows without stalls.
FAULTS = {
    "a carry leaves the run as ones": (
        "cabac",
        "output/resolver.py",
        "self.run_bit.eq(~word.carry)",
        "self.run_bit.eq(1)",
    ),
    "a long word carries twice": (
        "cabac --lanes 4",
        "lanes/low.py",
        "carry.eq(0)",
        "carry.eq(carry)",
    ),
    "the run counter has ten bits": (
        "uv",
        "output/resolver.py",
        "signed(counter_bits + 1)",
        "signed(10)",
    ),
    "a run drains without regard to ready": (
        "uv-table",
        "output/resolver.py",
        "advance.eq(self.o.ready | ~self.o.valid)",
        "advance.eq(self.o.ready | ~self.o.valid | draining & (self.run > 3))",
    ),
    "a flush after 0xFE does not stuff": (
        "mq",
        "mq/cutter.py",
        "nearly_ff & overflow",
        "nearly_ff & overflow & ~given.flush",
    ),
}


def verify_with(fault, tmp_path, *options):
    """The report of a copy of renorm that has the fault."""
    core, name, old, new = FAULTS[fault]
    for layer in (path.parent for path in ROOT.glob("*/py.typed")):
        shutil.copytree(layer, tmp_path / "renorm" / layer.name)
    path = tmp_path / "renorm" / "rtl" / name
    assert path.read_text().count(old) == 1
    path.write_text(path.read_text().replace(old, new))
    command = [sys.executable, "-m", "renorm.cli", "verify", *core.split(), "--json", *options]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_every_core_gets_real_streams_and_corners(renorm):
    done = renorm("verify", "--json")
    report = json.loads(done.out)
    assert (done.status, report["passed"]) == (0, True)
    decoders = {f"{coder} --decoder" for coder in ("cabac", "mq", "uv-table")}
    assert set(report["coverage"]) >= {*coders(), "cabac --lanes 5", *decoders}
    assert all(score["complete"] and not score["left_out"] for score in report["coverage"].values())
    for corners in (False, True):
        runs = [run for run in report["runs"] if ("corners" in run["input"]) == corners]
        kinds = {(run["coder"], str(run["params"]), run["stall"]) for run in runs}
        assert len(kinds) == 2 * len(report["coverage"])
    assert sum("drills" in run["input"] for run in report["runs"]) == len(decoders)
    assert "pip install" not in done.err


@pytest.mark.needs("verilator")
@pytest.mark.parametrize(
    "fault",
    [pytest.param(n, marks=[pytest.mark.slow] * ("--lanes" in FAULTS[n][0])) for n in FAULTS],
)
def test_a_fault_that_real_streams_miss_is_caught(fault, tmp_path):
    runs = verify_with(fault, tmp_path)["runs"]
    real = [run for run in runs if "corners" not in run["input"]]
    assert real and all(run["passed"] for run in real)
    assert runs[-1]["failure"]["where"].startswith("corner ")


def test_amaranths_short_selection_catches_a_broken_carry(tmp_path):
    report = verify_with("a carry leaves the run as ones", tmp_path, "--sim", "amaranth")
    assert [run["passed"] for run in report["runs"]] == [True] * 4 + [False] * 2
    left_out = " ".join(report["coverage"]["cabac"]["left_out"])
    assert "h264_intra_qp22" in left_out and "long runs" in left_out


@pytest.mark.parametrize(
    ("words", "omission"),
    [
        ("mq --contexts 2 --sim amaranth", "j2k_small uses 1"),
        ("uv -U 3 -V 3 --counter-bits 1 --sim amaranth", "the core's counter holds no more"),
    ],
)
def test_a_small_core_gets_what_fits_it(renorm, words, omission):
    done = renorm("verify", *words.split())
    assert done.status == 0
    assert "corners, with stalls" in done.out and omission in done.out
