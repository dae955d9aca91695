"""AV1's coder with tables that adapt."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from renorm.golden.coders.av1 import WHOLE
from renorm.golden.coders.av1_cdf import Av1CdfOp, Av1CdfParams, Tables
from renorm.golden.coders.base import Mask, Ops, as_ops
from renorm.sim.coders.av1 import NOT_LITERAL, NOT_LITERAL_CASES, endings, engine_events
from renorm.sim.coders.av1_cdf import illegal
from renorm.sim.coders.base import Coder, Extra
from renorm.sim.coders.words import Payloads
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row

if TYPE_CHECKING:
    from renorm.rtl.core import Core


def _with(op: int, column: int, value: int, ops: Ops) -> Ops:
    changed = ops.copy()
    changed[ops[:, 0] == op, column] = value
    return changed


def _apply(tables: Tables, op: int, ctx: int, value: int, nsyms: int, *probs: int) -> None:
    if op == Av1CdfOp.INIT:
        tables.init(ctx, probs[:nsyms], value)
    elif op == Av1CdfOp.SYMBOL:
        tables.adapt(ctx, value)


class Av1CdfCoder(Coder[Av1CdfParams]):
    params_type = Av1CdfParams
    large_samples = ("av1_intra_cdf",)
    small_samples = ("av1_small_cdf",)
    optional: ClassVar[Mapping[str, Extra]] = {
        "f": Extra(
            NOT_LITERAL, partial(_with, Av1CdfOp.BOOL, 4, WHOLE // 2), {}, NOT_LITERAL_CASES
        ),
        "frozen": Extra(
            "symbols that do not adapt",
            partial(_with, Av1CdfOp.FROZEN, 0, Av1CdfOp.SYMBOL),
            {"frozen": 0},
            ".*frozen",
        ),
        "counter": Extra(
            "inits with a counter other than 0", partial(_with, Av1CdfOp.INIT, 2, 0), {"value": 4}
        ),
    }

    def core(self, params: Av1CdfParams) -> "Core":
        from renorm.rtl.av1 import Av1CdfCore

        return Av1CdfCore(params)

    def judge_segment(self, params: Av1CdfParams, states: Any, ops: Ops, data: bytes) -> str | None:
        return endings.judge(params, states, ops, data)

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        yield from engine_events(facts)
        # A wrong update shows only in the next symbol of that context.
        follows = facts.is_tabled & (facts.last_kind == facts.KINDS.index("symbol"))
        count = facts.at_last_use("count", facts.count)
        yield "a table that has adapted", follows
        yield "a table that has adapted with a counter of {} or more", follows, count
        yield "a table that has adapted with a counter of {}", follows, count
        yield "a table of {} symbols that has adapted", follows, facts.nsyms
        yield "a table of {} symbols or more that has adapted", follows, facts.nsyms

    def illegal_rows(self, params: Av1CdfParams, head: Ops, dice: Dice) -> Iterator[Row]:
        return illegal.rows(params, head, dice)

    def noisy_words(self, params: Av1CdfParams, ops: Ops, dice: Dice) -> Payloads:
        """The entries beyond the end of a table are unused too."""
        noisy, (nsyms, entries) = ops.copy(), np.hsplit(ops[:, 3:], [1])
        unused = (ops[:, :1] == Av1CdfOp.INIT) & (np.arange(entries.shape[1]) >= nsyms)
        noisy[:, 4:][unused] = dice.array(WHOLE, int(unused.sum()))
        return super().noisy_words(params, noisy, dice)

    def subset(self, params: Av1CdfParams, ops: Ops, keep: Mask) -> Ops:
        whole, part = Tables(params.contexts), Tables(params.contexts)
        opening: list[Row] = []
        rows: list[Row] = []
        stop = int(np.flatnonzero(keep).max(initial=0)) + 1
        for row, is_kept in zip(ops[:stop].tolist(), keep.tolist(), strict=False):
            op, ctx = row[:2]
            if is_kept and op in (Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN):
                table, count = whole.get(ctx)
                is_set = part.states[ctx * Tables.STRIDE]
                if not is_set or part.get(ctx) != (table, count):
                    (rows if is_set else opening).append(
                        params.row(Av1CdfOp.INIT, ctx, count, table)
                    )
                    part.init(ctx, table, count)
            _apply(whole, *row)
            if is_kept:
                _apply(part, *row)
                rows.append(row)
        return as_ops(opening + rows, params)

    def completed(self, ops: Any, lacks: Collection[str]) -> Any:
        for name in lacks:  # whatever those ports hold, the core does not look
            ops = self.optional[name].avoid(ops)
        return ops

    def quiet_operation(self, params: Av1CdfParams, ops: Ops) -> Ops:
        inits = super().quiet_operation(params, ops)
        return inits if len(inits) else as_ops([params.row(Av1CdfOp.INIT, 0, 0, [0, 0])])


CODER = Av1CdfCoder()
