"""The A and C registers of the MQ decoder."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.mq import INITIAL_WIDTH
from renorm.rtl.contexts import look_up
from renorm.rtl.decoder.mq.bits import STEP_BITS, Unstuffer, minus
from renorm.rtl.mq.interval import QE_RENORMALISED, QE_SHIFT

INITIAL_BITS = 15


class Interval(wiring.Component):
    """Decides a bin from its registers, and renormalises in the same cycle.

    A is always shifted at once. What C cannot shift, because the shift is long or the bits have
    not come, it owes, and the next bin waits.

    Ports
    -----
    index : In(6), qe : In(15)
        The state of the bin, and its Qe.
    settled : Out(1)
        C owes no shift. Only then do the next three mean anything.
    lps, adapts, outside : Out(1)
        The bin is an LPS; it renormalises; C is not below A, so the data is corrupt.
    step : In(1)
        Go past the bin.
    end : In(1)
        Start again, for another segment.
    """

    def __init__(self, bits: Unstuffer) -> None:
        self.bits = bits
        self.width = Signal(16, init=INITIAL_WIDTH)
        self.offset = Signal(16)
        self.owed = Signal(4, init=INITIAL_BITS)
        super().__init__(
            {
                "index": In(6),
                "qe": In(15),
                "settled": Out(1),
                "lps": Out(1),
                "adapts": Out(1),
                "outside": Out(1),
                "step": In(1),
                "end": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, qe = self.bits, self.qe

        rest = Signal(16)
        lowered = Signal(17)
        upper = Signal()
        m.d.comb += [
            rest.eq(self.width - qe),
            lowered.eq(self.offset - qe),
            upper.eq(~lowered[16]),
            # Conditional exchange: the MPS always has the larger part.
            self.lps.eq(upper == (self.width[1:] < qe)),
            self.adapts.eq(~(upper & rest[15])),
            self.outside.eq(self.offset >= self.width),
        ]

        # All but the upper part is known early: the lower part, or paying what is owed.
        stocked = Signal()
        due = Signal(4)
        early_shift = Signal.like(bits.shift)
        early_offset = Signal(16)
        early_owed = Signal(4)
        extended = Cat(bits.ahead, self.offset)
        short = Mux(qe[14], 1, Mux(qe[13], 2, Mux(qe[12], 3, STEP_BITS)))
        payment = Mux(self.owed[2:].any(), STEP_BITS, self.owed[:2])
        m.d.comb += [
            stocked.eq(bits.fill[2:].any()),
            due.eq(Mux(self.settled, look_up(QE_SHIFT, self.index), self.owed)),
            early_shift.eq(
                Mux(stocked, Mux(self.settled, short, payment), ~self.settled & bits.fill.any())
            ),
            early_owed.eq(minus(due, early_shift)),
            bits.carried.eq(~self.settled & bits.carry),
            early_offset.eq(
                Mux(
                    bits.carried,
                    self.offset + 1,
                    Mux(early_shift[2], extended, (extended << early_shift[:2])[STEP_BITS:]),
                )
            ),
        ]

        # A - Qe is at least 0x8000 - 0x5601, so it needs a shift of at most two.
        rest_shift = Signal(2)
        late_shift = Signal(2)
        takes_upper = Signal()
        raised = Cat(bits.ahead[-2:], lowered[:16])
        m.d.comb += [
            rest_shift.eq(Mux(rest[15], 0, Mux(rest[14], 1, 2))),
            late_shift.eq(Mux(stocked, rest_shift, 0)),
            takes_upper.eq(self.settled & upper),
        ]
        with m.If(self.step | ~self.settled):
            m.d.comb += bits.shift.eq(Mux(takes_upper, late_shift, early_shift))
            late_offset = Mux(late_shift[1], raised, Mux(late_shift[0], raised[1:], raised[2:]))
            m.d.sync += [
                self.offset.eq(Mux(takes_upper, late_offset, early_offset)),
                self.owed.eq(Mux(takes_upper, Mux(stocked, 0, rest_shift), early_owed)),
                self.settled.eq(Mux(takes_upper, stocked | rest[15], due == early_shift)),
            ]
        with m.If(self.step):
            renormalised = Mux(rest[15], rest, Mux(rest[14], rest << 1, rest << 2))
            # The top bit is left alone: a renormalised A always has it.
            m.d.sync += self.width[:15].eq(
                Mux(upper, renormalised, look_up(QE_RENORMALISED, self.index))
            )
        with m.If(self.end):
            for register in (self.width, self.offset, self.owed, self.settled):
                m.d.sync += register.eq(register.init)
        return m
