"""A register slice that cuts every combinational path of a stream."""

from typing import Any

from amaranth import Module, Mux, ShapeLike, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class SkidBuffer(wiring.Component):
    """Passes one item a cycle, one cycle late. `i.ready` and all of `o` come from flip-flops.

    `i.ready` falls a cycle after `o` stalls; the item taken meanwhile waits in `spare`.
    """

    def __init__(self, shape: ShapeLike) -> None:
        self.spare = Signal(shape, reset_less=True)
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ready = Signal(init=1)
        m.d.comb += self.i.ready.eq(ready)

        with m.If(ready):
            m.d.sync += self.spare.eq(self.i.payload)
        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += [
                self.o.payload.eq(Mux(ready, self.i.payload, self.spare)),
                self.o.valid.eq(self.i.valid | ~ready),
                ready.eq(1),
            ]
        with m.Elif(self.i.valid):
            m.d.sync += ready.eq(0)
        return m
