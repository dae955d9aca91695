"""Long shifts of the C register, cut into short ones."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.mq.interval import STEP_LAYOUT

# No byte takes fewer new bits, so a piece never causes two byte-outs.
PIECE_BITS = 7
# Enough for the two byte-outs of a flush, which take at most 12 + 8 bits.
FLUSH_BITS = 3 * PIECE_BITS

# A part of a step. `more` tells that another part follows.
PIECE_LAYOUT = data.StructLayout({"addend": 16, "shift": 3, "flush": 1, "more": 1})


class Splitter(wiring.Component):
    """Cuts each step into pieces that shift by at most seven bits. Only the first one adds.

    One piece a cycle, with a latency of one. A flush is three pieces, and a bin is one unless it
    is an LPS at a state index from 39 to 45.

    Ports
    -----
    i : In(stream of `STEP_LAYOUT`)
    o : Out(stream of `PIECE_LAYOUT`)
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(STEP_LAYOUT)), "o": Out(stream.Signature(PIECE_LAYOUT))}
        )
        self.remaining = Signal(range(FLUSH_BITS - PIECE_BITS + 1), reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step, piece = self.i.payload, self.o.payload

        shift = Signal(range(FLUSH_BITS + 1))
        too_long = Signal()
        m.d.comb += [
            self.i.ready.eq(self.o.ready & ~piece.more),
            shift.eq(Mux(piece.more, self.remaining, Mux(step.flush, FLUSH_BITS, step.shift))),
            too_long.eq(shift[len(piece.shift) :].any()),
        ]
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid | piece.more),
                piece.addend.eq(Mux(piece.more, 0, step.addend)),
                piece.shift.eq(Mux(too_long, PIECE_BITS, shift)),
                piece.flush.eq(Mux(piece.more, piece.flush, step.flush)),
                piece.more.eq((self.i.valid | piece.more) & too_long),
                self.remaining.eq(shift - PIECE_BITS),
            ]
        return m
