"""Coverage points of AV1's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renorm.golden.coders.av1_cdf import MAX_COUNT, Av1CdfOp, Av1CdfParams
from renorm.golden.coders.base import Coded, Ops
from renorm.sim.coders.av1 import coverage as av1
from renorm.sim.coders.av1_cdf.corners import RATE_EDGES, SIZES
from renorm.sim.coverage import contexts
from renorm.sim.coverage.points import Point, conditions, crossed, numbered, position_in


class TableFacts(av1.Av1Facts, contexts.UseFacts):
    REGISTERS = ("N", "count", "fl", "fh", *av1.Av1Facts.REGISTERS)
    KINDS = ("symbol", "frozen symbol", "init")

    def update(self, ops: Ops, coded: Coded) -> None:
        super().update(ops, coded)
        is_init, is_frozen = ops[:, 0] == Av1CdfOp.INIT, ops[:, 0] == Av1CdfOp.FROZEN
        self.count, self.adapts = self.after["count"], ops[:, 0] == Av1CdfOp.SYMBOL
        self.sort_uses(ops, self.is_tabled, is_init)
        self.follow_uses(np.where(is_init, contexts.INIT, is_frozen))

    def symbol_columns(self, ops: Ops) -> Any:
        value, f = ops[:, [2, 4]].T.astype(np.int64)
        return value, self.after["fl"], self.after["fh"], self.after["N"], f


FACTS = TableFacts


def points(params: Av1CdfParams) -> Iterator[Point]:
    yield crossed(
        "counters",
        "A table adapts with each counter",
        [numbered("counter", range(MAX_COUNT + 1))],
        lambda f: (f.adapts, f.count),
    )
    yield crossed(
        "rates",
        "A table of each size adapts on both sides of each change of rate",
        [[f"{nsyms} symbols" for nsyms in SIZES], numbered("counter", RATE_EDGES)],
        lambda f: (f.adapts, f.nsyms - 2, position_in(RATE_EDGES, f.count)),
    )
    yield conditions(
        "saturation",
        "An entry too near its end for the slowest rate to move it",
        {
            "near 0": lambda f: f.adapts & (f.count == MAX_COUNT) & (f.fh > 0) & (f.fh < 64),
            "near 32768": lambda f: (
                f.adapts & (f.count == MAX_COUNT) & (f.value > 0) & (f.fl > 32768 - 64)
            ),
        },
    )
    yield from contexts.points(params.contexts, TableFacts.KINDS)
    yield from av1.points(params)
