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
from renorm.rtl.lanes.pipeline import Stage, wire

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


def _renormalised(m: Module, name: str, total: Value) -> Value:
    total = wire(m, f"{name}_total", total[:9])
    return wire(m, name, Mux(total[8], total, total << 1)[:8])


def _step(m: Module, name: str, before: Value, row: Any) -> Value:
    """The range after one lane. For an LPS, the six low bits of `before` must be clear."""
    return _renormalised(m, name, row[before[6:]] + before[:6])


class RangeStage(Stage):
    """One word a cycle. Latency 2 * lanes + 2.

    A word takes two cycles if the word before has no LPS, and one of its own lanes beyond the
    second has an MPS with no LPS before it.

    Ports
    -----
    i : In(stream of `bins_layout`)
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
        self.loop_age = 2 * lanes + 1
        self.range = Signal(8, init=INITIAL_RANGE - 256)
        self.guessed = Signal()
        super().__init__(bins_layout(lanes), ranged_layout(lanes))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.words = self.history(m, "word", self.i.payload, self.loop_age)
        self.valid = self.history(m, "valid", self.i.valid, self.loop_age, init=0)
        ends, leading = self._guess_ends(m)

        # On through the next word, which is one move younger, as far as its first LPS.
        reached = ends
        for k, rows in enumerate(leading):
            row = rows[self.lanes + 1 + k]
            stepped = [_step(m, f"reach{k}_{q}", reached[q], row) for q in QUARTERS]
            reached = self.register(m, f"reached{k}", GUESSES(Cat(stepped)))

        resumed = self._loop(m, reached, leading)
        self._hand_on(m, self.history(m, "starts", ends, self.lanes)[-1], resumed)
        return m

    def _lps(self, age: int) -> Value:
        return Cat(lane.action.lps for lane in self.words[age].lanes)

    def _guess_ends(self, m: Module) -> tuple[Any, list[dict[int, Any]]]:
        """The range at the word's end for each quarter at its first LPS. Lane k steps at age k + 2.

        Also gives each lane's row by age, which is UNCHANGED in a gap and from that LPS on.
        """
        table = [_row(number) for number in range(1 << ACTION.size)]
        ends: Any = [Const(quarter << 6, 8) for quarter in QUARTERS]
        leading = []
        for k in range(self.lanes):
            age = k + 2
            row = self.look_up(m, f"rows{k}", ROW, table, self.words[k].lanes[k].action)
            row = self.register(m, f"row{k}", row)
            begun = self._lps(age - 1)[: k + 1].any() | ~self.valid[age - 1]
            begun = self.register(m, f"begun{k}", begun, init=1)
            clear = ~begun | self._lps(age)[k + 1 : k + 2].any()
            stepped = [_step(m, f"end{k}_{q}", ends[q], row) for q in QUARTERS]
            guesses = Cat(
                Cat(Mux(clear, 0, after[:6]), Mux(begun, after[6:], quarter))
                for quarter, after in enumerate(stepped)
            )
            ends = self.register(m, f"ends{k}", GUESSES(guesses))
            kept = ROW(Mux(begun, ROW.const(UNCHANGED), row))
            rows = self.history(m, f"leading{k}", kept, self.loop_age - age, init=UNCHANGED)
            leading.append(dict(enumerate(rows, age)))
        return ends, leading

    def _loop(self, m: Module, reached: Any, leading: list[dict[int, Any]]) -> Signal:
        """Gives a signal that is high in the second cycle of a slow word."""
        age = self.loop_age
        valid, lps = self.valid[age - 1], self._lps(age - 1)  # of the word that comes next
        has_lps = self.register(m, "has_lps", valid & lps.any(), init=0)
        long_lead = Cat(
            ~lane.action.special & ~lps[: k + 1].any()
            for k, lane in enumerate(self.words[age - 1].lanes)
            if k >= LOOP_STEPS
        ).any()
        postponed = Signal()
        resumed = Signal()
        m.d.comb += self.i.ready.eq(self.o.ready & ~postponed)

        later = [rows[age] for rows in leading[LOOP_STEPS:]] + [ROW.const(UNCHANGED)] * LOOP_STEPS
        first_row, second_row = (
            wire(m, f"next_row{k}", ROW(Mux(postponed, later[k], leading[k][age - 1])))
            for k in range(LOOP_STEPS)
        )
        # The first step's entry is picked a cycle ahead, so that the loop begins with its adder.
        entry = Signal(9, init=UNCHANGED[self.range.init >> 6])
        row = Signal(ROW, init=UNCHANGED)
        middle = _renormalised(m, "middle", entry + self.range[:6])
        computed = _step(m, "computed", middle, row)
        following = wire(m, "following", Mux(self.guessed, reached[self.range[6:]], computed))
        with m.If(self.o.ready):
            m.d.sync += [
                self.range.eq(following),
                entry.eq(first_row[following[6:]]),
                row.eq(second_row),
                self.guessed.eq(has_lps & ~postponed),
                postponed.eq(~postponed & valid & long_lead & ~has_lps),
                resumed.eq(postponed),
            ]
        return resumed

    def _hand_on(self, m: Module, starts: Any, resumed: Signal) -> None:
        result = Signal(ranged_layout(self.lanes), reset_less=True)
        m.d.comb += self.o.payload.eq(result)
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.valid[-1] & ~resumed),
                result.bins.eq(self.words[-1]),
                result.range.eq(Mux(self.guessed, starts[self.range[6:]], self.range)),
            ]
