"""The stages of the multi-lane CABAC core, joined.

Chaining N copies of the one-lane loops would divide the clock by N. Instead each loop is cut down
to a length that does not depend on N, and the rest is feed-forward.

A software model of each candidate for the range loop gave these bins a cycle on hevc_intra_qp22.
The cores are those with a star.

    lanes                                       4       5       6
    one step, guesses reach one word            3.8     4.7     5.5
    two steps, one word                         4.8*    5.7     6.8
    three steps, one word                       5.0     6.2     7.3
    one step, two words                         4.7     5.8     7.0
    two steps, two words                        5.2     6.3*    7.5
    never a second cycle                        5.5     6.7     7.9

With four lanes, guesses that stay within a word give 2.7 with one step and 4.0 with two. Groups of
20 would add about 1%, and skipping idle lanes in the loop another 1%.
"""

from amaranth import Module

from renorm.golden.coders.cabac import CabacParams
from renorm.host.errors import InputError
from renorm.rtl.core import Core
from renorm.rtl.lanes.contexts import ContextStage
from renorm.rtl.lanes.layouts import input_layout
from renorm.rtl.lanes.low import ITEM_BITS, LowStage
from renorm.rtl.lanes.ranges import RangeStage
from renorm.rtl.lanes.sums import SumStage
from renorm.rtl.output import OutputStage


class CabacLanesCore(Core):
    """Codes a word a cycle: `params.lanes` operations of any kind, then a group of bypass bins.

    The ports are those of `Core`, with `input_layout(params)` as the input's payload.
    docs/cores/cabac-lanes.md has the rules for a word, and the two cases that take more cycles.
    """

    def __init__(self, params: CabacParams) -> None:
        if params.lanes < 2:
            raise InputError("CabacLanesCore needs at least 2 lanes: CabacCore is the core for 1")
        self.params = params
        self.contexts = ContextStage(params)
        self.ranges = RangeStage(params.lanes)
        self.sums = SumStage(params.lanes)
        self.low = LowStage(params.lanes)
        self.output = OutputStage(max_bits=ITEM_BITS, counter_bits=params.counter_bits)
        super().__init__(
            payload=input_layout(params),
            word_bytes=self.output.word_bytes,
            probes={"range": len(self.sums.range), "low": len(self.low.low)},
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._chain(m, "contexts", "ranges", "sums", "low", "output")
        m.d.comb += [
            self.output.fault.eq(self.contexts.fault),
            self.error.eq(self.output.error),
            self.probe_range.eq(self.sums.range),
            self.probe_range_valid.eq(self.sums.stepped),
            self.probe_low.eq(self.low.low),
            self.probe_low_valid.eq(self.low.stepped),
        ]
        return m
