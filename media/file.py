"""A coded file of any format, read from its beginning as often as is needed."""

import logging
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from typing import BinaryIO, NamedTuple

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.host.output import PathLike
from renorm.media import signatures
from renorm.media.containers import Track, open_track
from renorm.media.errors import Unsupported, other_format
from renorm.media.h264.state import E as H264Element
from renorm.media.h264.stream import H264Stream
from renorm.media.hevc.contexts import E as HevcElement
from renorm.media.hevc.stream import HevcStream
from renorm.media.job import Counts, Job, Piece
from renorm.media.jpeg2000 import picture
from renorm.media.jpeg2000.passes import E as CodingPass
from renorm.media.video.bits import Bits
from renorm.media.video.nal import byte_stream
from renorm.media.video.packets import Record, avc_record, hevc_record, nal_units
from renorm.media.video.slices import PARAMS, Stream

MAX_PICTURE = 1 << 31  # bytes of a JPEG 2000 file, which is held whole
_STEP = 1 << 18

log = logging.getLogger(__name__)

Source = BinaryIO | Track


def _video(
    stream: type[Stream], record: Callable[[Bits], Record], job: Job, source: Source
) -> Iterator[Piece]:
    if isinstance(source, Track):
        return stream(job).pieces(nal_units(source.packets, record))
    return stream(job).pieces(byte_stream(iter(partial(source.read, _STEP), b"")))


def _jpeg2000(job: Job, source: Source) -> Iterator[Piece]:
    if isinstance(source, Track):
        return picture.pieces(job, (packet.data for packet in source.packets))
    if os.fstat(source.fileno()).st_size > MAX_PICTURE:
        raise Unsupported(f"a JPEG 2000 file may have at most {MAX_PICTURE:,} bytes")
    return picture.pieces(job, [source.read()])


class Format(NamedTuple):
    params: Params
    elements: type[IntEnum]
    pieces: Callable[[Job, Source], Iterator[Piece]]


_FORMATS = {
    signatures.H264: Format(PARAMS, H264Element, partial(_video, H264Stream, avc_record)),
    signatures.HEVC: Format(PARAMS, HevcElement, partial(_video, HevcStream, hevc_record)),
    signatures.JPEG2000: Format(picture.PARAMS, CodingPass, _jpeg2000),
}


class CodedFile:
    """Its notices are logged once, however often it is read."""

    def __init__(self, path: PathLike, kind: signatures.Kind) -> None:
        self.path, self._kind = path, kind
        self._told: set[str] = set()
        if not kind.demuxer and kind.name not in _FORMATS:
            raise InputError(f"{path}: {other_format(kind.name)}")
        with self._open(lambda notice: None) as source:
            self.format = source.format if isinstance(source, Track) else kind.name
        self.params, self.elements, self._pieces = _FORMATS[self.format]
        self.size = os.path.getsize(path)

    def pieces(
        self, frames: int | None = None, counts: Counts | None = None
    ) -> Generator[Piece, None, None]:
        """The sound slices or code-blocks of the first `frames`, which are added to `counts`."""
        job = Job(self._tell, frames, 0 if frames else self.size, counts or Counts())
        with self._open(job.notice) as source:
            for piece in self._pieces(job, source):
                job.accept(piece)
                yield piece
            job.finish()

    @contextmanager
    def _open(self, notice: Callable[[str], object]) -> Iterator[Source]:
        try:
            with open(self.path, "rb") as file:
                if not self._kind.demuxer:
                    yield file
                    return
                with open_track(file, self._kind, notice) as track:
                    yield track
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def _tell(self, notice: str) -> None:
        if notice not in self._told:
            self._told.add(notice)
            log.warning("%s: %s", self.path, notice)
