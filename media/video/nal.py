"""NAL units, and the byte stream that holds them (annex B)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from renorm.media.errors import Unsupported

START_CODE = b"\0\0\1"
MAX_NAL = 1 << 28


class Nal(NamedTuple):
    offset: int  # in the file, of the unit or of its packet
    data: bytes

    def rbsp(self) -> bytes:
        """Without emulation prevention. The unit's header is kept."""
        return self.data.replace(b"\0\0\3", b"\0\0")


def byte_stream(pieces: Iterable[bytes]) -> Iterator[Nal]:
    """What comes before the first start code is passed over."""
    held, origin, inside = bytearray(), 0, False
    for piece in pieces:
        start, searched = 0, max(len(held) - 2, 0)
        held += piece
        while (end := held.find(START_CODE, searched)) >= 0:
            if inside and (data := bytes(held[start:end]).rstrip(b"\0")):
                yield Nal(origin + start, data)
            start = searched = end + 3
            inside = True
        start = start if inside else max(len(held) - 2, 0)
        del held[:start]
        origin += start
        if len(held) > MAX_NAL:
            raise Unsupported(f"the NAL unit at byte {origin:,} is over {MAX_NAL:,} bytes long")
    if inside and (data := bytes(held).rstrip(b"\0")):
        yield Nal(origin, data)
