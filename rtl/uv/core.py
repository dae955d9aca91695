# amaranth: UnusedElaboratable=no
"""The U/V encoder core."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from renorm.golden.coders.uv import UvParams
from renorm.rtl.core import Core, operation_layout
from renorm.rtl.output import OutputStage
from renorm.rtl.uv.interval import IntervalStage
from renorm.rtl.uv.low import LowStage
from renorm.rtl.uv.normaliser import Normaliser


class UvCore(Core):
    """The arithmetic encoder with a U-bit width and V-bit masses.

    It takes one operation a cycle, and pauses only for back-pressure or to put out a long run.
    `i.ready` comes from a flip-flop, and is the clock enable of every stage up to the packer.
    The ports are those of `Core`; the probes are `A` and `B`.
    """

    def __init__(self, params: UvParams) -> None:
        self.params = params
        self.normaliser = Normaliser(params)
        self.interval = IntervalStage(params)
        self.low = LowStage(params)
        self.output = OutputStage(
            max_bits=params.V,
            counter_bits=params.counter_bits,
            padding_bit=params.termination.padding_bit,
        )
        super().__init__(
            payload=operation_layout(params),
            word_bytes=self.output.word_bytes,
            probes={"A": params.U, "B": params.U + params.V},
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.normaliser = self.normaliser
        m.submodules.interval = self.interval
        m.submodules.low = self.low
        m.submodules.output = self.output

        wiring.connect(m, wiring.flipped(self.i), self.normaliser.i)
        wiring.connect(m, self.normaliser.o, self.interval.i)
        wiring.connect(m, self.interval.o, self.low.i)
        wiring.connect(m, self.low.o, self.output.i)
        wiring.connect(m, self.output.o, wiring.flipped(self.o))
        m.d.comb += [
            self.output.fault.eq(self.normaliser.fault),
            self.error.eq(self.output.error),
            self.probe_A.eq(self.interval.width),
            self.probe_A_valid.eq(self.interval.stepped),
            self.probe_B.eq(self.low.low),
            self.probe_B_valid.eq(self.low.stepped),
        ]
        return m
