"""Binary coding: a symbol becomes bins, and each node of the code's tree is a context."""

import copy
from typing import Self

import numpy as np

from renorm.golden import bulk
from renorm.golden.binarisation import PrefixCode
from renorm.golden.coders.base import Ops
from renorm.golden.coders.uv import UvDecoder
from renorm.golden.models.base import PIECE, Integers, Model
from renorm.golden.models.tables import Table
from renorm.host.errors import InputError


def paths(code: PrefixCode) -> tuple[Integers, Integers]:
    """The node and the value of every bin of every codeword, one codeword after another."""
    nodes, bins = [], []
    for word in code.codewords:
        node = 0
        for bit in map(int, word or ""):
            nodes.append(node)
            bins.append(bit)
            node = code.tree[node][bit]
    return np.array(nodes, np.int32), np.array(bins, np.int32)


def count_bins(code: PrefixCode, histogram: Integers) -> Integers:
    """How often each node sees a 0 and a 1, given how often each symbol occurs."""
    counts = np.zeros((len(code.tree), 2), histogram.dtype)
    np.add.at(counts, paths(code), np.repeat(histogram, code.lengths))
    return counts


class BinaryModel(Model):
    """`table` has two letters, and a context for each node of `code.tree`."""

    def __init__(self, table: Table, code: PrefixCode) -> None:
        if (table.contexts, table.letters) != (len(code.tree), 2):
            raise InputError(f"this code needs a table of {len(code.tree)} contexts and 2 letters")
        self.table, self.code = table, code
        self.letters, self.V = len(code.codewords), table.V
        self.nodes, self.bins = paths(code)
        self.tree = np.array(code.tree, np.int32)
        self.lengths = np.array(code.lengths, np.int64)
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.piece = max(1, PIECE // max([1, *code.lengths]))

    def fresh(self) -> Self:
        model = copy.copy(self)
        model.table = self.table.fresh()
        return model

    def owners(self, symbols: Integers) -> Integers:
        return np.repeat(symbols, self.lengths[symbols])

    def encode_piece(self, symbols: Integers) -> Ops:
        lengths = self.lengths[symbols]
        if not lengths.all():
            raise InputError(f"symbol {symbols[lengths.argmin()]} has no bins in this code")
        ends = np.cumsum(lengths)
        places = np.arange(ends[-1]) + np.repeat(self.starts[symbols] - (ends - lengths), lengths)
        return self.table.operations(self.nodes[places], self.bins[places])

    def decode_piece(self, decoder: UvDecoder, count: int) -> Integers:
        if kernels := bulk.kernels(self.table, count):
            found, node = kernels.decode(self.table, decoder, count, 0, 1, self.tree)
            if len(found) == count:
                return found
            self._read(decoder, node)  # names the fault at which the kernel stopped
        return np.array([self._read(decoder) for _ in range(count)], np.int32)

    def _read(self, decoder: UvDecoder, node: int = 0) -> int:
        while (node := self.code.tree[node][self.table.read(decoder, node)]) > 0:
            pass
        if not node:
            raise InputError("the bins are no codeword: the data is corrupt")
        return ~node
