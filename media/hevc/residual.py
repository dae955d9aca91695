"""Residual coding (7.3.8.11), with its contexts (9.3.4.2.3 to 9.3.4.2.7)."""

from renorm.media.engine.bins import bypass_bits, bypass_unary, exp_golomb
from renorm.media.errors import Damaged
from renorm.media.hevc.contexts import E, flag
from renorm.media.hevc.state import HORIZONTAL, VERTICAL, Slice

_DIAGONAL_SCAN, _HORIZONTAL_SCAN, _VERTICAL_SCAN = range(3)
_MAX_LEVEL = 1 << 24  # above any that the standard allows


def _scan(size: int, kind: int) -> tuple[int, ...]:
    """6.5.3 to 6.5.5. A place is 8 * y + x, and those outside the block come last."""

    def order(place: int) -> tuple[int, ...]:
        y, x = divmod(place, 8)
        return max(x, y) >= size, *((x + y, x), (y, x), (x, y))[kind]

    return tuple(sorted(range(64), key=order))


# By the logarithm of a block's side, and scanIdx: the places in order, and each place's turn.
_SCAN = tuple(tuple(_scan(1 << log2, kind) for kind in range(3)) for log2 in range(4))
_TURN = tuple(tuple(tuple(map(scan.index, range(64))) for scan in scans) for scans in _SCAN)
_SIG_4X4 = (0, 1, 4, 5, 2, 3, 4, 5, 6, 6, 8, 8, 7, 7, 8, 8)  # ctxIdxMap


def residual_coding(s: Slice, log2_size: int, is_chroma: int, intra_mode: int) -> None:
    sps, pps = s.header.sps, s.header.pps
    untransformed = s.lossless
    if not s.lossless and log2_size <= pps.max_transform_skip:
        untransformed = flag(s, E.transform_skip_flag, is_chroma)
    rdpcm = 0
    if untransformed and s.intra:
        rdpcm = sps.implicit_rdpcm and intra_mode in (HORIZONTAL, VERTICAL)
    elif untransformed and sps.explicit_rdpcm and flag(s, E.explicit_rdpcm_flag, is_chroma):
        flag(s, E.explicit_rdpcm_dir_flag, is_chroma)
        rdpcm = 1
    may_hide_sign = pps.sign_data_hiding and not s.lossless and not rdpcm
    has_one_context = untransformed and sps.transform_skip_context

    scan = _scan_idx(s, log2_size, is_chroma, intra_mode)
    x, y = _last_position(s, log2_size, is_chroma)
    if scan == _VERTICAL_SCAN:
        x, y = y, x
    last_sub_block = _TURN[log2_size - 2][scan][8 * (y >> 2) + (x >> 2)]
    last_turn = _TURN[2][scan][8 * (y & 3) + (x & 3)]

    for k in range(len(s.coded_sub_blocks)):
        s.coded_sub_blocks[k] = 0
    had_greater1 = 0
    for i in range(last_sub_block, -1, -1):
        sub_block = _SCAN[log2_size - 2][scan][i]
        x, y = sub_block & 7, sub_block >> 3
        pattern = (s.coded_sub_blocks[y] >> x + 1 & 1) + 2 * (s.coded_sub_blocks[y + 1] >> x & 1)
        is_flagged = 0 < i < last_sub_block
        if is_flagged and not flag(s, E.coded_sub_block_flag, min(pattern, 1) + 2 * is_chroma):
            continue
        s.coded_sub_blocks[y] |= 1 << x

        # How many coefficients are significant, and the turns of the outermost two.
        count, highest, lowest = (1, last_turn, last_turn) if i == last_sub_block else (0, 0, 16)
        for n in range(lowest - 1, -1, -1):
            increment = 42 + is_chroma
            if not has_one_context:
                place = _SCAN[2][scan][n]
                increment = _sig_increment(log2_size, is_chroma, scan, i, pattern, place)
            if (is_flagged and n == 0 and count == 0) or flag(s, E.sig_coeff_flag, increment):
                count, highest, lowest = count + 1, max(highest, n), n
        if count:
            context_set = (2 if i and not is_chroma else 0) + had_greater1
            signs = count - (may_hide_sign and highest - lowest > 3)
            had_greater1 = _levels(s, is_chroma, untransformed, context_set, count, signs)


def _scan_idx(s: Slice, log2_size: int, is_chroma: int, intra_mode: int) -> int:
    """7.4.9.11."""
    if s.intra and log2_size <= (2 if is_chroma and s.header.sps.chroma_array_type != 3 else 3):
        if 6 <= intra_mode <= 14:
            return _VERTICAL_SCAN
        if 22 <= intra_mode <= 30:
            return _HORIZONTAL_SCAN
    return _DIAGONAL_SCAN


