"""A recording with contexts serves this coder too."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from renorm.golden.coders.av1 import Av1Op
from renorm.golden.coders.av1_cdf import Av1CdfOp, Av1CdfParams
from renorm.golden.coders.base import Ops
from renorm.sim.stimulus import Stimulus
from renorm.sim.stimulus.file import read_stimulus


def without_contexts(path: Path) -> Stimulus:
    """The symbols of an av1-cdf stimulus, each with what it finds in its table."""
    params = Av1CdfParams()
    stimulus = read_stimulus(params, path)

    def chunks() -> Iterator[Ops]:
        for ops, coded in stimulus.encoded(params, ["fl", "fh", "N"]):
            is_bool = ops[:, 0] == Av1CdfOp.BOOL
            tabled = params.is_symbol(ops) & ~is_bool
            op = np.select([tabled, is_bool], [Av1Op.SYMBOL, Av1Op.BOOL], Av1Op.FLUSH)
            found = [column * tabled for column in coded.registers.values()]
            rows = np.column_stack([op, ops[:, 2], *found, ops[:, 4]]).astype(np.int32)
            yield rows[ops[:, 0] != Av1CdfOp.INIT]

    return replace(stimulus, chunks=chunks, line_of=None)
