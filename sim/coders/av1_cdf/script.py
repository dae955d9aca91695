"""Steering the AV1 encoder through tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE
from renorm.golden.coders.av1_cdf import MAX_COUNT, Av1CdfOp, Av1CdfParams, Tables
from renorm.sim.coders.av1.script import Av1Script
from renorm.sim.corners.contexts import ContextScript
from renorm.sim.corners.script import Row

LOADED_AHEAD = 80  # tables, so that so many symbols can follow each other with no init between


class BoundsScript(Av1Script):
    """Gives each symbol of the other form a table of its own, so its corners serve here too."""

    def symbol_rows(self, value: int, fl: int, fh: int, nsyms: int) -> tuple[Row, ...]:
        table = [fl] * value + [fh] * (nsyms - 1 - value) + [0]
        return Av1CdfParams.row(Av1CdfOp.INIT, 0, 0, table), (Av1CdfOp.SYMBOL, 0, value)

    def boolean_rows(self, value: int, f: int) -> tuple[Row, ...]:
        return (Av1CdfParams.row(Av1CdfOp.BOOL, 0, value, [f]),)

    def extend(self, rows: Iterable[Row]) -> None:
        """A symbol of context 0 must follow its init, which moves ahead, to its own context."""
        ctx, waiting = -1, list[Row]()
        for op, own, *rest in rows:
            if op == Av1CdfOp.INIT:
                if ctx + 1 == min(self.params.contexts, LOADED_AHEAD):
                    super().extend(waiting)
                    ctx, waiting = -1, []
                self.add(op, ctx := ctx + 1, *rest)
            else:
                waiting.append((op, own or ctx * (op == Av1CdfOp.SYMBOL), *rest))
        super().extend(waiting)


class TableScript(ContextScript[Any, Any]):
    """For the shared corners of contexts. The two kinds of use are a symbol and a frozen one."""

    INIT = Av1CdfOp.INIT
    LIVELY = (0,)

    def table(self, nsyms: int | None = None) -> list[int]:
        count = (nsyms or self.dice.between(2, MAX_SYMBOLS)) - 1
        return [*sorted((self.dice.below(WHOLE) for _ in range(count)), reverse=True), 0]

    def load(self, ctx: int, table: Sequence[int], count: int = 0) -> None:
        self.add(*Av1CdfParams.row(Av1CdfOp.INIT, ctx, count, table))

    def size(self, ctx: int) -> int:
        """0 for a context that is not set."""
        return int(self.encoder.contexts.states[ctx * Tables.STRIDE])

    def init(self, ctx: int, state: int | None = None) -> None:
        """Any table: two are hardly ever alike. Its counter may be about to change the rate."""
        counts = 0, 15, MAX_COUNT - 1, self.dice.below(MAX_COUNT + 1)
        self.load(ctx, self.table(), self.dice.pick(counts))

    def init_lively(self, ctx: int) -> None:
        self.init(ctx)

    def code(self, ctx: int, kind: int | None = None) -> None:
        if not self.size(ctx):
            self.init(ctx)
        op = Av1CdfOp.FROZEN if kind else Av1CdfOp.SYMBOL
        self.add(op, ctx, self.dice.below(self.size(ctx)))

    def read_out(self, ctx: int) -> None:
        """Make the top nine bits of every entry show in the bytes."""
        for value in range(1, self.size(ctx)):
            self.add(Av1CdfOp.FROZEN, ctx, value)

    def pause(self, count: int) -> None:
        for _ in range(count):
            self.add(*Av1CdfParams.row(Av1CdfOp.BOOL, 0, self.dice.below(2), [WHOLE // 2]))

    def stir(self, count: int = 1) -> None:
        for _ in range(count):
            self.code(self.dice.below(min(self.params.contexts, 8)))

    def expose(self) -> None:
        self.pause(18)
