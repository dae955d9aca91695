"""The macroblocks and blocks to the left (A) and above (B), by 6.4.12."""

from renorm.media.h264.state import RING, UNAVAILABLE, Macroblock, Slice


def find_neighbours(s: Slice) -> None:
    """6.4.9 and 6.4.10. Only what lies in the same slice is available."""
    mbaff, width = s.header.mbaff, s.header.sps.width
    unit, first = s.address >> mbaff, s.header.first_mb >> mbaff
    s.left = (unit - 1 << mbaff) % RING if unit % width and unit > first else UNAVAILABLE
    s.above = (unit - width << mbaff) % RING if unit - width >= first else UNAVAILABLE


def mb_above(s: Slice, mb: Macroblock, block: int) -> Macroblock:
    """The macroblock that holds the block above."""
    if block >= 4:
        return mb
    if not s.header.mbaff:
        return s.mbs[s.above]
    is_bottom = s.address & 1
    if is_bottom and not mb.is_field:
        return s.mbs[(s.address - 1) % RING]
    if not is_bottom and mb.is_field and s.mbs[s.above].is_field:
        return s.mbs[s.above]
    return s.mbs[s.above + 1]


def block_above(block: int, rows: int) -> int:
    return (block - 4) % (4 * rows)


def mb_left(s: Slice, mb: Macroblock, block: int, rows: int) -> Macroblock:
    """The macroblock that holds the block to the left (table 6-4)."""
    if block & 3:
        return mb
    if not s.header.mbaff or mb.is_field < s.mbs[s.left].is_field:
        return s.mbs[s.left]
    if mb.is_field > s.mbs[s.left].is_field:
        return s.mbs[s.left + (block >= 2 * rows)]
    return s.mbs[s.left + (s.address & 1)]


def block_left(s: Slice, mb: Macroblock, block: int, columns: int, rows: int) -> int:
    if block & 3:
        return block - 1
    row = block >> 2
    if s.header.mbaff and mb.is_field != s.mbs[s.left].is_field:
        row = 2 * row % rows if mb.is_field else (row + rows * (s.address & 1)) >> 1
    return 4 * row + columns - 1
