"""The MQ-coder's B register, and the endings of a segment."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.mq import MqTermination
from renorm.rtl.core import word_layout
from renorm.rtl.mq.cutter import CUT_LAYOUT

MARKERS = {MqTermination.JPEG2000: b"", MqTermination.JBIG2: b"\xff\xac"}


class ByteWriter(wiring.Component):
    """Holds each byte until the next brings its carry, and ends the segments.

    The ending is the last byte unless that is 0xFF, and then the marker. It takes a cycle for
    each of its bytes. Otherwise one byte a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `CUT_LAYOUT`)
    o : Out(stream of `word_layout(1)`)
    """

    def __init__(self, *, termination: MqTermination) -> None:
        super().__init__(
            {"i": In(stream.Signature(CUT_LAYOUT)), "o": Out(stream.Signature(word_layout(1)))}
        )
        self.marker = MARKERS[termination]
        self.held = Signal(8, reset_less=True)
        self.holding = Signal()
        self.ending = Signal(range(len(self.marker) + 2))  # bytes still to be written

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cut = self.i.payload

        byte, last = Signal(8, reset_less=True), Signal(reset_less=True)
        ending_bytes = Signal.like(self.ending)
        ending_byte = self.held
        for from_end, marker_byte in enumerate(reversed(self.marker), start=1):
            ending_byte = Mux(self.ending == from_end, marker_byte, ending_byte)
        m.d.comb += [
            ending_bytes.eq(len(self.marker) + (cut.byte != 0xFF)),
            self.i.ready.eq(self.o.ready & (self.ending == 0)),
            self.o.payload.data.eq(byte),
            self.o.payload.count.eq(1),
            self.o.payload.last.eq(last),
        ]
        with m.If(self.i.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid & self.holding),
                byte.eq(self.held + cut.carry),
                last.eq(cut.last & (ending_bytes == 0)),
            ]
            with m.If(self.i.valid):
                m.d.sync += [
                    self.held.eq(cut.byte),
                    self.holding.eq(~cut.last),
                    self.ending.eq(Mux(cut.last, ending_bytes, 0)),
                ]
        with m.Elif(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(1),
                byte.eq(ending_byte),
                last.eq(self.ending == 1),
                self.ending.eq(self.ending - 1),
            ]
        return m
