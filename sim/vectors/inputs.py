"""What a bench can offer a core with each operation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.golden.coders.contexts import BinaryParams
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Payloads


def pack(params: Params, ops: Ops) -> Payloads:
    return np.ascontiguousarray(coder_of(params).pack(params, ops).payloads)


def states_before(params: Params, encoder: Any, ops: Ops) -> NDArray[np.int64] | None:
    """The state of each bin's context before it, for cores that keep no contexts.

    `encoder` is stepped through `ops`, which must be legal. Any but a binary coder gives None.
    """
    if not isinstance(params, BinaryParams):
        return None
    reading = {op for op in params.OPERATIONS if op.name == "BIN"}
    states = []
    for row in ops.tolist():
        states.append(encoder.contexts.states[row[1]] if row[0] in reading else 0)
        encoder.step(*row)
    encoder.output.take()
    return np.array(states, np.int64)
