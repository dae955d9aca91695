"""The same streams inside containers."""

import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from renorm.host.errors import InputError
from renorm.sim import extract
from support.media import EXAMPLES, SMALL, make_video, mutations

av = pytest.importorskip("av")
CLIP = EXAMPLES / "h264_inter_qp30.264"


def wrap(source, path, repeats=1, **options):
    """Behind an audio track."""
    with av.open(source) as given, av.open(path, "w", options=options) as output:
        sound = output.add_stream("mp2" if path.suffix == ".ts" else "aac", 48000, layout="mono")
        video = output.add_stream_from_template(given.streams.video[0], opaque=True)
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 9600), np.float32), "fltp", "mono")
        silence.sample_rate = 48000
        for number, data in enumerate([bytes(p) for p in given.demux() if p.size] * repeats):
            packet = av.Packet(data)
            packet.stream, packet.time_base, packet.is_keyframe = video, Fraction(1, 25), not number
            packet.pts = packet.dts = number
            output.mux(packet)
        output.mux([*sound.encode(silence), *sound.encode()])
    return path


def text_of(path, tmp_path, **options):
    extract(path, tmp_path / "out.csv", **options)
    return (tmp_path / "out.csv").read_bytes()


@pytest.mark.parametrize("source", SMALL[:2], ids=lambda path: path.suffix)
@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "ts", "flv"])
def test_a_container_changes_no_bin(source, suffix, tmp_path, caplog):
    path = wrap(source, tmp_path / f"clip.{suffix}").rename(tmp_path / "no suffix")
    assert text_of(path, tmp_path) == text_of(source, tmp_path)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_fragments_and_a_capture_that_begins_within_a_packet(tmp_path):
    wanted = text_of(CLIP, tmp_path)
    path = wrap(CLIP, tmp_path / "clip.mp4", movflags="frag_every_frame+delay_moov")
    assert text_of(path, tmp_path) == wanted
    path = wrap(CLIP, tmp_path / "clip.ts")
    path.write_bytes(path.read_bytes()[77:])
    assert text_of(path, tmp_path) == wanted


@pytest.mark.parametrize("suffix", ["mov", "mkv"])
def test_jpeg_2000_frames(suffix, tmp_path):
    source = EXAMPLES / "j2k_small.j2k"
    path = wrap(source, tmp_path / f"clip.{suffix}", repeats=3)
    assert (extract(path).frames, extract(path).symbols) == (3, 3 * 6787)
    assert text_of(path, tmp_path, frames=1) == text_of(source, tmp_path)


@pytest.mark.needs("x264")
def test_matroska_from_another_muxer(tmp_path):
    wanted = text_of(make_video(tmp_path, "x264"), tmp_path)
    path = make_video(tmp_path, "x264", "--muxer mkv")
    assert path.read_bytes().startswith(b"\x1a\x45")
    assert text_of(path, tmp_path) == wanted


def test_a_file_that_is_cut_short(tmp_path, caplog):
    path = wrap(CLIP, tmp_path / "clip.mp4", movflags="faststart")
    path.write_bytes(path.read_bytes()[:-9000])
    assert text_of(CLIP, tmp_path).startswith(text_of(path, tmp_path))
    assert "lists 40 frames, and gives only" in caplog.text
    path.write_bytes(wrap(CLIP, path).read_bytes()[:-9000])  # now its index is lost
    with pytest.raises(InputError, match="MP4 or MOV, but damaged or cut short"):
        extract(path)


def test_encrypted_video_is_named(tmp_path):
    keys = {"encryption_key": "0" * 32, "encryption_kid": "0" * 32}
    path = wrap(
        EXAMPLES / "j2k_small.j2k", tmp_path / "clip.mov", encryption_scheme="cenc-aes-ctr", **keys
    )
    with pytest.raises(InputError, match="its video is encrypted"):
        extract(path)


@pytest.mark.parametrize(("codec", "name"), [("libsvtav1", "AV1"), ("mpeg4", "MPEG4")])
def test_other_video_is_named(codec, name, tmp_path):
    def write():
        with av.open(tmp_path / "clip.mp4", "w") as output:
            video = output.add_stream(codec, 25, width=64, height=64)
            frame = av.VideoFrame.from_ndarray(np.zeros((96, 64), np.uint8), "yuv420p")
            output.mux([*video.encode(frame), *video.encode()])

    # Run as root, SVT-AV1 leaves its caller at real-time priority, which would starve other tests.
    with ThreadPoolExecutor(1) as aside:
        aside.submit(write).result()
    with pytest.raises(InputError, match=f"whose video is {name},"):
        extract(tmp_path / "clip.mp4")


def test_only_containers_need_the_extra(tmp_path, monkeypatch, renorm):
    path = wrap(CLIP, tmp_path / "clip.mp4")
    monkeypatch.setitem(sys.modules, "av", None)
    refused = renorm("extract", path)
    assert (refused.status, 'pip install ".[media]"' in refused.err) == (2, True)
    assert renorm("extract", CLIP).status == 0


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_mutations_give_bins_or_a_refusal(suffix, tmp_path, renorm):
    data = wrap(EXAMPLES / "hevc_small.265", tmp_path / f"clip.{suffix}").read_bytes()
    statuses = set()
    for mutated in mutations(data, 60):
        (tmp_path / "mutated").write_bytes(mutated)
        done = renorm("extract", tmp_path / "mutated")
        assert "Traceback" not in done.err
        statuses.add(done.status)
    assert statuses == {0, 2}
