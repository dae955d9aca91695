"""All that a word adds to the low register, as one number.

With the range at its start known, each word goes through its lanes at leisure, one a cycle.
The bypass group is one multiplication: the range times the bins, read as a binary fraction.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import Out

from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.rtl.lanes.layouts import ACTION, ranged_layout, sum_layout
from renorm.rtl.lanes.pipeline import Stage

LPS_RANGES = data.ArrayLayout(8, 4)
TERMINATE_RANGE = 2


def _lps_ranges(number: int) -> list[int]:
    action = ACTION.from_bits(number)
    if action.special:
        return [TERMINATE_RANGE * action.lps] * len(CABAC_LPS_RANGE[0])
    return list(CABAC_LPS_RANGE[action.index])


def _at_top(value: Value, bits: int) -> Value:
    return value.shift_left(bits - len(value))


class SumStage(Stage):
    """One word a cycle. Latency lanes + 5.

    Ports
    -----
    i : In(stream of `ranged_layout`)
    o : Out(stream of `sum_layout`)
        The shift of a segment's last word is that of a terminate bin, two short of the flush's.
    range : Out(9), stepped : Out(1)
        The range after each word, for one cycle. After a segment's end it means nothing.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(ranged_layout(lanes), sum_layout(lanes), range=Out(9), stepped=Out(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready)
        end = self.lanes + 2  # the age at which a word has been through its lanes
        words = self.history(m, "word", self.i.payload.bins, end + 1)
        valid = self.history(m, "valid", self.i.valid, end + 3, init=0)
        table = [_lps_ranges(number) for number in range(1 << ACTION.size)]

        width = self.history(m, "start", self.i.payload.range, 2)[-1]
        total: Value = Const(0, 0)
        shifted: Value = Const(0, 0)
        for k in range(self.lanes):
            ranges = self.look_up(m, f"ranges{k}", LPS_RANGES, table, words[k].lanes[k].action)
            ranges = self.register(m, f"lps_ranges{k}", ranges)
            width, addend, shift = self._step(m, k, Cat(width, 1), ranges, words[k + 2].lanes[k])
            # Intervals nest, so the sum stays below the first range and never carries.
            bits = len(addend) + 7 * k
            total = _at_top(total, bits) + (_at_top(addend, bits) >> shifted)
            total = self.register(m, f"total{k}", total[:bits])
            shifted = (shifted + shift)[: (7 * k + 7).bit_length()]
            shifted = self.register(m, f"shifted{k}", shifted)

        m.d.comb += self.range.eq(Cat(width, 1))
        m.d.sync += self.stepped.eq(valid[end - 1] & self.i.ready)

        # Bypass bins b1 b2 ... add the range times the fraction 0.b1b2...
        result = self.o.payload
        bits = len(result.addend)
        product = self.register(m, "product", self.range * words[end].group.bins)
        aligned = self.register(m, "aligned", _at_top(product, bits) >> shifted)
        total = _at_top(self.register(m, "lanes_total", total), bits)
        shift = (shifted + words[end + 1].group.count)[: len(result.shift)]
        last = Cat(lane.action.special & lane.action.lps for lane in words[end + 1].lanes).any()
        m.d.comb += [
            self.o.valid.eq(valid[-1]),
            result.addend.eq(self.register(m, "addend", total + aligned)),
            result.shift.eq(self.history(m, "shift", shift, 2)[-1]),
            result.last.eq(self.history(m, "last", last, 2)[-1]),
        ]
        return m

    def _step(self, m: Module, k: int, width: Value, ranges: Any, lane: Any) -> list[Any]:
        """The next range, what is added to the low register (in halves), and the shift."""
        lps_range, mps_range = Signal(8, name=f"lps_range{k}"), Signal(9, name=f"mps_range{k}")
        m.d.comb += [lps_range.eq(ranges[width[6:8]]), mps_range.eq(width - lps_range)]
        lps_shift: Value = Const(7)
        after_lps: Value = Const(0)
        for bit in range(2, 8):
            lps_shift = Mux(lps_range[bit], 8 - bit, lps_shift)
            after_lps = Mux(lps_range[bit], lps_range[:bit].shift_left(8 - bit), after_lps)
        lps = lane.action.lps
        after = Mux(lps, after_lps, Mux(mps_range[8], mps_range, mps_range << 1))[:8]
        addend = Mux(lps, mps_range.shift_left(1), Mux(lane.bypass & lane.value, width, 0))
        shift = Mux(lps, lps_shift, lane.bypass | ~mps_range[8])
        results = {"range": after, "addend": addend, "shift": shift}
        return [self.register(m, f"lane{k}_{name}", value) for name, value in results.items()]
