"""Commands start without heavy imports, and Ctrl-C ends them cleanly."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from renorm.golden import CabacOp, MqOp, UvOp
from renorm.golden.coders.table import TableOp
from renorm.host.cache import cache_root
from renorm.sim.bench.cycles import Flag

HEAVY = ("numba", "llvmlite", "amaranth")
PATIENCE = 120  # seconds, on a crowded machine

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")


def heavy_imports(*words):
    script = "import sys; from renorm.cli.main import main; assert main() == 0; print(*sys.modules)"
    env = os.environ | {"RENORM_COMPILED": ""}
    output = subprocess.check_output([sys.executable, "-c", script, *words], text=True, env=env)
    return set(HEAVY).intersection(output.splitlines()[-1].split())


@pytest.mark.parametrize("words", [["--help"], ["trace", "uv", "--text", "MISSISSIPPI" * 9]])
def test_small_commands_import_nothing_heavy(words):
    assert not heavy_imports(*words)


def test_a_simulation_does_import_amaranth():
    assert heavy_imports("verify", "uv", "--text", "AB", "--sim", "amaranth") == {"amaranth"}


@pytest.mark.parametrize(
    "code", [UvOp.FLUSH, CabacOp.INIT, MqOp.INIT, TableOp.FLUSH, Flag.IN_VALID]
)
def test_numpy_gets_no_chance_to_swallow_ctrl_c(code):
    """It drops any exception from the Python code that it calls while it inspects an operand."""
    numbers, called = np.arange(3), []
    sys.setprofile(lambda frame, event, _: event == "call" and called.append(frame.f_locals.copy()))
    try:
        equal = numbers == code
    finally:
        sys.setprofile(None)
    assert equal.tolist() == [False, True, False]
    assert "__array_ufunc__" not in [names.get("name") for names in called]


class Command:
    """A command in a folder of its own, which also takes its temporary files."""

    def __init__(self, folder, cache, *words):
        self.folder, self.cache = folder, cache
        folder.mkdir()
        env = {"TMPDIR": str(folder), "MARK": str(folder), "RENORM_CACHE": str(cache)}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "renorm.cli", *map(str, words)],
            cwd=folder,
            env=os.environ | env,
            stderr=subprocess.PIPE,
            text=True,
            # A shell ignores Ctrl-C in its background jobs, and their children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def programs(self):
        """The names of the living processes that inherited its environment."""
        mark, names = f"MARK={self.folder}".encode(), []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if mark in (process / "environ").read_bytes():
                    names.append((process / "comm").read_text().strip())
        return names

    def has_written(self):
        with suppress(FileNotFoundError):
            return any(path.stat().st_size for path in self.folder.rglob(".renorm-*"))

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def interrupt_when(self, condition):
        try:
            self.wait_until(lambda: self.process.poll() is not None or condition())
            self.process.send_signal(signal.SIGINT)
            _, said = self.process.communicate(timeout=PATIENCE)
        finally:
            self.process.kill()
        assert (self.process.returncode, said.splitlines()[-1:]) == (130, ["renorm: interrupted"])
        assert "Traceback" not in said
        self.wait_until(lambda: not self.programs())
        assert not list(self.folder.iterdir())


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    """Mostly a hole, so that it costs no disk."""
    path = tmp_path_factory.mktemp("long") / "data"
    path.write_bytes(np.random.default_rng(0).bytes(1 << 20))
    os.truncate(path, 10**8)
    return path


@needs_proc
@pytest.mark.parametrize("words", [["encode", "uv", "--data"], ["compress"]])
def test_ctrl_c_while_coding(tmp_path, long_file, words):
    command = Command(tmp_path / "run", cache_root(), *words, long_file, "-o", "out")
    command.interrupt_when(command.has_written)


@needs_proc
@pytest.mark.needs("verilator")
def test_ctrl_c_while_simulating(tmp_path, long_file):
    words = "encode", "uv", "--data", long_file, "--sim", "verilator", "-o", "out"
    command = Command(tmp_path / "run", cache_root(), *words)
    command.interrupt_when(lambda: command.has_written() and "bench" in command.programs())


@needs_proc
@pytest.mark.needs("verilator")
def test_ctrl_c_while_building_a_simulation(tmp_path, renorm, monkeypatch):
    cache, words = tmp_path / "cache", ["verify", "uv", "--text", "AB", "--sim", "verilator"]
    cache.mkdir()
    (cache / "verilator-runtime").symlink_to(cache_root() / "verilator-runtime")
    command = Command(tmp_path / "run", cache, *words)
    command.interrupt_when(
        lambda: any(name.startswith(("cc1", "clang")) for name in command.programs())
    )
    assert not [path for path in (cache / "verilator").iterdir() if path.is_dir()]
    monkeypatch.setenv("RENORM_CACHE", str(cache))
    assert renorm(*words).status == 0


@needs_proc
def test_ctrl_c_while_compiling_a_kernel(tmp_path, long_file):
    pytest.importorskip("numba")
    cache, words = tmp_path / "cache", ["encode", "uv", "--data", long_file, "-o", "out"]
    first = Command(tmp_path / "first", cache, *words)
    first.interrupt_when(lambda: len(list(cache.glob("numba/*"))) > 1)
    second = Command(tmp_path / "second", cache, *words)
    second.interrupt_when(second.has_written)
