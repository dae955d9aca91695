"""The MQ-coder's byte-out, with its bit stuffing."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.mq import INITIAL_COUNTDOWN
from renorm.rtl.mq.low import BITS_LAYOUT
from renorm.rtl.mq.splitter import PIECE_BITS

# One byte-out: the new B, and the carry into the B before it. `last` marks a segment's final one.
CUT_LAYOUT = data.StructLayout({"byte": 8, "carry": 1, "last": 1})


class ByteCutter(wiring.Component):
    """Holds the upper 12 bits of C, and cuts a byte from them whenever CT runs out.

    The bits do not shift. Each is put where it will stand at the next byte-out, so `high` is
    (C >> 16) << CT: from the top the carry, the byte and three spacer bits.
    One piece a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `BITS_LAYOUT`)
    o : Out(stream of `CUT_LAYOUT`)
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(BITS_LAYOUT)), "o": Out(stream.Signature(CUT_LAYOUT))}
        )
        self.high = Signal(12)
        self.countdown = Signal(range(INITIAL_COUNTDOWN + 1), init=INITIAL_COUNTDOWN)
        self.holding = Signal()  # the byte at `o` belongs to this segment, and is B
        self.flush_cuts = Signal(2)  # one bit for each byte-out that the flush has made

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, cut = self.i.payload, self.o.payload

        # `high` with the new bits, of which up to six reach below it.
        below = PIECE_BITS - 1
        carried = Signal(12)
        window = Signal(12 + below)
        m.d.comb += [
            carried.eq(self.high + (given.carry << self.countdown)),
            window.eq(Cat(Const(0, below), carried) | (given.bits << self.countdown)[1:]),
        ]

        # The first bit of a segment also lands at the top, but it is always 0.
        overflow = carried[-1]
        cuts = Signal()
        held_is_ff = Signal()
        stuffs = Signal()
        nearly_ff = self.holding & cut.byte[1:].all()
        left = Signal(4)  # CT, before a byte-out adds to it
        m.d.comb += [
            cuts.eq(given.count >= self.countdown),
            left.eq(self.countdown - given.count),
            held_is_ff.eq(nearly_ff & cut.byte[0]),
            stuffs.eq(held_is_ff | nearly_ff & overflow),
            self.i.ready.eq(self.o.ready),
        ]

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(self.i.valid & cuts & ~self.flush_cuts[1])
        with m.If(self.i.valid & self.o.ready):
            with m.If(cuts):
                # After 0xFF a byte takes only seven new bits, leaving its top bit for a carry.
                m.d.sync += [
                    cut.byte.eq(
                        Mux(stuffs, Cat(window[-8:-1], overflow & held_is_ff), window[-9:-1])
                    ),
                    cut.carry.eq(overflow & ~held_is_ff),
                    cut.last.eq(self.flush_cuts[0]),
                    self.high.eq(Mux(stuffs, window[:-8] << 1, window[:-9] << 2)),
                    self.countdown.eq(Mux(stuffs, left + 7, left + 8)),
                    self.holding.eq(1),
                    self.flush_cuts.eq(Cat(given.flush, self.flush_cuts[0])),
                ]
            with m.Else():
                m.d.sync += [self.high.eq(window[below:]), self.countdown.eq(left)]
            with m.If(given.flush & ~given.more):
                for register in (self.high, self.countdown, self.holding, self.flush_cuts):
                    m.d.sync += register.eq(register.init)
        return m
