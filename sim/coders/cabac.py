"""CABAC."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.lanes import (
    GROUP_BINS,
    Grouping,
    group_operations,
    lane_fields,
    tail_fields,
)
from renorm.sim.coders.base import Coder, Words, join_fields

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class CabacCoder(Coder[CabacParams]):
    params_type = CabacParams
    large_samples = ("h264_intra_qp22", "hevc_intra_qp22")
    small_samples = ("h264_small", "hevc_small")

    def core(self, params: CabacParams) -> "Core":
        from renorm.rtl.cabac import CabacCore
        from renorm.rtl.lanes import CabacLanesCore

        return CabacCore(params) if params.lanes == 1 else CabacLanesCore(params)

    def pack(self, params: CabacParams, ops: Ops) -> Words:
        if params.lanes == 1:
            return super().pack(params, ops)
        return pack_lanes(params, ops, group_operations(params, ops))


def pack_lanes(params: CabacParams, ops: Ops, grouping: Grouping) -> Words:
    start, group, end = grouping
    padded = np.concatenate([ops, np.zeros((params.lanes + GROUP_BINS, 3), ops.dtype)])
    fields: list[tuple[NDArray[np.integer], int]] = []
    for lane in range(params.lanes):
        columns = (padded[start + lane] * (start + lane < group)[:, None]).T
        fields += zip(columns, lane_fields(params).values(), strict=True)

    count = end - group
    windows = np.lib.stride_tricks.sliding_window_view(padded[:, 2].astype(bool), GROUP_BINS)
    bins = np.packbits(windows[group] & (np.arange(GROUP_BINS) < count[:, None]), axis=1)
    tail = {
        "lane_count": group - start,
        "state": ops[start, 2] * (ops[start, 0] == CabacOp.INIT),
        "group_count": count,
        "group": bins.view(">u2")[:, 0],
    }
    fields += [(tail[name], bits) for name, bits in tail_fields(params).items()]
    return Words(join_fields(fields), end - 1)


CODER = CabacCoder()
