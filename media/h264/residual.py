"""Residual data (7.3.5.3), with its contexts (9.3.3.1.1.9, 9.3.3.1.3)."""

from renorm.media.engine.bins import bypass, decision, exp_golomb, unary
from renorm.media.h264.contexts import (
    CODED_BLOCK,
    LAST,
    LAST_8X8,
    LEVEL,
    SIGNIFICANT,
    SIGNIFICANT_8X8,
)
from renorm.media.h264.neighbours import block_above, block_left, mb_above, mb_left
from renorm.media.h264.state import ABSENT, I_16X16, I_NXN, I_PCM, E, Macroblock, Slice

# ctxBlockCat. In 4:4:4, Cb and Cr are coded like luma, and have categories of their own.
_DC, _AC, _4X4, _8X8 = (0, 6, 10), (1, 7, 11), (2, 8, 12), (5, 9, 13)
_CHROMA_DC, _CHROMA_AC = 3, 4
_DC_BIT = 16
_BLOCKS = (0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15)  # in the order of coding


def residual(s: Slice, mb: Macroblock) -> None:
    chroma = s.header.sps.chroma_array_type
    for plane in range(3 if chroma == 3 else 1):
        _residual_luma(s, mb, plane)
    if chroma == 0 or chroma == 3:
        return
    rows = 2 * chroma
    for plane in range(1, 3 if mb.cbp_chroma else 1):
        if _coded_dc_flag(s, mb, plane, _CHROMA_DC):
            _coefficients(s, mb, _CHROMA_DC, 2 * rows)
    for plane in range(1, 3 if mb.cbp_chroma == 2 else 1):
        for k in range(2 * rows):
            if _coded_block_flag(s, mb, plane, _CHROMA_AC, 4 * (k >> 1) + (k & 1), 2, rows):
                _coefficients(s, mb, _CHROMA_AC, 15)


def _residual_luma(s: Slice, mb: Macroblock, plane: int) -> None:
    if mb.kind == I_16X16 and _coded_dc_flag(s, mb, plane, _DC[plane]):
        _coefficients(s, mb, _DC[plane], 16)
    category, size = (_AC[plane], 15) if mb.kind == I_16X16 else (_4X4[plane], 16)
    if mb.transform_8x8:
        category, size = _8X8[plane], 64
    for k in range(0, 16, 4 if mb.transform_8x8 else 1):
        block = _BLOCKS[k]
        has_flag = size < 64 or s.header.sps.chroma_array_type == 3
        if mb.cbp_luma >> (k >> 2) & 1 and (
            not has_flag or _coded_block_flag(s, mb, plane, category, block, 4, 4)
        ):
            _coefficients(s, mb, category, size)
            if size == 64:
                mb.coded[plane] |= 0x33 << block


def _coded_dc_flag(s: Slice, mb: Macroblock, plane: int, category: int) -> int:
    a, b = mb_left(s, mb, 0, 4), mb_above(s, mb, 0)
    increment = _is_coded(s, mb, a, plane, _DC_BIT) + 2 * _is_coded(s, mb, b, plane, _DC_BIT)
    flag = decision(s, E.coded_block_flag, CODED_BLOCK[category] + increment)
    mb.coded[plane] |= flag << _DC_BIT
    return flag


def _coded_block_flag(
    s: Slice, mb: Macroblock, plane: int, category: int, block: int, columns: int, rows: int
) -> int:
    a, block_a = mb_left(s, mb, block, rows), block_left(s, mb, block, columns, rows)
    b, block_b = mb_above(s, mb, block), block_above(block, rows)
    increment = _is_coded(s, mb, a, plane, block_a) + 2 * _is_coded(s, mb, b, plane, block_b)
    flag = decision(s, E.coded_block_flag, CODED_BLOCK[category] + increment)
    mb.coded[plane] |= flag << block
    return flag


def _is_coded(s: Slice, mb: Macroblock, neighbour: Macroblock, plane: int, bit: int) -> int:
    """condTermFlagN."""
    if neighbour.kind == ABSENT:
        return int(mb.kind >= I_NXN)
    if s.header.sps.chroma_array_type == 3 and mb.transform_8x8 > neighbour.transform_8x8:
        # There is no 8x8 block to look at, which old x264 treats like no macroblock.
        return int(mb.kind >= I_NXN if s.old_x264 else neighbour.kind == I_PCM)
    return neighbour.coded[plane] >> bit & 1


def _coefficients(s: Slice, mb: Macroblock, category: int, size: int) -> None:
    """residual_block_cabac, after its coded_block_flag."""
    significant, last = SIGNIFICANT[mb.is_field][category], LAST[mb.is_field][category]
    count = 1
    for k in range(size - 1):
        increment = last_increment = k
        if size == 64:
            increment, last_increment = SIGNIFICANT_8X8[mb.is_field][k], LAST_8X8[k]
        elif category == _CHROMA_DC:
            increment = last_increment = min(4 * k // size, 2)
        if decision(s, E.significant_coeff_flag, significant + increment):
            if decision(s, E.last_significant_coeff_flag, last + last_increment):
                break
            count += 1

    ones = larger = 0
    offset = LEVEL[category]
    for _ in range(count):
        if decision(s, E.coeff_abs_level_minus1, offset + (0 if larger else min(4, 1 + ones))):
            ctx = offset + 5 + min(4 - (category == _CHROMA_DC), larger)
            if unary(s, E.coeff_abs_level_minus1, ctx, ctx, 13) == 13:
                exp_golomb(s, E.coeff_abs_level_minus1, 0)
            larger += 1
        else:
            ones += 1
        bypass(s, E.coeff_sign_flag)
