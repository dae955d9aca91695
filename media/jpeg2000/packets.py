"""Packets (B.9, B.10): from a tile's bytes to each code-block's codeword segments."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

from renorm.media.errors import Damaged, within
from renorm.media.jpeg2000.header_codes import OutOfData, Reader, TagTree
from renorm.media.jpeg2000.markers import BYPASS, TERMINATE_ALL, Area
from renorm.media.jpeg2000.partition import BANDS, Band, Resolution
from renorm.media.jpeg2000.progression import Packet

_SOP, _EPH = b"\xff\x91\x00\x04", b"\xff\x92"
_FIRST_RAW_PASS = 10
_SPARE_PLANES = 3  # some encoders code more bit-planes than they declare, and decoders let them


@dataclass(slots=True)
class Segment:
    passes: range  # counted from the block's first
    data: bytearray


@dataclass(slots=True)
class CodeBlock:
    resolution: Resolution
    orientation: int
    area: Area
    bit_planes: int
    length_bits: int = 3  # Lblock
    passes: int = 0
    segments: dict[int, Segment] = field(default_factory=dict)

    def __str__(self) -> str:
        return (
            f"the code-block at {self.area.x0}, {self.area.y0} in {BANDS[self.orientation]} of "
            f"resolution {self.resolution.level}, component {self.resolution.component}"
        )

    def is_raw(self, number: int) -> bool:
        """Of a pass (D.6)."""
        lazy = self.resolution.coding.style & BYPASS
        return bool(lazy) and number >= _FIRST_RAW_PASS and number % 3 != 0

    def is_cut(self, segment: Segment) -> bool:
        """Whether the encoder may have gone on with a segment after the passes that we have."""
        following = segment.passes.stop
        return following < 3 * self.bit_planes - 2 and self.segment_start(following) < following

    def segment_start(self, number: int) -> int:
        """The first pass of the segment that holds a pass (tables D.8 and D.9)."""
        style = self.resolution.coding.style
        if style & TERMINATE_ALL:
            return number
        return number - (number % 3 == 2) if style & BYPASS and number >= _FIRST_RAW_PASS else 0


class _PrecinctBand:
    def __init__(self, resolution: Resolution, band: Band) -> None:
        self._resolution, self._band = resolution, band
        self._columns, self._rows = band.area.cells(*band.block_size)
        self._inclusion = TagTree(len(self._columns), len(self._rows))
        self._zero_planes = TagTree(len(self._columns), len(self._rows))
        self._blocks: dict[tuple[int, int], CodeBlock] = {}

    def included(self, header: Reader, layer: int) -> Iterator[CodeBlock]:
        """Passes over all that one node of the tree leaves out, however many blocks that is."""
        row = 0
        while row < len(self._rows):
            column, lowest = 0, self._inclusion.top
            while column < len(self._columns):
                level = 0
                if block := self._blocks.get((column, row)):
                    if header.bit():
                        yield block
                else:
                    first_layer, level = self._inclusion.read(header, column, row, layer + 1)
                    if first_layer <= layer:
                        yield self._new_block(header, column, row)
                column, lowest = (column >> level) + 1 << level, min(lowest, level)
            row = (row >> lowest) + 1 << lowest

    def _new_block(self, header: Reader, column: int, row: int) -> CodeBlock:
        orientation, area, size, planes = self._band
        planes -= self._zero_planes.read(header, column, row, planes + _SPARE_PLANES)[0]
        area = area.cell(self._columns[column], self._rows[row], *size)
        block = self._blocks[column, row] = CodeBlock(self._resolution, orientation, area, planes)
        return block


def _lengths(header: Reader, block: CodeBlock) -> Iterator[tuple[CodeBlock, range, int]]:
    """The passes that a packet adds to each segment of a block, and their bytes."""
    first = block.passes
    block.passes += header.number_of_passes()
    if block.passes > 3 * (block.bit_planes + _SPARE_PLANES) - 2:
        raise Damaged(f"{block} has more passes than its bit-planes allow")
    while header.bit():
        block.length_bits = within("Lblock", block.length_bits + 1, 3, 32)
    for start, numbers in groupby(range(first, block.passes), block.segment_start):
        passes = list(numbers)
        size = header.bits(block.length_bits + len(passes).bit_length() - 1)
        yield block, range(start, passes[-1] + 1), size


def code_blocks(
    packets: Iterable[Packet], data: bytes, packed_headers: bytes | None, may_be_cut: bool
) -> list[CodeBlock]:
    """In the order of the file. Of a tile that is cut, all that has come whole is given."""
    body = Reader(data)
    header = body if packed_headers is None else Reader(packed_headers)
    precincts: dict[tuple[int, ...], list[_PrecinctBand]] = {}
    layers_read: dict[tuple[int, ...], int] = {}
    blocks = []
    try:
        for resolution, column, row, layer in packets:
            if header.position == len(header.data):  # a tile may leave out its last packets
                break
            key = resolution.level, resolution.component, column, row
            if layer < layers_read.get(key, 0):
                continue
            layers_read[key] = layer + 1
            body.skip_marker(_SOP, 6)
            parts: list[tuple[CodeBlock, range, int]] = []
            if header.bit():
                if key not in precincts:
                    bands = resolution.bands(column, row)
                    precincts[key] = [_PrecinctBand(resolution, band) for band in bands]
                for band in precincts[key]:
                    for block in band.included(header, layer):
                        parts += _lengths(header, block)
            header.align()
            header.skip_marker(_EPH, 2)
            for block, passes, size in parts:
                added = body.take(size)
                blocks += [] if block.segments else [block]
                segment = block.segments.setdefault(passes.start, Segment(passes, bytearray()))
                segment.passes = passes
                segment.data += added
    except OutOfData:
        if not may_be_cut:
            raise
        return blocks
    if left := len(data[body.position :].rstrip(b"\0")):
        raise Damaged(f"its packets end {left:,} byte(s) before it does")
    return blocks
