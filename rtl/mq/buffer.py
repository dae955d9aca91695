"""A register slice for a stream."""

from amaranth import Module, Mux, ShapeLike, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class SkidBuffer(wiring.Component):
    """Passes one word a cycle, with a latency of one. Every output comes from a flip-flop.

    Ports
    -----
    i : In(stream), o : Out(stream)
    discard : In(1)
        While high, words are taken and dropped. One that is already offered stays.
    """

    def __init__(self, shape: ShapeLike) -> None:
        self.offered = Signal(shape, reset_less=True)
        self.spare = Signal(shape, reset_less=True)
        self.spare_is_free = Signal(init=1)
        signature = stream.Signature(shape)
        super().__init__({"i": In(signature), "o": Out(signature), "discard": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        waiting, advances = Signal(), Signal()
        m.d.comb += [
            self.i.ready.eq(self.spare_is_free),
            self.o.payload.eq(self.offered),
            waiting.eq((self.i.valid | ~self.spare_is_free) & ~self.discard),
            advances.eq(self.o.ready | ~self.o.valid),
        ]
        m.d.sync += self.spare_is_free.eq(advances | ~waiting)
        with m.If(self.spare_is_free):
            m.d.sync += self.spare.eq(self.i.payload)
        with m.If(advances):
            m.d.sync += [
                self.o.valid.eq(waiting),
                self.offered.eq(Mux(self.spare_is_free, self.i.payload, self.spare)),
            ]
        return m
