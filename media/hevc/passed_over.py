"""Structures that do not bear on parsing, but stand before fields that do."""

from renorm.media.video.bits import Bits


def sub_layer_profiles(bits: Bits, count: int) -> None:
    """The end of profile_tier_level (7.3.3)."""
    sizes = [88 * bits.flag() + 8 * bits.flag() for _ in range(count)]
    bits.skip(2 * (8 - count) + sum(sizes) if count else 0)


def scaling_list_data(bits: Bits) -> None:
    """7.3.4."""
    for size_id in range(4):
        for _ in range(2 if size_id == 3 else 6):
            is_explicit = bits.flag()
            bits.skip_codes(min(64, 16 << 2 * size_id) + (size_id > 1) if is_explicit else 1)


def vui_parameters(bits: Bits, sub_layers: int) -> None:
    """E.2.1."""
    if bits.flag() and bits.u(8) == 255:  # aspect_ratio_idc
        bits.skip(32)
    bits.skip(bits.flag())  # overscan
    if bits.flag():  # video_signal_type_present_flag
        bits.skip(4)
        bits.skip(24 * bits.flag())
    bits.skip_codes(2 * bits.flag())  # the chroma location
    bits.skip(3)
    bits.skip_codes(4 * bits.flag())  # the default display window
    if bits.flag():  # vui_timing_info_present_flag
        bits.skip(64)
        bits.skip_codes(bits.flag())
        if bits.flag():
            _hrd_parameters(bits, sub_layers)
    if bits.flag():  # bitstream_restriction_flag
        bits.skip(3)
        bits.skip_codes(5)


def _hrd_parameters(bits: Bits, sub_layers: int) -> None:
    """E.2.2."""
    kinds, has_sub_pictures = bits.flag() + bits.flag(), False
    if kinds:
        has_sub_pictures = bits.flag()
        bits.skip(23 + 23 * has_sub_pictures)
    for _ in range(sub_layers):
        is_fixed_rate = bits.flag() or bits.flag()
        bits.skip_codes(is_fixed_rate)
        is_low_delay = not is_fixed_rate and bits.flag()
        buffers = 1 if is_low_delay else 1 + bits.ue("cpb_cnt_minus1", 31)
        for _ in range(kinds * buffers):
            bits.skip_codes(2 + 2 * has_sub_pictures)
            bits.skip(1)


def pred_weight_table(bits: Bits, references: tuple[int, ...], has_chroma: bool) -> None:
    """7.3.6.3."""
    bits.skip_codes(1 + has_chroma)
    for count in references:
        luma, chroma = bits.u(count), bits.u(count * has_chroma)
        bits.skip_codes(2 * luma.bit_count() + 4 * chroma.bit_count())
