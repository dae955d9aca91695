"""The range at the start of every word, with only two steps in the feedback loop.

After an LPS the range is one of four values, picked by bits 7 and 6 of the range before it: its
quarter. So outside the loop, for each quarter that the first LPS of a word might meet, the range
is followed to the end of that word, and on to the first LPS of the next. The loop then only
selects. Only after a word without any LPS does it compute, two lanes a cycle.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from renorm.golden.coders.cabac import INITIAL_RANGE
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.rtl.lanes.layouts import ACTION, bins_layout, ranged_layout
from renorm.rtl.lanes.pipeline import Stage

QUARTERS = range(4)
LOOP_STEPS = 2
# Per quarter: the next range before renormalisation, less the six low bits that an MPS keeps.
ROW = data.ArrayLayout(9, len(QUARTERS))
UNCHANGED = [256 + 64 * quarter for quarter in QUARTERS]
GUESSES = data.ArrayLayout(8, len(QUARTERS))


def _row(number: int) -> list[int]:
    action = ACTION.from_bits(number)
    lps_ranges = CABAC_LPS_RANGE[action.index]
    if action.special:
        return [INITIAL_RANGE] * len(QUARTERS) if action.lps else UNCHANGED
    if action.lps:
        return [lps_range << 9 - lps_range.bit_length() for lps_range in lps_ranges]
    return [base - lps_range for base, lps_range in zip(UNCHANGED, lps_ranges, strict=True)]


def _step(m: Module, name: str, before: Value, row: Any) -> Signal:
    """The range after one lane. For an LPS, the six low bits of `before` must be clear."""
    total, after = Signal(9, name=f"{name}_total"), Signal(8, name=name)
    m.d.comb += [
        total.eq(row[before[6:]] + before[:6]),
        after.eq(Mux(total[8], total, total << 1)),
    ]
    return after


class RangeStage(Stage):
    """One word a cycle, or two cycles for one whose first three lanes have no LPS and that follows
    a word with none. Latency 2 * lanes + 3.

    Ports
    -----
    i : In(stream of `bins_layout`)
        In a gap, every lane's action must be nothing.
    o : Out(stream of `ranged_layout`)

    Attributes
    ----------
    range : Signal
        The range at the first LPS of the previous word, or at its end if it has none.
    guessed : Signal
        That word has an LPS, so `range` picks among the guesses.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.range = Signal(8, init=INITIAL_RANGE - 256)
        self.guessed = Signal()
        super().__init__(bins_layout(lanes), ranged_layout(lanes))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self.lanes
        loop_age = 2 * lanes + 1
        words = self.history(m, "word", self.i.payload, loop_age)
        valid = self.history(m, "valid", self.i.valid, loop_age, reset=True)
        lps = [Cat(lane.action.lps for lane in word.lanes) for word in words]
        table = [_row(number) for number in range(1 << ACTION.size)]

        # From the first LPS to the end of the word. Lane k steps at age k + 2.
        ends: Any = [Const(quarter << 6, 8) for quarter in QUARTERS]
        leading = []  # each lane's row by age, or UNCHANGED from the first LPS on
        for k in range(lanes):
            age = k + 2
            row = self.look_up(m, f"rows{k}", ROW, table, words[k].lanes[k].action)
            row = self.register(m, f"row{k}", row)
            begun = self.register(m, f"begun{k}", lps[age - 1][: k + 1].any())
            clear = ~begun | lps[age][k + 1] if k + 1 < lanes else ~begun
            stepped = [_step(m, f"end{k}_{q}", ends[q], row) for q in QUARTERS]
            guesses = Cat(
                Cat(Mux(clear, 0, after[:6]), Mux(begun, after[6:], quarter))
                for quarter, after in enumerate(stepped)
            )
            ends = self.register(m, f"ends{k}", GUESSES(guesses))
            kept = ROW(Mux(begun, ROW.const(UNCHANGED), row))
            leading.append(
                dict(enumerate(self.history(m, f"leading{k}", kept, loop_age - age), age))
            )

        # On through the next word, which is one move younger, as far as its first LPS.
        starts = dict(enumerate(self.history(m, "starts", ends, lanes), lanes + 1))
        reached = ends
        for k in range(lanes):
            row = leading[k][lanes + 1 + k]
            stepped = [_step(m, f"reach{k}_{q}", reached[q], row) for q in QUARTERS]
            reached = self.register(m, f"reached{k}", GUESSES(Cat(stepped)))

        has_lps = self.register(m, "has_lps", valid[-2] & lps[-2].any(), reset=True)
        long_lead = valid[-2] & ~lps[-2][: LOOP_STEPS + 1].any() & (lanes > LOOP_STEPS)
        postponed, resumed = Signal(), Signal()  # the first and second cycle of a slow word
        m.d.comb += self.i.ready.eq(self.o.ready & ~postponed)

        rows = [Signal(ROW, name=f"loop_row{k}", reset_less=True) for k in range(LOOP_STEPS)]
        computed: Value = self.range
        for k, row in enumerate(rows):
            computed = _step(m, f"loop{k}", computed, row)

        quarter = self.range[6:]
        result = Signal(ranged_layout(lanes), reset_less=True)
        m.d.comb += self.o.payload.eq(result)
        with m.If(self.o.ready):
            with m.If(valid[-1] | self.guessed):
                m.d.sync += self.range.eq(Mux(self.guessed, reached[quarter], computed))
            m.d.sync += [
                self.guessed.eq(has_lps & ~postponed),
                postponed.eq(~postponed & long_lead & ~has_lps),
                resumed.eq(postponed),
                self.o.valid.eq(valid[-1] & ~resumed),
                result.bins.eq(words[-1]),
                result.range.eq(Mux(self.guessed, starts[loop_age][quarter], self.range)),
            ]
            for k, row in enumerate(rows):
                later = k + LOOP_STEPS
                second = leading[later][loop_age] if later < lanes else ROW.const(UNCHANGED)
                m.d.sync += row.eq(Mux(postponed, second, leading[k][loop_age - 1]))
        return m
