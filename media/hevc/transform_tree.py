"""The transform tree and its units (7.3.8.8, 7.3.8.10, 7.3.8.12)."""

from renorm.media.engine.bins import bypass, exp_golomb, unary
from renorm.media.hevc.contexts import CONTEXT, E, flag
from renorm.media.hevc.residual import residual_coding
from renorm.media.hevc.state import Slice


def transform_tree(
    s: Slice, log2_size: int, depth: int, quarter: int, part: int, parent_cbfs: int
) -> None:
    """`part` is the intra partition. Cb has bits 0 and 1 (in 4:2:2) of the cbfs, and Cr 2 and 3."""
    sps, chroma = s.header.sps, s.header.sps.chroma_array_type
    intra_split = s.intra and s.parts == 4
    max_depth = sps.max_depth_intra + intra_split if s.intra else sps.max_depth_inter
    if log2_size > sps.max_tb or (depth == 0 and s.parts > 1 and (s.intra or max_depth == 0)):
        split = 1
    elif log2_size > sps.min_tb and depth < max_depth:
        split = flag(s, E.split_transform_flag, 5 - log2_size)
    else:
        split = 0

    cbfs = parent_cbfs  # four 4x4 luma blocks share their parent's chroma
    if chroma == 3 or (chroma and log2_size > 2):
        cbfs = 0
        for bit in (0, 2):
            if depth == 0 or parent_cbfs >> bit & 1:
                element = E.cbf_cr if bit else E.cbf_cb
                cbfs |= flag(s, element, depth) << bit
                if chroma == 2 and (not split or log2_size == 3):
                    cbfs |= flag(s, element, depth) << bit + 1
    if split:
        for k in range(4):
            transform_tree(s, log2_size - 1, depth + 1, k, k if intra_split > depth else part, cbfs)
        return
    cbf_luma = flag(s, E.cbf_luma, depth == 0) if s.intra or depth or cbfs else 1
    if cbf_luma or cbfs:
        _transform_unit(s, log2_size, quarter, part, cbf_luma, cbfs)


def _transform_unit(
    s: Slice, log2_size: int, quarter: int, part: int, cbf_luma: int, cbfs: int
) -> None:
    pps, is_444 = s.header.pps, s.header.sps.chroma_array_type == 3
    if pps.cu_qp_delta and not s.qp_delta_coded:
        _delta_qp(s)
    if s.header.cu_chroma_qp_offset and cbfs and not s.lossless and not s.chroma_qp_offset_coded:
        _chroma_qp_offset(s)
    if cbf_luma:
        residual_coding(s, log2_size, 0, s.luma_modes[part])
    if log2_size == 2 and not is_444 and quarter < 3:
        return
    part = part if is_444 else 0
    is_predicted = pps.cross_component_prediction and is_444 and cbf_luma
    for c in range(2):
        if is_predicted and (not s.intra or s.chroma_from_luma[part]):
            _cross_comp_pred(s, c)
        for bit in range(2 * c, 2 * c + 2):
            if cbfs >> bit & 1:
                residual_coding(s, max(log2_size - (not is_444), 2), 1, s.chroma_modes[part])


def _delta_qp(s: Slice) -> None:
    s.qp_delta_coded = True
    ctx = CONTEXT[E.cu_qp_delta_abs][0]
    prefix = unary(s, E.cu_qp_delta_abs, ctx, ctx + 1, 5)
    if prefix == 5:
        exp_golomb(s, E.cu_qp_delta_abs, 0)
    if prefix:
        bypass(s, E.cu_qp_delta_sign_flag)


def _chroma_qp_offset(s: Slice) -> None:
    s.chroma_qp_offset_coded = True
    if flag(s, E.cu_chroma_qp_offset_flag, 0):
        ctx = CONTEXT[E.cu_chroma_qp_offset_idx][0]
        unary(s, E.cu_chroma_qp_offset_idx, ctx, ctx, s.header.pps.chroma_qp_offsets - 1)


def _cross_comp_pred(s: Slice, c: int) -> None:
    ctx = CONTEXT[E.log2_res_scale_abs_plus1][4 * c]
    if unary(s, E.log2_res_scale_abs_plus1, ctx, ctx + 3, 4):
        flag(s, E.res_scale_sign_flag, c)
