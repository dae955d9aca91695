"""Side information: a table of counts, as few bits as its use allows.

A count is sent as its level, the rounded square root, and stands for that level squared. The error
is then about as large as the count's own sampling noise, and costs a quarter of a bit a letter.
"""

from collections.abc import Iterator

import numpy as np

from renorm.golden.binarisation import ExpGolomb
from renorm.golden.models.base import Integers
from renorm.host.errors import InputError

MAX_LEVEL = 1 << 19
_NUMBER = ExpGolomb()


def levels_of(counts: Integers) -> Integers:
    levels = np.zeros(counts.shape, np.int32)
    used = counts.nonzero()
    levels[used] = np.rint(np.sqrt(counts[used]))
    return levels


def counts_of(levels: Integers) -> Integers:
    return np.square(levels, dtype=np.int64)


def level_bits(levels: Integers) -> str:
    """How many levels are not 0, and an order k; for each, the 0s skipped and the level less 1."""
    places = np.flatnonzero(levels)
    skips, values = np.diff(places, prepend=-1) - 1, levels.reshape(-1)[places] - 1
    # frexp gives the bit length, and so the length of each Exp-Golomb code but for a constant.
    k = min(range(16), key=lambda k: int((2 * np.frexp(values + (1 << k))[1] - k).sum()))
    code = ExpGolomb(k)
    entries = zip(skips.tolist(), values.tolist(), strict=True)
    return _NUMBER.encode([len(places), k]) + "".join(
        _NUMBER.bins(skip) + code.bins(value) for skip, value in entries
    )


def read_levels(bits: Iterator[int], shape: tuple[int, int]) -> Integers:
    levels = np.zeros(shape, np.int32)
    used, code = _NUMBER.read(bits), ExpGolomb(_NUMBER.read(bits))
    place = -1
    for _ in range(used):
        place += _NUMBER.read(bits) + 1
        level = code.read(bits) + 1
        if place >= levels.size or level > MAX_LEVEL:
            raise InputError("the side information is corrupt")
        levels.flat[place] = level
    return levels
