"""Sequence and picture parameter sets (7.3.2), as far as parsing needs them."""

from dataclasses import dataclass

from renorm.media.errors import Damaged, Unsupported, within
from renorm.media.hevc import passed_over
from renorm.media.hevc.references import ReferenceSet, st_ref_pic_set
from renorm.media.hevc.tiles import Tiles, tile_grid
from renorm.media.video.bits import Bits, check_size

_VERSION_1_PROFILES = (1, 2, 3)  # their decoders ignore every extension
_RANGE_EXTENSION, _SCREEN_CONTENT = 0x80, 0x10


@dataclass(slots=True)
class Sps:
    """Sizes of blocks are logarithms."""

    has_extensions: bool = False
    chroma_array_type: int = 0
    separate_colour_planes: bool = False
    width: int = 0
    height: int = 0
    luma_depth: int = 0
    chroma_depth: int = 0
    pic_order_cnt_lsb_bits: int = 0
    min_cb: int = 0
    ctb: int = 0
    columns: int = 0  # of coding tree blocks
    rows: int = 0
    min_tb: int = 0
    max_tb: int = 0
    max_depth_inter: int = 0
    max_depth_intra: int = 0
    amp: bool = False
    sao: bool = False
    pcm_luma_depth: int = 0
    pcm_chroma_depth: int = 0
    min_pcm: int = 0
    max_pcm: int = 0  # 0 without PCM
    short_term_sets: tuple[ReferenceSet, ...] = ()
    long_term_used: tuple[bool, ...] | None = None
    temporal_mvp: bool = False
    transform_skip_context: bool = False
    implicit_rdpcm: bool = False
    explicit_rdpcm: bool = False
    extended_precision: bool = False
    persistent_rice_adaptation: bool = False


@dataclass(slots=True)
class Pps:
    tiles: Tiles
    dependent_slice_segments: bool = False
    output_flag_present: bool = False
    extra_slice_header_bits: int = 0
    sign_data_hiding: bool = False
    cabac_init_present: bool = False
    references: tuple[int, ...] = ()
    init_qp: int = 0
    max_transform_skip: int = 0  # 0 without transform skip
    cu_qp_delta: bool = False
    cu_qp_delta_depth: int = 0
    slice_chroma_qp_offsets: bool = False
    weighted_pred: bool = False
    weighted_bipred: bool = False
    transquant_bypass: bool = False
    has_tiles: bool = False
    wavefronts: bool = False
    loop_filter_across_slices: bool = False
    deblocking_override: bool = False
    deblocking_disabled: bool = False
    lists_modification: bool = False
    slice_header_extension: bool = False
    cross_component_prediction: bool = False
    chroma_qp_offset_depth: int = 0
    chroma_qp_offsets: int = 0  # the length of their list


def sps_head(bits: Bits) -> tuple[int, int, int]:
    """The set's number, general_profile_idc and the number of sub-layers."""
    bits.skip(20)  # the NAL unit's header, sps_video_parameter_set_id
    sub_layers = 1 + bits.u(3)
    bits.skip(4)
    profile = bits.u(5)
    bits.skip(88)
    passed_over.sub_layer_profiles(bits, sub_layers - 1)
    return bits.ue("sps_seq_parameter_set_id", 15), profile, sub_layers


def pps_head(bits: Bits) -> tuple[int, int]:
    """The set's number, and that of its sequence parameter set."""
    bits.skip(16)
    return bits.ue("pps_pic_parameter_set_id", 63), bits.ue("pps_seq_parameter_set_id", 15)


def seq_parameter_set(bits: Bits) -> Sps:
    _, profile, sub_layers = sps_head(bits)
    sps = Sps(has_extensions=profile not in _VERSION_1_PROFILES)
    chroma_format = bits.ue("chroma_format_idc", 3)
    sps.separate_colour_planes = chroma_format == 3 and bits.flag()
    sps.chroma_array_type = 0 if sps.separate_colour_planes else chroma_format
    sps.width, sps.height = bits.ue(), bits.ue()
    check_size(sps.width, sps.height)
    bits.skip_codes(4 * bits.flag())  # the conformance window
    sps.luma_depth = 8 + bits.ue("bit_depth_luma_minus8", 8)
    sps.chroma_depth = 8 + bits.ue("bit_depth_chroma_minus8", 8)
    sps.pic_order_cnt_lsb_bits = 4 + bits.ue("log2_max_pic_order_cnt_lsb_minus4", 12)
    bits.skip_codes(3 * (sub_layers if bits.flag() else 1))  # the picture buffer's needs
    _block_sizes(bits, sps)
    if bits.flag() and bits.flag():  # scaling lists are enabled, and present
        passed_over.scaling_list_data(bits)
    sps.amp, sps.sao = bits.flag(), bits.flag()
    if bits.flag():  # pcm_enabled_flag
        sps.pcm_luma_depth, sps.pcm_chroma_depth = 1 + bits.u(4), 1 + bits.u(4)
        sps.min_pcm = 3 + bits.ue()
        sps.max_pcm = within("Log2MaxIpcmCbSizeY", sps.min_pcm + bits.ue(), 3, 5)
        bits.skip(1)  # pcm_loop_filter_disabled_flag
    for _ in range(bits.ue("num_short_term_ref_pic_sets", 64)):
        sps.short_term_sets += (st_ref_pic_set(bits, sps.short_term_sets, False),)
    if bits.flag():  # each long-term picture has its order count, then its used_by_curr_pic flag
        pictures = range(bits.ue("num_long_term_ref_pics_sps", 32))
        sps.long_term_used = tuple(bits.u(sps.pic_order_cnt_lsb_bits + 1) % 2 > 0 for _ in pictures)
    sps.temporal_mvp = bits.flag()
    if sps.has_extensions:
        bits.skip(1)  # strong_intra_smoothing_enabled_flag
        if bits.flag():
            passed_over.vui_parameters(bits, sub_layers)
        if _has_range_extension(bits):
            _sps_range_extension(bits, sps)
    return sps


