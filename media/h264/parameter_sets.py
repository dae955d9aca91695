"""Sequence and picture parameter sets (7.3.2), as far as parsing needs them."""

from dataclasses import dataclass

from renorm.media.errors import Unsupported
from renorm.media.video.bits import Bits, check_size

HIGH_PROFILES = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 144, 244)
PROFILES = (66, 77, 88, *HIGH_PROFILES)


@dataclass(frozen=True, slots=True)
class Sps:
    chroma_array_type: int
    separate_colour_planes: bool
    luma_depth: int
    chroma_depth: int
    frame_num_bits: int
    pic_order_cnt_type: int
    pic_order_cnt_lsb_bits: int
    delta_pic_order_always_zero: bool
    width: int  # in macroblocks
    frame_height: int
    frame_mbs_only: bool
    mb_adaptive_frame_field: bool
    direct_8x8_inference: bool


@dataclass(frozen=True, slots=True)
class Pps:
    sps_id: int
    bottom_field_pic_order_in_frame_present: bool
    references: tuple[int, int]
    weighted_pred: bool
    weighted_bipred_idc: int
    pic_init_qp: int
    deblocking_filter_control_present: bool
    redundant_pic_cnt_present: bool
    transform_8x8_mode: bool


def sps_id(bits: Bits) -> int:
    bits.skip(32)  # the NAL unit's header, profile_idc, the constraint flags, level_idc
    return bits.ue("seq_parameter_set_id", 31)


def pps_id(bits: Bits) -> int:
    bits.skip(8)
    return bits.ue("pic_parameter_set_id", 255)


def seq_parameter_set(bits: Bits) -> Sps:
    sps_id(bits)
    if (profile := bits.data[1]) not in PROFILES:
        raise Unsupported(f"H.264 with profile_idc {profile} is not supported")
    chroma_format, separate_planes, luma_depth, chroma_depth = 1, False, 8, 8
    if profile in HIGH_PROFILES:
        chroma_format = bits.ue("chroma_format_idc", 3)
        separate_planes = chroma_format == 3 and bits.flag()
        luma_depth += bits.ue("bit_depth_luma_minus8", 6)
        chroma_depth += bits.ue("bit_depth_chroma_minus8", 6)
        bits.skip(1)  # qpprime_y_zero_transform_bypass_flag
        if bits.flag():  # seq_scaling_matrix_present_flag
            for index in range(12 if chroma_format == 3 else 8):
                if bits.flag():
                    _scaling_list(bits, 16 if index < 6 else 64)
    frame_num_bits = 4 + bits.ue("log2_max_frame_num_minus4", 12)
    order_type, order_bits, always_zero = bits.ue("pic_order_cnt_type", 2), 0, False
    if order_type == 0:
        order_bits = 4 + bits.ue("log2_max_pic_order_cnt_lsb_minus4", 12)
    elif order_type == 1:
        always_zero = bits.flag()
        bits.skip_codes(2)  # offset_for_non_ref_pic, offset_for_top_to_bottom_field
        bits.skip_codes(bits.ue("num_ref_frames_in_pic_order_cnt_cycle", 255))
    bits.skip_codes(1)  # max_num_ref_frames
    bits.skip(1)  # gaps_in_frame_num_value_allowed_flag
    width, map_units, frame_mbs_only = bits.ue() + 1, bits.ue() + 1, bits.flag()
    height = map_units * (2 - frame_mbs_only)
    check_size(16 * width, 16 * height)
    return Sps(
        chroma_array_type=0 if separate_planes else chroma_format,
        separate_colour_planes=separate_planes,
        luma_depth=luma_depth,
        chroma_depth=chroma_depth,
        frame_num_bits=frame_num_bits,
        pic_order_cnt_type=order_type,
        pic_order_cnt_lsb_bits=order_bits,
        delta_pic_order_always_zero=always_zero,
        width=width,
        frame_height=height,
        frame_mbs_only=frame_mbs_only,
        mb_adaptive_frame_field=not frame_mbs_only and bits.flag(),
        direct_8x8_inference=bits.flag(),
    )


def _scaling_list(bits: Bits, size: int) -> None:
    scale = 8
    for _ in range(size):
        if (scale := (scale + bits.se()) % 256) == 0:
            return


def pic_parameter_set(bits: Bits) -> Pps:
    pps_id(bits)
    sps = bits.ue("seq_parameter_set_id", 31)
    if not bits.flag():  # entropy_coding_mode_flag
        raise Unsupported("this H.264 is coded with CAVLC, which has no arithmetic coder")
    bottom_field_order = bits.flag()
    if bits.ue("num_slice_groups_minus1", 7):
        raise Unsupported("H.264 with slice groups is not supported: no profile has them in CABAC")
    l0, l1 = (1 + bits.ue("num_ref_idx_default_active_minus1", 31) for _ in range(2))
    weighted_pred, weighted_bipred_idc, qp = bits.flag(), bits.u(2), 26 + bits.se()
    bits.skip_codes(2)  # pic_init_qs_minus26, chroma_qp_index_offset
    deblocking_control = bits.flag()
    bits.skip(1)  # constrained_intra_pred_flag
    return Pps(
        sps_id=sps,
        bottom_field_pic_order_in_frame_present=bottom_field_order,
        references=(l0, l1),
        weighted_pred=weighted_pred,
        weighted_bipred_idc=weighted_bipred_idc,
        pic_init_qp=qp,
        deblocking_filter_control_present=deblocking_control,
        redundant_pic_cnt_present=bits.flag(),
        transform_8x8_mode=bits.more_rbsp_data() and bits.flag(),
    )
