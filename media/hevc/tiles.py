"""Tiles, and the order in which they put coding tree blocks (6.5.1)."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from renorm.media.errors import Damaged
from renorm.media.video.bits import Bits


class Tile(NamedTuple):
    """In coding tree blocks. `right` and `bottom` lie outside it."""

    left: int
    top: int
    right: int
    bottom: int


class Tiles(NamedTuple):
    """The boundaries, with the picture's edges."""

    columns: tuple[int, ...]
    rows: tuple[int, ...]

    def at(self, x: int, y: int) -> Tile:
        column, row = bisect_right(self.columns, x), bisect_right(self.rows, y)
        if row == len(self.rows):
            raise Damaged("it goes on after the picture's last coding tree unit")
        return Tile(
            self.columns[column - 1], self.rows[row - 1], self.columns[column], self.rows[row]
        )

    def next_row(self, tile: Tile, y: int) -> tuple[int, int]:
        """The block that follows the end of row `y` of a tile."""
        if y + 1 < tile.bottom:
            return tile.left, y + 1
        return (tile.right, tile.top) if tile.right < self.columns[-1] else (0, tile.bottom)

    def scan_address(self, x: int, y: int) -> int:
        """CtbAddrRsToTs."""
        left, top, right, bottom = self.at(x, y)
        return (
            top * self.columns[-1] + left * (bottom - top) + (y - top) * (right - left) + x - left
        )


def tile_grid(bits: Bits, width: int, height: int) -> Tiles:
    columns = 1 + bits.ue("num_tile_columns_minus1", width - 1)
    rows = 1 + bits.ue("num_tile_rows_minus1", height - 1)
    is_uniform = bits.flag()

    def boundaries(count: int, size: int) -> tuple[int, ...]:
        if is_uniform:
            return tuple(k * size // count for k in range(count + 1))
        starts = tuple(accumulate((1 + bits.ue() for _ in range(count - 1)), initial=0))
        if starts[-1] >= size:
            raise Damaged("the tiles are larger than the picture")
        return (*starts, size)

    return Tiles(boundaries(columns, width), boundaries(rows, height))
