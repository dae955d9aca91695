"""`renorm extract`, and coded files as the input of other commands."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

from renorm.golden import CabacParams
from renorm.media.file import CodedFile
from renorm.sim import read_stimulus, verify
from renorm.sim.samples import path_of
from support.media import SMALL

H264, HEVC, J2K = SMALL
FAULTY = Path(__file__).parents[2] / "examples" / "faulty" / "encoder.toml"


@pytest.mark.parametrize(
    ("path", "wanted"),
    [(H264, ["cabac", 2, 5950]), (HEVC, ["cabac", 3, 6807]), (J2K, ["mq", 7, 6787])],
)
def test_what_is_extracted_verifies(path, wanted, tmp_path, renorm):
    out, own = tmp_path / "out.csv.gz", tmp_path / "out.bin"
    found = json.loads(renorm("extract", path, "-o", out, "--bytes", own, "--json").out)
    assert [found[key] for key in ("coder", "segments", "symbols")] == wanted
    assert gzip.decompress(out.read_bytes()).startswith(
        b"# renorm stimulus 1\nop,ctx,value,element"
    )
    assert own.read_bytes() == path_of(f"{path.stem}.bin").read_bytes()
    assert renorm("encode", found["coder"], path, "-o", tmp_path / "again").status == 0
    assert (tmp_path / "again").read_bytes() == own.read_bytes()
    verified = json.loads(renorm("verify", found["coder"], out, "--expect", own, "--json").out)
    assert (verified["passed"], verified["symbols"]) == (True, found["symbols"])


def test_verify_compares_with_the_file(monkeypatch, renorm):
    assert renorm("verify", "cabac", H264).status == 0
    pieces = CodedFile.pieces

    def altered(file):
        yield from (piece._replace(data=piece.data[:-1] + b"\0") for piece in pieces(file))

    monkeypatch.setattr(CodedFile, "pieces", altered)
    failed = renorm("verify", "cabac", H264)
    assert (failed.status, f"{H264}, operation" in failed.out) == (1, True)


def test_another_termination_is_not_held_to_the_files(renorm):
    assert renorm("verify", "mq", J2K, "--termination", "jbig2").status == 0


def test_other_bytes_can_be_expected(tmp_path):
    (tmp_path / "other").write_bytes(b"other")
    stimulus = read_stimulus(CabacParams(), HEVC)
    assert not verify(CabacParams(), stimulus, expect=tmp_path / "other").passed


def test_trace_and_coverage_take_a_coded_file(renorm):
    assert len(json.loads(renorm("trace", "mq", J2K, "--json").out)["codewords"]) == 7
    ours, recorded = (
        json.loads(renorm("coverage", "mq", path, "--json").out)["reached"]
        for path in (J2K, path_of("j2k_small.csv.gz"))
    )
    assert ours == recorded > 0


@pytest.mark.needs("iverilog")
def test_check_takes_a_coded_file(tmp_path, renorm):
    done = renorm("check", FAULTY, H264, "--sim", "icarus", "-o", tmp_path, "--json")
    assert (done.status, json.loads(done.out)["runs"][0]["symbols"]) == (0, 5950)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["verify", "mq", HEVC], "is HEVC, whose bins are for the coder cabac, not mq"),
        (["verify", "cabac", H264, "--contexts", 64], f"{H264}, operation"),
        (["extract", H264, "--frames", 0], "frames must be a whole number from 1"),
        (["extract", "missing.264"], "cannot read missing.264"),
        (["extract", H264.parent], "must be a regular file"),
        (["extract", H264, "-o", "same", "--bytes", "same"], "two outputs have the same name"),
    ],
)
def test_bad_arguments(words, reason, renorm):
    done = renorm(*words)
    assert (done.status, reason in done.err) == (2, True)


@pytest.mark.parametrize("flag", ["-o", "--bytes"])
def test_the_input_is_replaced_only_by_force(flag, tmp_path, renorm):
    path = Path(shutil.copy(HEVC, tmp_path))
    refused = renorm("extract", path, flag, path)
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert path.read_bytes() == HEVC.read_bytes()
    assert renorm("extract", path, flag, path, "--force").status == 0
    assert path.read_bytes() != HEVC.read_bytes()
