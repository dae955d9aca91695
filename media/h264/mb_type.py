"""mb_type and sub_mb_type (tables 9-36 to 9-39), and what each type means (7.4.5)."""

from renorm.media.engine.bins import decision, terminate
from renorm.media.h264.neighbours import mb_above, mb_left
from renorm.media.h264.slice_header import I_SLICE, P_SLICE
from renorm.media.h264.state import (
    DIRECT,
    I_16X16,
    I_NXN,
    I_PCM,
    INTER,
    E,
    Macroblock,
    Slice,
)

# How a macroblock, or one of its quarters, is cut: not, into rows, into columns, or both.
WHOLE, ROWS, COLUMNS, QUARTERS = range(4)
# The lists that a partition is predicted from, a bit each. Direct prediction has none.
L0, L1, BI = 1, 2, 3

# fmt: off
# By a B slice's mb_type: the shape, and the lists of the first two partitions.
_B_TYPES = (
    (WHOLE, 0, 0), (WHOLE, L0, 0), (WHOLE, L1, 0), (WHOLE, BI, 0),
    *(
        (shape, *lists)
        for lists in (
            (L0, L0), (L1, L1), (L0, L1), (L1, L0), (L0, BI), (L1, BI), (BI, L0), (BI, L1), (BI, BI)
        )
        for shape in (ROWS, COLUMNS)
    ),
    (QUARTERS, 0, 0),
)
_B_SUB_TYPES = (
    (WHOLE, 0), (WHOLE, L0), (WHOLE, L1), (WHOLE, BI),
    (ROWS, L0), (COLUMNS, L0), (ROWS, L1), (COLUMNS, L1), (ROWS, BI), (COLUMNS, BI),
    (QUARTERS, L0), (QUARTERS, L1), (QUARTERS, BI),
)
# fmt: on
_INTRA_PREFIX = -1


def mb_type(s: Slice, mb: Macroblock) -> int:
    """Sets the macroblock's kind and its partitions' lists, and gives its shape."""
    a, b = mb_left(s, mb, 0, 4), mb_above(s, mb, 0)
    if s.header.slice_type == I_SLICE:
        _intra_type(s, mb, 3 + (a.kind > I_NXN) + (b.kind > I_NXN), 6, 1)
        return WHOLE
    if s.header.slice_type == P_SLICE:
        if decision(s, E.mb_type, 14):
            _intra_type(s, mb, 17, 18, 0)
            return WHOLE
        mb.kind, s.lists[0], s.lists[1] = INTER, L0, L0
        if decision(s, E.mb_type, 15):
            return ROWS if decision(s, E.mb_type, 17) else COLUMNS
        return QUARTERS if decision(s, E.mb_type, 16) else WHOLE
    number = _b_type(s, 27 + (a.kind > DIRECT) + (b.kind > DIRECT))
    if number == _INTRA_PREFIX:
        _intra_type(s, mb, 32, 33, 0)
        return WHOLE
    mb.kind = INTER if number else DIRECT
    s.lists[0], s.lists[1] = _B_TYPES[number][1], _B_TYPES[number][2]
    return _B_TYPES[number][0]


def _intra_type(s: Slice, mb: Macroblock, first_ctx: int, ctx: int, spread: int) -> None:
    """I slices `spread` the bins over more contexts than a suffix in P and B slices does."""
    if not decision(s, E.mb_type, first_ctx):
        mb.kind = I_NXN
    elif terminate(s, E.mb_type):
        mb.kind = I_PCM
    else:
        mb.kind = I_16X16
        mb.cbp_luma = 15 * decision(s, E.mb_type, ctx)
        if decision(s, E.mb_type, ctx + 1):
            mb.cbp_chroma = 1 + decision(s, E.mb_type, ctx + 1 + spread)
        decision(s, E.mb_type, ctx + 2 + spread)  # two bins of Intra16x16PredMode
        decision(s, E.mb_type, ctx + 2 + 2 * spread)


def _b_type(s: Slice, first_ctx: int) -> int:
    if not decision(s, E.mb_type, first_ctx):
        return 0
    if not decision(s, E.mb_type, 30):
        return 1 + decision(s, E.mb_type, 32)
    code = decision(s, E.mb_type, 31)
    for _ in range(3):
        code = 2 * code + decision(s, E.mb_type, 32)
    if code < 8:
        return 3 + code
    if code < 13:
        return 2 * code + decision(s, E.mb_type, 32) - 4
    return _INTRA_PREFIX if code == 13 else 11 if code == 14 else 22


def sub_mb_type(s: Slice, quarter: int) -> None:
    if s.header.slice_type != P_SLICE:
        number = _b_sub_type(s)
        s.shapes[quarter], s.lists[quarter] = _B_SUB_TYPES[number][0], _B_SUB_TYPES[number][1]
        return
    s.lists[quarter] = L0
    if decision(s, E.sub_mb_type, 21):
        s.shapes[quarter] = WHOLE
    elif not decision(s, E.sub_mb_type, 22):
        s.shapes[quarter] = ROWS
    else:
        s.shapes[quarter] = COLUMNS if decision(s, E.sub_mb_type, 23) else QUARTERS


def _b_sub_type(s: Slice) -> int:
    if not decision(s, E.sub_mb_type, 36):
        return 0
    if not decision(s, E.sub_mb_type, 37):
        return 1 + decision(s, E.sub_mb_type, 39)
    number = 3
    if decision(s, E.sub_mb_type, 38):
        if decision(s, E.sub_mb_type, 39):
            return 11 + decision(s, E.sub_mb_type, 39)
        number = 7
    number += 2 * decision(s, E.sub_mb_type, 39)
    return number + decision(s, E.sub_mb_type, 39)
