"""The syntax elements, and what is remembered within a slice."""

from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Annotated

from renorm.media.engine.bins import State, zeros
from renorm.media.h264.slice_header import Header
from renorm.media.video.bits import MAX_SIDE

# Macroblocks are kept in a ring that holds a row of pairs, and the current pair.
RING = 2 * (MAX_SIDE // 16 + 1)
UNAVAILABLE = RING

# The kinds of macroblock that contexts tell apart. The intra ones come last.
ABSENT, SKIPPED, DIRECT, INTER, I_NXN, I_16X16, I_PCM = range(7)


class E(IntEnum):
    mb_skip_flag = auto()
    mb_field_decoding_flag = auto()
    end_of_slice_flag = auto()
    mb_type = auto()
    transform_size_8x8_flag = auto()
    coded_block_pattern = auto()
    mb_qp_delta = auto()
    prev_intra4x4_pred_mode_flag = auto()
    rem_intra4x4_pred_mode = auto()
    prev_intra8x8_pred_mode_flag = auto()
    rem_intra8x8_pred_mode = auto()
    intra_chroma_pred_mode = auto()
    sub_mb_type = auto()
    ref_idx_l0 = auto()
    ref_idx_l1 = auto()
    mvd_l0 = auto()
    mvd_l1 = auto()
    coded_block_flag = auto()
    significant_coeff_flag = auto()
    last_significant_coeff_flag = auto()
    coeff_abs_level_minus1 = auto()
    coeff_sign_flag = auto()


@dataclass(slots=True)
class Macroblock:
    """A block is a 4x4 one, numbered 4 * row + column."""

    kind: int = ABSENT
    is_field: int = 0
    transform_8x8: int = 0
    intra_chroma_pred_mode: int = 0
    cbp_luma: int = 0
    cbp_chroma: int = 0
    # For each colour component, a bit for each block's coded_block_flag, and bit 16 for DC.
    coded: Annotated[list[int], 3] = zeros(3)
    ref_idx: Annotated[list[int], 32] = zeros(32)  # at 16 * list + block
    abs_mvd: Annotated[list[int], 64] = zeros(64)  # at 32 * list + 16 * component + block


@dataclass(slots=True)
class Slice(State):
    header: Header = field(init=False)
    # x264 before build 151 departs from the standard in 4:4:4: see `residual`.
    old_x264: bool = False
    address: int = 0
    ended: int = 0
    last_qp_delta: int = 0
    # The places in `mbs` of the neighbouring macroblocks, or in MBAFF of each pair's top one.
    left: int = 0
    above: int = 0
    # For each partition, the lists that it is predicted from, and the shape of its sub-partitions.
    lists: Annotated[list[int], 4] = zeros(4)
    shapes: Annotated[list[int], 4] = zeros(4)
    mbs: Annotated[list[Macroblock], RING + 2] = field(
        default_factory=lambda: [Macroblock() for _ in range(RING + 2)]
    )
