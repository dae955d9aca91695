"""Macroblock and sub-macroblock prediction (7.3.5.1, 7.3.5.2)."""

from renorm.media.engine.bins import bypass, decision, exp_golomb, unary
from renorm.media.errors import Damaged
from renorm.media.h264.neighbours import block_above, block_left, mb_above, mb_left
from renorm.media.h264.state import I_NXN, E, Macroblock, Slice

# By shape: the number of parts, and each one's width and height in halves of the whole.
_PARTS, _WIDTH, _HEIGHT = (1, 2, 2, 4), (2, 2, 1, 1), (2, 1, 2, 1)
# By shape and part: its first block, in a quarter. In a macroblock it is twice that.
_ORIGIN = ((0, 0, 0, 0), (0, 4, 0, 0), (0, 1, 0, 0), (0, 1, 4, 5))


def intra_prediction(s: Slice, mb: Macroblock) -> None:
    if mb.kind == I_NXN:
        big = mb.transform_8x8
        flag = E.prev_intra8x8_pred_mode_flag if big else E.prev_intra4x4_pred_mode_flag
        mode = E.rem_intra8x8_pred_mode if big else E.rem_intra4x4_pred_mode
        for _ in range(4 if big else 16):
            if not decision(s, flag, 68):
                for _ in range(3):
                    decision(s, mode, 69)
    if 1 <= s.header.sps.chroma_array_type <= 2:
        a, b = mb_left(s, mb, 0, 4), mb_above(s, mb, 0)
        ctx = 64 + (a.intra_chroma_pred_mode > 0) + (b.intra_chroma_pred_mode > 0)
        if decision(s, E.intra_chroma_pred_mode, ctx):
            mb.intra_chroma_pred_mode = 1 + unary(s, E.intra_chroma_pred_mode, 67, 67, 2)


def inter_prediction(s: Slice, mb: Macroblock, shape: int) -> None:
    width, height = _WIDTH[shape], _HEIGHT[shape]
    for lx in range(2):
        references = s.header.references_l1 if lx else s.header.references_l0
        references <<= s.header.mbaff & mb.is_field
        for part in range(_PARTS[shape]):
            if s.lists[part] >> lx & 1 and references > 1:
                block = 2 * _ORIGIN[shape][part]
                value = _ref_idx(s, mb, lx, block, references)
                for row in range(2 * height):
                    for column in range(2 * width):
                        mb.ref_idx[16 * lx + block + 4 * row + column] = value
    for lx in range(2):
        for part in range(_PARTS[shape]):
            sub = s.shapes[part]
            for sub_part in range(_PARTS[sub] if s.lists[part] >> lx & 1 else 0):
                block = 2 * _ORIGIN[shape][part] + _ORIGIN[sub][sub_part]
                for component in range(2):
                    value = _mvd(s, mb, lx, component, block)
                    for row in range(height * _HEIGHT[sub]):
                        for column in range(width * _WIDTH[sub]):
                            mb.abs_mvd[32 * lx + 16 * component + block + 4 * row + column] = value


def _ref_idx(s: Slice, mb: Macroblock, lx: int, block: int, references: int) -> int:
    a, block_a = mb_left(s, mb, block, 4), block_left(s, mb, block, 4, 4)
    b, block_b = mb_above(s, mb, block), block_above(block, 4)
    # A frame macroblock sees a field neighbour's first two references as the first frame.
    ctx = 54 + (a.ref_idx[16 * lx + block_a] > (a.is_field > mb.is_field))
    ctx += 2 * (b.ref_idx[16 * lx + block_b] > (b.is_field > mb.is_field))
    element = E.ref_idx_l1 if lx else E.ref_idx_l0
    if not decision(s, element, ctx):
        return 0
    value = 1 + unary(s, element, 58, 59, references)
    if value >= references:
        raise Damaged("a ref_idx is beyond its list")
    return value


def _mvd(s: Slice, mb: Macroblock, lx: int, component: int, block: int) -> int:
    """Gives its magnitude."""
    a, block_a = mb_left(s, mb, block, 4), block_left(s, mb, block, 4, 4)
    b, block_b = mb_above(s, mb, block), block_above(block, 4)
    mvd_a = a.abs_mvd[32 * lx + 16 * component + block_a]
    mvd_b = b.abs_mvd[32 * lx + 16 * component + block_b]
    if component:  # vertical distances count double in a field
        mvd_a, mvd_b = mvd_a << a.is_field >> mb.is_field, mvd_b << b.is_field >> mb.is_field
    element, offset = E.mvd_l1 if lx else E.mvd_l0, 47 if component else 40
    if not decision(s, element, offset + (mvd_a + mvd_b > 2) + (mvd_a + mvd_b > 32)):
        return 0
    value = 1 + unary(s, element, offset + 3, offset + 6, 8)
    if value == 9:
        value += exp_golomb(s, element, 3)
    bypass(s, element)  # the sign
    return value
