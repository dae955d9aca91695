"""Adaptive Huffman coding after Faller, Gallager and Knuth: one pass and no table to send."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from operator import neg

from renorm.golden.binarisation import FixedLength, bits_of, read_digits
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers


class _Tree:
    """A Huffman tree of the counts so far, with one leaf of weight 0 for all unseen letters.

    Nodes lie in slots by falling weight: the root first, siblings side by side, the unseen last.
    A slot holds the slot of its first child, or ~symbol, or 0 for the unseen.
    """

    def __init__(self) -> None:
        self.weights, self.parents, self.holds = [0], [0], [0]
        self.leaves: dict[int, int] = {}

    def codeword(self, symbol: int) -> str:
        slot, bits = self.leaves.get(symbol, len(self.holds) - 1), ""
        while slot:
            bits = "10"[slot % 2] + bits
            slot = self.parents[slot]
        return bits

    def count(self, symbol: int) -> None:
        if symbol not in self.leaves:
            unseen = len(self.holds) - 1
            self.holds[unseen:] = [unseen + 1, ~symbol, 0]
            self.weights += [0, 0]
            self.parents += [unseen, unseen]
            self.leaves[symbol] = unseen + 1
        slot = self.leaves[symbol]
        while slot:
            # Move ahead of the nodes of equal weight, so that the order outlasts the increment.
            leader = bisect_left(self.weights, -self.weights[slot], 0, slot, key=neg)
            if leader != self.parents[slot]:
                self._swap(slot, leader)
                slot = leader
            self.weights[slot] += 1
            slot = self.parents[slot]
        self.weights[0] += 1

    def _swap(self, first: int, second: int) -> None:
        self.holds[first], self.holds[second] = self.holds[second], self.holds[first]
        for slot in (first, second):
            if (held := self.holds[slot]) < 0:
                self.leaves[~held] = slot
            else:
                self.parents[held] = self.parents[held + 1] = slot


@plain_integers
@dataclass(frozen=True)
class AdaptiveHuffman:
    """A letter's first use is the codeword of the unseen, then its number in fixed length."""

    letters: int

    def __post_init__(self) -> None:
        check_range("the number of letters", self.letters, 1, 1 << 32)

    @property
    def _spelling(self) -> FixedLength:
        return FixedLength(int(self.letters - 1).bit_length())

    def encode(self, symbols: Iterable[int]) -> str:
        tree, words = _Tree(), []
        for symbol in map(int, symbols):
            words.append(tree.codeword(symbol))
            if symbol not in tree.leaves:
                check_range("a symbol", symbol, 0, self.letters - 1)
                words.append(self._spelling.bins(symbol))
            tree.count(symbol)
        return "".join(words)

    def decode(self, bits: Iterable[int | str], count: int) -> list[int]:
        tree, source, symbols = _Tree(), bits_of(bits), []
        for _ in range(count):
            held = tree.holds[0]
            while held > 0:
                held = tree.holds[held + read_digits(source, 1)]
            symbol = ~held if held else self._spelling.read(source)
            if symbol >= self.letters:
                raise InputError("the bits are no codeword")
            symbols.append(symbol)
            tree.count(symbol)
        return symbols
