"""The one-lane CABAC encoder core."""

from typing import Any

from amaranth import Module

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.host.errors import InputError
from renorm.rtl.cabac.interval import IntervalStage
from renorm.rtl.cabac.low import LOW_BITS, LowStage
from renorm.rtl.cabac.model import ModelStage
from renorm.rtl.contexts import ContextMemory, ContextStore
from renorm.rtl.core import Core, operation_layout
from renorm.rtl.output import OutputStage


class BinCore(Core):
    """A context memory and a model, followed by the stages that CABAC and VVC share."""

    def __init__(self, params: Any, contexts: ContextStore, model: Any) -> None:
        self.params = params
        self.contexts = contexts
        self.model = model
        self.interval = IntervalStage(len(model.o.payload.lps_range))
        self.low = LowStage()
        self.output = OutputStage(max_bits=LOW_BITS, counter_bits=params.counter_bits)
        super().__init__(
            payload=operation_layout(params),
            word_bytes=self.output.word_bytes,
            probes={"range": len(self.interval.range), "low": LOW_BITS},
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._chain(m, "contexts", "model", "interval", "low", "output")
        m.d.comb += [
            self.contexts.updated.eq(self.model.updated),
            self.output.fault.eq(self.contexts.fault),
            self.error.eq(self.output.error),
            self.probe_range.eq(self.interval.range),
            self.probe_range_valid.eq(self.interval.stepped),
            self.probe_low.eq(self.low.low),
            self.probe_low_valid.eq(self.low.stepped),
        ]
        return m


class CabacCore(BinCore):
    """The arithmetic encoder of H.264 and HEVC, with its context memory.

    It takes one operation a cycle, whatever the contexts. The ports are those of `Core`; the
    probes are `range` and the low nine bits of `low`.
    """

    def __init__(self, params: CabacParams) -> None:
        if params.lanes != 1:
            raise InputError(f"CabacCore has one lane, not {params.lanes}")
        super().__init__(params, ContextMemory(params, indices=len(CABAC_LPS_RANGE)), ModelStage())
