"""Models that code each symbol whole, in the row of a table that its context selects."""

from collections.abc import Callable, Iterable, Sequence
from typing import Self

import numpy as np

from renorm.golden import bulk
from renorm.golden.coders.base import Ops
from renorm.golden.coders.uv import UvDecoder, UvParams
from renorm.golden.models.base import Integers, Model, SymbolsLike, as_symbols
from renorm.golden.models.tables import FixedTable, Table, check_entries
from renorm.golden.pmf import Weights, quantise
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers

MAX_ORDER = 23


@plain_integers
def markov_rows(letters: int, order: int) -> int:
    check_range("the order", order, 0, MAX_ORDER)
    rows: int = letters**order
    check_entries(rows, letters)
    return rows


def markov_contexts(symbols: Integers, letters: int, order: int, start: int) -> Integers:
    """The context of each symbol and of the one after them: `MarkovModel.following`, in bulk."""
    earlier = [start // letters**age % letters for age in reversed(range(order))]
    history = np.concatenate([np.array(earlier, np.int32), symbols])
    contexts = np.zeros(len(symbols) + 1, np.int32)
    for place in range(order):
        contexts = contexts * letters + history[place : place + len(contexts)]
    contexts[0] = start
    return contexts


@plain_integers
def count_symbols(chunks: Iterable[SymbolsLike], letters: int, order: int = 0) -> Integers:
    """How often each symbol occurs in each context of a `MarkovModel`."""
    counts = np.zeros((markov_rows(letters, order), letters), np.int64)
    context = 0
    for chunk in chunks:
        symbols = as_symbols(chunk, letters)
        contexts = markov_contexts(symbols, letters, order, context)
        np.add.at(counts.reshape(-1), contexts[:-1] * letters + symbols, 1)
        context = int(contexts[-1])
    return counts


@plain_integers
class MarkovModel(Model):
    """The context is the last `order` symbols, read as a number with the newest digit last.

    Order 0 is a model without memory. A message starts as if after symbols 0, unless the table has
    one more row than there are contexts: that row then codes the first symbol.
    """

    def __init__(self, table: Table, order: int = 0) -> None:
        self.table, self.order = table, order
        self.letters, self.V = table.letters, table.V
        self.rows = markov_rows(self.letters, order)
        if table.contexts not in (self.rows, self.rows + 1):
            raise InputError(f"order {order} needs {self.rows} contexts, not {table.contexts}")
        self.context = self.rows if table.contexts > self.rows else 0

    def fresh(self) -> Self:
        return type(self)(self.table.fresh(), self.order)

    def following(self, context: int, symbol: int) -> int:
        return (int(context) * self.letters + int(symbol)) % self.rows

    def encode(self, params: UvParams, symbols: SymbolsLike) -> bytes:
        self.check_params(params)
        symbols = as_symbols(symbols, self.letters)
        is_static = isinstance(self.table, FixedTable) and self.table.contexts == 1
        if not (is_static and (kernels := bulk.kernels(self.table, len(symbols)))):
            return super().encode(params, symbols)
        return bytes(kernels.encode_static(params, self.table, symbols))

    def encode_piece(self, symbols: Integers) -> Ops:
        if self.table.contexts == 1:
            return self.table.operations(0, symbols)
        contexts = markov_contexts(symbols, self.letters, self.order, self.context)
        self.context = int(contexts[-1])
        return self.table.operations(contexts[:-1], symbols)

    def decode_piece(self, decoder: UvDecoder, count: int) -> Integers:
        if kernels := bulk.kernels(self.table, count):
            found, self.context = kernels.decode(
                self.table, decoder, count, self.context, self.rows
            )
            if len(found) == count:  # or else it stopped at a fault, which the loop below names
                return found
        symbols = []
        for _ in range(count):
            symbols.append(self.table.read(decoder, self.context))
            self.context = self.following(self.context, symbols[-1])
        return np.array(symbols, np.int32)


def static_model(weights: Weights, V: int) -> MarkovModel:
    """One fixed PMF, from counts or probabilities."""
    return MarkovModel(FixedTable([quantise(weights, V)], V))


class ContextModel(Model):
    """The caller names each symbol's context: `context_of` is given all the symbols before it."""

    def __init__(self, table: Table, context_of: Callable[[Sequence[int]], int]) -> None:
        self.table, self.context_of = table, context_of
        self.letters, self.V = table.letters, table.V
        self.history: list[int] = []

    def fresh(self) -> Self:
        return type(self)(self.table.fresh(), self.context_of)

    def _context(self) -> int:
        context = self.context_of(self.history)
        check_range("a context", context, 0, self.table.contexts - 1)
        return int(context)

    def encode_piece(self, symbols: Integers) -> Ops:
        contexts = []
        for symbol in symbols.tolist():
            contexts.append(self._context())
            self.history.append(symbol)
        return self.table.operations(np.array(contexts, np.int32), symbols)

    def decode_piece(self, decoder: UvDecoder, count: int) -> Integers:
        start = len(self.history)
        for _ in range(count):
            self.history.append(self.table.read(decoder, self._context()))
        return np.array(self.history[start:], np.int32)
