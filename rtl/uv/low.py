"""The low register B."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.uv import UvParams
from renorm.rtl.output import bits_layout
from renorm.rtl.uv.interval import step_layout


class LowStage(wiring.Component):
    """Adds to B and shifts it, in one step that advances while `o.ready` is high.

    Ports
    -----
    i : In(stream of `step_layout`)
    o : Out(stream of `bits_layout(V)`)
        The bits that leave B, and the carry.
    low : Out(U + V)
        B.
    stepped : Out(1)
        High for one cycle after each step, while `low` shows its result.
    """

    def __init__(self, params: UvParams) -> None:
        self.params = params
        super().__init__(
            {
                "i": In(stream.Signature(step_layout(params))),
                "o": Out(stream.Signature(bits_layout(params.V))),
                "low": Out(params.U + params.V),
                "stepped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step, out = self.i.payload, self.o.payload

        total = Signal(len(self.low) + 1)
        m.d.comb += [self.i.ready.eq(self.o.ready), total.eq(self.low + step.offset)]
        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready)
        with m.If(self.i.valid & self.o.ready):
            m.d.sync += self.low.eq(Mux(step.flush, 0, total << step.shift))
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                out.bits.eq(total[self.params.U : -1]),
                out.count.eq(step.shift),
                out.carry.eq(total[-1]),
                out.last.eq(step.flush),
            ]
        return m
