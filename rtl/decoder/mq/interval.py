"""The A and C registers of the MQ decoder."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.mq import INITIAL_WIDTH
from renorm.rtl.contexts import look_up
from renorm.rtl.decoder.mq.bits import BITS, EARLY, STEP_BITS, minus, shifted
from renorm.rtl.mq.interval import QE_RENORMALISED, QE_SHIFT

INITIAL_BITS = 15


class Interval(wiring.Component):
    """Decides a bin from its registers, and renormalises in the same cycle.

    A is always shifted at once. What C cannot shift, because the shift is long or the bits have
    not come, it owes, and the next bin waits.

    Ports
    -----
    bits : In(`BITS`)
    index : In(6), qe : In(15)
        The state of the bin, and its Qe.
    settled : Out(1)
        C owes no shift. Only then do the next three mean anything.
    lps, shrinks, outside : Out(1)
        The bin is an LPS; an MPS would renormalise; C is not below A, so the data is corrupt.
    step : In(1)
        Go past the bin.
    end : In(1)
        Start again, for another segment.
    """

    def __init__(self) -> None:
        self.width = Signal(16, init=INITIAL_WIDTH)
        self.offset = Signal(16)
        self.owed = Signal(4, init=INITIAL_BITS)
        super().__init__(
            {
                "bits": In(BITS),
                "index": In(6),
                "qe": In(15),
                "settled": Out(1),
                "lps": Out(1),
                "shrinks": Out(1),
                "outside": Out(1),
                "step": In(1),
                "end": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, qe = self.bits, self.qe

        # The comparisons run side by side, and what follows them only selects.
        rest = Signal(16)
        lowered = Signal(17)
        takes_upper = Signal()
        m.d.comb += [
            rest.eq(self.width - qe),
            lowered.eq(self.offset - qe),
            takes_upper.eq(self.step & ~lowered[-1]),
            # Conditional exchange: the MPS always has the larger part.
            self.lps.eq(~lowered[-1] == (self.width[1:] < qe)),
            self.shrinks.eq(~rest[15]),
            self.outside.eq(self.offset >= self.width),
        ]

        # Without the upper part, C's next value is known early: it shifts, takes a carry, or stays.
        stocked = Signal()
        due = Signal(4)
        early_offset = Signal(16)
        short = Mux(qe[14], 1, Mux(qe[13], 2, STEP_BITS))
        payment = Mux(self.owed[2:].any(), STEP_BITS, self.owed[:2])
        trickle = ~self.settled & bits.fill.any()
        m.d.comb += [
            stocked.eq(bits.fill[2:].any()),
            due.eq(Mux(self.step, look_up(QE_SHIFT, self.index), self.owed)),
            bits.shift.eq(Mux(stocked, Mux(self.step, short, payment), trickle)),
            bits.carried.eq(~self.settled & bits.carry),
            early_offset.eq(
                Mux(
                    bits.carried,
                    self.offset + 1,
                    (Cat(bits.ahead, self.offset) << bits.shift)[STEP_BITS:],
                )
            ),
        ]

        # A - Qe is at least 0x8000 - 0x5601, so it needs a shift of at most two.
        rest_shift = Mux(rest[15], 0, Mux(rest[14], 1, 2))
        late = Mux(rest[15] | ~stocked, 1, Mux(rest[14], 2, 3))
        upper = Cat(bits.ahead, lowered[:16])
        m.d.comb += bits.late.eq(Mux(takes_upper, late, EARLY))
        m.d.sync += [
            self.offset.eq(shifted(bits.late, early_offset, lambda k: upper[STEP_BITS - k :])),
            self.owed.eq(Mux(takes_upper, Mux(stocked, 0, rest_shift), minus(due, bits.shift))),
            self.settled.eq(Mux(takes_upper, stocked | rest[15], due == bits.shift)),
        ]
        with m.If(self.step):
            renormalised = Mux(rest[15], rest, Mux(rest[14], rest << 1, rest << 2))
            # The top bit is left alone: a renormalised A always has it.
            m.d.sync += self.width[:15].eq(
                Mux(lowered[-1], look_up(QE_RENORMALISED, self.index), renormalised)
            )
        with m.If(self.end):
            for register in (self.width, self.offset, self.owed, self.settled):
                m.d.sync += register.eq(register.init)
        return m
