"""The macroblock layer (7.3.5), with its contexts (9.3.3.1.1)."""

from renorm.media.engine.bins import decision, skip_pcm, unary
from renorm.media.errors import Damaged
from renorm.media.h264.mb_type import QUARTERS, WHOLE, mb_type, sub_mb_type
from renorm.media.h264.neighbours import block_above, block_left, mb_above, mb_left
from renorm.media.h264.prediction import inter_prediction, intra_prediction
from renorm.media.h264.residual import residual
from renorm.media.h264.state import (
    ABSENT,
    DIRECT,
    I_16X16,
    I_NXN,
    I_PCM,
    INTER,
    E,
    Macroblock,
    Slice,
)

_CHROMA_SAMPLES = (0, 128, 256, 512)  # by ChromaArrayType
_MAX_QP_DELTA_CODE = 88  # at 14 bits


def macroblock_layer(s: Slice, mb: Macroblock) -> None:
    sps = s.header.sps
    shape = mb_type(s, mb)
    if mb.kind == I_PCM:
        bits = 256 * sps.luma_depth + _CHROMA_SAMPLES[sps.chroma_array_type] * sps.chroma_depth
        skip_pcm(s, bits // 8)
        mb.cbp_luma, mb.cbp_chroma, s.last_qp_delta = 15, 2, 0
        mb.coded[0] = mb.coded[1] = mb.coded[2] = ~0
        return

    may_be_8x8 = s.header.pps.transform_8x8_mode
    if mb.kind == DIRECT:
        may_be_8x8 &= sps.direct_8x8_inference
    elif mb.kind == INTER:
        for part in range(4):
            s.shapes[part] = WHOLE
            if shape == QUARTERS:
                sub_mb_type(s, part)
                may_be_8x8 &= s.shapes[part] == WHOLE if s.lists[part] else sps.direct_8x8_inference
        inter_prediction(s, mb, shape)
    else:
        if mb.kind == I_NXN and may_be_8x8:
            _transform_size_8x8_flag(s, mb)
        intra_prediction(s, mb)

    if mb.kind != I_16X16:
        _coded_block_pattern(s, mb)
        if mb.cbp_luma and may_be_8x8 and mb.kind != I_NXN:
            _transform_size_8x8_flag(s, mb)
    if mb.cbp_luma or mb.cbp_chroma or mb.kind == I_16X16:
        _mb_qp_delta(s)
        residual(s, mb)
    else:
        s.last_qp_delta = 0


def _transform_size_8x8_flag(s: Slice, mb: Macroblock) -> None:
    a, b = mb_left(s, mb, 0, 4), mb_above(s, mb, 0)
    ctx = 399 + a.transform_8x8 + b.transform_8x8
    mb.transform_8x8 = decision(s, E.transform_size_8x8_flag, ctx)


def _coded_block_pattern(s: Slice, mb: Macroblock) -> None:
    for quarter in range(4):
        block = 8 * (quarter >> 1) + 2 * (quarter & 1)
        a, block_a = mb_left(s, mb, block, 4), block_left(s, mb, block, 4, 4)
        b, block_b = mb_above(s, mb, block), block_above(block, 4)
        ctx = 73 + _is_uncoded(a, block_a) + 2 * _is_uncoded(b, block_b)
        mb.cbp_luma |= decision(s, E.coded_block_pattern, ctx) << quarter
    if 1 <= s.header.sps.chroma_array_type <= 2:
        a, b = mb_left(s, mb, 0, 4), mb_above(s, mb, 0)
        if decision(s, E.coded_block_pattern, 77 + (a.cbp_chroma > 0) + 2 * (b.cbp_chroma > 0)):
            ctx = 81 + (a.cbp_chroma == 2) + 2 * (b.cbp_chroma == 2)
            mb.cbp_chroma = 1 + decision(s, E.coded_block_pattern, ctx)


def _is_uncoded(mb: Macroblock, block: int) -> bool:
    quarter = (block >> 2 & 2) + (block >> 1 & 1)
    return mb.kind != ABSENT and not mb.cbp_luma >> quarter & 1


def _mb_qp_delta(s: Slice) -> None:
    s.last_qp_delta = decision(s, E.mb_qp_delta, 60 + s.last_qp_delta)
    limit = _MAX_QP_DELTA_CODE
    if s.last_qp_delta and unary(s, E.mb_qp_delta, 62, 63, limit) == limit:
        raise Damaged("an mb_qp_delta is out of range")
