"""The syntax elements, and their contexts (9.3.2.2, 9.3.4.2).

Contexts have libde265's numbers. It has none for the fifth of cbf_cb and cbf_cr, which is 172.
"""

from enum import IntEnum, auto
from functools import cache
from pathlib import Path

from renorm.golden.coders.cabac import hevc_state
from renorm.media.engine.bins import State, decision


class E(IntEnum):
    end_of_slice_segment_flag = auto()
    end_of_subset_one_bit = auto()
    sao_merge_left_flag = auto()
    sao_merge_up_flag = auto()
    sao_type_idx_luma = auto()
    sao_type_idx_chroma = auto()
    sao_offset_abs = auto()
    sao_offset_sign = auto()
    sao_band_position = auto()
    sao_eo_class_luma = auto()
    sao_eo_class_chroma = auto()
    split_cu_flag = auto()
    cu_transquant_bypass_flag = auto()
    cu_skip_flag = auto()
    pred_mode_flag = auto()
    part_mode = auto()
    pcm_flag = auto()
    prev_intra_luma_pred_flag = auto()
    mpm_idx = auto()
    rem_intra_luma_pred_mode = auto()
    intra_chroma_pred_mode = auto()
    rqt_root_cbf = auto()
    merge_flag = auto()
    merge_idx = auto()
    inter_pred_idc = auto()
    ref_idx_l0 = auto()
    ref_idx_l1 = auto()
    mvp_l0_flag = auto()
    mvp_l1_flag = auto()
    abs_mvd_greater0_flag = auto()
    abs_mvd_greater1_flag = auto()
    abs_mvd_minus2 = auto()
    mvd_sign_flag = auto()
    split_transform_flag = auto()
    cbf_luma = auto()
    cbf_cb = auto()
    cbf_cr = auto()
    cu_qp_delta_abs = auto()
    cu_qp_delta_sign_flag = auto()
    cu_chroma_qp_offset_flag = auto()
    cu_chroma_qp_offset_idx = auto()
    log2_res_scale_abs_plus1 = auto()
    res_scale_sign_flag = auto()
    transform_skip_flag = auto()
    explicit_rdpcm_flag = auto()
    explicit_rdpcm_dir_flag = auto()
    last_sig_coeff_x_prefix = auto()
    last_sig_coeff_y_prefix = auto()
    last_sig_coeff_x_suffix = auto()
    last_sig_coeff_y_suffix = auto()
    coded_sub_block_flag = auto()
    sig_coeff_flag = auto()
    coeff_abs_level_greater1_flag = auto()
    coeff_abs_level_greater2_flag = auto()
    coeff_sign_flag = auto()
    coeff_abs_level_remaining = auto()


_ROWS = [
    line.split(",") for line in Path(__file__).with_suffix(".csv").read_text().splitlines()[1:]
]
_NUMBERS = {
    (element, int(increment)): int(number)
    for number, elements, increment, *_ in _ROWS
    for element in elements.split()
}
# By element and ctxInc.
CONTEXT = tuple(
    tuple(_NUMBERS.get((name, increment), -1) for increment in range(44))
    for name in ("", *E.__members__)
)


@cache
def initial_states(init_type: int, qp: int) -> bytes:
    return bytes(hevc_state(int(row[3 + init_type]), qp) for row in _ROWS)


def flag(s: State, element: int, increment: int) -> int:
    return decision(s, element, CONTEXT[element][increment])
