"""Keeps a decoder that reads ahead inside its own segment."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.core import word_layout


class SegmentReader(wiring.Component):
    """Passes the words of one segment within the cycle, and then padding for ever.

    Ports
    -----
    i : In(stream of `word_layout`)
    o : Out(stream of `word_layout`)
        Every byte past `count` is padding, and `count` is 0 once the segment is used up.
    end : In(1)
        Go on to the next segment. Must be low while `skipping` is high.
    skipping : Out(1)
        The rest of the segment before is still being discarded.
    malformed : Out(1)
        A word has come whose `count` is not allowed. Stays until reset.
    """

    def __init__(self, *, word_bytes: int, padding_bit: int) -> None:
        self.word_bytes = word_bytes
        self.padding = 0xFF * padding_bit
        self.used_up = Signal()
        words = stream.Signature(word_layout(word_bytes))
        super().__init__(
            {"i": In(words), "o": Out(words), "end": In(1), "skipping": Out(1), "malformed": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, out = self.i.payload, self.o.payload
        m.d.comb += [
            self.i.ready.eq(self.skipping | ~self.used_up & self.o.ready),
            self.o.valid.eq(~self.skipping & (self.used_up | self.i.valid)),
            out.count.eq(Mux(self.used_up, 0, given.count)),
        ]
        for k in range(self.word_bytes):
            byte = Mux(out.count > k, given.data.word_select(k, 8), self.padding)
            m.d.comb += out.data.word_select(k, 8).eq(byte)

        takes = self.i.valid & self.i.ready
        allowed = (given.count == self.word_bytes) | given.last & (given.count < self.word_bytes)
        with m.If(takes & ~allowed):
            m.d.sync += self.malformed.eq(1)

        has_last = self.used_up | takes & given.last
        leaving = self.end | self.skipping
        m.d.sync += [self.used_up.eq(has_last & ~leaving), self.skipping.eq(leaving & ~has_last)]
        return m
