"""A coding unit, and its intra prediction modes (7.3.8.5, 8.4.2, 8.4.3)."""

from renorm.media.engine.bins import bypass, bypass_bits, bypass_unary, skip_pcm, terminate
from renorm.media.hevc.contexts import E, flag
from renorm.media.hevc.prediction_unit import merge_idx, prediction_unit
from renorm.media.hevc.slice_header import I_SLICE
from renorm.media.hevc.state import (
    DC,
    HORIZONTAL,
    PLANAR,
    VERTICAL,
    Slice,
    above,
    has_above,
    has_left,
    left_of,
)
from renorm.media.hevc.transform_tree import transform_tree

_CHROMA_HALVES = (0, 1, 2, 4)  # chroma samples for every two of luma, by ChromaArrayType
_CHROMA_MODES = (PLANAR, VERTICAL, HORIZONTAL, DC)
# fmt: off
_MODES_422 = (  # table 8-3
    0, 1, 2, 2, 2, 2, 3, 5, 7, 8, 10, 11, 13, 15, 16, 18, 19, 20,
    21, 22, 23, 23, 24, 24, 25, 25, 26, 27, 27, 28, 28, 29, 29, 30, 31,
)
# fmt: on


def coding_unit(s: Slice, x: int, y: int, log2_size: int) -> None:
    sps, is_intra_slice = s.header.sps, s.header.slice_type == I_SLICE
    s.lossless = s.header.pps.transquant_bypass and flag(s, E.cu_transquant_bypass_flag, 0)
    skip = 0
    if not is_intra_slice:
        skips = (has_left(s, x) and s.skips[left_of(y)]) + (has_above(s, y) and s.skips[above(x)])
        skip = flag(s, E.cu_skip_flag, skips)
    left, top, depth = left_of(y), above(x), sps.ctb - log2_size
    for k in range(1 << log2_size - 2):
        s.depths[left + k] = s.depths[top + k] = depth
        s.skips[left + k] = s.skips[top + k] = skip

    s.intra = not skip and (is_intra_slice or flag(s, E.pred_mode_flag, 0))
    has_residual = has_modes = 0
    if skip:
        merge_idx(s)
    elif s.intra:
        s.parts = 4 if log2_size == sps.min_cb and not flag(s, E.part_mode, 0) else 1
        if s.parts == 1 and sps.min_pcm <= log2_size <= sps.max_pcm and terminate(s, E.pcm_flag):
            chroma = _CHROMA_HALVES[sps.chroma_array_type] * sps.pcm_chroma_depth
            skip_pcm(s, (2 * sps.pcm_luma_depth + chroma << 2 * log2_size) // 16)
        else:
            _intra_modes(s, x, y, log2_size)
            has_residual = has_modes = 1
    else:
        s.parts = _inter_parts(s, log2_size)
        merged = 0
        for _ in range(s.parts):
            merged = prediction_unit(s, depth, log2_size == 3 and s.parts > 1)
        has_residual = (s.parts == 1 and merged) or flag(s, E.rqt_root_cbf, 0)
    if not has_modes:
        _note_mode(s, x, y, log2_size, DC)
    if has_residual:
        transform_tree(s, log2_size, 0, 0, 0, 0)


def _inter_parts(s: Slice, log2_size: int) -> int:
    """part_mode (table 9-43). Only the number of prediction units bears on parsing."""
    if flag(s, E.part_mode, 0):
        return 1
    is_horizontal = flag(s, E.part_mode, 1)
    if log2_size == s.header.sps.min_cb:
        return 2 if is_horizontal or log2_size == 3 or flag(s, E.part_mode, 2) else 4
    if s.header.sps.amp and not flag(s, E.part_mode, 3):
        bypass(s, E.part_mode)
    return 2


def _intra_modes(s: Slice, x: int, y: int, log2_size: int) -> None:
    predicted = 0
    for part in range(s.parts):
        predicted |= flag(s, E.prev_intra_luma_pred_flag, 0) << part
    log2_part = log2_size - (s.parts == 4)
    for part in range(s.parts):
        x1, y1 = x + ((part & 1) << log2_part), y + (part >> 1 << log2_part)
        s.luma_modes[part] = _luma_mode(s, x1, y1, predicted >> part & 1)
        _note_mode(s, x1, y1, log2_part, s.luma_modes[part])

    chroma = s.header.sps.chroma_array_type
    for part in range(s.parts if chroma == 3 else min(chroma, 1)):
        mode = s.luma_modes[part]
        s.chroma_from_luma[part] = not flag(s, E.intra_chroma_pred_mode, 0)
        if not s.chroma_from_luma[part]:
            chosen = _CHROMA_MODES[bypass_bits(s, E.intra_chroma_pred_mode, 2)]
            mode = 34 if chosen == mode else chosen
        s.chroma_modes[part] = _MODES_422[mode] if chroma == 2 else mode


def _luma_mode(s: Slice, x: int, y: int, is_predicted: int) -> int:
    a = s.modes[left_of(y)] if has_left(s, x) else DC
    b = s.modes[above(x)] if y > s.y << s.header.sps.ctb else DC
    if a != b:
        c = PLANAR if min(a, b) != PLANAR else DC if max(a, b) != DC else VERTICAL
    elif a > DC:
        b, c = 2 + (a + 29) % 32, 2 + (a - 1) % 32
    else:
        a, b, c = PLANAR, DC, VERTICAL
    if is_predicted:
        return (a, b, c)[bypass_unary(s, E.mpm_idx, 2)]
    mode = bypass_bits(s, E.rem_intra_luma_pred_mode, 5)
    lowest, highest = min(a, b, c), max(a, b, c)
    for candidate in (lowest, a + b + c - lowest - highest, highest):
        mode += mode >= candidate
    return mode


def _note_mode(s: Slice, x: int, y: int, log2_size: int, mode: int) -> None:
    left, top = left_of(y), above(x)
    for k in range(1 << log2_size - 2):
        s.modes[left + k] = s.modes[top + k] = mode
