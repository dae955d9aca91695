"""The front of the core that is given its probabilities."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE, Av1Op, Av1Params
from renorm.rtl.av1.layouts import BOUNDS_LAYOUT, DROPPED_BITS
from renorm.rtl.core import operation_layout


class BoundsStage(wiring.Component):
    """Makes a boolean a symbol of the table [f, 0], and checks that each operation is legal.

    One operation a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `operation_layout`)
    o : Out(stream of `BOUNDS_LAYOUT`)
    fault : Out(1)
        The operation in `o` is illegal.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(operation_layout(Av1Params()))),
                "o": Out(stream.Signature(BOUNDS_LAYOUT)),
                "fault": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given = self.i.payload
        is_bool, bit = given.op == Av1Op.BOOL, given.value[0]

        later = Signal(range(-MAX_SYMBOLS, 2 * MAX_SYMBOLS))
        m.d.comb += later.eq(given.nsyms + ~Cat(given.value, 0).as_signed())
        bad_symbol = (
            ~given.nsyms.matches(*range(2, MAX_SYMBOLS + 1))
            | (later < 0)
            | Mux(given.value == 0, given.fl != WHOLE, given.fl[-1])
            | (given.fl < given.fh)
            | (later == 0) & (given.fh != 0)
        )
        bad_bool = given.value[1:].any() | (given.f == 0)
        illegal = Mux(
            given.op == Av1Op.SYMBOL, bad_symbol, Mux(is_bool, bad_bool, given.op != Av1Op.FLUSH)
        )

        f, fl, fh = (value[DROPPED_BITS:] for value in (given.f, given.fl, given.fh))
        bounds = Signal(BOUNDS_LAYOUT, reset_less=True)
        m.d.comb += [self.i.ready.eq(self.o.ready), self.o.payload.eq(bounds)]
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                self.fault.eq(self.i.valid & illegal),
                bounds.upper.eq(Mux(is_bool, Cat(f & bit.replicate(len(f)), ~bit), fl)),
                bounds.lower.eq(Mux(is_bool, Mux(bit, 0, f), fh)),
                bounds.later.eq(Mux(is_bool, ~bit, later)),
                bounds.flush.eq(given.op == Av1Op.FLUSH),
            ]
        return m
