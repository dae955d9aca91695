"""Stimulus for a core that takes its tables only between segments."""

from itertools import pairwise

import numpy as np

from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE, edge
from renorm.golden.coders.av1_cdf import MAX_COUNT, Av1CdfOp, Av1CdfParams, adapted
from renorm.golden.coders.base import Ops
from renorm.sim.coders.av1_cdf.script import LOADED_AHEAD, BoundsScript
from renorm.sim.corners.runs import Ending, Move

_EVEN = [WHOLE * k // MAX_SYMBOLS for k in reversed(range(MAX_SYMBOLS))]
_NAMING = (Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN)


class OneTableScript(BoundsScript):
    """A long run has more symbols than there are contexts, so most share one that adapts."""

    def run(self, length: int, ending: Ending, lead: int) -> None:
        self._table, self._count = _EVEN, 0
        if self.params.contexts > LOADED_AHEAD:
            self.add(*Av1CdfParams.row(Av1CdfOp.INIT, LOADED_AHEAD, 0, _EVEN))
        super().run(length, ending, lead)

    def quickest(self, width: int, depth: int) -> Move:
        if self.params.contexts <= LOADED_AHEAD:
            return super().quickest(width, depth)
        value, upper = 0, width
        while depth < (lower := edge(width, self._table[value], MAX_SYMBOLS - 1 - value)):
            value, upper = value + 1, lower
        if depth == lower:
            return super().quickest(width, depth)
        self._table = adapted(self._table, self._count, value)
        self._count = min(self._count + 1, MAX_COUNT)
        shift, rows = 16 - (upper - lower).bit_length(), ((Av1CdfOp.SYMBOL, LOADED_AHEAD, value),)
        return Move(rows, upper - lower << shift, shift, width - upper << shift)


SCRIPT = OneTableScript


def hoisted(params: Av1CdfParams, ops: Ops, each_segment: bool) -> Ops:
    """`ops` with every init at the start of its segment.

    If its context is in use by then, the symbols after it move to a spare one, which keeps the
    bytes. If there is none, they stay, and wrap around in the old alphabet. A table that must be
    loaded again starts as its last init left it.
    """
    codes, contexts, values, sizes = ops[:, :4].T.tolist()
    latest: dict[int, int] = {}  # each context's last init, as an index of `ops`
    held: dict[int, int] = {}  # the init that each context of the core has had
    order: list[int] = []
    places: list[int] = []  # the context of each operation in `order`
    for start, end in pairwise([0, *(np.flatnonzero(params.ends_segment(ops)) + 1), len(ops)]):
        named = {contexts[at] for at in range(start, end) if codes[at] in (*_NAMING, Av1CdfOp.INIT)}
        spares = (ctx for ctx in range(params.contexts) if ctx not in named)
        held, homes, body = {} if each_segment else held, dict[int, int](), []
        for at in range(start, end):
            ctx, target = contexts[at], None
            if codes[at] == Av1CdfOp.INIT:
                latest[ctx], target = at, None if ctx in homes else ctx
            elif codes[at] in _NAMING and ctx in latest:
                if held.get(homes.get(ctx, ctx)) != latest[ctx]:
                    target = next(spares, None) if ctx in homes else ctx
                homes[ctx] = homes.get(ctx, ctx) if target is None else target
            if target is not None:
                held[target] = latest[ctx]
                order.append(latest[ctx])
                places.append(target)
            if codes[at] in _NAMING and ctx in latest:
                contexts[at] = homes[ctx]
                if held[homes[ctx]] != latest[ctx]:
                    values[at] %= sizes[held[homes[ctx]]]
            if codes[at] != Av1CdfOp.INIT:
                body.append(at)
        order += body
        places += [contexts[at] for at in body]
    moved = ops[order]
    moved[:, 1], moved[:, 2] = places, np.array(values)[order]
    return moved
