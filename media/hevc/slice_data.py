"""A slice's data, row by row (7.3.8.1), and where its contexts come from (9.3.1, 9.3.2)."""

from typing import NamedTuple

from renorm.media.engine.machine import Machine
from renorm.media.errors import Damaged
from renorm.media.hevc.contexts import initial_states
from renorm.media.hevc.slice_header import Header
from renorm.media.video.slices import Extent


class Storage(NamedTuple):
    contexts: bytes
    rice_statistics: list[int]


class SliceData:
    """Takes the independent segment of a slice, and then each dependent one."""

    def __init__(self, machine: Machine, header: Header, address: int) -> None:
        self.machine = machine
        self._header = header
        self._y, self._x = divmod(address, header.sps.columns)
        self._initial = Storage(initial_states(header.init_type, header.qp), [0] * 4)
        self._carried = self._initial  # from the last segment's end
        self._wavefront: Storage | None = None  # from the second block of the row above
        machine.set(header=header, first_address=address)

    def segment(self, address: int, data: bytes) -> Extent:
        machine, sps, tiles = self.machine, self._header.sps, self._header.pps.tiles
        if address != self._y * sps.columns + self._x:
            raise Damaged("the segment that it depends on is missing")
        start = tiles.scan_address(self._x, self._y)
        machine.begin()
        machine.start(data)
        machine.set(ended=0)
        end = start + self._row(self._carried)
        while not machine.state.ended:
            end += self._row(None)
        self._carried = self._store()
        return Extent(start, end, sps.columns * sps.rows)

    def _row(self, storage: Storage | None) -> int:
        """Parses to the end of a tile's row or of the segment. Gives the number of blocks."""
        machine, pps, x, y = self.machine, self._header.pps, self._x, self._y
        tile = pps.tiles.at(x, y)
        if (x, y) == (tile.left, tile.top):
            storage, self._wavefront = self._initial, None
            machine.set(first_address=0)
        elif x == tile.left and pps.wavefronts:
            storage, self._wavefront = self._wavefront or self._initial, None
        if storage:
            machine.load(storage.contexts)
            machine.set(rice_statistics=list(storage.rice_statistics))
        ends_substream = pps.wavefronts or y + 1 == tile.bottom
        machine.set(x=x, y=y, tile_left=tile.left, tile_top=tile.top)
        machine.set(substream_end=tile.right if ends_substream else 0)

        third = tile.left + 2
        if pps.wavefronts and x < third <= tile.right and self._run(third) == third:
            self._wavefront = self._store()
        end = self._run(tile.right)
        self._x, self._y = (end, y) if end < tile.right else pps.tiles.next_row(tile, y)
        return end - x

    def _run(self, stop: int) -> int:
        state = self.machine.state
        while (x := int(state.x)) < stop and not state.ended:
            self.machine.run(stop)
        return x

    def _store(self) -> Storage:
        return Storage(self.machine.save(), list(self.machine.state.rice_statistics))
