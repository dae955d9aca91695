"""Random numbers that are the same on every Python and numpy version."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


class Dice:
    """Draws only raw PCG64 words: numpy keeps those stable, unlike its distributions."""

    def __init__(self, seed: int, purpose: str) -> None:
        digest = hashlib.sha256(f"{seed}/{purpose}".encode()).digest()
        self.source = np.random.PCG64(int.from_bytes(digest))
        self.stock: list[int] = []

    def below(self, limit: int) -> int:
        if not self.stock:
            self.stock = self.source.random_raw(256).tolist()
        return self.stock.pop() * limit >> 64

    def between(self, lowest: int, highest: int) -> int:
        return lowest + self.below(highest - lowest + 1)

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.below(len(choices))]

    def shuffled(self, items: Iterable[T]) -> list[T]:
        return sorted(items, key=lambda _: self.below(1 << 64))

    def array(self, limits: int | NDArray[np.int64], count: int) -> NDArray[np.int64]:
        """`count` numbers, each below its limit, which is at most 2^31."""
        return (self.source.random_raw(count) >> np.uint64(32)).view(np.int64) * limits >> 32

    def overfull_sums(self, bits: int) -> Iterator[tuple[int, int]]:
        """Pairs of `bits`-bit numbers whose sum passes 2^bits by a power of two, most often 1."""
        top = (1 << bits) - 1
        for excess in [*(1 << bit for bit in range(bits)), *[1] * 8]:
            first = self.between(excess + 1, top)
            yield first, top + 1 + excess - first
