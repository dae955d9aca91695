"""An inter prediction unit (7.3.8.6, 7.3.8.9)."""

from renorm.media.engine.bins import bypass, bypass_unary, exp_golomb
from renorm.media.hevc.contexts import E, flag
from renorm.media.hevc.slice_header import B_SLICE
from renorm.media.hevc.state import Slice

_L0, _L1, _BI = 1, 2, 3


def prediction_unit(s: Slice, depth: int, is_8x4: bool) -> int:
    """Gives merge_flag."""
    if flag(s, E.merge_flag, 0):
        merge_idx(s)
        return 1
    lists = _L0
    if s.header.slice_type == B_SLICE:
        if not is_8x4 and flag(s, E.inter_pred_idc, depth):
            lists = _BI
        elif flag(s, E.inter_pred_idc, 4):
            lists = _L1
    if lists & _L0:
        _ref_idx(s, E.ref_idx_l0, s.header.references_l0)
        _mvd_coding(s)
        flag(s, E.mvp_l0_flag, 0)
    if lists & _L1:
        _ref_idx(s, E.ref_idx_l1, s.header.references_l1)
        if not (s.header.mvd_l1_zero and lists == _BI):
            _mvd_coding(s)
        flag(s, E.mvp_l1_flag, 0)
    return 0


def merge_idx(s: Slice) -> None:
    if s.header.merge_candidates > 1 and flag(s, E.merge_idx, 0):
        bypass_unary(s, E.merge_idx, s.header.merge_candidates - 2)


def _ref_idx(s: Slice, element: int, references: int) -> None:
    if references > 1 and flag(s, element, 0) and references > 2 and flag(s, element, 1):
        bypass_unary(s, element, references - 3)


def _mvd_coding(s: Slice) -> None:
    x, y = flag(s, E.abs_mvd_greater0_flag, 0), flag(s, E.abs_mvd_greater0_flag, 0)
    x += x and flag(s, E.abs_mvd_greater1_flag, 0)
    y += y and flag(s, E.abs_mvd_greater1_flag, 0)
    for magnitude in (x, y):
        if magnitude > 1:
            exp_golomb(s, E.abs_mvd_minus2, 1)
        if magnitude:
            bypass(s, E.mvd_sign_flag)
