"""A codestream's headers and tile-parts (A.3, A.4), and its packed packet headers (A.7)."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from renorm.host.errors import InputError
from renorm.media.errors import Damaged, within
from renorm.media.jpeg2000.markers import PPM, PPT, SIZ, Header, image_and_tile_size, unpack

START = bytes([0xFF, 0x4F, 0xFF, SIZ])
_SOT, _SOD, _EOC = b"\xff\x90\x00\x0a", b"\xff\x93", b"\xff\xd9"


@dataclass
class Tile:
    header: Header
    bodies: list[memoryview] = field(default_factory=list)
    packed_headers: list[bytes] = field(default_factory=list)
    fault: InputError | None = None


class Codestream:
    def __init__(self, data: bytes) -> None:
        if not data.startswith(START):
            raise Damaged("the codestream does not begin with the markers SOC and SIZ")
        self._data, self._position = data, 2
        self.image = image_and_tile_size(self._segment()[1])
        self.header = Header(len(self.image.sampling))
        self._packed = self._tile_part_headers(self._read_header(self.header, _SOT, PPM))
        self.tiles: dict[int, Tile] = {}
        self.faults: list[str] = []
        # No coded data looks like an SOT marker, so the next one is found after any damage.
        while not data.startswith(_EOC, self._position):
            if (start := data.find(_SOT, self._position)) < 0 or start + 12 > len(data):
                break
            if start > self._position:
                self.faults.append(f"bytes {self._position:,} to {start - 1:,} are in no tile")
            self._tile_part(start)
        self.is_cut_short = not data.startswith(_EOC, self._position)

    def _segment(self) -> tuple[int, bytes]:
        start = self._position
        lead, marker = unpack("BB", self._data[start : start + 2])
        if lead != 0xFF:
            raise Damaged(f"a header has no marker at byte {start:,} of the codestream")
        if 0x30 <= marker <= 0x3F:  # these have no segment
            self._position += 2
            return marker, b""
        self._position += 2 + max(unpack("H", self._data[start + 2 : start + 4])[0], 2)
        return marker, self._data[start + 4 : self._position]

    def _read_header(self, header: Header, until: bytes, packing: int) -> bytes | None:
        """Gives the packet headers that are packed into it."""
        packed = []
        while not self._data.startswith(until, self._position):
            marker, data = self._segment()
            header.take(marker, data)
            if marker == packing:
                packed.append(data)
        packed.sort(key=lambda data: data[:1])
        return b"".join(data[1:] for data in packed) if packed else None

    @staticmethod
    def _tile_part_headers(packed: bytes | None) -> Iterator[bytes | None]:
        position = 0
        while packed is not None:
            size = int.from_bytes(packed[position : position + 4])
            position += 4 + size
            yield packed[position - size : position]
        while True:
            yield None

    def _tile_part(self, start: int) -> None:
        data, from_main = self._data, next(self._packed)
        index, size = unpack("HI", data[start + 4 : start + 10])
        tile = self.tiles.setdefault(index, Tile(Header(self.header.components)))
        self._position = start + 12
        if size == 12:  # an empty tile-part, which some writers leave without its SOD
            return
        try:
            within("its number", index, 0, self.image.tiles - 1)
            own = self._read_header(tile.header, _SOD, PPT)
            self._position += 2
            end = start + size if size else data.find(_EOC, self._position) % (len(data) + 1)
            if end < self._position:
                raise Damaged("a tile-part is shorter than its header")
        except InputError as error:
            tile.fault = error
            return
        # A tile-part that is too long would take the next ones with it.
        if not data.startswith((_SOT, _EOC), end):
            following = data.find(_SOT, self._position, end)
            end = end if following < 0 else following
        tile.bodies.append(memoryview(data)[self._position : end])
        tile.packed_headers += [packed for packed in (from_main, own) if packed is not None]
        self._position = end
