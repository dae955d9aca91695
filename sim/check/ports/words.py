"""The packed input words of our own cores, read back into operations."""

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.sim.check.waves.levels import Levels, numbers
from renorm.sim.coders import coder_of


def word_bits(params: Params) -> int:
    return sum(coder_of(params).word_fields(params))


def unpack(params: Params, words: Levels) -> tuple[Ops, NDArray[np.int64]]:
    """The operations in these words, and the last of each word."""
    coder = coder_of(params)
    fields = np.split(words, np.cumsum(coder.word_fields(params)), axis=1)[:-1]
    ops, last_ops = coder.unpack(params, np.column_stack([numbers(field) for field in fields]))
    for op, used in params.OPERATIONS.items():
        unused = [index for index, name in enumerate(params.COLUMNS) if index and name not in used]
        ops[np.ix_(ops[:, 0] == op, unused)] = 0
    return as_ops(ops), last_ops
