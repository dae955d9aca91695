"""A core behind AXI4-Stream ports."""

from typing import Any

from amaranth import Cat, Module, ResetSignal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.core import Core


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
        in_bytes = (len(Value.cast(core.i.payload)) + 7) // 8
        super().__init__(
            {
                "s_axis_tdata": In(8 * in_bytes),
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
