"""The low register of AV1."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.av1 import MAX_SHIFT
from renorm.rtl.av1.layouts import RANGE_BITS, STEP_LAYOUT
from renorm.rtl.output import bits_layout


class LowStage(wiring.Component):
    """Adds to the low register, and hands on the bits that leave it, with any carry.

    The register has one bit more than the code starts with, so that no two carries cross one
    point. That bit is a 0, and is dropped as it leaves. One step a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `STEP_LAYOUT`)
    o : Out(stream of `bits_layout(13)`)
    low : Out(16)
    stepped : Out(1)
        High for one cycle after each step, while `low` shows its result.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(STEP_LAYOUT)),
                "o": Out(stream.Signature(bits_layout(MAX_SHIFT))),
                "low": Out(RANGE_BITS),
                "stepped": Out(1),
            }
        )
        self.started = Signal()  # the extra bit has left

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step = self.i.payload

        total = Signal(RANGE_BITS + 1)
        drops = Signal()
        leaving = Signal(bits_layout(MAX_SHIFT), reset_less=True)
        m.d.comb += [
            total.eq(self.low + step.offset),
            drops.eq(~self.started & (step.shift != 0)),
            self.i.ready.eq(self.o.ready),
            self.o.payload.eq(leaving),
        ]
        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready)
        with m.If(self.i.valid & self.o.ready):
            m.d.sync += [
                self.low.eq(Mux(step.flush, 0, total << step.shift)),
                self.started.eq((self.started | drops) & ~step.flush),
            ]
        bits = total[:-1] | step.flush.shift_left(RANGE_BITS - 2)  # a segment's last bit is a 1
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                leaving.bits.eq(Mux(self.started, bits[-MAX_SHIFT:], bits[-MAX_SHIFT - 1 : -1])),
                leaving.count.eq(step.shift - drops),
                leaving.carry.eq(total[-1]),
                leaving.last.eq(step.flush),
            ]
        return m
