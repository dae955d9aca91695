"""Sources of symbols with exact probabilities: independent letters, or a Markov chain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.pmf import Weights, normalise
from renorm.host.errors import InputError
from renorm.host.integers import plain_integers

Probabilities: TypeAlias = tuple[Fraction, ...]

MAX_STATES = 64  # for solving the stationary distribution exactly
MAX_BLOCKS = 1 << 18
MAX_BLOCK_SIZE = 64


@dataclass(frozen=True)
class Source:
    """The first letter's PMF, and the PMF after each letter; `rows` is None without memory."""

    first: Probabilities
    rows: tuple[Probabilities, ...] | None = None

    @classmethod
    def independent(cls, weights: Weights) -> Self:
        return cls(normalise(weights))

    @classmethod
    def markov(cls, rows: Iterable[Weights], first: Weights | None = None) -> Self:
        """Row s is the PMF after letter s. Without `first`, the chain is stationary."""
        table = tuple(map(normalise, rows))
        if not table or any(len(row) != len(table) for row in table):
            raise InputError("a Markov source needs a row and a column for each letter")
        start = stationary(table) if first is None else normalise(first)
        if len(start) != len(table):
            raise InputError(f"the first letter needs {len(table)} probabilities")
        return cls(start, table)

    @property
    def letters(self) -> int:
        return len(self.first)

    def after(self, previous: int | None) -> Probabilities:
        """The PMF that follows a letter, or None at the start."""
        return self.first if previous is None or self.rows is None else self.rows[previous]

    @plain_integers
    def blocks(self, size: int) -> dict[tuple[int, ...], Fraction]:
        """The probability of every possible block of `size` letters."""
        check_blocks(sum(map(bool, self.first)) if self.rows is None else self.letters, size)
        blocks: dict[tuple[int, ...], Fraction] = {(): Fraction(1)}
        for _ in range(size):
            blocks = {
                (*block, symbol): probability * p
                for block, probability in blocks.items()
                for symbol, p in enumerate(self.after(block[-1] if block else None))
                if p
            }
        return blocks

    @plain_integers
    def sample(self, messages: int, length: int, seed: int = 0) -> NDArray[np.int32]:
        """Random messages, one a row."""
        draws = np.random.default_rng(seed).random((messages, length))
        symbols = np.searchsorted(_thresholds(self.first), draws, "right").astype(np.int32)
        if self.rows is not None:
            thresholds = np.array([_thresholds(row) for row in self.rows])
            for place in range(1, length):
                passed = draws[:, place, None] >= thresholds[symbols[:, place - 1]]
                symbols[:, place] = passed.sum(axis=1)
        return symbols


def _thresholds(probabilities: Probabilities) -> NDArray[np.float64]:
    running = np.cumsum(np.array(probabilities, float))
    return running / running[-1]


def as_source(source: Source | Weights) -> Source:
    return source if isinstance(source, Source) else Source.independent(source)


def check_blocks(letters: int, size: int) -> None:
    if not 1 <= size <= MAX_BLOCK_SIZE:
        raise InputError(f"a block holds from 1 to {MAX_BLOCK_SIZE} letters, not {size}")
    if letters**size > MAX_BLOCKS:
        raise InputError(
            f"blocks of {size} out of {letters} letters need {letters}^{size} codewords, "
            f"and the limit is {MAX_BLOCKS:,}: take shorter blocks"
        )


def stationary(rows: Sequence[Probabilities]) -> Probabilities:
    """The distribution that one step of the chain leaves unchanged, by Gauss-Jordan elimination."""
    size = len(rows)
    if size > MAX_STATES:
        raise InputError(f"a Markov source has {MAX_STATES} letters at most, not {size}")
    # One balance equation follows from the others; the sum of 1 takes its place.
    system = [[rows[s][t] - (s == t) for s in range(size)] + [Fraction(0)] for t in range(size - 1)]
    system.append([Fraction(1)] * (size + 1))
    for column in range(size):
        pivot = next((r for r in range(column, size) if system[r][column]), None)
        if pivot is None:
            raise InputError(
                "the Markov source has no single stationary distribution: "
                "it has groups of letters that never lead to each other"
            )
        unit = [value / system[pivot][column] for value in system[pivot]]
        system[pivot] = system[column]
        system = [[a - row[column] * b for a, b in zip(row, unit, strict=True)] for row in system]
        system[column] = unit
    return tuple(row[-1] for row in system)
