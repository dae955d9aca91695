"""Tables of masses, a row for each context: fixed, or learnt from the symbols coded so far."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from renorm.golden import bulk
from renorm.golden.coders.base import Ops
from renorm.golden.coders.uv import UvDecoder
from renorm.golden.models.base import Integers, symbol_ops
from renorm.golden.pmf import Weights, check_room, quantise
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers

MAX_ENTRIES = 1 << 24
MAX_TOTAL = 1 << 39  # a row's counts times 2^V must fit 63 bits


def check_entries(contexts: int, letters: int) -> None:
    if contexts * letters > MAX_ENTRIES:
        raise InputError(
            f"a table of {contexts:,} contexts and {letters:,} letters is too large: "
            f"the limit is {MAX_ENTRIES:,} entries, so take a lower order"
        )


def spare_mass(possible: int, V: int) -> int:
    """What is left to share once each possible letter has 1. No mass may reach 2^V."""
    check_room(possible, V)
    return (1 << V) - max(possible, 2)


class Table(ABC):
    """`letters` masses of `V` bits for each of `contexts` contexts."""

    def __init__(self, shape: tuple[int, ...], V: int) -> None:
        check_range("V", V, 2, 24)
        if len(shape) != 2 or 0 in shape:
            raise InputError("a table needs a row for each context, with an entry for each letter")
        self.contexts, self.letters = map(int, shape)
        check_entries(self.contexts, self.letters)
        self.V = int(V)

    @abstractmethod
    def fresh(self) -> Self:
        """A table that has seen no symbol."""

    @abstractmethod
    def operations(self, contexts: Integers | int, symbols: Integers) -> Ops:
        """Code each symbol in its context, or all in the same one."""

    @abstractmethod
    def read(self, decoder: UvDecoder, context: int) -> int:
        """Decode one symbol."""


@plain_integers
class FixedTable(Table):
    """Symbol s in context k owns the interval from `bounds[k, s]` to `bounds[k, s + 1]`."""

    KERNELS = "models"

    def __init__(self, masses: Integers | Sequence[Sequence[int]], V: int) -> None:
        masses = np.asarray(masses)
        super().__init__(masses.shape, V)
        if masses.dtype.kind not in "iu" or masses.min() < 0 or masses.max() >= 1 << V:
            raise InputError(f"masses must be whole numbers from 0 to {(1 << V) - 1} for V = {V}")
        if masses.sum(axis=1).max() > 1 << V:
            raise InputError(f"the masses of a context sum to more than 2^V = {1 << V}")
        self.masses = masses.astype(np.int32, copy=False)
        self.bounds = np.zeros((self.contexts, self.letters + 1), np.int32)
        np.cumsum(self.masses, axis=1, dtype=np.int32, out=self.bounds[:, 1:])

    @classmethod
    def quantised(cls, rows: Integers | Sequence[Weights], V: int) -> Self:
        """The best masses for each row of counts or probabilities. A row may be all 0."""
        given = rows if isinstance(rows, np.ndarray) else np.array([*map(list, rows)], object)
        if given.ndim != 2:
            raise InputError("every context needs one probability for each letter")
        masses = np.zeros(given.shape, np.int32)
        for context in np.flatnonzero((given != 0).any(axis=1)):
            possible = np.flatnonzero(given[context])
            masses[context, possible] = quantise(given[context, possible].tolist(), V)
        return cls(masses, V)

    @classmethod
    @plain_integers
    def scaled(cls, counts: Integers, V: int) -> Self:
        """Masses by whole-number arithmetic alone, which a decoder can repeat on any machine.

        Each letter that occurs gets 1, and its share of the rest, as in an `AdaptiveTable`.
        """
        masses = np.zeros(counts.shape, np.int32)
        for context in np.flatnonzero(counts.any(axis=1)):
            possible, running = counts[context] > 0, np.cumsum(counts[context], dtype=np.int64)
            if running[-1] >= MAX_TOTAL:
                raise InputError(f"the counts of a context must sum to less than {MAX_TOTAL:,}")
            shares = running * spare_mass(int(possible.sum()), V) // running[-1]
            masses[context] = np.diff(shares, prepend=0) + possible
        return cls(masses, V)

    def fresh(self) -> Self:
        return self

    def operations(self, contexts: Integers | int, symbols: Integers) -> Ops:
        kernels = bulk.kernels(self, len(symbols))
        if kernels and (ops := kernels.operations(self, contexts, symbols)) is not None:
            return ops
        if not np.ndim(contexts):
            p, c = self.masses[contexts].take(symbols), self.bounds[contexts].take(symbols)
        else:
            p, c = self.masses[contexts, symbols], self.bounds[contexts, symbols]
        if not p.all():
            raise InputError(f"symbol {symbols[p.argmin()]} has probability 0 where it occurs")
        return symbol_ops(p, c)

    def read(self, decoder: UvDecoder, context: int) -> int:
        return decoder.search(self.bounds[context].data)


@plain_integers
class AdaptiveTable(Table):
    """Counts the symbols of each context. Every letter keeps a mass of at least 1.

    A symbol adds `INCREMENT` to its count. A row whose total passes `limit` is halved, rounding
    up, so that old symbols fade. `seen` is added to the counts at the start.
    """

    KERNELS = "models"
    INCREMENT = 16

    def __init__(self, contexts: int, letters: int, V: int, seen: Integers | None = None) -> None:
        super().__init__((contexts, letters), V)
        self.spare = spare_mass(self.letters, self.V)
        self.limit = min(8192 + 256 * self.letters, 1 << 30)
        self.seen = seen
        # Half a symbol each suits few letters; of many, most are rare in any one context.
        self.counts = np.full((contexts, letters), min(8, max(1, 128 // letters)), np.int32)
        if seen is not None:
            if seen.min() < 0 or seen.sum(axis=1).max() > 1 << 30:
                raise InputError("the starting counts of a context must sum to 2^30 at most")
            self.counts += seen.astype(np.int32)
        self.totals = self.counts.sum(axis=1, dtype=np.int64)

    def fresh(self) -> Self:
        return type(self)(self.contexts, self.letters, self.V, self.seen)

    def interval(self, context: int, symbol: int) -> tuple[int, int]:
        """The symbol's (p, c): one unit, and its count's share of the spare mass."""
        symbol = int(symbol)
        row, total = self.counts[context, : symbol + 1].tolist(), int(self.totals[context])
        through = sum(row)
        lower = (through - row[symbol]) * self.spare // total + symbol
        upper = through * self.spare // total + symbol + 1
        return upper - lower, lower

    def update(self, context: int, symbol: int) -> None:
        self.counts[context, symbol] += self.INCREMENT
        self.totals[context] += self.INCREMENT
        if self.totals[context] > self.limit:
            self.counts[context] = (self.counts[context] + 1) >> 1
            self.totals[context] = self.counts[context].sum()

    def operations(self, contexts: Integers | int, symbols: Integers) -> Ops:
        kernels = bulk.kernels(self, len(symbols))
        if kernels and (ops := kernels.operations(self, contexts, symbols)) is not None:
            return ops
        intervals = []
        each = np.broadcast_to(contexts, symbols.shape)
        for context, symbol in zip(each.tolist(), symbols.tolist(), strict=True):
            intervals.append(self.interval(context, symbol))
            self.update(context, symbol)
        return symbol_ops(*np.array(intervals, np.int32).reshape(-1, 2).T)

    def read(self, decoder: UvDecoder, context: int) -> int:
        target, total = decoder.target(), int(self.totals[context])
        through = 0
        # A target past the last interval stops at the last letter, which `consume` refuses.
        for symbol, count in enumerate(self.counts[context].data):
            through += count
            if target <= through * self.spare // total + symbol:
                break
        decoder.consume(*self.interval(context, symbol))
        self.update(context, symbol)
        return symbol