def _block_sizes(bits: Bits, sps: Sps) -> None:
    sps.min_cb = 3 + bits.ue()
    sps.ctb = within("CtbLog2SizeY", sps.min_cb + bits.ue(), 3, 6)
    sps.min_tb = within("MinTbLog2SizeY", 2 + bits.ue(), 2, sps.min_cb - 1)
    sps.max_tb = within("MaxTbLog2SizeY", sps.min_tb + bits.ue(), 2, 5)
    sps.max_depth_inter = bits.ue("max_transform_hierarchy_depth_inter", 4)
    sps.max_depth_intra = bits.ue("max_transform_hierarchy_depth_intra", 4)
    if not sps.width or not sps.height or (sps.width | sps.height) % (1 << sps.min_cb):
        raise Damaged(f"{sps.width} x {sps.height} is not a whole number of coding blocks")
    sps.columns, sps.rows = -(-sps.width >> sps.ctb), -(-sps.height >> sps.ctb)


def _has_range_extension(bits: Bits) -> bool:
    extensions = bits.u(8 * bits.flag())
    if extensions & _SCREEN_CONTENT:
        raise Unsupported("HEVC's screen content coding extensions are not supported")
    return bool(extensions & _RANGE_EXTENSION)


def _sps_range_extension(bits: Bits, sps: Sps) -> None:
    bits.skip(1)  # transform_skip_rotation_enabled_flag
    sps.transform_skip_context = bits.flag()
    sps.implicit_rdpcm, sps.explicit_rdpcm = bits.flag(), bits.flag()
    sps.extended_precision = bits.flag()
    bits.skip(2)  # intra_smoothing_disabled_flag, high_precision_offsets_enabled_flag
    sps.persistent_rice_adaptation = bits.flag()
    if bits.flag():
        raise Unsupported(
            "HEVC's bypass alignment (cabac_bypass_alignment_enabled_flag) is not supported: "
            "the coder has no such operation"
        )


def pic_parameter_set(bits: Bits, sps: Sps) -> Pps:
    pps_head(bits)
    pps = Pps(Tiles((0, sps.columns), (0, sps.rows)))
    pps.dependent_slice_segments, pps.output_flag_present = bits.flag(), bits.flag()
    pps.extra_slice_header_bits = bits.u(3)
    pps.sign_data_hiding, pps.cabac_init_present = bits.flag(), bits.flag()
    pps.references = tuple(1 + bits.ue("num_ref_idx_default_active_minus1", 14) for _ in range(2))
    pps.init_qp = 26 + bits.se()
    bits.skip(1)  # constrained_intra_pred_flag
    pps.max_transform_skip = 2 * bits.flag()
    pps.cu_qp_delta = bits.flag()
    if pps.cu_qp_delta:
        pps.cu_qp_delta_depth = bits.ue("diff_cu_qp_delta_depth", 3)
    bits.skip_codes(2)  # pps_cb_qp_offset, pps_cr_qp_offset
    pps.slice_chroma_qp_offsets = bits.flag()
    pps.weighted_pred, pps.weighted_bipred = bits.flag(), bits.flag()
    pps.transquant_bypass, pps.has_tiles, pps.wavefronts = bits.flag(), bits.flag(), bits.flag()
    if pps.has_tiles:
        pps.tiles = tile_grid(bits, sps.columns, sps.rows)
        bits.skip(1)  # loop_filter_across_tiles_enabled_flag
    pps.loop_filter_across_slices = bits.flag()
    if bits.flag():  # deblocking_filter_control_present_flag
        pps.deblocking_override, pps.deblocking_disabled = bits.flag(), bits.flag()
        bits.skip_codes(0 if pps.deblocking_disabled else 2)
    if bits.flag():
        passed_over.scaling_list_data(bits)
    pps.lists_modification = bits.flag()
    bits.skip_codes(1)  # log2_parallel_merge_level_minus2
    pps.slice_header_extension = bits.flag()
    if sps.has_extensions and _has_range_extension(bits):
        if pps.max_transform_skip:
            pps.max_transform_skip += bits.ue("log2_max_transform_skip_block_size_minus2", 3)
        pps.cross_component_prediction = bits.flag()
        if bits.flag():  # chroma_qp_offset_list_enabled_flag
            pps.chroma_qp_offset_depth = bits.ue("diff_cu_chroma_qp_offset_depth", 3)
            pps.chroma_qp_offsets = 1 + bits.ue("chroma_qp_offset_list_len_minus1", 5)
    return pps
