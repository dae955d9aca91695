"""The packed input words of our own cores, read back into operations."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.lanes import GROUP_BINS, lane_fields, tail_fields
from renorm.sim.waves.levels import Levels, numbers


def _layout(params: Params) -> list[int]:
    if isinstance(params, CabacParams) and params.lanes > 1:
        return [*lane_fields(params).values()] * params.lanes + [*tail_fields(params).values()]
    return list(params.field_bits)


def word_bits(params: Params) -> int:
    return sum(_layout(params))


def unpack(params: Params, words: Levels) -> tuple[Ops, NDArray[np.int64]]:
    """The operations in these words, and the last of each word."""
    fields = np.split(words, np.cumsum(_layout(params)), axis=1)[:-1]
    columns = np.column_stack([numbers(field) for field in fields])
    if len(fields) == len(params.COLUMNS):
        return _without_unused(params, columns), np.arange(len(words))

    assert isinstance(params, CabacParams)
    lanes = columns[:, : 3 * params.lanes].reshape(-1, params.lanes, 3)
    tail = dict(zip(tail_fields(params), columns[:, 3 * params.lanes :].T, strict=True))
    lanes[:, 0, 2] = np.where(lanes[:, 0, 0] == CabacOp.INIT, tail["state"], lanes[:, 0, 2])
    group = np.zeros((len(words), GROUP_BINS, 3), np.int64)
    group[..., 0] = CabacOp.BYPASS
    group[..., 2] = tail["group"][:, None] >> np.arange(GROUP_BINS)[::-1] & 1
    sizes: Iterable[tuple[str, int]] = (("lane_count", params.lanes), ("group_count", GROUP_BINS))
    present = np.hstack([np.arange(size) < tail[count][:, None] for count, size in sizes])
    ops = np.hstack([lanes, group])[present]
    return _without_unused(params, ops), np.maximum(np.cumsum(present.sum(axis=1)) - 1, 0)


def _without_unused(params: Params, ops: NDArray[np.int64]) -> Ops:
    for op, used in params.OPERATIONS.items():
        for index in (1, 2):
            if params.COLUMNS[index] not in used:
                ops[ops[:, 0] == op, index] = 0
    return as_ops(ops)
