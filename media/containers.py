"""The video track of a container, unwrapped by PyAV."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

from renorm.host.errors import require
from renorm.media.errors import Damaged, Unsupported, other_format
from renorm.media.signatures import H264, HEVC, JPEG2000, Kind

_FORMATS = {"h264": H264, "hevc": HEVC, "jpeg2000": JPEG2000}


class Packet(NamedTuple):
    offset: int  # in the file
    data: bytes
    configuration: bytes  # of its track


class Track(NamedTuple):
    format: str
    packets: Iterator[Packet]


@contextmanager
def open_track(file: BinaryIO, kind: Kind, notice: Callable[[str], object]) -> Iterator[Track]:
    av = require("av", "media")
    # With its demuxer named and no protocol allowed, FFmpeg opens nothing that the file points to.
    # With no decoder allowed, it does not decode pictures to learn their size.
    # An edit list would hide or repeat coded frames.
    options = {"protocol_whitelist": "none", "codec_whitelist": "none", "ignore_editlist": "1"}
    try:
        container = av.open(
            file, "r", kind.demuxer, container_options=options, metadata_errors="replace"
        )
    except (av.FFmpegError, OSError) as error:
        raise Damaged(f"it is {kind.name}, but damaged or cut short: {error.strerror}") from None
    with container:
        streams = _chosen(container.streams.video, kind, notice)
        yield Track(_FORMATS[_codec(streams[0])], _packets(av, container, streams, notice))


def _codec(stream: Any) -> str:
    return str(stream.codec_context.codec.canonical_name) if stream.codec_context else "unknown"


def _chosen(videos: list[Any], kind: Kind, notice: Callable[[str], object]) -> list[Any]:
    """The first track that we can parse, or all the pictures of a HEIF file, such as its tiles."""
    if not videos:
        raise Unsupported(f"it is {kind.name} with no video track")
    if not (known := [stream for stream in videos if _codec(stream) in _FORMATS]):
        raise other_format(f"{kind.name} whose video is {_codec(videos[0]).upper()}")
    if all(stream.frames == 1 for stream in known):
        return [stream for stream in known if _codec(stream) == _codec(known[0])]
    moving = [stream for stream in known if stream.frames != 1]
    if len(known) > 1:
        notice(f"of its {len(known)} video tracks, only stream {moving[0].index} is taken")
    return moving[:1]


def _packets(
    av: Any, container: Any, streams: list[Any], notice: Callable[[str], object]
) -> Iterator[Packet]:
    offset = count = 0
    configurations = {stream.index: stream.codec_context.extradata or b"" for stream in streams}
    try:
        for packet in container.demux(streams):
            if not packet.size:
                continue
            if packet.has_sidedata("encryption_info"):
                raise Unsupported("its video is encrypted")
            if packet.has_sidedata("new_extradata"):
                configurations[packet.stream_index] = bytes(packet.get_sidedata("new_extradata"))
            offset, count = packet.pos or offset, count + 1
            yield Packet(offset, bytes(packet), configurations[packet.stream_index])
    # PyAV raises IndexError for a track that first appears in mid-file.
    except (av.FFmpegError, OSError, IndexError) as error:
        notice(f"the container is damaged after byte {offset:,}, and the rest is left out: {error}")
        return
    if count < streams[0].frames and container.format.name != "avi":  # which counts empty frames
        notice(f"the container lists {streams[0].frames:,} frames, and gives only {count:,}")
