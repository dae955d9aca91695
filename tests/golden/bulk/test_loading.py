import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import renorm.golden
import renorm.host
from renorm.golden import UvParams, bulk
from renorm.sim.stimulus import as_stimulus
from support.bulk import counting

pytest.importorskip("numba")

OPS = [(0, 3, 5)] * 100
# The mass of symbol 1, through the smallest kernel that has a helper.
LOOK_UP = """
import numpy
from renorm.golden.models import FixedTable
print(FixedTable([[3, 5], [7, 9]], 4).operations(0, numpy.array([1]))[0, 1])
"""


@pytest.fixture
def new_process(monkeypatch):
    monkeypatch.delenv("RENORM_COMPILED", raising=False)
    monkeypatch.setattr(bulk, "_steps", 0)


def plain_steps(work):
    with counting(renorm.golden.UvEncoder, "step") as step:
        work()
    return step.call_count


def test_small_jobs_are_plain_until_they_add_up(new_process, monkeypatch):
    monkeypatch.setattr(bulk, "WORTH_LOADING", 250)
    encoder = UvParams().encoder()
    assert [plain_steps(lambda: encoder.run(OPS)) for _ in range(4)] == [100, 100, 0, 0]
    assert plain_steps(lambda: encoder.run(OPS[:3])) == 3


def test_a_large_stimulus_is_compiled_from_its_first_piece(new_process):
    stimulus = as_stimulus(OPS * (bulk.WORTH_LOADING // len(OPS)))
    assert plain_steps(lambda: next(stimulus.encoded(UvParams()))) == 0


def test_without_numba_a_big_job_works_and_says_so_once(new_process, monkeypatch, caplog):
    expected = UvParams().encoder().run(OPS).data
    monkeypatch.setitem(sys.modules, "numba", None)
    bulk._numba_works.cache_clear()
    try:
        UvParams().encoder().run(OPS)
        assert not caplog.records
        bulk.expect(10**7)
        assert [UvParams().encoder().run(OPS).data for _ in range(2)] == [expected] * 2
    finally:
        bulk._numba_works.cache_clear()
    (notice,) = caplog.messages
    assert "[fast]" in notice


class Installation:
    """A copy of the golden models that a test may change, with a cache of its own."""

    def __init__(self, folder):
        self.golden, self.cache = folder / "renorm" / "golden", folder / "cache"
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(renorm.golden.__file__).parent, self.golden, ignore=ignore)
        host = Path(renorm.host.__file__).parent
        shutil.copytree(host, self.golden.with_name("host"), ignore=ignore)

    def start(self):
        env = {"RENORM_CACHE": str(self.cache), "RENORM_COMPILED": "1"}
        command, folder = [sys.executable, "-Bc", LOOK_UP], self.golden.parent.parent
        return subprocess.Popen(command, cwd=folder, env=os.environ | env, stdout=subprocess.PIPE)

    def answer(self):
        return int(self.start().communicate()[0])

    def compiled_files(self):
        return {path: path.stat().st_mtime_ns for path in self.cache.rglob("*.nb[ic]")}


def test_the_cache_through_its_life(tmp_path):
    copy = Installation(tmp_path)
    together = [copy.start(), copy.start()]
    assert [int(process.communicate()[0]) for process in together] == [5, 5]
    files = copy.compiled_files()
    assert len(files) == 2 and not list(copy.golden.rglob("*.nb[ic]"))
    assert copy.answer() == 5
    assert copy.compiled_files() == files

    # A helper in another file than the kernel's now gives 0 for every symbol.
    machine = copy.golden / "bulk" / "machine.py"
    original = machine.read_text()
    machine.write_text(original.replace("builder.zext(arguments[0], _WORD)", "_WORD(0)"))
    assert copy.answer() == 3
    machine.write_text(original)

    for path in files:
        path.write_bytes(path.read_bytes()[:50])
    assert copy.answer() == 5
    assert not any(path.exists() for path in files)


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    copy = Installation(tmp_path)
    copy.cache.write_text("a file in the way")
    assert copy.answer() == 5
    assert not list(tmp_path.rglob("*.nb[ic]"))
