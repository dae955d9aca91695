"""Huffman codes for single letters, alone or conditioned on the letter before."""

import heapq
from collections.abc import Iterable

from renorm.golden.binarisation import PrefixCode, bits_of
from renorm.golden.codes.lengths import code_from_lengths
from renorm.golden.codes.source import Source
from renorm.golden.pmf import Weights, whole_weights


def huffman_lengths(weights: Weights) -> list[int | None]:
    """Optimal codeword lengths: None for a letter of probability 0, and 1 for a lone letter.

    Of equal weights the oldest is merged first, which keeps the lengths closest together. The
    compressed format depends on this order.
    """
    whole = whole_weights(weights)
    heap = [(weight, node) for node, weight in enumerate(whole) if weight]
    heapq.heapify(heap)
    merges: list[tuple[int, int]] = []
    while len(heap) > 1:
        (lightest, first), (light, second) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (lightest + light, len(whole) + len(merges)))
        merges.append((first, second))
    depths = [0] * (len(whole) + len(merges))
    for node, (first, second) in reversed(list(enumerate(merges, len(whole)))):
        depths[first] = depths[second] = depths[node] + 1
    return [max(depths[s], 1) if weight else None for s, weight in enumerate(whole)]


def huffman_code(weights: Weights) -> PrefixCode:
    """The canonical code with Huffman's lengths."""
    return code_from_lengths(huffman_lengths(weights))


class ConditionalHuffman:
    """A Huffman code for the first letter, and one for what follows each letter."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.codes = {
            previous: huffman_code(source.after(previous))
            for previous in (None, *range(source.letters))
        }

    @property
    def bits_per_symbol(self) -> float:
        """The mean length, for a stationary source."""
        return float(
            sum(
                share * p * length
                for previous, share in enumerate(self.source.first)
                for p, length in zip(
                    self.source.after(previous), self.codes[previous].lengths, strict=True
                )
            )
        )

    def encode(self, symbols: Iterable[int]) -> str:
        words, previous = [], None
        for symbol in map(int, symbols):
            words.append(self.codes[previous].bins(symbol))
            previous = symbol
        return "".join(words)

    def decode(self, bits: Iterable[int | str], count: int) -> list[int]:
        source = bits_of(bits)
        symbols: list[int] = []
        for _ in range(count):
            symbols.append(self.codes[symbols[-1] if symbols else None].read(source))
        return symbols
