"""The MQ-coder's B register, and the endings of a segment."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.mq import MqTermination
from renorm.host.errors import InputError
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
        Straight from flip-flops.
    fault : In(1)
        An illegal operation was seen. It must stay high until reset.
    error : Out(1)
        As in `Core`.
    """

    def __init__(self, *, termination: MqTermination) -> None:
        if termination not in MARKERS:
            raise InputError(
                f"our MQ core has no {termination} termination, only {' and '.join(MARKERS)}"
            )
        self.marker = MARKERS[termination]
        self.held = Signal(8, reset_less=True)
        self.holding = Signal()
        self.ending = Signal(range(len(self.marker) + 2))  # its bytes that are still to come
        super().__init__(
            {
                "i": In(stream.Signature(CUT_LAYOUT)),
                "o": Out(stream.Signature(word_layout(1))),
                "fault": In(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cut, word = self.i.payload, self.o.payload

        advance = Signal()
        is_ending = Signal()
        ending_length = Signal.like(self.ending)
        m.d.comb += [
            advance.eq(self.o.ready | ~self.o.valid),
            is_ending.eq(self.ending != 0),
            ending_length.eq(len(self.marker) + (cut.byte != 0xFF)),
            self.i.ready.eq(advance & ~is_ending | self.fault),
        ]
        ending_byte = self.held
        for from_end, marker_byte in enumerate(reversed(self.marker), start=1):
            ending_byte = Mux(self.ending == from_end, marker_byte, ending_byte)

        with m.If(advance):
            m.d.sync += [
                self.o.valid.eq((is_ending | self.i.valid & self.holding) & ~self.fault),
                word.data.eq(Mux(is_ending, ending_byte, self.held + cut.carry)),
                word.count.eq(1),
                word.last.eq(Mux(is_ending, self.ending == 1, cut.last & (ending_length == 0))),
            ]
            with m.If(is_ending):
                m.d.sync += self.ending.eq(self.ending - 1)
            with m.Elif(self.i.valid):
                m.d.sync += [
                    self.held.eq(cut.byte),
                    self.holding.eq(~cut.last),
                    self.ending.eq(Mux(cut.last, ending_length, 0)),
                ]
        # A cycle late, so that no word is first offered together with it.
        m.d.sync += self.error.eq(self.fault)
        return m
