"""AV1's coder with tables that adapt."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from renorm.golden.coders.av1 import WHOLE
from renorm.golden.coders.av1_cdf import Av1CdfOp, Av1CdfParams
from renorm.golden.coders.base import Ops, as_ops
from renorm.sim.coders.av1 import engine_events
from renorm.sim.coders.av1_cdf import illegal
from renorm.sim.coders.base import Coder
from renorm.sim.coders.words import Payloads
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class Av1CdfCoder(Coder[Av1CdfParams]):
    params_type = Av1CdfParams
    large_samples = ("av1_intra_cdf",)
    small_samples = ("av1_small_cdf",)

    def core(self, params: Av1CdfParams) -> "Core":
        from renorm.rtl.av1 import Av1CdfCore

        return Av1CdfCore(params)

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

    def quiet_operation(self, params: Av1CdfParams, ops: Ops) -> Ops:
        inits = super().quiet_operation(params, ops)
        return inits if len(inits) else as_ops([params.row(Av1CdfOp.INIT, 0, 0, [0, 0])])


CODER = Av1CdfCoder()
