"""The marker segments that bear on parsing (A.5, A.6)."""

import struct
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from renorm.media.errors import Damaged, Unsupported, within

MAX_SIDE = 1 << 20
MAX_TILE_COMPONENTS = 1 << 18
MAX_PROGRESSIONS = 256  # in a header

SIZ, COD, COC, QCD, QCC, RGN, POC, PPM, PPT = 0x51, 0x52, 0x53, 0x5C, 0x5D, 0x5E, 0x5F, 0x60, 0x61
# The code-block styles. Predictable termination changes only the last bytes.
BYPASS, RESET, TERMINATE_ALL, CAUSAL, SEGMENTATION, _HIGH_THROUGHPUT = 1, 2, 4, 8, 32, 64
_NO_MQ = "high-throughput JPEG 2000 (Part 15) has no MQ-coder"


class Area(NamedTuple):
    x0: int
    y0: int
    x1: int
    y1: int

    @property
    def is_empty(self) -> bool:
        return self.x1 <= self.x0 or self.y1 <= self.y0

    def reduced(self, dx: int, dy: int, x: int = 0, y: int = 0) -> "Area":
        """On a grid that is coarser by `dx` and `dy`, and has its origin at `x` and `y`."""
        x0, y0, x1, y1 = self
        return Area(-((x - x0) // dx), -((y - y0) // dy), -((x - x1) // dx), -((y - y1) // dy))

    def cell(
        self, column: int, row: int, width: int, height: int, x: int = 0, y: int = 0
    ) -> "Area":
        """Its part in one cell of a grid that has its origin at `x` and `y`."""
        x, y = x + column * width, y + row * height
        return Area(
            max(self.x0, x), max(self.y0, y), min(self.x1, x + width), min(self.y1, y + height)
        )

    def cells(self, width: int, height: int) -> tuple[range, range]:
        """The columns and rows of a grid that it touches."""
        if self.is_empty:
            return range(0), range(0)
        columns = range(self.x0 // width, -(-self.x1 // width))
        return columns, range(self.y0 // height, -(-self.y1 // height))


class Image(NamedTuple):
    area: Area
    tile_grid: tuple[int, int, int, int]  # a tile's width and height, and the grid's origin
    columns: int
    tiles: int
    sampling: list[tuple[int, int]]  # of each component

    def tile(self, index: int) -> Area:
        return self.area.cell(index % self.columns, index // self.columns, *self.tile_grid)

    def has_samples(self, tile: int) -> bool:
        return not all(self.tile(tile).reduced(*steps).is_empty for steps in self.sampling)


class Coding(NamedTuple):
    """Of one component."""

    block_size: tuple[int, int]
    style: int
    precinct_sizes: list[tuple[int, int]]  # by resolution


class Progression(NamedTuple):
    order: int
    layers: int
    resolutions: range = range(33)
    components: range = range(1 << 14)


def unpack(layout: str, data: bytes) -> tuple[Any, ...]:
    if len(data) < struct.calcsize(f">{layout}"):
        raise Damaged("a marker segment is cut short")
    return struct.unpack_from(f">{layout}", data)


def image_and_tile_size(data: bytes) -> Image:
    capabilities, x1, y1, x0, y0, width, height, left, top, components = unpack("H8IH", data)
    if capabilities & 0x4000:
        raise Unsupported(_NO_MQ)
    if capabilities & 0x8000:
        raise Unsupported("the extensions of JPEG 2000 Part 2 are not supported")
    if not (left <= x0 < min(x1, left + width) and top <= y0 < min(y1, top + height)):
        raise Damaged("the picture or its first tile is empty")
    if max(x1 - x0, y1 - y0) > MAX_SIDE:
        raise Unsupported(
            f"the picture is {x1 - x0:,} x {y1 - y0:,}, and the limit is {MAX_SIDE:,} a side"
        )
    within("the number of components", components, 1, 1 << 14)
    columns, rows = -((left - x1) // width), -((top - y1) // height)
    tiles = within("the number of tiles", columns * rows, 1, 65535)
    if tiles * components > MAX_TILE_COMPONENTS:
        raise Unsupported(
            f"it has {tiles:,} tiles of {components:,} components, and the limit for their "
            f"product is {MAX_TILE_COMPONENTS:,}"
        )
    (fields,) = unpack(f"{3 * components}s", data[36:])
    sampling = list(zip(fields[1::3], fields[2::3], strict=True))
    within("a component's sampling distance", min(map(min, sampling)), 1, 255)
    return Image(Area(x0, y0, x1, y1), (width, height, left, top), columns, tiles, sampling)


@dataclass
class Header:
    """The main header, or those of a tile. The key None is for all components."""

    components: int
    progression: Progression | None = None
    changes: list[Progression] = field(default_factory=list)
    coding: dict[int | None, Coding] = field(default_factory=dict)
    bit_planes: dict[int | None, list[int]] = field(default_factory=dict)  # Mb, by sub-band
    region_shift: dict[int | None, int] = field(default_factory=dict)

    def take(self, marker: int, data: bytes) -> None:
        number = "H" if self.components > 256 else "B"
        component = None
        if marker in (COC, QCC, RGN):
            (component,), data = unpack(number, data), data[struct.calcsize(number) :]
        if marker == COD:
            style, order, layers = unpack("BBH", data)
            self.progression = Progression(within("the progression order", order, 0, 4), layers)
            self.coding[None] = _coding(style, data[5:])
        elif marker == COC:
            self.coding[component] = _coding(unpack("B", data)[0], data[1:])
        elif marker in (QCD, QCC):
            self.bit_planes[component] = _bit_planes(data)
        elif marker == RGN:
            self.region_shift[component] = unpack("BB", data)[1]
        elif marker == POC:
            layout = f"B{number}HB{number}B"
            for start in range(0, len(data), size := struct.calcsize(f">{layout}")):
                r0, c0, layers, r1, c1, order = unpack(layout, data[start : start + size])
                within("the progression order", order, 0, 4)
                self.changes.append(Progression(order, layers, range(r0, r1), range(c0, c1 or 256)))
            if len(self.changes) > MAX_PROGRESSIONS:
                raise Unsupported(f"it has more than the limit of {MAX_PROGRESSIONS} progressions")


def _coding(coding_style: int, data: bytes) -> Coding:
    levels, width, height, style, _ = unpack("5B", data)
    if style & _HIGH_THROUGHPUT:
        raise Unsupported(_NO_MQ)
    within("the number of decomposition levels", levels, 0, 32)
    within("the logarithm of a code-block's area", width + height + 4, 4, 12)
    exponents = unpack(f"{levels + 1}B", data[5:]) if coding_style & 1 else [0xFF] * (levels + 1)
    sizes = [(1 << (both & 15), 1 << (both >> 4)) for both in exponents]
    if any(1 in size for size in sizes[1:]):
        raise Damaged("a precinct is smaller than its sub-bands allow")
    return Coding((4 << width, 4 << height), style, sizes)


def _bit_planes(data: bytes) -> list[int]:
    """E.1.1."""
    style, first = unpack("BB", data)
    if style & 31 == 1:  # derived from the lowest sub-band's
        exponents = [(first >> 3) - max(band - 1, 0) // 3 for band in range(97)]
    else:
        exponents = [byte >> 3 for byte in data[1 :: 2 if style & 31 else 1]]
    return [(style >> 5) + exponent - 1 for exponent in exponents]
