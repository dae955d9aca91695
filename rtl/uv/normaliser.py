"""Shifts each mass up to its top bit, ahead of the width loop."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.uv import UvOp, UvParams
from renorm.rtl.core import operation_layout


def normalised_layout(params: UvParams) -> data.StructLayout:
    """An operation whose `mass` is p << `zeros`, with its top bit set."""
    return data.StructLayout(
        {"mass": params.V, "zeros": range(params.V), "c": params.V, "flush": 1}
    )


def leading_zeros(value: Value) -> Value:
    """The zeros above the highest 1, by a balanced tree. With no 1 the result is free."""
    if len(value) == 1:
        return Const(0, 0)
    half = 1 << (len(value) - 1).bit_length() - 1
    upper, lower = value[-half:], value[:-half]
    return Cat(Mux(upper.any(), leading_zeros(upper), leading_zeros(lower)), ~upper.any())


class Normaliser(wiring.Component):
    """Two steps, count the zeros and shift, that both advance while `o.ready` is high.

    Ports
    -----
    i : In(stream of `operation_layout`)
    o : Out(stream of `normalised_layout`)
    fault : Out(1)
        The symbol in `o` has p = 0, or c + p above 2^V.
    """

    def __init__(self, params: UvParams) -> None:
        self.params = params
        super().__init__(
            {
                "i": In(stream.Signature(operation_layout(params))),
                "o": Out(stream.Signature(normalised_layout(params))),
                "fault": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        V = self.params.V
        operation, out = self.i.payload, self.o.payload
        counted = Signal(normalised_layout(self.params))  # its mass is still p
        counted_valid = Signal()
        upper_end = counted.c + counted.mass
        illegal = (counted.mass == 0) | upper_end[V] & upper_end[:V].any()

        m.d.comb += self.i.ready.eq(self.o.ready)
        with m.If(self.o.ready):
            m.d.sync += [
                counted_valid.eq(self.i.valid),
                counted.mass.eq(operation.p),
                counted.zeros.eq(leading_zeros(operation.p)),
                counted.c.eq(operation.c),
                counted.flush.eq(operation.op == UvOp.FLUSH),
                self.o.valid.eq(counted_valid),
                out.mass.eq(counted.mass << counted.zeros),
                out.zeros.eq(counted.zeros),
                out.c.eq(counted.c),
                out.flush.eq(counted.flush),
                self.fault.eq(counted_valid & ~counted.flush & illegal),
            ]
        return m
