"""A signal over time: one row a cycle and one column a bit, the lowest first."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Levels: TypeAlias = NDArray[np.uint8]
UNKNOWN = 2  # the level of anything that is neither 0 nor 1


def numbers(levels: Levels) -> NDArray[np.int64]:
    """The low 62 bits of each row as a number. An unknown bit counts as 0."""
    ones = levels[:, :62] == 1
    return ones @ (1 << np.arange(ones.shape[1], dtype=np.int64))


def unknown(levels: Levels) -> NDArray[np.bool_]:
    """The rows that have an unknown bit."""
    return np.asarray((levels == UNKNOWN).any(axis=1))
