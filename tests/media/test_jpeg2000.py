"""Pictures of OpenJPEG."""

import re

import numpy as np
import pytest

from renorm.golden import MqParams
from renorm.media.errors import Damaged
from renorm.media.jpeg2000.endings import with_our_ending
from renorm.sim import extract
from support.media import elements, load, make_picture, round_trip, scene, segments

pytestmark = pytest.mark.needs("opj_compress")
TILED = "-t 96,80 -d 13,5 -T 7,2 -n 4 -c [32,32],[16,32] -b 16,16"


def blocks(path):
    return sorted(part.tobytes() for part in segments(MqParams(), load(path)))


@pytest.mark.parametrize(
    "flags",
    [
        *("", "-I", "-I -r 40,20,8", "-q 25,35", "-n 1", "-b 4,256", "-b 1024,4", "-s 2,1"),
        *("-mct 0 -ROI c=1,U=3", "-t 64,64 -TP R -TLM -PLT", "-SOP -EPH -r 20,5", TILED),
        *(f"-M {style}" for style in (1, 2, 4, 8, 16, 32, 17, 63)),
        *(f"-M {style} -r 30,9,3 -b 32,32" for style in (1, 10, 21)),
    ],
)
def test_a_picture_gives_its_bytes_back(flags, tmp_path, caplog):
    path = make_picture(tmp_path, flags)
    found, own = round_trip(path, tmp_path)
    style = int((re.findall(r"-M (\d+)", flags) or [0])[0])
    assert bool(found.raw_passes) == bool(style & 1)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    if not re.search("-[rq] ", flags) and not style & 17:  # no segment is cut, or ends otherwise
        data, ends = path.read_bytes(), MqParams().encoder().run(load(path)).ends
        assert all(part.tobytes() in data for part in np.split(np.frombuffer(own, "u1"), ends))
        assert not found.other_endings
        assert len(own) > 0.8 * len(data)


@pytest.mark.parametrize(
    "flags",
    [
        *(f"-p {order} -r 20,5,1" for order in ("RLCP", "RPCL", "PCRL", "CPRL")),
        "-r 20,5,1 -SOP -EPH",
        "-p CPRL -TP C",
    ],
)
def test_the_order_of_packets_changes_no_block(flags, tmp_path):
    plain = blocks(make_picture(tmp_path, TILED))
    assert blocks(make_picture(tmp_path, f"{TILED} {flags}", "other.jp2")) == plain


def test_a_change_of_progression(tmp_path):
    plain = blocks(make_picture(tmp_path, "-n 4"))
    path = make_picture(tmp_path, "-n 4 -POC T1=0,0,1,2,3,CPRL/T1=2,0,1,4,3,RLCP")
    assert b"\xff\x5f" in path.read_bytes()[:300]
    assert blocks(path) == plain


def packed(data, in_main_header):
    """The same picture with PPM or PPT markers. SOP and EPH show where the headers stand."""

    def markers(code, payload):
        cuts = enumerate(range(0, len(payload), 200))
        parts = (bytes([index]) + payload[start : start + 200] for index, start in cuts)
        return b"".join(code + (2 + len(part)).to_bytes(2) + part for part in parts)

    main, *tiles = data[:-2].split(b"\xff\x90\0\x0a")
    parts, all_headers = [], b""
    for tile in tiles:
        packet = re.compile(b"(\xff\x91\0\4..)(.*?\xff\x92)", re.DOTALL)
        headers = b"".join(header for _, header in packet.findall(tile[8:]))
        all_headers += len(headers).to_bytes(4) + headers
        rest = (b"" if in_main_header else markers(b"\xff\x61", headers)) + packet.sub(
            rb"\1", tile[8:]
        )
        parts.append(b"\xff\x90\0\x0a" + tile[:2] + (12 + len(rest)).to_bytes(4) + tile[6:8] + rest)
    main += markers(b"\xff\x60", all_headers) if in_main_header else b""
    return main + b"".join(parts) + data[-2:]


@pytest.mark.parametrize("in_main_header", [False, True])
def test_packed_headers(in_main_header, tmp_path):
    path = make_picture(tmp_path, "-t 128,128 -b 16,16 -r 20,5 -SOP -EPH")
    (tmp_path / "packed.j2k").write_bytes(packed(path.read_bytes(), in_main_header))
    assert blocks(tmp_path / "packed.j2k") == blocks(path)


@pytest.mark.parametrize("kind", ["u1", ">u2"])
def test_the_passes_code_each_bit_of_each_sample(kind, tmp_path, either_engine):
    """With no wavelet, the coefficients are the samples."""
    samples = (next(scene(1, 70, 50))[:1].astype(int) * (1 if kind == "u1" else 201)).astype(kind)
    round_trip(make_picture(tmp_path, "-n 1", planes=samples), tmp_path)
    values = samples.astype(int).ravel() - (1 << 8 * samples.itemsize - 1)
    magnitudes = [int(abs(value)) for value in values if value]
    rows = elements(tmp_path)
    refined = rows["magnitude_refinement"]
    assert len(refined) == sum(value.bit_length() - 1 for value in magnitudes)
    assert sum(row.endswith("1") for row in refined) == sum(v.bit_count() - 1 for v in magnitudes)
    others = rows["cleanup"] + rows["significance_propagation"]
    assert sum(9 <= int(row.split(",")[1]) <= 13 for row in others) == len(magnitudes)


def test_a_cut_block_begins_as_the_whole_one_does(tmp_path):
    whole = blocks(make_picture(tmp_path))
    path = make_picture(tmp_path, "-r 12")
    assert extract(path).other_endings
    for part in segments(MqParams(), load(path)):
        bins = part[part[:, 0] == 0].tobytes()
        assert any(bins in block for block in whole)


def test_a_file_that_is_cut_short_gives_its_whole_passes(tmp_path, caplog):
    path = make_picture(tmp_path)
    whole = blocks(path)
    path.write_bytes(path.read_bytes()[:20_000])
    assert set() < set(blocks(path)) < set(whole)
    assert "cut short" in caplog.text


def test_a_damaged_tile_is_named_and_the_others_are_kept(tmp_path, caplog):
    path = make_picture(tmp_path, "-t 128,128")
    whole, data = blocks(path), path.read_bytes()
    start = data.index(b"\xff\x93", data.index(b"\xff\x90\0\x0a\0\1")) + 2
    path.write_bytes(data[:start] + b"\xff\xff" + data[start + 2 :])
    assert set() < set(blocks(path)) < set(whole)
    assert "tile 1 is damaged, and left out" in caplog.text


def test_a_damaged_block_is_named_and_left_out(tmp_path, caplog):
    path = make_picture(tmp_path, "-M 32")
    whole, data = blocks(path), bytearray(path.read_bytes())
    data[-60] ^= 16
    path.write_bytes(data)
    assert len(set(whole) - set(blocks(path))) == extract(path).left_out == 1
    assert set(blocks(path)) < set(whole)
    assert re.search(r"code-block at \d+, \d+ in HH of resolution 5, component 2", caplog.text)


def test_only_an_ending_may_differ():
    ours = bytes(range(1, 21))
    assert with_our_ending(ours, ours[:-2] + b"\x20", False, False) == ours
    for theirs in (ours + bytes(4), ours[:-4], ours[:5] + b"\0" + ours[6:]):
        with pytest.raises(Damaged):
            with_our_ending(ours, theirs, False, False)
