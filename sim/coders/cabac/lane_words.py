"""The input words of the multi-lane core: packed, read back, broken, and filled with noise."""

from collections.abc import Iterator
from itertools import product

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
from renorm.sim.coders.base import Numbers
from renorm.sim.coders.words import Payloads, Words, join_fields
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row


def word_fields(params: CabacParams) -> list[int]:
    return [*lane_fields(params).values()] * params.lanes + [*tail_fields(params).values()]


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


def unpack_lanes(params: CabacParams, fields: Numbers) -> tuple[Numbers, Numbers]:
    lanes = fields[:, : 3 * params.lanes].reshape(-1, params.lanes, 3)
    tail = dict(zip(tail_fields(params), fields[:, 3 * params.lanes :].T, strict=True))
    lanes[:, 0, 2] = np.where(lanes[:, 0, 0] == CabacOp.INIT, tail["state"], lanes[:, 0, 2])
    group = np.zeros((len(fields), GROUP_BINS, 3), np.int64)
    group[..., 0] = CabacOp.BYPASS
    group[..., 2] = tail["group"][:, None] >> np.arange(GROUP_BINS)[::-1] & 1
    sizes = {"lane_count": params.lanes, "group_count": GROUP_BINS}
    present = np.hstack([np.arange(size) < tail[count][:, None] for count, size in sizes.items()])
    return np.hstack([lanes, group])[present], np.maximum(np.cumsum(present.sum(axis=1)) - 1, 0)


def broken_words(params: CabacParams, head: Ops, dice: Dice) -> Iterator[Payloads]:
    """Each rule of a multi-lane word, broken alone in each lane."""
    known = sorted(set(head[head[:, 0] == CabacOp.INIT, 1].tolist()))
    unknown = sorted(set(range(1 << lane_fields(params)["ctx"])) - set(known))
    lanes, tail = params.lanes, tail_fields(params)

    def word(count: int, group: int, odd: dict[int, Row]) -> Payloads:
        rows = [odd.get(k, (CabacOp.BIN, dice.pick(known), dice.below(2))) for k in range(lanes)]
        values = [*(value for row in rows for value in row), count, 0, group, 0]
        bits = word_fields(params)
        return join_fields([(np.array([v]), size) for v, size in zip(values, bits, strict=True)])

    yield from (word(count, 0, {}) for count in range(lanes + 1, 1 << tail["lane_count"]))
    groups = [1 << bit for bit in range(GROUP_BINS.bit_length())]
    yield from (word(1, GROUP_BINS + more, {}) for more in groups[:-1])
    init = (CabacOp.INIT, known[0], 0)
    yield from (word(lane + 1, 0, {lane: init}) for lane in range(1, lanes))
    for lane, last in [(0, init), *product(range(lanes), [params.CLOSE])]:
        yield from (word(count, 0, {lane: last}) for count in range(lane + 2, lanes + 1))
        yield from (word(lane + 1, group, {lane: last}) for group in groups)
    for lane, count in product(range(lanes if unknown else 0), range(1, lanes + 1)):
        if lane < count:
            # Bins in the other lanes would still change their contexts.
            others: dict[int, Row] = dict.fromkeys(range(lanes), (CabacOp.BYPASS, 0, 0))
            yield word(count, 0, others | {lane: (CabacOp.BIN, dice.pick(unknown), 0)})


def _loosened(grouping: Grouping, dice: Dice) -> Grouping:
    """Half of the words cut in two, so that some are empty and some have only bypass bins."""
    words = []
    for start, group, end in np.column_stack(grouping).tolist():
        cut = dice.between(start, end - 1)
        halves = [(start, min(group, cut), cut), (cut, max(group, cut), end)]
        words += dice.pick([halves, [(start, group, end)]])
    return Grouping(*np.array(words).T)


def noisy_words(params: CabacParams, ops: Ops, dice: Dice) -> Payloads:
    start, group, end = grouping = _loosened(group_operations(params, ops), dice)
    words = pack_lanes(params, ops, grouping).payloads
    is_init = (ops[start, 0] == CabacOp.INIT) & (start < group)
    unused = [
        (-1 * ((start + lane >= group) | is_init & (name == "value")), bits)
        for lane in range(params.lanes)
        for name, bits in lane_fields(params).items()
    ]
    tail = {"state": -1 * ~is_init, "group": (1 << GROUP_BINS) - 1 >> end - group}
    unused += [(tail.get(name, 0 * start), bits) for name, bits in tail_fields(params).items()]
    noise = dice.source.random_raw(words.size).astype(np.uint32).reshape(words.shape)
    return words ^ noise & join_fields(unused)
