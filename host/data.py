"""Any file as bytes, read in pieces and as often as needed."""

import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

from renorm.host.errors import InputError
from renorm.host.output import PathLike

PIECE = 1 << 18
MAX_PIPED = 1 << 32


class DataFile:
    """The first `limit` bytes of a file, or all. What comes from a pipe is kept on disk."""

    def __init__(self, path: PathLike, limit: int | None = None) -> None:
        self.name = str(path)
        try:
            self._file: IO[bytes] = open(path, "rb")  # noqa: SIM115 (lives as long as this object)
            if not os.path.isfile(path):
                self._file = self._spooled(limit)
            whole = self._file.seek(0, os.SEEK_END)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        weakref.finalize(self, self._file.close)
        self.size = whole if limit is None else min(whole, limit)
        self.is_whole = self.size == whole

    def _spooled(self, limit: int | None) -> IO[bytes]:
        spool = tempfile.TemporaryFile()  # noqa: SIM115
        with self._file as pipe:
            while (limit is None or spool.tell() <= limit) and (piece := pipe.read(PIECE)):
                if spool.tell() > MAX_PIPED:
                    spool.close()
                    raise InputError(f"{self.name} gives over {MAX_PIPED:,} bytes: use a file")
                spool.write(piece)
        return spool

    def read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        piece = self._file.read(count)
        if len(piece) < count:
            raise InputError(f"{self.name} changed while it was being read")
        return piece

    def pieces(self, end: int | None = None) -> Iterator[bytes]:
        end = self.size if end is None else end
        for start in range(0, end, PIECE):
            yield self.read(start, min(PIECE, end - start))
