"""Our own cores with a fault planted at their ports."""

from amaranth import Module, Signal
from amaranth.lib import wiring

from renorm.rtl.core import Core
from renorm.sim.coders import coder_of


class Sabotaged(Core):
    """`plant(m, outer, inner)` overrides the straight connection of the two."""

    def __init__(self, params, plant):
        self.inner, self.plant = coder_of(params).core(params), plant
        payload = self.inner.i.payload.shape()
        super().__init__(
            payload=payload, word_bytes=self.inner.word_bytes, probes=self.inner.probes
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.inner = self.inner
        wiring.connect(m, wiring.flipped(self), self.inner)
        self.plant(m, self, self.inner)
        return m


def counted(m, event):
    """How often `event` has happened before this cycle."""
    count = Signal(16)
    m.d.sync += count.eq(count + event)
    return count


def words_out(m, inner):
    return counted(m, inner.o.valid & inner.o.ready)


def flip_a_bit(m, outer, inner):
    with m.If(words_out(m, inner) == 3):
        m.d.comb += outer.o.payload.data.eq(inner.o.payload.data ^ 0x10)
