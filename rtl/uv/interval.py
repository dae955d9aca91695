"""The width register A, and the two multiplications by it."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.uv import UvParams
from renorm.rtl.uv.normaliser import normalised_layout


def step_layout(params: UvParams) -> data.StructLayout:
    """What an operation does to the low register: add `offset`, then shift by `shift`."""
    return data.StructLayout(
        {"offset": params.U + params.V, "shift": range(params.V + 1), "flush": 1}
    )


class IntervalStage(wiring.Component):
    """Three steps, A * p, A * c and the flush, that all advance while `o.ready` is high.

    Both factors of A * p have their top bit set, so the product is at most one place short of
    normal: the loop through A is a multiplier and a two-way choice. A flush becomes the step that
    rounds the low register and shifts out the codeword's last bits.

    Ports
    -----
    i : In(stream of `normalised_layout`)
    o : Out(stream of `step_layout`)
    width : Out(U)
        A.
    stepped : Out(1)
        High for one cycle after each operation, while `width` shows its result.
    """

    def __init__(self, params: UvParams) -> None:
        self.params = params
        super().__init__(
            {
                "i": In(stream.Signature(normalised_layout(params))),
                "o": Out(stream.Signature(step_layout(params))),
                "width": Out(params.U, init=(1 << params.U) - 1),
                "stepped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        U, V, termination = self.params.U, self.params.V, self.params.termination
        operation, out = self.i.payload, self.o.payload

        product = Signal(U + V)
        m.d.comb += [self.i.ready.eq(self.o.ready), product.eq(self.width * operation.mass)]
        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready)
        with m.If(self.i.valid & self.o.ready):
            narrowed = Mux(product[-1], product[V:], product[V - 1 : -1])
            m.d.sync += self.width.eq(Mux(operation.flush, self.width.init, narrowed))

        # A * c has registers of its own on both sides, which can be placed beside its multiplier.
        factors = Signal(
            data.StructLayout({"width": U, "c": V, "zeros": range(V), "normal": 1, "flush": 1})
        )
        factors_valid = Signal()
        scaled = Signal(step_layout(self.params))
        scaled_valid = Signal()
        rounding = (1 << U + V - termination.bits) - 1 if termination.rounds_up else 0
        with m.If(self.o.ready):
            m.d.sync += [
                factors_valid.eq(self.i.valid),
                factors.width.eq(self.width),
                factors.c.eq(operation.c),
                factors.zeros.eq(operation.zeros),
                factors.normal.eq(product[-1]),
                factors.flush.eq(operation.flush),
            ]
            m.d.sync += [
                scaled_valid.eq(factors_valid),
                scaled.offset.eq(factors.width * factors.c),
                scaled.shift.eq(factors.zeros + ~factors.normal),
                scaled.flush.eq(factors.flush),
            ]
            m.d.sync += [
                self.o.valid.eq(scaled_valid),
                out.offset.eq(Mux(scaled.flush, rounding, scaled.offset)),
                out.shift.eq(Mux(scaled.flush, termination.bits, scaled.shift)),
                out.flush.eq(scaled.flush),
            ]
        return m
