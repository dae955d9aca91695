"""The input words of the multi-lane cores: packed, read back, broken, and filled with noise."""

from collections.abc import Iterator
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacOp
from renorm.golden.coders.contexts import INIT
from renorm.golden.coders.lanes import (
    GROUP_BINS,
    Grouping,
    LaneParams,
    group_bins,
    group_operations,
    lane_fields,
    tail_fields,
)
from renorm.golden.coders.mq import MqOp, MqParams
from renorm.sim.coders.base import Coder, Numbers
from renorm.sim.coders.words import Payloads, Words, join_fields
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row

P = TypeVar("P", bound=LaneParams)


class LanesCoder(Coder[P]):
    """A coder whose cores of more than one lane take these words."""

    def pack(self, params: P, ops: Ops) -> Words:
        if params.lanes == 1:
            return super().pack(params, ops)
        return pack_lanes(params, ops, group_operations(params, ops))

    def word_fields(self, params: P) -> list[int]:
        return super().word_fields(params) if params.lanes == 1 else word_fields(params)

    def unpack(self, params: P, fields: Numbers) -> tuple[Numbers, Numbers]:
        return super().unpack(params, fields) if params.lanes == 1 else unpack_lanes(params, fields)

    def broken_words(self, params: P, head: Ops, dice: Dice) -> list[Payloads] | None:
        return None if params.lanes == 1 else list(broken_words(params, head, dice))

    def noisy_words(self, params: P, ops: Ops, dice: Dice) -> Payloads:
        if params.lanes == 1:
            return super().noisy_words(params, ops, dice)
        return noisy_words(params, ops, dice)


def word_fields(params: LaneParams) -> list[int]:
    return [*lane_fields(params).values()] * params.lanes + [*tail_fields(params).values()]


def pack_lanes(params: LaneParams, ops: Ops, grouping: Grouping) -> Words:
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
        "state": ops[start, 2] * (ops[start, 0] == INIT),
        "group_count": count,
        "group": bins.view(">u2")[:, 0],
    }
    fields += [(tail[name], bits) for name, bits in tail_fields(params).items()]
    return Words(join_fields(fields), end - 1)


def unpack_lanes(params: LaneParams, fields: Numbers) -> tuple[Numbers, Numbers]:
    lanes = fields[:, : 3 * params.lanes].reshape(-1, params.lanes, 3)
    tail = dict(zip(tail_fields(params), fields[:, 3 * params.lanes :].T, strict=True))
    lanes[:, 0, 2] = np.where(lanes[:, 0, 0] == INIT, tail["state"], lanes[:, 0, 2])
    present = np.arange(params.lanes) < tail["lane_count"][:, None]
    if group_bins(params):
        group = np.zeros((len(fields), GROUP_BINS, 3), np.int64)
        group[..., 0] = CabacOp.BYPASS
        group[..., 2] = tail["group"][:, None] >> np.arange(GROUP_BINS)[::-1] & 1
        lanes = np.hstack([lanes, group])
        present = np.hstack([present, np.arange(GROUP_BINS) < tail["group_count"][:, None]])
    return lanes[present], np.maximum(np.cumsum(present.sum(axis=1)) - 1, 0)


def broken_words(params: LaneParams, head: Ops, dice: Dice) -> Iterator[Payloads]:
    """Each rule of a multi-lane word, broken alone in each lane."""
    known = sorted(set(head[head[:, 0] == INIT, 1].tolist()))
    unknown = sorted(set(range(1 << lane_fields(params)["ctx"])) - set(known))
    lanes, tail = params.lanes, tail_fields(params)

    def word(count: int, group: int, odd: dict[int, Row], state: int = 0) -> Payloads:
        rows = [odd.get(k, (CabacOp.BIN, dice.pick(known), dice.below(2))) for k in range(lanes)]
        values = [*(value for row in rows for value in row), *(count, state, group, 0)[: len(tail)]]
        bits = word_fields(params)
        return join_fields([(np.array([v]), size) for v, size in zip(values, bits, strict=True)])

    yield from (word(count, 0, {}) for count in range(lanes + 1, 1 << tail["lane_count"]))
    groups = [1 << bit for bit in range(group_bins(params).bit_length())]
    yield from (word(1, GROUP_BINS + more, {}) for more in groups[:-1])
    init = (INIT, known[0], 0)
    yield from (word(lane + 1, 0, {lane: init}) for lane in range(1, lanes))
    for lane, last in [(0, init), *product(range(lanes), [params.CLOSE])]:
        yield from (word(count, 0, {lane: last}) for count in range(lane + 2, lanes + 1))
        yield from (word(lane + 1, group, {lane: last}) for group in groups)
    if isinstance(params, MqParams):
        yield from (word(lane + 1, 0, {lane: (len(MqOp), 0, 0)}) for lane in range(lanes))
        yield from (word(1, 0, {0: init}, state) for state in (94, 95, 96, 112, 127))
    for lane, count in product(range(lanes if unknown else 0), range(1, lanes + 1)):
        if lane < count:
            # Bins in the other lanes would still change their contexts.
            idle = (CabacOp.BYPASS, 0, 0) if group_bins(params) else (MqOp.BIN, unknown[0], 0)
            others: dict[int, Row] = dict.fromkeys(range(lanes), idle)
            yield word(count, 0, others | {lane: (CabacOp.BIN, dice.pick(unknown), 0)})


def _loosened(grouping: Grouping, dice: Dice) -> Grouping:
    """Half of the words cut in two, so that some are empty and some have only bypass bins."""
    words = []
    for start, group, end in np.column_stack(grouping).tolist():
        cut = dice.between(start, end - 1)
        halves = [(start, min(group, cut), cut), (cut, max(group, cut), end)]
        words += dice.pick([halves, [(start, group, end)]])
    return Grouping(*np.array(words).T)


def noisy_words(params: LaneParams, ops: Ops, dice: Dice) -> Payloads:
    start, group, end = grouping = _loosened(group_operations(params, ops), dice)
    words = pack_lanes(params, ops, grouping).payloads
    is_init = (ops[start, 0] == INIT) & (start < group)
    # An init has its value in `state`, and MQ's flush has no field.
    is_flush = params.ends_segment(ops)[np.maximum(group - 1, 0)] & (not group_bins(params))
    unused = []
    for lane, (name, bits) in product(range(params.lanes), lane_fields(params).items()):
        is_past_the_end = start + lane >= group - is_flush * (name != "op")
        unused.append((-1 * (is_past_the_end | is_init & (name == "value")), bits))
    tail = {"state": -1 * ~is_init, "group": (1 << GROUP_BINS) - 1 >> end - group}
    unused += [(tail.get(name, 0 * start), bits) for name, bits in tail_fields(params).items()]
    noise = dice.source.random_raw(words.size).astype(np.uint32).reshape(words.shape)
    return words ^ noise & join_fields(unused)
