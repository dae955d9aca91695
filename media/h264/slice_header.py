"""The slice header (7.3.3)."""

from collections.abc import Callable
from dataclasses import dataclass

from renorm.media.errors import Damaged, Unsupported, within
from renorm.media.h264.parameter_sets import Pps, Sps
from renorm.media.video.bits import Bits

P_SLICE, B_SLICE, I_SLICE, SP_SLICE, SI_SLICE = range(5)
IDR = 5


@dataclass(frozen=True, slots=True)
class Header:
    sps: Sps
    pps: Pps
    first_mb: int  # its address
    picture_size: int
    slice_type: int
    colour_plane: int
    frame_num: int
    field_pic: bool
    bottom_field: bool
    mbaff: bool
    picture: tuple[int, ...]  # differs between two pictures that follow each other (7.4.1.2.4)
    references_l0: int
    references_l1: int
    context_column: int
    qp: int


def slice_header(bits: Bits, parameter_sets: Callable[[int], tuple[Sps, Pps]]) -> Header:
    """Leaves `bits` at the slice's data."""
    is_reference, is_idr = bits.u(3) != 0, bits.u(5) == IDR
    first_mb, slice_type = bits.ue(), bits.ue("slice_type", 9) % 5
    sps, pps = parameter_sets(bits.ue("pic_parameter_set_id", 255))
    if slice_type in (SP_SLICE, SI_SLICE):
        raise Unsupported("SP and SI slices are not supported: no profile has them in CABAC")
    colour_plane = bits.u(2 * sps.separate_colour_planes)
    frame_num = bits.u(sps.frame_num_bits)
    field_pic = not sps.frame_mbs_only and bits.flag()
    bottom_field = field_pic and bits.flag()
    idr_pic_id = bits.ue() if is_idr else -1
    order = _pic_order(bits, sps, pps.bottom_field_pic_order_in_frame_present and not field_pic)
    bits.skip_codes(pps.redundant_pic_cnt_present)
    bits.skip(slice_type == B_SLICE)  # direct_spatial_mv_pred_flag

    lists = {I_SLICE: 0, P_SLICE: 1, B_SLICE: 2}[slice_type]
    references = pps.references[:lists]
    if lists and bits.flag():  # num_ref_idx_active_override_flag
        references = tuple(1 + bits.ue("num_ref_idx_active_minus1", 31) for _ in references)
    for _ in references:
        _ref_pic_list_modification(bits)
    if (lists == 1 and pps.weighted_pred) or (lists == 2 and pps.weighted_bipred_idc == 1):
        _pred_weight_table(bits, sum(references), sps.chroma_array_type != 0)
    if is_reference:
        _dec_ref_pic_marking(bits, is_idr)
    context_column = 1 + bits.ue("cabac_init_idc", 2) if lists else 0
    qp = within("the slice's QP", pps.pic_init_qp + bits.se(), 6 * (8 - sps.luma_depth), 51)
    if pps.deblocking_filter_control_present and bits.ue("disable_deblocking_filter_idc", 2) != 1:
        bits.skip_codes(2)  # slice_alpha_c0_offset_div2, slice_beta_offset_div2
    while bits.position % 8:
        if not bits.flag():
            raise Damaged("a cabac_alignment_one_bit is 0")

    mbaff = sps.mb_adaptive_frame_field and not field_pic
    picture_size = sps.width * sps.frame_height >> field_pic
    return Header(
        sps=sps,
        pps=pps,
        first_mb=within("the first macroblock", first_mb << mbaff, 0, picture_size - 1),
        picture_size=picture_size,
        slice_type=slice_type,
        colour_plane=colour_plane,
        frame_num=frame_num,
        field_pic=field_pic,
        bottom_field=bottom_field,
        mbaff=mbaff,
        picture=(frame_num, field_pic, bottom_field, is_reference, idr_pic_id, *order),
        references_l0=(*references, 0)[0],
        references_l1=(*references, 0, 0)[1],
        context_column=context_column,
        qp=qp,
    )


def _pic_order(bits: Bits, sps: Sps, has_bottom: bool) -> list[int]:
    if sps.pic_order_cnt_type == 0:
        return [bits.u(sps.pic_order_cnt_lsb_bits), bits.se() if has_bottom else 0]
    if sps.pic_order_cnt_type == 1 and not sps.delta_pic_order_always_zero:
        return [bits.se(), bits.se() if has_bottom else 0]
    return []


def _ref_pic_list_modification(bits: Bits) -> None:
    if bits.flag():
        for _ in range(33):
            if bits.ue("modification_of_pic_nums_idc", 3) == 3:
                return
            bits.skip_codes(1)
        raise Damaged("a list of references is modified over 32 times")


def _pred_weight_table(bits: Bits, references: int, has_chroma: bool) -> None:
    bits.skip_codes(1 + has_chroma)  # the denominators
    for _ in range(references):
        bits.skip_codes(2 * bits.flag())
        if has_chroma:
            bits.skip_codes(4 * bits.flag())


def _dec_ref_pic_marking(bits: Bits, is_idr: bool) -> None:
    if is_idr:
        bits.skip(2)  # no_output_of_prior_pics_flag, long_term_reference_flag
    elif bits.flag():
        while operation := bits.ue("memory_management_control_operation", 6):
            bits.skip_codes({3: 2, 5: 0}.get(operation, 1))
