"""Files that are damaged, too large, or of another kind."""

import gzip
import tracemalloc

import numpy as np
import pytest

from renorm.golden import CabacParams
from renorm.host.errors import InputError
from renorm.media.engine import machine
from renorm.media.job import Counts
from renorm.media.video import nal
from renorm.sim import extract, read_stimulus
from renorm.sim.stimulus.file import coded_file
from support.media import (
    EXAMPLES,
    SMALL,
    is_slice,
    load,
    make_picture,
    make_video,
    mutations,
    nal_units,
    segments,
)

H264, HEVC, J2K = (path.read_bytes() for path in SMALL)
VIDEOS = [EXAMPLES / "h264_inter_qp30.264", EXAMPLES / "hevc_inter_qp32.265"]
COD = J2K.index(b"\xff\x52")


def patched(data, at, new):
    return data[:at] + new + data[at + len(new) :]


def h264_of_size(columns):
    """A sequence parameter set of the Main profile, before the rest of a real stream."""
    code = f"{columns:b}".zfill(2 * columns.bit_length() - 1)
    bits = f"1 1 011 1 0 {code} 1 1 1 0 0 1".replace(" ", "")
    sps = int(bits.ljust(80, "0"), 2).to_bytes(10).rstrip(b"\0")
    return b"\0\0\1\x67\x4d\0\x28" + sps + H264[H264.index(b"\0\0\1\x68") :]


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "not a coded file"),
        (b"op,ctx,value\nbypass,,1\n", "not a coded file"),
        (np.random.default_rng(0).bytes(1 << 21) + b"\0\0\1\x67", "not a coded file"),
        (gzip.compress(H264), "not a coded file"),
        (b"DKIF\0\0\x20\0AV01\x01" + bytes(30), "it is AV1"),
        (b"\x12\0\x0a\x0b\0\0\0\x02", "it is AV1"),
        (b"\0\0\0\1\0\x79\0\x0d", "it is VVC"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0\1", "it is JPEG,"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "it is PNG"),
        (H264[H264.index(b"\0\0\1\x65") :], "no known parameter sets"),
        (H264[: H264.index(b"\0\0\1\x65")], "it has no coded bins"),
        (patched(H264, 5, b"\x07"), "profile_idc 7 is not supported"),
        (h264_of_size(1057), "16,912 x 16, and the limit is 16,896"),
        (patched(J2K, 6, b"\x40"), "high-throughput JPEG 2000"),
        (patched(J2K, COD + 12, b"\x40"), "high-throughput JPEG 2000"),
        (patched(J2K, 6, b"\x80"), "Part 2"),
        (patched(J2K, 8, b"\x7f"), "the limit is 1,048,576 a side"),
        (patched(patched(J2K, 9, b"\x0f"), 13, b"\x0f"), "the number of tiles"),
        (J2K[:60], "the main header is damaged"),
    ],
)
def test_a_refusal_names_the_file_and_what_it_is(data, reason, tmp_path, renorm):
    (tmp_path / "in").write_bytes(data)
    (tmp_path / "out.csv").write_text("kept")
    done = renorm("extract", tmp_path / "in", "-o", tmp_path / "out.csv", "--bytes", tmp_path / "b")
    assert done.status == 2
    assert reason in done.err and str(tmp_path / "in") in done.err
    assert (tmp_path / "out.csv").read_text() == "kept"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out.csv"]


@pytest.mark.needs("x264")
@pytest.mark.parametrize("flags", ["--no-cabac", "--profile baseline"])
def test_cavlc_is_refused(flags, tmp_path, renorm):
    path = make_video(tmp_path, "x264", flags)
    for words in (["extract"], ["verify", "cabac"]):
        done = renorm(*words, path)
        assert (done.status, "CAVLC" in done.err, done.out) == (2, True, "")


def test_limits_of_a_slice(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="limit of 1,000 bins"):
        patch.setattr(machine, "MAX_OPERATIONS", 1000)
        extract(SMALL[0])
    with monkeypatch.context() as patch, pytest.raises(InputError, match="over 100 bytes long"):
        patch.setattr(nal, "MAX_NAL", 100)
        extract(SMALL[0])


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-8"])
def test_no_title_makes_a_stimulus_a_coded_file(encoding, tmp_path):
    text = "FLV łŧŨ free moov \U00010142 ŧ\nop,ctx,value\nbypass,,1\n"
    (tmp_path / "in.264").write_text(text, encoding)
    assert read_stimulus(CabacParams(), tmp_path / "in.264").load().tolist() == [[3, 0, 1]]


