"""Every coding method, as the bits that it spends on a message."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from renorm.golden import codes
from renorm.golden.coders.uv import UvParams
from renorm.golden.codes import PrefixCode, Source
from renorm.golden.codes.huffman import huffman_lengths
from renorm.golden.models import FixedTable, MarkovModel, Model, ModelChoice, ModelKind
from renorm.golden.models.base import SIDE, Integers
from renorm.golden.models.contexts import count_symbols
from renorm.golden.models.side import counts_of, level_bits, levels_of
from renorm.golden.pmf import Weights, whole_weights

VECTORS = 256  # in the variable-length vector code, or four a letter if that is more


class Cost(NamedTuple):
    bits: int  # side information included
    side: int = 0


Method: TypeAlias = Callable[[Integers], Cost]

SCALAR_CODES: dict[str, Callable[[Weights], PrefixCode]] = {
    "Huffman": codes.huffman_code,
    "Shannon": codes.shannon_code,
    "Fano": codes.fano_code,
    "Shannon-Fano-Elias": codes.shannon_fano_elias_code,
}
MODELS = (
    ModelChoice(ModelKind.STATIC),
    ModelChoice(ModelKind.CONDITIONAL),
    ModelChoice(ModelKind.ADAPTIVE),
    ModelChoice(ModelKind.ADAPTIVE, order=1),
    ModelChoice(ModelKind.FORWARD),
    ModelChoice(ModelKind.PACKET),
    ModelChoice(ModelKind.BINARY),
    ModelChoice(ModelKind.BINARY_ADAPTIVE),
)


def _with_side(bits: int, table: Integers) -> Cost:
    side = len(level_bits(table))
    return Cost(int(bits) + side, side)


class Methods:
    """Methods for a decoder that knows nothing: a fixed code is fitted to each message and sent.

    A prefix code is sent as its codeword lengths, and any other table as levels.
    """

    def __init__(self, letters: int, params: UvParams, block: int) -> None:
        self.letters, self.params, self.block = letters, params, block
        self.prefix_free = params.termination.bits > 1
        self.vectors = max(VECTORS, 4 * letters)

    def named(self) -> dict[str, Method]:
        return {
            **{name: partial(self.scalar, code) for name, code in SCALAR_CODES.items()},
            "Huffman, conditional": self.conditional,
            f"Huffman, blocks of {self.block}": self.blocks,
            "Huffman, variable-length vectors": self.variable,
            "Huffman, adaptive": self.adaptive,
            "Elias": partial(self.elias, 0),
            "Elias, conditional": partial(self.elias, 1),
            "rescaling": self.rescaling,
            **{f"U/V, {choice}": partial(self.uv, choice) for choice in MODELS},
        }

    def _counts(self, symbols: Integers, order: int = 0) -> Integers:
        return count_symbols([symbols], self.letters, order)

    def _sent_source(self, symbols: Integers) -> tuple[Source, Integers]:
        levels = levels_of(self._counts(symbols))
        return Source.independent(counts_of(levels)[0].tolist()), levels

    def _huffman(self, counts: Integers) -> Cost:
        lengths = np.zeros(counts.shape, np.int64)
        for row in np.flatnonzero(counts.any(axis=1)):
            used = np.flatnonzero(counts[row])
            lengths[row, used] = np.array(huffman_lengths(counts[row, used].tolist()))
        return _with_side(int((counts * lengths).sum()), lengths)

    def scalar(self, make: Callable[[Weights], PrefixCode], symbols: Integers) -> Cost:
        counts = self._counts(symbols)[0]
        lengths = np.array(make(counts.tolist()).lengths)
        return _with_side(int(counts @ lengths), lengths)

    def conditional(self, symbols: Integers) -> Cost:
        return self._huffman(self._counts(symbols, 1))

    def blocks(self, symbols: Integers) -> Cost:
        whole = np.pad(symbols, (0, -len(symbols) % self.block)).reshape(-1, self.block)
        numbers = whole @ self.letters ** np.arange(self.block)
        return self._huffman(np.bincount(numbers)[None])

    def variable(self, symbols: Integers) -> Cost:
        source, levels = self._sent_source(symbols)
        code = _likely_vector_code(source, self.vectors)
        return _with_side(len(code.encode(symbols.tolist())), levels)

    def adaptive(self, symbols: Integers) -> Cost:
        return Cost(len(codes.AdaptiveHuffman(self.letters).encode(symbols.tolist())))

    def elias(self, order: int, symbols: Integers) -> Cost:
        """The length follows from the interval's width, which needs no exact arithmetic."""
        counts = self._counts(symbols, order)
        levels = levels_of(counts)
        sent, used = counts_of(levels), counts.nonzero()
        information = counts[used] @ np.log2(sent.sum(axis=1)[used[0]] / sent[used])
        return _with_side(math.ceil(information) + self.prefix_free, levels)

    def rescaling(self, symbols: Integers) -> Cost:
        source, levels = self._sent_source(symbols)
        return _with_side(len(codes.RescalingCode(source).encode(symbols.tolist())), levels)

    def uv(self, choice: ModelChoice, symbols: Integers) -> Cost:
        counts = choice.count([symbols], self.letters)
        levels = None if counts is None else levels_of(counts)
        model = choice.from_levels(self.letters, self.params.V, levels)
        bits = model.codeword_bits(self.params, [symbols])
        if levels is not None:
            return _with_side(bits, levels)
        return Cost(bits, int(np.count_nonzero(model.owners(symbols) == SIDE)))


