import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from renorm.golden import ToolError
from renorm.host.cache import cached, digest
from renorm.host.tools import run_tool


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RENORM_CACHE", str(tmp_path))


def test_two_at_once_build_once():
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.2)
        (folder / "product").write_text("whole")

    with ThreadPoolExecutor() as pool:
        folders = list(pool.map(lambda _: cached("kind", ["key"], build), range(4)))
    assert len(builds) == 1
    assert [(folder / "product").read_text() for folder in folders] == ["whole"] * 4


def test_a_failed_build_is_not_kept():
    with pytest.raises(ToolError, match="sh failed: error: broken"):
        script = "touch half; echo noise; echo error: broken; exit 1"
        cached("kind", ["key"], lambda folder: run_tool(["sh", "-c", script], cwd=folder))
    assert not list(cached("kind", ["key"], lambda folder: None).iterdir())


def test_the_parts_of_a_key_do_not_run_together():
    assert digest(["ab", "c"]) != digest(["a", "bc"])
