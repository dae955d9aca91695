import json

import pytest

from renorm.sim.samples import FOLDER as BUNDLED


def test_vectors_are_written_checked_and_usable_by_other_commands(renorm, tmp_path):
    written = renorm(
        "vectors", "uv", "-o", tmp_path, "--only", "empty", "--only", "run-4", "--json"
    )
    assert [corner["name"] for corner in json.loads(written.out)["corners"]] == ["empty", "run-4"]
    assert "match their checksums" in renorm("vectors", "--check", tmp_path).out
    assert renorm("encode", "uv", tmp_path / "stimulus.csv", "-o", tmp_path / "again").status == 0
    assert (tmp_path / "again").read_bytes() == (tmp_path / "expected.bin").read_bytes()
    (tmp_path / "expected.bin").write_bytes(b"")
    assert renorm("vectors", "--check", tmp_path).status == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["uv", "--max-run", "0"], "the longest run must be a whole number from 8"),
        (["uv", "--max-run", str(2**40)], "the longest run must be a whole number from 8"),
        (["mq", "--only", "run-4"], "no corner is named 'run-4'"),
        ([], "give either CODER -o DIR"),
    ],
)
def test_bad_requests_leave_no_folder(renorm, tmp_path, words, message):
    result = renorm("vectors", *words, "-o", tmp_path / "suite")
    assert (result.status, message in result.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_coverage_shows_what_a_recording_misses(renorm):
    result = renorm("coverage", "cabac", BUNDLED / "h264_small.csv.gz")
    assert result.status == 0
    assert "  persistence: MPS; LPS; init\n" in result.out
    assert "65537 bits" not in result.out
    assert "65537 bits" in renorm("coverage", "cabac", BUNDLED / "h264_small.csv.gz", "--all").out


def test_coverage_of_the_default_suite(renorm):
    assert json.loads(renorm("coverage", "uv", "--json").out)["complete"]
    points = json.loads(renorm("coverage", "uv", "--stall", "0", "--json").out)["points"]
    assert [name for name, point in points.items() if point["missing"]] == ["back-pressure"]


def test_coverage_in_simulation(renorm, tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("op,p,c\nsymbol,1,0\n" + "symbol,1,65535\n" * 20 + "flush,,\n")
    result = renorm("coverage", "uv", path, "--stall", ".5", "--sim", "amaranth", "--json")
    assert json.loads(result.out)["points"]["back-pressure"]["counts"]["flush"] == 1


def test_coverage_names_the_line_of_a_bad_operation(renorm, tmp_path):
    (tmp_path / "bad.csv").write_text("op,ctx,value\nbin,3,1\n")
    result = renorm("coverage", "mq", tmp_path / "bad.csv")
    assert (result.status, "line 2: context 3 is not initialised" in result.err) == (2, True)
