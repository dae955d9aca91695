"""The 16 fractional bits of the MQ-coder's C register."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.mq.splitter import PIECE_BITS, PIECE_LAYOUT

# `count` bits, left-aligned and followed by zeros. `carry` adds one to all earlier bits.
BITS_LAYOUT = data.StructLayout(
    {"bits": PIECE_BITS, "count": range(PIECE_BITS + 1), "carry": 1, "flush": 1, "more": 1}
)


class LowStage(wiring.Component):
    """Adds to the low 16 bits of C, and hands on the bits that leave them, with any carry.

    SETBITS makes these bits 0xFFFF if adding A overflows them, and 0x7FFF if not. So a flush
    hands on that overflow as a bit, and ones after it. One piece a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `PIECE_LAYOUT`)
    o : Out(stream of `BITS_LAYOUT`)
    fraction : In(`fraction_bits`)
        Bits of the addend below those in the piece. Its shift must bring them all in.
    stepped : Out(1)
        High for one cycle after the last piece of each step, while `low` shows its result.
    """

    def __init__(self, *, fraction_bits: int = 0) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(PIECE_LAYOUT)),
                "o": Out(stream.Signature(BITS_LAYOUT)),
                "fraction": In(fraction_bits),
                "stepped": Out(1),
            }
        )
        self.low = Signal(16)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        piece, leaving = self.i.payload, self.o.payload
        ones = Const(2**PIECE_BITS - 1)

        total = Signal(16)
        overflow = Signal()
        m.d.comb += [
            Cat(total, overflow).eq(self.low + piece.addend),
            self.i.ready.eq(self.o.ready),
        ]
        shifted = Cat(self.fraction, total) << piece.shift
        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready & ~piece.more)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(self.i.valid)
        with m.If(self.i.valid & self.o.ready):
            m.d.sync += [
                self.low.eq(Mux(piece.flush, 0, shifted[len(self.fraction) :])),
                leaving.bits.eq(
                    Mux(
                        piece.flush,
                        Cat(ones[1:], overflow | leaving.more),
                        total[-PIECE_BITS:] & ~(ones >> piece.shift),
                    )
                ),
                leaving.count.eq(piece.shift),
                leaving.carry.eq(overflow & ~piece.flush),
                leaving.flush.eq(piece.flush),
                leaving.more.eq(piece.more),
            ]
        return m
