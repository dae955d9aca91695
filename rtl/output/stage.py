# amaranth: UnusedElaboratable=no
"""The back end that the U/V and CABAC cores share."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.host.integers import plain_integers
from renorm.rtl.core import word_layout
from renorm.rtl.output.layouts import bits_layout, packed_layout
from renorm.rtl.output.packer import Packer
from renorm.rtl.output.resolver import CarryResolver
from renorm.rtl.skid import SkidBuffer


@plain_integers
class OutputStage(wiring.Component):
    """Turns the bits and carries that leave a low register into final bytes.

    Packing comes first, so that carries are resolved on whole words, with no shifter.

    Ports
    -----
    i : In(stream of `bits_layout`)
        One item a cycle, sampled only when valid and ready. `i.ready` comes straight from a
        flip-flop, so it can be the clock enable of everything upstream.
    o : Out(stream of `word_layout`)
        Words of `word_bytes` bytes, the fewest that hold `max_bits`.
    fault : In(1)
        An illegal operation was seen. Raise it, for a cycle or more, no later than that
        operation's item is taken.
    error : Out(1)
        As in `Core`. The longest run is 2^`counter_bits` words.
    """

    def __init__(self, *, max_bits: int, counter_bits: int, padding_bit: int = 0) -> None:
        self.packer = Packer(max_bits=max_bits, padding_bit=padding_bit)
        self.word_bytes = self.packer.word_bytes
        self.skid = SkidBuffer(packed_layout(self.word_bytes))
        self.resolver = CarryResolver(word_bytes=self.word_bytes, counter_bits=counter_bits)
        super().__init__(
            {
                "i": In(stream.Signature(bits_layout(max_bits))),
                "o": Out(stream.Signature(word_layout(self.word_bytes))),
                "fault": In(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.packer = self.packer
        m.submodules.skid = self.skid
        m.submodules.resolver = self.resolver
        wiring.connect(m, wiring.flipped(self.i), self.packer.i)
        wiring.connect(m, self.packer.o, self.skid.i)
        wiring.connect(m, self.skid.o, self.resolver.i)
        wiring.connect(m, self.resolver.o, wiring.flipped(self.o))
        m.d.comb += [self.resolver.fault.eq(self.fault), self.error.eq(self.resolver.error)]
        return m
