"""How CABAC operations are grouped into the input words of a multi-lane core.

A word has any `lanes` consecutive operations, then up to `GROUP_BINS` bypass bins. An `init` is
alone in its word, and nothing follows a terminate bin of 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.contexts import context_bits

GROUP_BINS = 16


def lane_fields(params: CabacParams) -> dict[str, int]:
    """The bits of each field of a lane, lowest first."""
    return {"op": 2, "ctx": context_bits(params.contexts), "value": 1}


def tail_fields(params: CabacParams) -> dict[str, int]:
    """The bits of each field that follows the lanes in a word, lowest first."""
    return {
        "lane_count": params.lanes.bit_length(),
        "state": 7,  # of an `init`
        "group_count": GROUP_BINS.bit_length(),
        "group": GROUP_BINS,  # the first bin at the top
    }


class Grouping(NamedTuple):
    """For each word: its first operation, the first of its bypass group, and the next word's."""

    start: NDArray[np.int64]
    group: NDArray[np.int64]
    end: NDArray[np.int64]


def _next_where(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each index up to and including `len(mask)`, the first at or after it that is marked."""
    marked = np.where(np.append(mask, True), np.arange(len(mask) + 1), len(mask))
    return np.minimum.accumulate(marked[::-1])[::-1]


def group_operations(params: CabacParams, ops: Ops) -> Grouping:
    """Fill each word as far as the rules allow."""
    index = np.arange(len(ops))
    is_init = ops[:, 0] == CabacOp.INIT
    closes = is_init | params.ends_segment(ops)
    # Where the word would end that began at each operation.
    group = np.minimum(index + params.lanes, _next_where(closes)[:-1] + 1)
    group = np.minimum(group, _next_where(is_init)[1:])
    end = np.minimum(group + GROUP_BINS, _next_where(ops[:, 0] != CabacOp.BYPASS)[group])
    end = np.where(closes[group - 1], group, end)

    starts, at, following = [], 0, end.tolist()
    while at < len(following):
        starts.append(at)
        at = following[at]
    start = np.array(starts, np.int64)
    return Grouping(start, group[start], end[start])
