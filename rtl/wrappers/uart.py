"""The sending half of a serial port."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

FRAME_BITS = 10


class UartSender(wiring.Component):
    """Sends each byte with a start bit, no parity and a stop bit, at `divisor` cycles a bit."""

    i: In(stream.Signature(8))  # type: ignore[valid-type]
    tx: Out(1, init=1)  # type: ignore[valid-type]

    def __init__(self, *, divisor: int) -> None:
        self.divisor = divisor
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unsent = Signal(8)
        bits_left = Signal(range(FRAME_BITS + 1))
        timer = Signal(range(self.divisor))

        m.d.comb += self.i.ready.eq(bits_left == 0)
        with m.If(self.i.ready):
            m.d.sync += timer.eq(self.divisor - 1)
            with m.If(self.i.valid):
                m.d.sync += [self.tx.eq(0), unsent.eq(self.i.payload), bits_left.eq(FRAME_BITS)]
        with m.Elif(timer == 0):
            m.d.sync += [
                Cat(self.tx, unsent).eq(Cat(unsent, 1)),
                bits_left.eq(bits_left - 1),
                timer.eq(self.divisor - 1),
            ]
        with m.Else():
            m.d.sync += timer.eq(timer - 1)
        return m
