"""Coding tree units, their SAO parameters and their quadtrees (7.3.8.2 to 7.3.8.4)."""

from renorm.media.engine.bins import bypass, bypass_bits, bypass_unary, must_pause, terminate
from renorm.media.errors import Damaged
from renorm.media.hevc.coding_unit import coding_unit
from renorm.media.hevc.contexts import E, flag
from renorm.media.hevc.state import Slice, above, has_above, has_left, left_of


def coding_tree_units(s: Slice, stop: int) -> None:
    """Goes on along a row up to column `stop`, unless the segment ends or a pause is due."""
    sps = s.header.sps
    while s.x < stop and not s.ended and not must_pause(s):
        address = s.y * sps.columns + s.x
        s.left_available = s.x > s.tile_left and address > s.first_address
        s.above_available = s.y > s.tile_top and address - sps.columns >= s.first_address
        if s.header.sao_luma or s.header.sao_chroma:
            _sao(s)
        _coding_quadtree(s, s.x << sps.ctb, s.y << sps.ctb, sps.ctb)
        s.ended = terminate(s, E.end_of_slice_segment_flag)
        s.x += 1
        if s.x == s.substream_end and not s.ended and not terminate(s, E.end_of_subset_one_bit):
            raise Damaged("an end_of_subset_one_bit is 0")


def _sao(s: Slice) -> None:
    if s.left_available and flag(s, E.sao_merge_left_flag, 0):
        return
    if s.above_available and flag(s, E.sao_merge_up_flag, 0):
        return
    is_on = is_edge = 0
    for plane in range(0 if s.header.sao_luma else 1, 3 if s.header.sao_chroma else 1):
        if plane < 2:  # Cr has the type and the class of Cb
            element = E.sao_type_idx_chroma if plane else E.sao_type_idx_luma
            is_on = flag(s, element, 0)
            is_edge = is_on and bypass(s, element)
        if not is_on:
            continue
        depth = s.header.sps.chroma_depth if plane else s.header.sps.luma_depth
        signs = 0
        for _ in range(4):
            signs += bypass_unary(s, E.sao_offset_abs, (1 << min(depth, 10) - 5) - 1) > 0
        if not is_edge:
            bypass_bits(s, E.sao_offset_sign, signs)
            bypass_bits(s, E.sao_band_position, 5)
        elif plane < 2:
            bypass_bits(s, E.sao_eo_class_chroma if plane else E.sao_eo_class_luma, 2)


def _coding_quadtree(s: Slice, x: int, y: int, log2_size: int) -> None:
    sps, pps = s.header.sps, s.header.pps
    size, depth = 1 << log2_size, sps.ctb - log2_size
    split = int(log2_size > sps.min_cb)
    if split and x + size <= sps.width and y + size <= sps.height:
        deeper_left = has_left(s, x) and s.depths[left_of(y)] > depth
        deeper_above = has_above(s, y) and s.depths[above(x)] > depth
        split = flag(s, E.split_cu_flag, deeper_left + deeper_above)
    if depth <= pps.cu_qp_delta_depth:
        s.qp_delta_coded = False
    if depth <= pps.chroma_qp_offset_depth:
        s.chroma_qp_offset_coded = False
    if not split:
        coding_unit(s, x, y, log2_size)
        return
    for quarter in range(4):
        x1, y1 = x + (quarter & 1) * size // 2, y + (quarter >> 1) * size // 2
        if x1 < sps.width and y1 < sps.height:
            _coding_quadtree(s, x1, y1, log2_size - 1)