class KnownSourceMethods(Methods):
    """Methods for a source that both ends know, so that no fixed code need be sent."""

    def __init__(self, source: Source, params: UvParams, block: int) -> None:
        super().__init__(source.letters, params, block)
        self.source = source
        # Each code is built once, when it is first needed.
        self._built = cache(lambda make, *arguments: make(*arguments))

    def scalar(self, make: Callable[[Weights], PrefixCode], symbols: Integers) -> Cost:
        return Cost(int(self._counts(symbols)[0] @ self._built(make, self.source.first).lengths))

    def _length(self, code: Callable[..., object], symbols: Integers, *options: int) -> Cost:
        return Cost(len(self._built(code, self.source, *options).encode(symbols.tolist())))

    def conditional(self, symbols: Integers) -> Cost:
        return self._length(codes.ConditionalHuffman, symbols)

    def blocks(self, symbols: Integers) -> Cost:
        return self._length(codes.block_huffman, symbols, self.block)

    def variable(self, symbols: Integers) -> Cost:
        return self._length(_likely_vector_code, symbols, self.vectors)

    def elias(self, order: int, symbols: Integers) -> Cost:
        table = self._built(_informations, self.source)
        rows = np.append(-1, symbols[:-1]) if order and self.source.rows else -1
        return Cost(math.ceil(table[rows, symbols].sum()) + self.prefix_free)

    def rescaling(self, symbols: Integers) -> Cost:
        return Cost(len(codes.RescalingCode(self.source.first).encode(symbols.tolist())))

    def uv(self, choice: ModelChoice, symbols: Integers) -> Cost:
        if not choice.needs_counts:
            return super().uv(choice, symbols)
        model = self._built(known_model, self.source, choice, self.params.V)
        return Cost(model.codeword_bits(self.params, [symbols]))


def _likely_vector_code(source: Source, count: int) -> codes.VectorHuffman:
    return codes.vector_huffman(source, codes.likely_vectors(source, count))


def _informations(source: Source) -> np.ndarray:
    """-log2 p after each letter, and in the last row at the start."""
    rows = map(source.after, (*range(source.letters), None) if source.rows else [None])
    return np.array([[codes.information(p) for p in row] for row in rows])


def known_model(source: Source, choice: ModelChoice, V: int) -> Model:
    """A fixed model with the source's own probabilities."""
    if choice.order and source.rows:
        return MarkovModel(FixedTable.quantised([*source.rows, source.first], V), 1)
    memoryless = ModelChoice() if choice.order else choice
    return memoryless.build(source.letters, V, np.array([whole_weights(source.first)], object))
