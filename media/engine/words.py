"""An operation and its syntax element in one word, so that a slice takes four bytes a bin."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacOp

Words: TypeAlias = NDArray[np.int32]

# From the lowest bit: the value, the context, the operation and the element.
CTX, OP, ELEMENT = 7, 17, 19
CONTEXTS = 1 << OP - CTX
# The MQ-coder has the same codes for `bin` and `init`, and its `flush` for `terminate`.
BIN, INIT, TERMINATE, BYPASS = (int(op) << OP for op in CabacOp)
FLUSH = TERMINATE


def unpack(words: Words) -> Ops:
    ops = np.empty((len(words), 3), np.int32)
    ops[:, 0] = words >> OP & 3
    ops[:, 1] = words >> CTX & CONTEXTS - 1
    ops[:, 2] = words & (1 << CTX) - 1
    return ops


def count_bins(words: Words) -> int:
    """Only bins have an element."""
    return int(np.count_nonzero(words >> ELEMENT))


def inits(pieces: list[Words], states: bytes) -> Words:
    """An `init` for each context that the pieces use, to its value in `states`."""
    used = np.zeros(4 * CONTEXTS, np.bool_)
    for words in pieces:
        used[words >> CTX & 4 * CONTEXTS - 1] = True
    contexts = np.flatnonzero(used[:CONTEXTS])
    return (INIT | contexts << CTX | np.frombuffer(states, np.uint8)[contexts]).astype(np.int32)
