"""Exit status 1 is for a fault in a core. Whatever else goes wrong, it works or gives 2."""

import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from renorm.cli.commands import codes
from renorm.sim.bench.icarus import IcarusBench
from renorm.sim.samples import FOLDER as SAMPLES

RENORM = [sys.executable, "-m", "renorm.cli"]
CODES = ["codes", "--pmf", "a=1,b=1", "--json"]
T88 = ["mq", SAMPLES / "t88_h2.csv.gz"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems lack or refuse this")


@pytest.mark.parametrize("error", [KeyError(3), RecursionError(), SystemExit(1), MemoryError()])
def test_an_unforeseen_error(renorm, monkeypatch, error):
    def run(args):
        raise error

    monkeypatch.setattr(codes, "run", run)
    done = renorm(*CODES)
    assert (done.status, json.loads(done.out)["passed"]) == (2, False)


def test_an_unforeseen_error_in_a_regression(renorm, monkeypatch):
    monkeypatch.setattr("renorm.sim.regress.outcome.mix", lambda job: 1 // 0)
    done = renorm("regress", "uv", "--jobs", 1, "--workers", 1, "--sim", "amaranth")
    assert (done.status, "no verdict" in done.out) == (2, True)


@linux
def test_a_full_disk():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*RENORM, *CODES], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "No space left" in done.stderr and "Traceback" not in done.stderr


@linux
def test_names_that_are_not_utf_8(renorm, tmp_path):
    vcd, junit = (tmp_path / os.fsdecode(b"\xff." + end) for end in (b"vcd", b"\xfe"))
    assert renorm("verify", *T88, "--sim", "amaranth", "--vcd", vcd, "--junit", junit).status == 0
    assert b'"\xff.vcd"' in vcd.with_suffix(".gtkw").read_bytes()


@pytest.mark.needs("iverilog")
def test_a_simulator_that_is_killed(renorm, monkeypatch):
    monkeypatch.setattr(IcarusBench, "program", lambda *_: ["sh", "-c", "kill -KILL $$"])
    done = renorm("verify", *T88, "--sim", "icarus")
    assert (done.status, signal.strsignal(signal.SIGKILL) in done.err) == (2, True)


@linux
@pytest.mark.slow
def test_a_limit_on_the_address_space(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))

    command = [*RENORM, "export", "mq", "--contexts", "2", "-o", tmp_path]
    done = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "endmodule" in Path(tmp_path, "renorm_mq.v").read_text()
