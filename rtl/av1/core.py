# amaranth: UnusedElaboratable=no
"""The two AV1 encoder cores. They differ only in where a symbol's bounds come from."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from renorm.golden.coders.av1 import MAX_SHIFT, Av1Params
from renorm.golden.coders.av1_cdf import Av1CdfParams
from renorm.rtl.av1.bounds import BoundsStage
from renorm.rtl.av1.interval import IntervalStage
from renorm.rtl.av1.layouts import RANGE_BITS
from renorm.rtl.av1.low import LowStage
from renorm.rtl.av1.multiples import MultiplesStage
from renorm.rtl.av1.tables import AdaptStage, TableMemory
from renorm.rtl.core import Core, operation_layout
from renorm.rtl.output import OutputStage


class _Engine(Core):
    """The stages from a symbol's bounds to the bytes."""

    def __init__(self, params: Av1Params | Av1CdfParams) -> None:
        self.params = params
        self.multiples = MultiplesStage()
        self.interval = IntervalStage()
        self.low = LowStage()
        self.output = OutputStage(max_bits=MAX_SHIFT, counter_bits=params.counter_bits)
        super().__init__(
            payload=operation_layout(params),
            word_bytes=self.output.word_bytes,
            probes={"range": RANGE_BITS, "low": RANGE_BITS},
        )

    def _code(self, m: Module, bounds: Any, fault: Any) -> None:
        m.submodules.multiples = self.multiples
        m.submodules.interval = self.interval
        m.submodules.low = self.low
        m.submodules.output = self.output

        wiring.connect(m, bounds, self.multiples.i)
        wiring.connect(m, self.multiples.o, self.interval.i)
        wiring.connect(m, self.interval.o, self.low.i)
        wiring.connect(m, self.low.o, self.output.i)
        wiring.connect(m, self.output.o, wiring.flipped(self.o))
        m.d.comb += [
            self.output.fault.eq(fault),
            self.error.eq(self.output.error),
            self.probe_range.eq(self.interval.range),
            self.probe_range_valid.eq(self.interval.stepped),
            self.probe_low.eq(self.low.low),
            self.probe_low_valid.eq(self.low.stepped),
        ]


class Av1Core(_Engine):
    """AV1's arithmetic encoder, for symbols that come with their `fl` and `fh`.

    It takes one operation a cycle. The ports are those of `Core`; the probes are `range` and `low`.
    """

    def __init__(self, params: Av1Params) -> None:
        self.bounds = BoundsStage()
        super().__init__(params)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bounds = self.bounds
        wiring.connect(m, wiring.flipped(self.i), self.bounds.i)
        self._code(m, self.bounds.o, self.bounds.fault)
        return m


class Av1CdfCore(_Engine):
    """AV1's arithmetic encoder, with a memory of tables that adapt.

    It takes one operation a cycle, whatever the contexts, and an `init` loads a whole table. The
    ports are those of `Core`; the probes are `range` and `low`.
    """

    def __init__(self, params: Av1CdfParams) -> None:
        self.contexts = TableMemory(params)
        self.adapt = AdaptStage()
        super().__init__(params)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.contexts = self.contexts
        m.submodules.adapt = self.adapt
        wiring.connect(m, wiring.flipped(self.i), self.contexts.i)
        wiring.connect(m, self.contexts.o, self.adapt.i)
        m.d.comb += self.contexts.updated.eq(self.adapt.updated)
        self._code(m, self.adapt.o, self.contexts.fault)
        return m
