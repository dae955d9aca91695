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


class Origin:
    """The nearest word with an LPS, of the `depth` words from `age` back."""

    def __init__(self, words: dict[int, Word], age: int, depth: int) -> None:
        near = [words[age + back] for back in range(depth)]
        self.exists = Cat(word.lps for word in near).any()
        self.quarter = near[-1].lead[-1][6:]
        for word in reversed(near[:-1]):
            self.quarter = Mux(word.lps.any(), word.lead[-1][6:], self.quarter)

    def guess(self, guesses: Value) -> Value:
        """The right one of four."""
        return entry([guesses[8 * q : 8 * q + 8] for q in range(4)], self.quarter)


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
    """The words by age, up to the last whose guesses reach the loop."""
    i, lanes = design.i, range(design.lanes)
    ages = range(1, design.loop_age + design.depth + 2)
    ranges = {age: [Signal(8, init=FIRST_RANGE % 256) for _ in lanes] for age in ages}
    ranges[0], normal, before = [], [], ranges[1][-1]
    for lane in i.payload.lanes:
        after = _after(bench, before, i.valid, lane)
        ranges[0].append(before := after[:8])
        normal.append(after[8])
    bench.require("width_is_normalised", *normal)
    for age in ages:
        bench.update(Cat(ranges[age]), Cat(ranges[age - 1]), when=i.ready)

    valid = design.valid + [Signal() for _ in range(design.depth)]
    bins = design.words + [Signal.like(i.payload) for _ in range(design.depth)]
    slots = [Cat(*slot) for slot in zip(valid, bins, strict=True)]
    bench.update(Cat(slots[-design.depth :]), Cat(slots[-design.depth - 1 : -1]), when=i.ready)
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
    right = Origin(words, k + 3, 1).guess(ends) == cleared
    guessed = Mux(word.lps[: k + 1].any(), right, ends == quarters)
    require("guess", k + 3, guessed, when=word.valid)

    for depth in range(1, design.depth + 1):
        age = depth * design.lanes + 3 + k
        origin = Origin(words, age, depth)
        require(
            "reach",
            age,
            origin.guess(inside(f"reached{depth}_{k}")) == words[age - 1].lead[k + 1],
            origin.guess(inside(f"starts{depth}_{k + 1}")) == words[age].ranges[-1],
            when=origin.exists,
        )


def _require_loop(bench: Bench, design: RangeStage, words: dict[int, Word], resumed: Value) -> None:
    picked, row, left, taken = (
        bench.inside(design, name) for name in ("entry", "row", "left", "taken")
    )
    word, origin = words[design.loop_age], Origin(words, design.loop_age + 1, design.depth)
    leads = Cat(
        word.valid & ~design.guessed & ~lane.action.special & ~word.lps[: k + 1].any()
        for k, lane in enumerate(word.lanes)
    )
    firsts = range(0, design.lanes, LOOP_STEPS)
    needed = Cat(leads[first:].any() for first in firsts[1:])
    turns = [taken == (1 << turn) - 1 for turn in range(len(firsts))]
    bench.require(
        "loop_is_in_order",
        design.guessed == origin.exists,
        resumed == taken[0],
        Cat(is_turn & (Cat(taken[:t], left) == needed) for t, is_turn in enumerate(turns)).any(),
        *(
            bench.inside(design, f"has_lps_{back + 1}") == words[design.loop_age + back].lps.any()
            for back in range(design.depth)
        ),
    )
    right = design.quarter == origin.quarter
    bench.require("loop_picks_the_right_guess", right, when=design.guessed)
    lead = word.lead + word.lead[-1:] * LOOP_STEPS
    for first, is_turn in zip(firsts, turns, strict=True):
        before, middle, after = lead[first : first + LOOP_STEPS + 1]
        computes = (_leads(picked, before, middle), _leads(_pick(row, middle), middle, after))
        when = is_turn & ~design.guessed
        bench.require(
            f"loop_computes_from_lane{first}", design.range == before, *computes, when=when
        )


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
    for depth in range(1, design.depth):
        age = (depth + 1) * lanes + 2
        origin = Origin(words, age, depth + 1)
        end = origin.guess(bench.inside(design, f"ends_again{depth}"))
        bench.require(f"end_at_depth{depth}", end == words[age].ranges[-1], when=origin.exists)
    _require_loop(bench, design, words, resumed)

    waits = [bench.was(~i.ready, back) for back in range(1, -(-lanes // LOOP_STEPS))]
    bench.require("waits_no_longer_than_a_word_needs", i.ready, when=Cat(waits).all())
    bench.require("each_word_leaves_once", o.valid == bench.was(word.valid & ~resumed))
    bench.require("word_is_kept", o.payload.bins == bench.past(design.words[-1]), when=o.valid)
    bench.require("width", o.payload.range == bench.past(word.ranges[0]), when=o.valid)
    bench.cover("guess_is_taken", o.valid, bench.was(design.guessed), o.payload.range != 254)
    if lanes > LOOP_STEPS:
        bench.cover("slow_word", bench.was(resumed), bench.was(o.valid))
        bench.cover("slowest_word", *waits)
    if design.depth > 1:
        bench.cover(
            "guess_from_further_back", design.guessed, ~words[design.loop_age + 1].lps.any()
        )
