"""The range at the start of every word, with only two steps in the feedback loop.

After an LPS the range is one of four values, picked by bits 7 and 6 of the range before it: its
quarter. So outside the loop, for each quarter that the first LPS of a word might meet, the range
is followed to the end of that word, and on to the first LPS of the next word or two. The loop then
only selects. Only where the last LPS is further back does it compute, two lanes a turn.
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


def guessed_words(lanes: int) -> int:
    """How many words the guesses of an LPS reach. A second pays where a word can take 3 turns."""
    return 1 if lanes <= 2 * LOOP_STEPS else 2


class RangeStage(Stage):
    """One word a cycle. Latency `loop_age` + 1.

    A word that no guess reaches takes a cycle for every two lanes, as far as the last MPS that has
    no LPS before it.

    Ports
    -----
    i : In(stream of `bins_layout`)
    o : Out(stream of `ranged_layout`)

    Attributes
    ----------
    range : Signal
        The range at the first LPS of the previous word, or at its end if it has none.
    quarter : Signal
        Of the range at the first LPS of the last word that had one.
    guessed : Signal
        That word is near enough, so `quarter` picks among the guesses.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.depth = guessed_words(lanes)
        self.loop_age = (self.depth + 1) * lanes + 1
        self.range = Signal(8, init=INITIAL_RANGE - 256)
        self.quarter = self.range[6:] if self.depth == 1 else Signal(2, name="quarter")
        self.guessed = Signal()
        super().__init__(bins_layout(lanes), ranged_layout(lanes))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.words = self.history(m, "word", self.i.payload, self.loop_age)
        self.valid = self.history(m, "valid", self.i.valid, self.loop_age, init=0)
        ends, leading = self._guess_ends(m)
        for depth in range(1, self.depth + 1):
            # On through the next word, which is one move younger, as far as its first LPS.
            age, reached = depth * self.lanes + 1, ends
            for k, rows in enumerate(leading):
                name = f"reached{depth}_{k}"
                stepped = [_step(m, f"{name}_{q}", reached[q], rows[age + k]) for q in QUARTERS]
                reached = self.register(m, name, GUESSES(Cat(stepped)))
            starts = self.history(m, f"starts{depth}", ends, self.lanes)
            if depth < self.depth:  # without an LPS, that was the whole word
                end = Mux(self._has_lps(age + self.lanes), starts[-2], reached)
                ends = self.register(m, f"ends_again{depth}", GUESSES(end))

        self._hand_on(m, starts[-1], self._loop(m, reached, leading))
        return m

    def _has_lps(self, age: int) -> Value:
        has_lps: Value = self.valid[age] & self._lps(age).any()
        return has_lps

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

    def _loop(self, m: Module, reached: Any, leading: list[dict[int, Any]]) -> Value:
        """Gives a signal that is high in each turn of a word but the first."""
        age = self.loop_age
        valid, lps = self.valid[age - 1], self._lps(age - 1)  # of the word that comes next
        had_lps = self.history(m, "has_lps", self._has_lps(age - 1), self.depth, init=0)[1:]
        in_reach = Cat(had_lps).any()
        leads = Cat(
            ~lane.action.special & ~lps[: k + 1].any()
            for k, lane in enumerate(self.words[age - 1].lanes)
        )
        later_turns = range(LOOP_STEPS, self.lanes, LOOP_STEPS)
        needed = Cat(valid & ~in_reach & leads[first:].any() for first in later_turns)
        left = Signal(max(len(needed), 1))  # a 1 for each turn after this one
        taken = Signal.like(left)  # and for each before it
        postponed, resumed = left[0], taken[0]
        m.d.comb += self.i.ready.eq(self.o.ready & ~postponed)

        def next_row(k: int) -> Any:
            rows = [each[age] for each in leading[k::LOOP_STEPS]] + [ROW.const(UNCHANGED)]
            later = rows[1]
            for turn in range(1, len(later_turns)):
                later = Mux(taken[turn - 1], rows[turn + 1], later)
            return wire(m, f"next_row{k}", ROW(Mux(postponed, later, leading[k][age - 1])))

        first_row, second_row = map(next_row, range(LOOP_STEPS))
        # The first step's entry is picked a cycle ahead, so that the loop begins with its adder.
        entry = Signal(9, init=UNCHANGED[self.range.init >> 6])
        row = Signal(ROW, init=UNCHANGED)
        middle = _renormalised(m, "middle", entry + self.range[:6])
        computed = _step(m, "computed", middle, row)
        following = wire(m, "following", Mux(self.guessed, reached[self.quarter], computed))
        with m.If(self.o.ready):
            m.d.sync += [
                self.range.eq(following),
                entry.eq(first_row[following[6:]]),
                row.eq(second_row),
                self.guessed.eq(in_reach & ~postponed),
                left.eq(Mux(postponed, left[1:], needed)),
                taken.eq(Mux(postponed, Cat(1, taken), 0)),
            ]
            if self.depth > 1:
                m.d.sync += self.quarter.eq(Mux(had_lps[0], following[6:], self.quarter))
        return resumed

    def _hand_on(self, m: Module, starts: Any, resumed: Value) -> None:
        result = Signal(ranged_layout(self.lanes), reset_less=True)
        m.d.comb += self.o.payload.eq(result)
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.valid[-1] & ~resumed),
                result.bins.eq(self.words[-1]),
                result.range.eq(Mux(self.guessed, starts[self.quarter], self.range)),
            ]
