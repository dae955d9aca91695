"""Huffman codes for several letters at a time: blocks, and vectors of varying length."""

import heapq
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

from renorm.golden.binarisation import bits_of
from renorm.golden.codes.huffman import huffman_code
from renorm.golden.codes.measures import mean_length
from renorm.golden.codes.source import MAX_BLOCKS, Source, as_source, stationary
from renorm.golden.pmf import Weight, Weights, whole_weights
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers

Vector: TypeAlias = tuple[int, ...]

MAX_VECTOR = 256  # letters in a grown vector


class VectorHuffman:
    """Cuts a message into the given vectors, none of which may begin another, and codes those.

    A message that ends inside a vector is completed; the decoder drops what it was not asked for.
    """

    def __init__(self, weights: Mapping[Vector, Weight]) -> None:
        weights = {tuple(map(int, vector)): weight for vector, weight in weights.items()}
        self.vectors = sorted(weights)
        if not all(self.vectors):
            raise InputError("a vector needs at least one letter")
        for vector, following in pairwise(self.vectors):
            if following[: len(vector)] == vector:
                raise InputError(f"the vector {vector} begins {following}")
        self.weights = whole_weights(weights[vector] for vector in self.vectors)
        # A vector that cannot recur may still begin a message, so it too gets a codeword.
        self.code = huffman_code(weight * len(weights) or 1 for weight in self.weights)
        self.codewords = {vector: self.code.bins(k) for k, vector in enumerate(self.vectors)}
        self._longest = max(map(len, self.vectors))

    @property
    def bits_per_symbol(self) -> float:
        letters = mean_length(self.weights, [len(vector) for vector in self.vectors])
        return float(mean_length(self.weights, self.code.lengths) / letters)

    def encode(self, symbols: Iterable[int]) -> str:
        words = []
        vector: Vector = ()
        for symbol in symbols:
            vector += (int(symbol),)
            if vector in self.codewords:
                words.append(self.codewords[vector])
                vector = ()
            elif len(vector) >= self._longest:
                break
        if vector:
            endings = [w for full, w in self.codewords.items() if full[: len(vector)] == vector]
            if not endings:
                raise InputError(f"no vector of this code matches the symbols {vector}")
            words.append(min(endings, key=len))
        return "".join(words)

    def decode(self, bits: Iterable[int | str], count: int) -> list[int]:
        source = bits_of(bits)
        symbols: list[int] = []
        while len(symbols) < count:
            symbols += self.vectors[self.code.read(source)]
        return symbols[:count]


def block_huffman(source: Source | Weights, size: int) -> VectorHuffman:
    """One codeword for each block of `size` letters."""
    return VectorHuffman(as_source(source).blocks(size))


def vector_huffman(source: Source | Weights, vectors: Iterable[Vector]) -> VectorHuffman:
    """One codeword for each vector. Together they must cover every message of the source."""
    source, vectors = as_source(source), list(vectors)
    if any(not 0 <= symbol < source.letters for vector in vectors for symbol in vector):
        raise InputError(f"a vector has a symbol outside the {source.letters} letters")
    befores = [None] if source.rows is None else list(range(source.letters))
    chances = [[_chance(source, before, vector) for vector in vectors] for before in befores]
    if any(sum(row) != 1 for row in chances):
        raise InputError("every message must begin with exactly one of the vectors")
    shares = [Fraction(1)]
    if source.rows is not None:
        # The letters that end vectors form a chain of their own.
        ends = [[Fraction(0)] * source.letters for _ in befores]
        for row, chance in zip(ends, chances, strict=True):
            for vector, p in zip(vectors, chance, strict=True):
                row[vector[-1]] += p
        shares = list(stationary([tuple(row) for row in ends]))
    return VectorHuffman(
        {
            vector: sum(share * row[k] for share, row in zip(shares, chances, strict=True))
            for k, vector in enumerate(vectors)
        }
    )


def _chance(source: Source, before: int | None, vector: Vector) -> Fraction:
    chance = Fraction(1)
    for symbol in vector:
        chance *= source.after(before)[symbol]
        before = symbol
    return chance


@plain_integers
def likely_vectors(source: Source | Weights, count: int) -> list[Vector]:
    """Up to `count` vectors, grown as Tunstall's are: extend the likeliest by every letter."""
    source = as_source(source)
    check_range("the number of vectors", count, source.letters, MAX_BLOCKS)
    heap = [(-p, (s,)) for s, p in enumerate(source.first) if p or source.rows is not None]
    growing: list[tuple[Fraction, Vector]] = sorted(heap)
    while len(growing[0][1]) < MAX_VECTOR:
        chance, vector = growing[0]
        longer = [(chance * p, (*vector, s)) for s, p in enumerate(source.after(vector[-1])) if p]
        if len(growing) + len(longer) - 1 > count:
            break
        heapq.heappop(growing)
        for entry in longer:
            heapq.heappush(growing, entry)
    return sorted(vector for _, vector in growing)
