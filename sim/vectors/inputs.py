"""What a bench can offer a core with each operation."""

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Encoder, Ops, Params
from renorm.golden.coders.contexts import BinaryParams
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Payloads


def pack(params: Params, ops: Ops) -> Payloads:
    return np.ascontiguousarray(coder_of(params).pack(params, ops).payloads)


def states_before(params: Params, encoder: Encoder, ops: Ops) -> NDArray[np.uint8] | None:
    """The state of each bin's context before it, for cores that keep no contexts.

    `encoder` is stepped through `ops`, which must be legal. A coder without contexts gives None.
    """
    if not isinstance(params, BinaryParams):
        return None
    contexts = encoder.contexts  # type: ignore[attr-defined]
    reading = {op for op in params.OPERATIONS if op.name == "BIN"}
    states = bytearray()
    for op, ctx, value in ops.tolist():
        states.append(contexts.states[ctx] if op in reading else 0)
        encoder.step(op, ctx, value)
    encoder.output.take()
    return np.frombuffer(states, np.uint8)
