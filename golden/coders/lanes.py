"""How operations are grouped into the input words of a multi-lane core.

A word has any `lanes` consecutive operations, then for CABAC up to `GROUP_BINS` bypass bins. An
`init` is alone in its word, and nothing follows the end of a segment.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.contexts import INIT, context_bits
from renorm.golden.coders.mq import MqParams

GROUP_BINS = 16

LaneParams: TypeAlias = CabacParams | MqParams


def group_bins(params: LaneParams) -> int:
    """The most bypass bins that follow the lanes of a word."""
    return GROUP_BINS if isinstance(params, CabacParams) else 0


def lane_fields(params: LaneParams) -> dict[str, int]:
    """The bits of each field of a lane, lowest first."""
    return {"op": 2, "ctx": context_bits(params.contexts), "value": 1}


def tail_fields(params: LaneParams) -> dict[str, int]:
    """The bits of each field that follows the lanes in a word, lowest first."""
    fields = {
        "lane_count": params.lanes.bit_length(),
        "state": 7,  # of an `init`
        "group_count": group_bins(params).bit_length(),
        "group": group_bins(params),  # the first bin at the top
    }
    return {name: bits for name, bits in fields.items() if bits}


class Grouping(NamedTuple):
    """For each word: its first operation, the first of its bypass group, and the next word's."""

    start: NDArray[np.int64]
    group: NDArray[np.int64]
    end: NDArray[np.int64]


def _next_where(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each index up to and including `len(mask)`, the first at or after it that is marked."""
    marked = np.where(np.append(mask, True), np.arange(len(mask) + 1), len(mask))
    return np.minimum.accumulate(marked[::-1])[::-1]


def group_operations(params: LaneParams, ops: Ops) -> Grouping:
    """Fill each word as far as the rules allow."""
    index = np.arange(len(ops))
    is_init = ops[:, 0] == INIT
    closes = is_init | params.ends_segment(ops)
    # Where the word would end that began at each operation.
    group = np.minimum(index + params.lanes, _next_where(closes)[:-1] + 1)
    group = np.minimum(group, _next_where(is_init)[1:])
    end = np.minimum(group + group_bins(params), _next_where(ops[:, 0] != CabacOp.BYPASS)[group])
    end = np.where(closes[group - 1], group, end)

    starts, at, following = [], 0, end.tolist()
    while at < len(following):
        starts.append(at)
        at = following[at]
    start = np.array(starts, np.int64)
    return Grouping(start, group[start], end[start])
