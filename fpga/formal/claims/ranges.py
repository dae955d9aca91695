# amaranth: UnusedElaboratable=no
"""The guessed ranges of the multi-lane core, against one bin after another.

Each word's true ranges are worked out as it enters, and travel beside it. Every register of the
stage is then tied to them, so the solver never has to follow more than one lane at a time.
"""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, entry, implies
from renorm.fpga.formal.claims.cabac import FIRST_RANGE
from renorm.fpga.formal.claims.lanes import encode_lane, ends_segment, is_idle
from renorm.rtl.lanes.ranges import LOOP_STEPS, RangeStage


class Word:
    """A word in the stage. `ranges` has the range before each lane, and after the last."""

    def __init__(self, valid: Value, bins: Any, ranges: list[Value]) -> None:
        self.valid, self.lanes, self.ranges = valid, list(bins.lanes), ranges
        self.lps = Cat(valid & lane.action.lps for lane in self.lanes)
        # The same ranges, but they stop at the first LPS.
        self.lead = ranges[:1]
        for k in range(len(self.lanes)):
            self.lead.append(Mux(self.lps[: k + 1].any(), self.lead[-1], ranges[k + 1]))

    def guess(self, guesses: Value) -> Value:
        """The right one of four."""
        return entry([guesses[8 * q : 8 * q + 8] for q in range(4)], self.lead[-1][6:])


def _pick(row: Any, before: Value) -> Value:
    return entry([Value.cast(row)[9 * q : 9 * q + 9] for q in range(4)], before[6:])


def _leads(picked: Value, before: Value, after: Value, lps: Any = 0) -> Value:
    """An entry of the stage's table takes the range from `before` to `after`."""
    total = picked + Mux(lps, 0, before[:6])
    return Mux(total[8], total, total << 1)[:8] == after


def _after(bench: Bench, before: Value, valid: Value, lane: Any) -> Any:
    coded = encode_lane(bench, Cat(before, 1), lane)
    after = Mux(ends_segment(lane), FIRST_RANGE, coded.range)
    return bench.let("after", Mux(valid, after, Cat(before, 1)))


def _follow(bench: Bench, design: RangeStage) -> dict[int, Word]:
    """The words by age, up to the one that has just left the loop."""
    i, lanes = design.i, range(design.lanes)
    ages = range(1, design.loop_age + 3)
    ranges = {age: [Signal(8, init=FIRST_RANGE % 256) for _ in lanes] for age in ages}
    ranges[0], normal, before = [], [], ranges[1][-1]
    for lane in i.payload.lanes:
        after = _after(bench, before, i.valid, lane)
        ranges[0].append(before := after[:8])
        normal.append(after[8])
    bench.require("width_is_normalised", *normal)
    for age in ages:
        bench.update(Cat(ranges[age]), Cat(ranges[age - 1]), when=i.ready)

    valid, bins = [*design.valid, Signal()], [*design.words, Signal.like(i.payload)]
    slots = [Cat(*slot) for slot in zip(valid, bins, strict=True)]
    bench.update(slots[-1], slots[-2], when=i.ready)
    shifted = Cat(slots[1:]) == bench.past(Mux(i.ready, Cat(slots[:-1]), Cat(slots[1:])))
    bench.require("words_stay_in_line", shifted, when=bench.was(1))
    return {a: Word(valid[a], bins[a], [ranges[a + 1][-1], *ranges[a]]) for a in ages[:-1]}