@pytest.mark.parametrize("path", VIDEOS, ids=lambda path: path.suffix)
@pytest.mark.parametrize(
    "damage",
    [
        lambda unit: patched(unit, len(unit) // 2, bytes([unit[len(unit) // 2] ^ 4])),
        lambda unit: unit[:-9],
        lambda unit: unit.rstrip(b"\0") + b"\x80",
    ],
    ids=["flipped", "cut", "lengthened"],
)
def test_a_damaged_slice_is_named_and_left_out(path, damage, tmp_path, renorm):
    units = nal_units(path)
    at = [k for k, unit in enumerate(units) if is_slice(unit, path.suffix)][1]
    units[at] = damage(units[at])
    (tmp_path / "in").write_bytes(b"".join(units))
    done = renorm("extract", tmp_path / "in", "-o", tmp_path / "out.csv")
    offset = sum(map(len, units[:at])) + 3
    assert f"slice 2 at byte {offset:,} is damaged, and left out" in done.err
    assert (done.status, "parts that are left out: 1" in done.out) == (0, True)
    first, _, *rest = segments(CabacParams(), load(path))
    assert np.array_equal(load(tmp_path / "out.csv"), np.concatenate([first, *rest]))


@pytest.mark.needs("x264")
def test_a_slice_must_end_where_the_next_begins(tmp_path, caplog):
    def slices(size):
        units = nal_units(make_video(tmp_path, "x264", f"--qp 30 --slice-max-mbs {size}", frames=1))
        return b"".join(units[:3]), units[3:]

    (head, long), (_, short) = slices(60), slices(40)
    (tmp_path / "in").write_bytes(head + long[0] + short[1])
    assert extract(tmp_path / "in").left_out == 1
    assert "it ends at macroblock 59, and its last is 39" in caplog.text
    assert "macroblocks 80 to 116 are missing" in caplog.text


def test_notices_are_few_and_told_once(tmp_path, caplog):
    units = nal_units(VIDEOS[0])
    (tmp_path / "in").write_bytes(b"".join([*units[:4], *(unit[:-5] for unit in units[4:])]))
    stimulus = read_stimulus(CabacParams(), tmp_path / "in")
    assert np.array_equal(stimulus.load(), stimulus.load())
    assert caplog.text.count("slice 2 at") == 1
    assert len(caplog.records) == 21 and "39 parts are left out in all" in caplog.text


def fuzz(path, count, tmp_path):
    """Any error but a refusal fails the test."""

    def parts(path):
        pieces = file.pieces(counts=counts) if (file := coded_file(path)) else []
        return {np.concatenate(piece.words).tobytes() for piece in pieces}

    counts, refused, unnoticed = Counts(), 0, 0
    known = parts(path)
    for data in mutations(path.read_bytes(), count):
        (tmp_path / "mutated").write_bytes(data)
        try:
            unnoticed += not parts(tmp_path / "mutated") <= known
        except InputError:
            refused += 1
    assert refused and counts.left_out
    # By chance, damage can turn a part into another that is sound. A code-block has few checks.
    assert unnoticed <= (count // 5 if path.suffix == ".j2k" else 2)


@pytest.mark.parametrize("path", SMALL, ids=lambda path: path.suffix)
def test_mutations_give_bins_or_a_refusal(path, tmp_path):
    fuzz(path, 300, tmp_path)


@pytest.mark.parametrize("path", SMALL, ids=lambda path: path.suffix)
def test_mutations_in_plain_python(path, tmp_path, monkeypatch):
    monkeypatch.setenv("RENORM_COMPILED", "0")
    fuzz(path, 40, tmp_path)


@pytest.mark.parametrize(
    ("tool", "chroma", "flags"),
    [
        pytest.param(*case, marks=pytest.mark.needs(case[0]))
        for case in [
            ("x264", "420", "--tff --slices 2 --crf 38 --partitions all"),
            ("x264", "444", "--crf 38 --b-adapt 0"),
            ("x265", "420", "--ctu 16 --crf 40 --no-info --tskip --rect --amp"),
            ("x265", "422", "--ctu 32 --slices 2 --crf 40 --no-info --output-depth 10"),
            ("opj_compress", "", "-t 128,128 -n 3 -c [64,64] -r 90,40 -M 47 -p PCRL -SOP -EPH"),
        ]
    ],
)
def test_mutations_of_richer_files(tool, chroma, flags, tmp_path):
    path = make_video(tmp_path, tool, flags, chroma, 4) if chroma else make_picture(tmp_path, flags)
    fuzz(path, 100, tmp_path)


@pytest.mark.parametrize("path", VIDEOS, ids=lambda path: path.suffix)
def test_memory_does_not_grow_with_the_frames(path, tmp_path, monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr("renorm.media.file._STEP", 1 << 12)

    def peak(repeats):
        (tmp_path / "in").write_bytes(path.read_bytes() * repeats)
        tracemalloc.start()
        try:
            found = extract(tmp_path / "in", bytes_output=tmp_path / "own")
            return found.frames, tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    extract(path)  # loads the parser
    (few, small), (many, large) = peak(2), peak(6)
    assert many == 3 * few
    assert large < small + 1_000_000  # the further repeats have 8 MB of bins