def _last_position(s: Slice, log2_size: int, is_chroma: int) -> tuple[int, int]:
    x = _last_prefix(s, E.last_sig_coeff_x_prefix, log2_size, is_chroma)
    y = _last_prefix(s, E.last_sig_coeff_y_prefix, log2_size, is_chroma)
    if x > 3:
        x = (2 + x % 2 << x // 2 - 1) + bypass_bits(s, E.last_sig_coeff_x_suffix, x // 2 - 1)
    if y > 3:
        y = (2 + y % 2 << y // 2 - 1) + bypass_bits(s, E.last_sig_coeff_y_suffix, y // 2 - 1)
    return x, y


def _last_prefix(s: Slice, element: int, log2_size: int, is_chroma: int) -> int:
    offset = 15 if is_chroma else 3 * (log2_size - 2) + (log2_size - 1 >> 2)
    shift = log2_size - 2 if is_chroma else log2_size + 1 >> 2
    value = 0
    while value < 2 * log2_size - 1 and flag(s, element, offset + (value >> shift)):
        value += 1
    return value


def _sig_increment(
    log2_size: int, is_chroma: int, scan: int, sub_block: int, pattern: int, place: int
) -> int:
    """`pattern` is 1 if the sub-block to the right is coded, plus 2 if the one below is."""
    x, y = place & 7, place >> 3
    if log2_size == 2:
        return 27 * is_chroma + _SIG_4X4[4 * y + x]
    if sub_block == 0 and place == 0:
        return 27 * is_chroma
    if pattern == 0:
        nearness = 2 if x + y == 0 else 1 if x + y < 3 else 0
    else:
        nearness = 2 if pattern == 3 else max(2 - (y if pattern == 1 else x), 0)
    if is_chroma:
        return 27 + nearness + (9 if log2_size == 3 else 12)
    offset = 21 if log2_size > 3 else 9 if scan == _DIAGONAL_SCAN else 15
    return offset + nearness + (3 if sub_block else 0)


def _levels(
    s: Slice, is_chroma: int, untransformed: int, context_set: int, count: int, signs: int
) -> int:
    """The magnitudes and signs of a sub-block. Gives 1 if a greater1 flag was set."""
    greater1, first_greater1 = 0, -1
    for k in range(min(count, 8)):
        increment = 16 * is_chroma + 4 * context_set + (0 if greater1 else min(k + 1, 3))
        if flag(s, E.coeff_abs_level_greater1_flag, increment):
            first_greater1 = first_greater1 if greater1 else k
            greater1 |= 1 << k
    greater2 = greater1 and flag(s, E.coeff_abs_level_greater2_flag, 4 * is_chroma + context_set)
    bypass_bits(s, E.coeff_sign_flag, signs)

    persistent = s.header.sps.persistent_rice_adaptation
    kind = 2 * is_chroma + untransformed
    rice, adapts = s.rice_statistics[kind] // 4, persistent
    for k in range(count):
        if k < 8 and not (greater2 if k == first_greater1 else greater1 >> k & 1):
            continue
        remaining = _coeff_abs_level_remaining(s, is_chroma, rice)
        if adapts and remaining >= 3 << rice:
            s.rice_statistics[kind] += 1
        elif adapts and 2 * remaining < 1 << rice and s.rice_statistics[kind]:
            s.rice_statistics[kind] -= 1
        adapts = False
        level = remaining + (1 if k >= 8 else 3 if k == first_greater1 else 2)
        if level > _MAX_LEVEL:
            raise Damaged("a coefficient is out of range")
        if level > 3 << rice and (rice < 4 or persistent):
            rice += 1
    return min(greater1, 1)


def _coeff_abs_level_remaining(s: Slice, is_chroma: int, rice: int) -> int:
    """9.3.3.11 and 9.3.3.12."""
    element, sps = E.coeff_abs_level_remaining, s.header.sps
    prefix = bypass_unary(s, element, 4)
    if prefix < 4:
        return (prefix << rice) + bypass_bits(s, element, rice)
    if not sps.extended_precision:
        return (4 << rice) + exp_golomb(s, element, rice + 1)
    log2_range = max(15, 6 + (sps.chroma_depth if is_chroma else sps.luma_depth))
    ones = bypass_unary(s, element, 28 - log2_range)
    length = log2_range if ones == 28 - log2_range else ones + rice + 1
    return (4 << rice) + ((1 << ones) - 1 << rice + 1) + bypass_bits(s, element, length)
