"""The slice segment header (7.3.6)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from renorm.media.errors import Damaged, within
from renorm.media.hevc.parameter_sets import Pps, Sps
from renorm.media.hevc.passed_over import pred_weight_table
from renorm.media.hevc.references import MAX_REFERENCES, st_ref_pic_set
from renorm.media.video.bits import Bits

B_SLICE, P_SLICE, I_SLICE = range(3)
_FIRST_IRAP, _IDR = 16, (19, 20)


@dataclass(slots=True)
class Header:
    """What the segments of a slice share."""

    sps: Sps
    pps: Pps
    slice_type: int = I_SLICE
    sao_luma: bool = False
    sao_chroma: bool = False
    references_l0: int = 0
    references_l1: int = 0
    mvd_l1_zero: bool = False
    init_type: int = 0
    merge_candidates: int = 0
    qp: int = 0
    cu_chroma_qp_offset: bool = False


class Segment(NamedTuple):
    is_first: bool  # of its picture
    address: int  # in raster order
    header: Header | None  # None in a dependent segment


def slice_segment_header(bits: Bits, parameter_sets: Callable[[int], tuple[Sps, Pps]]) -> Segment:
    """Leaves `bits` at the segment's data."""
    nal_type = bits.u(16) >> 9 & 63
    is_first = bits.flag()
    bits.skip(nal_type >= _FIRST_IRAP)  # no_output_of_prior_pics_flag
    sps, pps = parameter_sets(bits.ue("slice_pic_parameter_set_id", 63))
    is_dependent = not is_first and pps.dependent_slice_segments and bits.flag()
    address = 0 if is_first else _index(bits, "slice_segment_address", sps.columns * sps.rows)
    header = None if is_dependent else _slice_fields(bits, sps, pps, nal_type in _IDR)
    # The substreams follow each other, so their entry points are not needed.
    if (pps.has_tiles or pps.wavefronts) and (entry_points := bits.ue()):
        bits.skip(entry_points * (1 + bits.ue("offset_len_minus1", 31)))
    if pps.slice_header_extension:
        bits.skip(8 * bits.ue())
    if not bits.flag() or bits.u(-bits.position % 8):
        raise Damaged("the header does not end with its alignment bits")
    return Segment(is_first, address, header)


def _index(bits: Bits, name: str, count: int) -> int:
    return within(name, bits.u((count - 1).bit_length()), 0, count - 1)


def _slice_fields(bits: Bits, sps: Sps, pps: Pps, is_idr: bool) -> Header:
    bits.skip(pps.extra_slice_header_bits)
    header = Header(sps, pps, bits.ue("slice_type", 2))
    bits.skip(pps.output_flag_present + 2 * sps.separate_colour_planes)
    pictures, temporal_mvp = 0, False
    if not is_idr:
        bits.skip(sps.pic_order_cnt_lsb_bits)
        pictures = _short_term_pictures(bits, sps) + _long_term_pictures(bits, sps)
        temporal_mvp = sps.temporal_mvp and bits.flag()
    if sps.sao:
        header.sao_luma, header.sao_chroma = bits.flag(), sps.chroma_array_type > 0 and bits.flag()
    if header.slice_type != I_SLICE:
        _inter_fields(bits, header, pictures, temporal_mvp)
    header.qp = within("the slice's QP", pps.init_qp + bits.se(), 6 * (8 - sps.luma_depth), 51)
    bits.skip_codes(2 * pps.slice_chroma_qp_offsets)
    header.cu_chroma_qp_offset = pps.chroma_qp_offsets > 0 and bits.flag()
    deblocking_disabled = pps.deblocking_disabled
    if pps.deblocking_override and bits.flag():
        deblocking_disabled = bits.flag()
        bits.skip_codes(0 if deblocking_disabled else 2)
    if header.sao_luma or header.sao_chroma or not deblocking_disabled:
        bits.skip(pps.loop_filter_across_slices)
    return header


def _short_term_pictures(bits: Bits, sps: Sps) -> int:
    """How many the current picture uses."""
    sets = sps.short_term_sets
    if bits.flag():  # short_term_ref_pic_set_sps_flag
        chosen = sets[_index(bits, "short_term_ref_pic_set_idx", len(sets))]
    else:
        chosen = st_ref_pic_set(bits, sets, True)
    return sum(is_used for _, is_used in chosen)


def _long_term_pictures(bits: Bits, sps: Sps) -> int:
    if (listed := sps.long_term_used) is None:
        return 0
    from_list = bits.ue("num_long_term_sps", len(listed)) if listed else 0
    used = 0
    for k in range(from_list + bits.ue("num_long_term_pics", MAX_REFERENCES)):
        if k < from_list:
            used += listed[_index(bits, "lt_idx_sps", len(listed))]
        else:
            bits.skip(sps.pic_order_cnt_lsb_bits)
            used += bits.flag()
        bits.skip_codes(bits.flag())  # delta_poc_msb_cycle_lt
    return used


def _inter_fields(bits: Bits, header: Header, pictures: int, temporal_mvp: bool) -> None:
    pps, is_b = header.pps, header.slice_type == B_SLICE
    references = pps.references[: 1 + is_b]
    if bits.flag():  # num_ref_idx_active_override_flag
        references = tuple(1 + bits.ue("num_ref_idx_active_minus1", 14) for _ in references)
    header.references_l0, header.references_l1 = references[0], references[-1] * is_b
    if pps.lists_modification and pictures > 1:
        for count in references:
            bits.skip(bits.flag() * count * (pictures - 1).bit_length())
    header.mvd_l1_zero = is_b and bits.flag()
    cabac_init_flag = pps.cabac_init_present and bits.flag()
    header.init_type = 1 + (is_b != cabac_init_flag)
    if temporal_mvp:
        from_l1 = is_b and not bits.flag()
        bits.skip_codes(references[from_l1] > 1)  # collocated_ref_idx
    if pps.weighted_bipred if is_b else pps.weighted_pred:
        pred_weight_table(bits, references, header.sps.chroma_array_type > 0)
    header.merge_candidates = 5 - bits.ue("five_minus_max_num_merge_cand", 4)
