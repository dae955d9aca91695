"""A decoder inside the parser that a bench plays, behind the ports of an encoder."""

from typing import Any

from amaranth import ClockSignal, Instance, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.fifo import SyncFIFO

from renorm.rtl.core import Core
from renorm.rtl.decoder.core import DecoderCore

DELAY_BITS = 4


class ClosedLoop(Core):
    """For simulation only. It lets one stream drive both of a decoder's inputs, independently.

    An input word may have a request, a coded word, or both. Its fields, lowest first:

    request, has_request
        The request is held back until every earlier value has been taken from `o`, or if it is
        forked, all but the last. `answered` tells that it brings a value.
    coded, has_coded
        The word joins a queue of `depth`. At its head it waits for `delay` cycles. With
        `on_demand`, those start again whenever the decoder takes a request or offers a value.

    A payload is inverted while it is not valid, so that the decoder cannot look ahead. Each value
    leaves as a whole output word. The probes and `error` are the decoder's.
    """

    def __init__(self, decoder: DecoderCore, *, depth: int) -> None:
        self.decoder, self.depth = decoder, depth
        coded = {"word": decoder.coded.payload.shape(), "delay": DELAY_BITS, "on_demand": 1}
        fields = {
            "request": decoder.i.payload.shape(),
            "has_request": 1,
            "answered": 1,
            "coded": data.StructLayout(coded),
            "has_coded": 1,
        }
        value_bytes = (len(decoder.o.payload.value) + 7) // 8
        super().__init__(
            payload=data.StructLayout(fields), word_bytes=value_bytes, probes=decoder.probes
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self.decoder
        word = self.i.payload
        m.submodules.queue = queue = SyncFIFO(width=word.coded.shape().size, depth=self.depth)

        def offer(port: Any, valid: Value, payload: Any) -> None:
            bits = Value.cast(payload)
            m.d.comb += [port.valid.eq(valid), port.payload.eq(Mux(port.valid, bits, ~bits))]

        owed = Signal(2)
        asked = decoder.i.valid & decoder.i.ready
        m.d.sync += owed.eq(owed + (asked & word.answered) - (decoder.o.valid & decoder.o.ready))
        known = (owed <= (word.request.forked if decoder.forks else 0)) | decoder.error
        fits = queue.w_rdy | ~word.has_coded
        offer(decoder.i, self.i.valid & word.has_request & known & fits, word.request)
        m.d.comb += [
            self.i.ready.eq(Mux(word.has_request, asked, fits)),
            queue.w_data.eq(word.coded),
            queue.w_en.eq(self.i.valid & self.i.ready & word.has_coded),
        ]

        head = word.coded.shape()(queue.r_data)
        waited = Signal(DELAY_BITS)
        offer(decoder.coded, queue.r_rdy & (waited == head.delay), head.word)
        m.d.comb += queue.r_en.eq(decoder.coded.valid & decoder.coded.ready)
        with m.If(queue.r_en):
            m.d.sync += waited.eq(0)
        with m.Elif(queue.r_rdy & ~decoder.coded.valid):
            m.d.sync += waited.eq(Mux(head.on_demand & (asked | decoder.o.valid), 0, waited + 1))

        m.d.comb += [
            self.o.valid.eq(decoder.o.valid),
            self.o.payload.data.eq(decoder.o.payload.value),
            self.o.payload.count.eq(self.word_bytes),
            decoder.o.ready.eq(self.o.ready),
            self.error.eq(decoder.error),
        ]
        for name in self.signature.members:
            if name.startswith("probe_"):
                m.d.comb += getattr(self, name).eq(getattr(decoder, name))
        return m


class Outside(DecoderCore):
    """The Verilog module `name`, such as a netlist, with the ports of `decoder` but no probe."""

    def __init__(self, decoder: DecoderCore, name: str) -> None:
        self.name, self.forks, self.word_bytes = name, decoder.forks, decoder.word_bytes
        self.probes = {}
        members = decoder.signature.members
        ports = {port: members[port] for port in members if not port.startswith("probe_")}
        wiring.Component.__init__(self, ports)

    def elaborate(self, platform: Any) -> Instance:
        ports = (
            ("i" if member.flow == wiring.In else "o", "__".join(map(str, path)), Value.cast(port))
            for path, member, port in self.signature.flatten(self)
        )
        return Instance(self.name, *ports, i_clk=ClockSignal(), i_rst=ResetSignal())
