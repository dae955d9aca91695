"""Video and pictures as a stimulus."""

import io
from collections.abc import Generator, Iterator
from typing import Any, BinaryIO

from renorm.golden.coders.base import Ops, Params
from renorm.host.errors import InputError
from renorm.media.engine.choice import BINS_PER_BYTE
from renorm.media.engine.encoding import batches
from renorm.media.engine.words import unpack
from renorm.media.file import CodedFile
from renorm.media.job import Piece
from renorm.sim.stimulus import Stimulus


class _OwnBytes(io.RawIOBase):
    def __init__(self, pieces: Generator[Piece, None, None]) -> None:
        self._pieces, self._held = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._held and (piece := next(self._pieces, None)):
            self._held = memoryview(piece.data)
        size = min(len(buffer), len(self._held))
        buffer[:size], self._held = self._held[:size], self._held[size:]
        return size

    def close(self) -> None:
        self._pieces.close()
        super().close()


def coded_stimulus(params: Params, file: CodedFile) -> Stimulus:
    """It is parsed anew at each reading, so that nothing grows with its length."""
    if params.NAME != file.params.NAME:
        raise InputError(
            f"{file.path} is {file.format}, whose bins are for the coder {file.params.NAME}, "
            f"not {params.NAME}"
        )

    def chunks() -> Iterator[Ops]:
        return map(unpack, batches(words for piece in file.pieces() for words in piece.words))

    def own_bytes() -> BinaryIO:
        return io.BufferedReader(_OwnBytes(file.pieces()))

    ends_alike = getattr(params, "termination", None) == getattr(file.params, "termination", None)
    size = BINS_PER_BYTE * file.size
    return Stimulus(str(file.path), chunks, size, expect=own_bytes if ends_alike else None)
