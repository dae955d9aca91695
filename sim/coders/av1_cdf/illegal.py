"""Operations that each break one rule, and only just or in one bit."""

from collections.abc import Iterator
from itertools import cycle

from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE
from renorm.golden.coders.av1_cdf import MAX_COUNT, Av1CdfOp, Av1CdfParams
from renorm.golden.coders.base import Ops
from renorm.sim.coders.av1.illegal import NO_ALPHABET, booleans, out_of_order
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row


def rows(params: Av1CdfParams, head: Ops, dice: Dice) -> Iterator[Row]:
    row, init = params.row, Av1CdfOp.INIT
    sizes = dict(head[head[:, 0] == init][:, [1, 3]].tolist())
    used, uses = cycle(sizes or [0]), cycle((Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN))
    unused = next((ctx for ctx in range(params.contexts) if ctx not in sizes), 0)
    widest = [*range(MAX_SYMBOLS)][::-1]

    def loading(table: list[int], count: int = 0) -> Row:
        """If it is taken it does harm, but makes no later symbol illegal: that would hide it."""
        fitting = [ctx for ctx, nsyms in sizes.items() if nsyms <= len(table)]
        return row(init, dice.pick(fitting) if fitting else unused, count, table)

    yield from (row(op, next(used), 0, [1]) for op in range(len(Av1CdfOp), 8))
    yield from (row(Av1CdfOp.BOOL, 0, value, [f]) for value, f in booleans(6))
    yield from (row(next(uses), ctx, nsyms) for ctx, nsyms in list(sizes.items())[:16])
    yield from (row(next(uses), next(used), value) for value in (15, 16, 32, 63))
    limit = 1 << params.field_bits[1]
    for ctx in (0, limit - 1, params.contexts % limit, *(dice.below(limit) for _ in range(5))):
        yield from (row(next(uses), ctx), row(init, ctx, 0, widest))

    yield from (loading(widest, MAX_COUNT | 1 << bit) for bit in range(5))
    yield from ((init, unused, 0, nsyms, *[0] * MAX_SYMBOLS) for nsyms in NO_ALPHABET)
    for bit in range(15):
        yield loading([*[WHOLE - 1] * (bit + 1), 1 << bit])
    # Every pair of neighbours has a comparator of its own.
    for place in range(MAX_SYMBOLS - 2):
        pairs = list(out_of_order(dice))
        for pair in (pairs[0], pairs[-1], dice.pick(pairs)):
            rest = [0] * dice.between(1, MAX_SYMBOLS - 2 - place)
            yield loading([*[WHOLE - 1] * place, *pair, *rest])
