"""The low register of CABAC and VVC."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.cabac.interval import STEP_LAYOUT
from renorm.rtl.output import bits_layout

LOW_BITS = 9


class LowStage(wiring.Component):
    """Adds to the low register, and hands on the bits that leave it, with any carry.

    At the end of a segment all nine bits leave, and the last of them is the stop bit.
    One step a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `STEP_LAYOUT`)
    o : Out(stream of `bits_layout(9)`)
    stepped : Out(1)
        High for one cycle after each step, while `low` shows its result.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(STEP_LAYOUT)),
                "o": Out(stream.Signature(bits_layout(LOW_BITS))),
                "stepped": Out(1),
            }
        )
        self.low = Signal(LOW_BITS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step = self.i.payload

        # From the lowest bit: the half, nine bits of low, the carry.
        total = Signal(LOW_BITS + 2)
        leaving = Signal(bits_layout(LOW_BITS), reset_less=True)
        m.d.comb += [
            total.eq(Cat(step.addend[0], self.low + step.addend[1:])),
            self.i.ready.eq(self.o.ready),
            self.o.payload.eq(leaving),
        ]
        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready)
        with m.If(self.i.valid & self.o.ready):
            m.d.sync += self.low.eq(Mux(step.last, 0, (total << step.shift)[1:]))
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                leaving.bits.eq(total[1:-1] | step.last),
                leaving.count.eq(Mux(step.last, LOW_BITS, step.shift)),
                leaving.carry.eq(total[-1]),
                leaving.last.eq(step.last),
            ]
        return m
