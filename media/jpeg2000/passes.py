"""The coding passes over a code-block's bit-planes, and their contexts (annex D)."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Annotated

from renorm.media.engine.bins import State, decision, zeros
from renorm.media.errors import Damaged


class E(IntEnum):
    significance_propagation = auto()
    magnitude_refinement = auto()
    cleanup = auto()


# Contexts 0 to 8 code significance, 9 to 13 signs and 14 to 16 refinement.
_SIGN, _REFINEMENT, _RUN_LENGTH, _UNIFORM = 9, 14, 17, 18
INITIAL_STATES = bytes(2 * {0: 4, _RUN_LENGTH: 3, _UNIFORM: 46}.get(ctx, 0) for ctx in range(19))

# A coefficient's flags. Eight say which neighbours are significant. Four more, eight places above
# those of the nearest neighbours, say which of them are negative.
_WEST, _EAST, _NORTH, _SOUTH, _NORTH_WEST, _NORTH_EAST, _SOUTH_WEST, _SOUTH_EAST = (
    1 << k for k in range(8)
)
_NEIGHBOURS, _SIGNIFICANT, _REFINED, _VISITED = 0xFF, 1 << 12, 1 << 13, 1 << 14
_FLAGS = (1024 + 2) * (4 + 2)  # the most for any block, with a border
RAW_BYTES = 2 * 4096 // 8  # a bit and a sign for each coefficient


def _significance_context(orientation: int, flags: int) -> int:
    """Table D.1."""
    h, v, d = (flags & 3).bit_count(), (flags & 12).bit_count(), (flags >> 4).bit_count()
    if orientation == 3:
        return 8 if d >= 3 else 6 + min(h + v, 1) if d == 2 else 3 * d + min(h + v, 2)
    if orientation == 1:
        h, v = v, h
    if h:
        return 8 if h == 2 else 7 if v else 5 + min(d, 1)
    return 2 + v if v else min(d, 2)


def _sign_context(flags: int) -> int:
    """Tables D.2 and D.3, as 3 * H + V. The flags are four of significance and four of sign."""
    west, east, north, south = ((flags >> k & 1) * (1 - 2 * (flags >> k + 4 & 1)) for k in range(4))
    return 3 * max(-1, min(west + east, 1)) + max(-1, min(north + south, 1))


_SIGNIFICANCE = tuple(tuple(_significance_context(o, f) for f in range(256)) for o in range(4))
_SIGNS = tuple(map(_sign_context, range(256)))


@dataclass(slots=True)
class Block(State):
    width: int = 0
    height: int = 0
    orientation: int = 0
    is_causal: int = 0
    has_segmentation_symbols: int = 0
    flags: Annotated[list[int], _FLAGS] = zeros(_FLAGS)
    # A raw segment without its stuffed bits, and the number of bits read from it.
    raw: Annotated[list[int], RAW_BYTES] = zeros(RAW_BYTES)
    raw_position: int = 0


def coding_pass(s: Block, number: int, is_raw: int) -> None:
    """Pass 0 is the cleanup pass of the first bit-plane that is not zero."""
    stride = s.width + 2
    if number == 0:
        for at in range(stride * (s.height + 2)):
            s.flags[at] = 0
    for y in range(0, s.height, 4):
        rows = min(4, s.height - y)
        for top in range(stride * (y + 1) + 1, stride * (y + 2) - 1):
            if number % 3 == 1:
                _significance_propagation(s, top, rows, is_raw)
            elif number % 3 == 2:
                _magnitude_refinement(s, top, rows, is_raw)
            else:
                _cleanup(s, top, rows)
    if number % 3 == 0 and s.has_segmentation_symbols:
        for expected in (1, 0, 1, 0):
            if decision(s, E.cleanup, _UNIFORM) != expected:
                raise Damaged("a segmentation symbol is wrong")


def _significance_propagation(s: Block, top: int, rows: int, is_raw: int) -> None:
    """D.3.1, for one column of a stripe."""
    element = E.significance_propagation
    for row in range(rows):
        at = top + row * (s.width + 2)
        flags = s.flags[at]
        if flags & _NEIGHBOURS and not flags & _SIGNIFICANT:
            s.flags[at] |= _VISITED
            if is_raw:
                if _raw_bit(s):
                    _make_significant(s, at, row, _raw_bit(s))
            elif decision(s, element, _SIGNIFICANCE[s.orientation][flags & _NEIGHBOURS]):
                _make_significant(s, at, row, _sign(s, element, flags))


def _magnitude_refinement(s: Block, top: int, rows: int, is_raw: int) -> None:
    """D.3.3."""
    for row in range(rows):
        at = top + row * (s.width + 2)
        flags = s.flags[at]
        if flags & (_SIGNIFICANT | _VISITED) == _SIGNIFICANT:
            s.flags[at] |= _REFINED
            if is_raw:
                s.raw_position += 1
            else:
                increment = 2 if flags & _REFINED else min(flags & _NEIGHBOURS, 1)
                decision(s, E.magnitude_refinement, _REFINEMENT + increment)


def _cleanup(s: Block, top: int, rows: int) -> None:
    """D.3.4."""
    stride, first = s.width + 2, 0
    if rows == 4 and not (
        s.flags[top] | s.flags[top + stride] | s.flags[top + 2 * stride] | s.flags[top + 3 * stride]
    ):
        if not decision(s, E.cleanup, _RUN_LENGTH):
            return
        row = 2 * decision(s, E.cleanup, _UNIFORM) + decision(s, E.cleanup, _UNIFORM)
        _make_significant(s, top + row * stride, row, _sign(s, E.cleanup, 0))
        first = row + 1
    for row in range(first, rows):
        at = top + row * stride
        flags = s.flags[at]
        if flags & (_SIGNIFICANT | _VISITED):
            s.flags[at] &= ~_VISITED
        elif decision(s, E.cleanup, _SIGNIFICANCE[s.orientation][flags & _NEIGHBOURS]):
            _make_significant(s, at, row, _sign(s, E.cleanup, flags))


def _sign(s: Block, element: int, flags: int) -> int:
    """D.3.2."""
    prediction = _SIGNS[flags & 0x0F | flags >> 4 & 0xF0]
    return decision(s, element, _SIGN + abs(prediction)) ^ (prediction < 0)


def _make_significant(s: Block, at: int, row: int, is_negative: int) -> None:
    above, below, signed = at - s.width - 2, at + s.width + 2, 1 | is_negative << 8
    s.flags[at] |= _SIGNIFICANT
    s.flags[at - 1] |= _EAST * signed
    s.flags[at + 1] |= _WEST * signed
    s.flags[below - 1] |= _NORTH_EAST
    s.flags[below] |= _NORTH * signed
    s.flags[below + 1] |= _NORTH_WEST
    if row or not s.is_causal:  # D.7: a stripe does not see the one below it
        s.flags[above - 1] |= _SOUTH_EAST
        s.flags[above] |= _SOUTH * signed
        s.flags[above + 1] |= _SOUTH_WEST


def _raw_bit(s: Block) -> int:
    s.raw_position += 1
    return s.raw[s.raw_position - 1 >> 3] >> (-s.raw_position & 7) & 1
