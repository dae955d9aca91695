"""Coverage points of the U/V coder behind a table."""

from collections.abc import Iterator

import numpy as np

from renorm.golden.coders.base import Coded, Ops
from renorm.golden.coders.table import TableOp, TableParams
from renorm.sim.coders.uv import coverage as uv
from renorm.sim.corners.contexts import HAZARD_DISTANCES
from renorm.sim.coverage.points import Point, bit_length, conditions, crossed, numbered


class TableFacts(uv.UvFacts):
    _row = 0

    def update(self, ops: Ops, coded: Coded) -> None:
        super().update(ops, coded)
        self.op, index, self.mass = ops.astype(np.int64).T
        self.last_op = self.previous("op", self.op, -1)
        self.is_load = self.op == TableOp.LOAD
        self.loaded = self.tally("loaded", self.mass * self.is_load, self.op == TableOp.ROW)

        # Every operation but a load selects the row of the next one.
        selected = np.append(self._row, index[~self.is_load] % self.params.rows)
        self._row = int(selected[-1])
        rows = selected[np.cumsum(np.append(0, ~self.is_load))[:-1]]
        self.address = rows * self.params.letters + index

        self.distance = np.zeros(len(ops), np.int64)
        written = np.where(self.is_load, self.address, -1)
        for distance in HAZARD_DISTANCES:
            written = self.previous(f"written {distance}", written, -1)
            self.distance[(self.distance == 0) & (written == self.address)] = distance


FACTS = TableFacts


def points(params: TableParams) -> Iterator[Point]:
    names = [op.name.lower() for op in TableOp]
    yield crossed(
        "table-order",
        "Each kind of operation right after each kind",
        [names, [f"then {name}" for name in names]],
        lambda f: (f.last_op >= 0, f.last_op, f.op),
    )
    yield crossed(
        "table-hazards",
        "A symbol 1 to 8 operations after the load of its entry",
        [numbered("distance", HAZARD_DISTANCES)],
        lambda f: (f.is_symbol, f.distance - 1),
    )
    yield crossed(
        "table-bits",
        "A symbol reads an address with one bit set, for each bit",
        [numbered("bit", range(params.symbol_bits << params.table_order))],
        lambda f: (f.is_symbol & (f.address & f.address - 1 == 0), bit_length(f.address) - 1),
    )
    yield conditions(
        "table-loads",
        "A load of no mass, and one that brings a row's sum to 2^V",
        {
            "p = 0": lambda f: f.is_load & (f.mass == 0),
            "sum = 2^V": lambda f: f.is_load & (f.loaded == 1 << params.V),
        },
    )
    yield from uv.points(params.uv)
