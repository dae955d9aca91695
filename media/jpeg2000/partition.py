"""A tile's resolutions, sub-bands and precincts (B.3 to B.7)."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from renorm.media.errors import Damaged
from renorm.media.jpeg2000.markers import Area, Coding, Header, Image

BANDS = ("LL", "HL", "LH", "HH")
T = TypeVar("T")


class Band(NamedTuple):
    """The part of a sub-band in one precinct."""

    orientation: int
    area: Area
    block_size: tuple[int, int]
    bit_planes: int


class Resolution(NamedTuple):
    level: int
    component: int
    tile: Area  # on the reference grid
    sampling: tuple[int, int]
    coding: Coding
    bit_planes: list[int]
    region_shift: int

    @property
    def _scale(self) -> int:
        return 1 << len(self.coding.precinct_sizes) - 1 - self.level

    def precincts(self) -> Iterator[tuple[int, int, int, int]]:
        """Each one's y and x on the reference grid, and its column and row."""
        dx, dy = (self._scale * distance for distance in self.sampling)
        width, height = self.coding.precinct_sizes[self.level]
        columns, rows = self.tile.reduced(dx, dy).cells(width, height)
        for row in rows:
            for column in columns:
                y, x = max(self.tile.y0, row * height * dy), max(self.tile.x0, column * width * dx)
                yield y, x, column, row

    def bands(self, column: int, row: int) -> Iterator[Band]:
        component, halved = self.tile.reduced(*self.sampling), self.level > 0
        width, height = (side >> halved for side in self.coding.precinct_sizes[self.level])
        block_size = min(self.coding.block_size[0], width), min(self.coding.block_size[1], height)
        step = self._scale << halved
        for orientation in (1, 2, 3) if halved else (0,):
            origin = self._scale * (orientation & 1), self._scale * (orientation >> 1)
            area = component.reduced(step, step, *origin).cell(column, row, width, height)
            index = 3 * (self.level - halved) + orientation
            if index >= len(self.bit_planes):
                raise Damaged("a sub-band has no quantisation step")
            yield Band(orientation, area, block_size, self.bit_planes[index] + self.region_shift)


def resolutions(image: Image, index: int, own: Header, main: Header) -> list[Resolution]:
    """Those of one tile that have samples, by level and then by component."""
    tile, found = image.tile(index), []
    for component, sampling in enumerate(image.sampling):
        coding = _setting(component, own.coding, main.coding)
        bit_planes = _setting(component, own.bit_planes, main.bit_planes)
        shift = _setting(component, own.region_shift, main.region_shift, {None: 0})
        for level in range(len(coding.precinct_sizes)):
            resolution = Resolution(level, component, tile, sampling, coding, bit_planes, shift)
            if next(resolution.precincts(), None):
                found.append(resolution)
    return sorted(found, key=lambda resolution: resolution.level)


def _setting(component: int, *headers: dict[int | None, T]) -> T:
    for header in headers:
        for key in (component, None):
            if key in header:
                return header[key]
    raise Damaged("a COD or QCD marker is missing")
