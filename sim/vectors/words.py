"""Input words that no stimulus file can hold: illegal ones, and those with noise in unused bits."""

from collections.abc import Iterator

import numpy as np

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.host.errors import InputError
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Payloads
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row
from renorm.sim.vectors.inputs import pack

_MOST_PER_OPERATION = 40


def illegal_words(params: Params, head: Ops, dice: Dice) -> list[Payloads]:
    """Words that are illegal after the operations `head`, and only just."""
    if (broken := coder_of(params).broken_words(params, head, dice)) is not None:
        return broken
    return [pack(params, as_ops([row])) for row in refused_rows(params, head, dice)]


def refused_rows(params: Params, head: Ops, dice: Dice) -> Iterator[Row]:
    """Those `edge_rows` of each operation code that the golden model refuses."""
    if (own := coder_of(params).illegal_rows(params, head, dice)) is not None:
        yield from (row for row in own if _refuses(params, head, row))
        return
    for op in range(1 << params.field_bits[0]):
        rows = edge_rows(params, head, op, dice)
        yield from [row for row in rows if _refuses(params, head, row)][:_MOST_PER_OPERATION]


def edge_rows(params: Params, head: Ops, op: int, dice: Dice) -> list[Row]:
    """Rows of this code, shuffled: with a field at an edge, or their sum just too large."""
    _, first_bits, second_bits, *further = params.field_bits
    top = (1 << second_bits) - 1
    powers = [1 << bit for bit in range(second_bits)]
    used = head[head[:, 0] == op, 1].tolist() or [0]
    pairs = [(dice.pick(used), value) for power in powers for value in (power, top + 1 - power)]
    pairs += [(dice.below(1 << first_bits), dice.below(2)) for _ in range(8)]
    pairs += [(0, 0), (0, top), *((dice.pick(used), 94 + more) for more in (0, 1))]
    pairs += [(1 << bit, 0) for bit in range(first_bits)]
    pairs += dice.overfull_sums(first_bits) if first_bits == second_bits else []
    return dice.shuffled(
        {(op, *pair, *[0] * len(further)): None for pair in pairs if pair[1] <= top}
    )


def _refuses(params: Params, head: Ops, row: Row) -> bool:
    encoder = params.encoder()
    encoder.run(head)
    try:
        encoder.step(*row)
    except InputError:
        return True
    return False


def noisy_words(params: Params, ops: Ops, dice: Dice) -> Payloads:
    """The words of `ops`, with random bits wherever the core should not look."""
    ops = ops.copy()
    for op, filled in params.OPERATIONS.items():
        at = np.flatnonzero(ops[:, 0] == op)
        for column in range(1, len(params.COLUMNS)):
            if params.COLUMNS[column] not in filled:
                ops[at, column] = dice.array(1 << params.field_bits[column], len(at))
    return coder_of(params).noisy_words(params, ops, dice)
