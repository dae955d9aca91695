import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from renorm.host.errors import InputError
from renorm.sim.samples import path_of

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "figures.py"
figures = SimpleNamespace(**runpy.run_path(str(SCRIPT)))


@pytest.mark.parametrize("name", figures.TABLES)
def test_only_the_marked_table_is_rewritten(name):
    page = (figures.DOCS / figures.TABLES[name][0]).read_text("utf-8")
    before, after = figures.rewrite(page, name, "new \\1 table").split("new \\1 table\n")
    assert page.startswith(before) and before.endswith(f"<!-- figures: {name} -->\n")
    assert page.endswith(after) and after.startswith("<!-- end of figures -->")


def test_a_page_without_the_mark_is_refused():
    with pytest.raises(InputError, match="mark the table ecp5 once"):
        figures.rewrite("no marks", "ecp5", "table")


def test_recorded_cabac_streams_join_the_bundled_ones(tmp_path, monkeypatch):
    shutil.copy(path_of("h264_small.csv.gz"), tmp_path / "mine.csv.gz")
    for name in ("j2k_small", "hevc_small"):
        shutil.copy(path_of(f"{name}.csv.gz"), tmp_path)
    monkeypatch.setenv("RENORM_TRACES", str(tmp_path))
    names = [stream.stimulus.name for stream in figures.cabac_streams()]
    assert names == ["h264_intra_qp22", "h264_small", "hevc_intra_qp22", "hevc_small", "mine"]
