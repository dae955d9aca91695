"""A core behind AXI4-Stream ports."""

from typing import Any

from amaranth import Cat, Module, ResetSignal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.core import Core
from renorm.rtl.decoder.core import DecoderCore


class AxiStream(wiring.Component):
    """Renames the ports of `core`, and adds no register. Its probes are left unconnected.

    Ports
    -----
    s_axis_tdata, s_axis_tvalid, s_axis_tready
        The core's input word in the low bits of a whole number of bytes. The rest is ignored.
    m_axis_tdata, m_axis_tkeep, m_axis_tlast, m_axis_tvalid, m_axis_tready
        Coded bytes, the first in the lowest bits. A segment is a packet, and only its last word
        can be partly filled. As AXI4-Stream asks, `m_axis_tvalid` is low throughout a reset.
    error : Out(1)
        As in `Core`.
    """

    def __init__(self, core: Core) -> None:
        self.core = core
        super().__init__(
            {
                "s_axis_tdata": In(_whole_bytes(core.i.payload)),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "m_axis_tdata": Out(8 * core.word_bytes),
                "m_axis_tkeep": Out(core.word_bytes),
                "m_axis_tlast": Out(1),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        word = core.o.payload
        m.d.comb += [
            Value.cast(core.i.payload).eq(self.s_axis_tdata),
            core.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.i.ready),
            self.m_axis_tdata.eq(word.data),
            self.m_axis_tkeep.eq(Cat(word.count > lane for lane in range(core.word_bytes))),
            self.m_axis_tlast.eq(word.last),
            self.m_axis_tvalid.eq(core.o.valid & ~ResetSignal()),
            core.o.ready.eq(self.m_axis_tready),
            self.error.eq(core.error),
        ]
        return m


class AxiStreamDecoder(wiring.Component):
    """As `AxiStream`, for a decoder. An encoder's `m_axis_` plugs into its `s_axis_coded_`.

    Ports
    -----
    s_axis_tdata, s_axis_tvalid, s_axis_tready
        A request, in the low bits of a whole number of bytes.
    s_axis_coded_tdata, _tkeep, _tlast, _tvalid, _tready
        Coded bytes. A segment is a packet. A gap in `tkeep`, or a low bit of it without `tlast`,
        raises `error`.
    m_axis_tdata, m_axis_tvalid, m_axis_tready
        A bin or a symbol, with zeros above it. `m_axis_tvalid` is low throughout a reset.
    error : Out(1)
        As in `DecoderCore`.
    """

    def __init__(self, core: DecoderCore) -> None:
        self.core = core
        super().__init__(
            {
                "s_axis_tdata": In(_whole_bytes(core.i.payload)),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "s_axis_coded_tdata": In(8 * core.word_bytes),
                "s_axis_coded_tkeep": In(core.word_bytes),
                "s_axis_coded_tlast": In(1),
                "s_axis_coded_tvalid": In(1),
                "s_axis_coded_tready": Out(1),
                "m_axis_tdata": Out(_whole_bytes(core.o.payload)),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        word, keep = core.coded.payload, self.s_axis_coded_tkeep
        # A gap leaves an empty word that is not the last, which the core refuses.
        for count in range(core.word_bytes + 1):
            with m.If(keep == (1 << count) - 1):
                m.d.comb += [word.count.eq(count), word.last.eq(self.s_axis_coded_tlast)]
        m.d.comb += [
            Value.cast(core.i.payload).eq(self.s_axis_tdata),
            core.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.i.ready),
            word.data.eq(self.s_axis_coded_tdata),
            core.coded.valid.eq(self.s_axis_coded_tvalid),
            self.s_axis_coded_tready.eq(core.coded.ready),
            self.m_axis_tdata.eq(core.o.payload.value),
            self.m_axis_tvalid.eq(core.o.valid & ~ResetSignal()),
            core.o.ready.eq(self.m_axis_tready),
            self.error.eq(core.error),
        ]
        return m


def behind_axis(core: Core | DecoderCore) -> AxiStream | AxiStreamDecoder:
    return AxiStreamDecoder(core) if isinstance(core, DecoderCore) else AxiStream(core)


def _whole_bytes(payload: Any) -> int:
    return -(-len(Value.cast(payload)) // 8) * 8
