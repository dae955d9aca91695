"""Models that send each packet's statistics ahead of it, inside the same codeword."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.uv import UvDecoder
from renorm.golden.models.base import PIECE, SIDE, Integers, Model, pieces, symbol_ops
from renorm.golden.models.contexts import MarkovModel
from renorm.golden.models.side import counts_of, level_bits, levels_of, read_levels
from renorm.golden.models.tables import MAX_ENTRIES, AdaptiveTable, FixedTable, Table
from renorm.host.errors import check_range
from renorm.host.integers import plain_integers

MAX_PACKET = 1 << 20


@plain_integers
class ForwardModel(Model):
    """Forward adaptation: every `packet` symbols are coded with their own fixed PMF.

    Each bit of the side information is a symbol of probability one half.
    """

    def __init__(self, letters: int, V: int, packet: int) -> None:
        check_range("the number of letters", letters, 1, MAX_ENTRIES)
        check_range("V", V, 2, 24)
        check_range("the packet size", packet, 1, MAX_PACKET)
        self.letters, self.V, self.packet = letters, V, packet
        self.piece = packet * max(1, PIECE // (packet + 32 * min(packet, letters)))
        self.half = 1 << (V - 1)

    def fresh(self) -> Self:
        return self

    def levels(self, counts: Integers) -> Integers:
        """What is sent of a packet's counts."""
        return levels_of(counts)

    def table(self, levels: Integers) -> Table:
        """What both ends make of it."""
        return FixedTable.scaled(counts_of(levels), self.V)

    def _packets(self, symbols: Integers) -> Iterator[tuple[Integers, Integers]]:
        for packet in pieces([symbols], self.packet):
            yield self.levels(np.bincount(packet, minlength=self.letters)[None]), packet

    def owners(self, symbols: Integers) -> Integers:
        parts: list[Integers] = []
        for levels, packet in self._packets(symbols):
            parts += [np.full(len(level_bits(levels)), SIDE), packet]
        return np.concatenate(parts)

    def encode_piece(self, symbols: Integers) -> Ops:
        ops = []
        for levels, packet in self._packets(symbols):
            bits = np.frombuffer(level_bits(levels).encode(), np.uint8) - ord("0")
            ops.append(symbol_ops(self.half, bits.astype(np.int32) * self.half))
            ops.append(self.table(levels).operations(0, packet))
        return np.concatenate(ops)

    @plain_integers
    def decode_piece(self, decoder: UvDecoder, count: int) -> Integers:
        bits = iter(lambda: decoder.search((0, self.half, 2 * self.half)), None)
        packets = []
        for start in range(0, count, self.packet):
            model = MarkovModel(self.table(read_levels(bits, (1, self.letters))))
            packets.append(model.decode_piece(decoder, min(self.packet, count - start)))
        return np.concatenate(packets)


class PacketModel(ForwardModel):
    """Each packet starts from coarser statistics, which weigh as a quarter of it, and adapts."""

    COARSENESS = 16

    def levels(self, counts: Integers) -> Integers:
        return levels_of((counts + self.COARSENESS // 2) // self.COARSENESS)

    def table(self, levels: Integers) -> Table:
        # One symbol more for every letter, since level 0 hides up to seven.
        symbols = counts_of(levels) * self.COARSENESS // 4 + 1
        return AdaptiveTable(1, self.letters, self.V, seen=symbols * AdaptiveTable.INCREMENT)
