"""What is remembered within a slice."""

from dataclasses import dataclass, field
from typing import Annotated

from renorm.media.engine.bins import State, zeros
from renorm.media.hevc.slice_header import Header
from renorm.media.video.bits import MAX_SIDE

PLANAR, DC, HORIZONTAL, VERTICAL = 0, 1, 10, 26
# An edge has an entry for every four samples: first the left edge of a coding tree block, then
# the top edge of the picture. Each holds what was last coded in its row or column.
ABOVE = 16
EDGES = ABOVE + MAX_SIDE // 4


@dataclass(slots=True)
class Slice(State):
    header: Header = field(init=False)
    ended: int = 0
    # In coding tree blocks: the next one, and what bounds its neighbours.
    x: int = 0
    y: int = 0
    tile_left: int = 0
    tile_top: int = 0
    first_address: int = 0  # the slice's, in raster order; 0 if it began in an earlier tile
    substream_end: int = 0  # the column at which this row ends a substream, or 0
    left_available: bool = False
    above_available: bool = False

    depths: Annotated[list[int], EDGES] = zeros(EDGES)
    skips: Annotated[list[int], EDGES] = zeros(EDGES)
    modes: Annotated[list[int], EDGES] = zeros(EDGES)

    qp_delta_coded: bool = False
    chroma_qp_offset_coded: bool = False
    rice_statistics: Annotated[list[int], 4] = zeros(4)  # StatCoeff

    # Of the current coding unit.
    lossless: int = 0
    intra: int = 0
    parts: int = 0
    luma_modes: Annotated[list[int], 4] = zeros(4)
    chroma_modes: Annotated[list[int], 4] = zeros(4)
    chroma_from_luma: Annotated[list[int], 4] = zeros(4)
    coded_sub_blocks: Annotated[list[int], 9] = zeros(9)  # a bit each, by row, and an empty row


def left_of(y: int) -> int:
    return y >> 2 & ABOVE - 1


def above(x: int) -> int:
    return ABOVE + (x >> 2)


def has_left(s: Slice, x: int) -> bool:
    return s.left_available or x > s.x << s.header.sps.ctb


def has_above(s: Slice, y: int) -> bool:
    return s.above_available or y > s.y << s.header.sps.ctb
