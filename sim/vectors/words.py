"""Input words that no stimulus file can hold: illegal ones, and those with noise in unused bits."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.lanes import (
    GROUP_BINS,
    Grouping,
    group_operations,
    lane_fields,
    tail_fields,
)
from renorm.golden.errors import InputError
from renorm.sim.coders.base import join_fields
from renorm.sim.coders.cabac import pack_lanes
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row
from renorm.sim.vectors.inputs import Payloads, pack

_MOST_PER_OPERATION = 40


def _has_lanes(params: Any) -> bool:
    return bool(getattr(params, "lanes", 1) > 1)


def illegal_words(params: Any, head: Ops, dice: Dice) -> list[Payloads]:
    """Words that are illegal after the operations `head`, and only just."""
    if _has_lanes(params):
        return list(_broken_rules(params, head, dice))
    return [pack(params, as_ops([row])) for row in _refused(params, head, dice)]


def overfull_sums(bits: int, dice: Dice) -> Iterator[tuple[int, int]]:
    """Pairs of `bits`-bit numbers whose sum passes 2^bits by a power of two, most often by 1."""
    top = (1 << bits) - 1
    for excess in [*(1 << bit for bit in range(bits)), *[1] * 8]:
        first = dice.between(excess + 1, top)
        yield first, top + 1 + excess - first


def _refused(params: Params, head: Ops, dice: Dice) -> Iterator[Row]:
    """Rows that the golden model refuses: with a field at an edge, or their sum just too large."""
    op_bits, first_bits, second_bits = params.field_bits
    top = (1 << second_bits) - 1
    powers = [1 << bit for bit in range(second_bits)]
    for op in range(1 << op_bits):
        used = head[head[:, 0] == op, 1].tolist() or [0]
        pairs = [(dice.pick(used), value) for power in powers for value in (power, top + 1 - power)]
        pairs += [(dice.below(1 << first_bits), dice.below(2)) for _ in range(8)]
        pairs += [(0, 0), (0, top), *((dice.pick(used), 94 + more) for more in (0, 1))]
        pairs += [(1 << bit, 0) for bit in range(first_bits)]
        pairs += overfull_sums(first_bits, dice) if first_bits == second_bits else []
        rows = dice.shuffled({(op, *pair): None for pair in pairs if pair[1] <= top})
        yield from [row for row in rows if _refuses(params, head, row)][:_MOST_PER_OPERATION]


def _refuses(params: Params, head: Ops, row: Row) -> bool:
    encoder = params.encoder()
    encoder.run(head)
    try:
        encoder.step(*row)
    except InputError:
        return True
    return False


def _broken_rules(params: CabacParams, head: Ops, dice: Dice) -> Iterator[Payloads]:
    """Each rule of a multi-lane word, broken alone in each lane."""
    known = sorted(set(head[head[:, 0] == CabacOp.INIT, 1].tolist()))
    unknown = sorted(set(range(1 << lane_fields(params)["ctx"])) - set(known))
    lanes, tail = params.lanes, tail_fields(params)

    def word(count: int, group: int, odd: dict[int, Row]) -> Payloads:
        rows = [odd.get(k, (CabacOp.BIN, dice.pick(known), dice.below(2))) for k in range(lanes)]
        values = [*(value for row in rows for value in row), count, 0, group, 0]
        bits = [*[*lane_fields(params).values()] * lanes, *tail.values()]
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


def noisy_words(params: Any, ops: Ops, dice: Dice) -> Payloads:
    """The words of `ops`, with random bits wherever the core should not look."""
    ops = ops.copy()
    for op, filled in params.OPERATIONS.items():
        at = np.flatnonzero(ops[:, 0] == op)
        for column in (1, 2):
            if params.COLUMNS[column] not in filled:
                ops[at, column] = dice.array(1 << params.field_bits[column], len(at))
    if not _has_lanes(params):
        return pack(params, ops)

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