def _require_lane(bench: Bench, design: RangeStage, words: dict[int, Word], k: int) -> None:
    def require(name: str, age: int, *conditions: Any, when: Any = 1) -> None:
        bench.require(f"lane{k}_{name}_at_age{age}", *conditions, when=when)

    def inside(name: str) -> Signal:
        return bench.inside(design, name)

    rows = {k + 1: design.tables[f"rows{k}"].data, k + 2: inside(f"row{k}")}
    for age, word in words.items():
        lane, before, after = word.lanes[k], word.ranges[k], word.ranges[k + 1]
        require("idle", age, before == after, when=~word.valid | is_idle(lane))
        if age <= k:
            require("step", age, _after(bench, before, word.valid, lane)[:8] == after)
        elif age <= k + 2:
            leads = _leads(_pick(rows[age], before), before, after, word.lps[k])
            require("row", age, leads, when=word.valid)
        elif age <= design.loop_age:
            picked = _pick(inside(f"leading{k}_{age - k - 2}"), word.lead[k])
            require("lead", age, _leads(picked, word.lead[k], word.lead[k + 1]))

    word = words[k + 2]
    require("begun", k + 2, inside(f"begun{k}") == ~word.valid | word.lps[: k + 1].any())

    word, ends = words[k + 3], inside(f"ends{k}")
    after = word.ranges[k + 1]
    cleared = Mux(word.lps[k + 1 : k + 2].any(), after & 0xC0, after)
    quarters = Cat(Const(quarter << 6, 8) for quarter in range(4))
    guessed = Mux(word.lps[: k + 1].any(), word.guess(ends) == cleared, ends == quarters)
    require("guess", k + 3, guessed, when=word.valid)

    age = design.lanes + 3 + k
    word, reached = words[age], words[age - 1].lead[k + 1]
    require(
        "reach",
        age,
        word.guess(inside(f"reached{k}")) == reached,
        word.guess(inside(f"starts_{k + 1}")) == word.ranges[-1],
        when=word.lps.any(),
    )


def _require_loop(
    bench: Bench, design: RangeStage, word: Word, previous: Word, resumed: Value
) -> None:
    picked, row, has_lps = (bench.inside(design, name) for name in ("entry", "row", "has_lps"))
    postponed = ~design.i.ready
    long_lead = Cat(
        word.valid & ~lane.action.special & ~word.lps[: k + 1].any()
        for k, lane in enumerate(word.lanes)
        if k >= LOOP_STEPS
    ).any()
    bench.require(
        "loop_is_in_order",
        has_lps == word.lps.any(),
        design.guessed == previous.lps.any(),
        postponed + resumed == long_lead & ~design.guessed,
    )
    right = design.range[6:] == previous.lead[-1][6:]
    bench.require("loop_picks_the_right_guess", right, when=design.guessed)
    lead = word.lead + word.lead[-1:] * LOOP_STEPS
    first, middle, last = (Mux(resumed, lead[k + LOOP_STEPS], lead[k]) for k in range(3))
    computes = (_leads(picked, first, middle), _leads(_pick(row, middle), middle, last))
    bench.require("loop_computes", design.range == first, *computes, when=~design.guessed)


def ranges(bench: Bench, *, lanes: int) -> None:
    design = RangeStage(lanes)
    bench.place(design)
    i, o = design.i, design.o
    bench.tie(o.ready, 1)
    words = _follow(bench, design)
    for age in range(lanes):
        check = bench.require if age else bench.assume
        rules = (implies(x.bypass, is_idle(x)) for x in design.words[age].lanes)
        check(f"bypass_is_idle_at_age{age}", *rules, when=design.valid[age])
    for k in range(lanes):
        _require_lane(bench, design, words, k)
    word = words[design.loop_age]
    resumed = bench.was(~i.ready)
    _require_loop(bench, design, word, words[design.loop_age + 1], resumed)

    bench.require("never_waits_twice", i.ready, when=resumed)
    bench.require("each_word_leaves_once", o.valid == bench.was(word.valid & ~resumed))
    bench.require("word_is_kept", o.payload.bins == bench.past(design.words[-1]), when=o.valid)
    bench.require("width", o.payload.range == bench.past(word.ranges[0]), when=o.valid)
    bench.cover("guess_is_taken", o.valid, bench.was(design.guessed), o.payload.range != 254)
    if lanes > LOOP_STEPS:
        bench.cover("slow_word", bench.was(resumed), bench.was(o.valid))
