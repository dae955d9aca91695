# amaranth: UnusedElaboratable=no
"""The datapath of the multi-lane core, against one bin after another."""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, implies
from renorm.fpga.formal.claims.cabac import FIRST_RANGE, Coded, encode, leaving
from renorm.fpga.formal.claims.carries import Check, item_rules, require_items
from renorm.fpga.formal.claims.streams import moves
from renorm.golden.coders.lanes import GROUP_BINS
from renorm.rtl.lanes.layouts import longest_shift
from renorm.rtl.lanes.low import ITEM_BITS, LowStage
from renorm.rtl.lanes.sums import SumStage

NOTHING = Const(0)


def ends_segment(lane: Any) -> Value:
    ends: Value = lane.action.special & lane.action.lps
    return ends


def is_idle(lane: Any) -> Value:
    """The lane leaves the range alone."""
    idle: Value = lane.action.special & ~lane.action.lps
    return idle


def bins_rules(bench: Bench, check: Check, word: Any, valid: Value) -> None:
    """For `bins_layout`: nothing follows the end of a segment, and unused bits are clear."""
    rules, ended = [], NOTHING
    for lane in word.lanes:
        rules += [implies(lane.bypass, is_idle(lane)), implies(ended, is_idle(lane) & ~lane.bypass)]
        ended |= ends_segment(lane)
    count, bins = word.group.count, word.group.bins
    rules += [count <= Mux(ended, 0, GROUP_BINS), (bins << count)[:GROUP_BINS] == 0]
    check("bins_are_well_formed", *rules, when=valid)


def _sum_rules(check: Check, stream: Any, lanes: int, before: Value, after: Value) -> None:
    """For `sum_layout`, with the ranges before and after the word."""
    step, most = stream.payload, longest_shift(lanes)
    upper_end = step.addend + (after.shift_left(most) >> step.shift)
    check("intervals_nest", after[8], upper_end <= before.shift_left(most), when=stream.valid)
    fits = Mux(step.last, (step.shift >= 7) & (step.shift <= 7 * lanes), step.shift <= most)
    check("shift_fits", fits, when=stream.valid)


def encode_lane(bench: Bench, width: Value, lane: Any) -> Coded:
    return encode(
        bench,
        width,
        decision=~lane.action.special,
        terminate=ends_segment(lane),
        bypass=lane.bypass,
        index=lane.action.index,
        upper=lane.action.lps | lane.bypass & lane.value,
    )


def sums(bench: Bench, *, lanes: int) -> None:
    """The low register starts at 0 and keeps its place: each bin adds further to the right."""
    design = SumStage(lanes)
    bench.place(design)
    i, o, most = design.i, design.o, longest_shift(lanes)
    bench.tie(o.ready, 1)
    word, start = i.payload.bins, Cat(i.payload.range, 1)
    bins_rules(bench, bench.assume, word, i.valid)

    width, total, shift = start, NOTHING, NOTHING
    for k, lane in enumerate(word.lanes):
        coded = encode_lane(bench, width, lane)
        found = Cat(bench.inside(design, f"lane{k}_{name}") for name in coded._fields)
        expected = bench.past(Cat(coded.range[:8], coded.addend, coded.shift), k + 3)
        bench.require(f"lane{k}", found == expected, when=bench.was(i.valid, k + 3))

        # All with `fraction` bits behind the point, which is enough to be exact.
        fraction = 7 * k + 7
        before = width.shift_left(fraction) >> shift
        addend = coded.addend.shift_left(fraction - 1) >> shift
        lower, total = total.shift_left(7), bench.let(f"total{k}", total.shift_left(7) + addend)
        width, shift = coded.range, bench.let(f"shift{k}", shift + coded.shift)
        after = width.shift_left(fraction) >> shift
        # Each of these is checked a cycle after the one before, so that the solver can use it.
        lemmas = {
            "bin": (addend + after <= before) & width[8] & (shift <= fraction),
            "sum": total + after <= lower + before,
            "word": total + after <= start.shift_left(fraction),
        }
        for age, (name, nests) in enumerate(lemmas.items(), k + 1):
            bench.require(
                f"lane{k}_{name}_nests", bench.past(nests, age), when=bench.was(i.valid, age)
            )
        bench.require(
            f"lane{k}_total",
            bench.inside(design, f"total{k}").shift_left(6) == bench.past(total, k + 4),
            bench.inside(design, f"shifted{k}") == bench.past(shift, k + 4),
            when=bench.was(i.valid, k + 4),
        )

    ranged = bench.was(i.valid, lanes + 2)
    bench.require("width", design.range == bench.past(width, lanes + 2), when=ranged)

    # The bypass bins b1 b2 ... add the range times the fraction 0.b1b2...
    latency = lanes + 5
    product = bench.past(design.range * bench.past(word.group.bins, lanes + 2), 3)
    last = Cat(ends_segment(lane) for lane in word.lanes).any()
    width, total = bench.past(design.range, 3), total.shift_left(most - fraction)
    start, total, shift, count, last = (
        bench.past(value, latency) for value in (start, total, shift, word.group.count, last)
    )
    addend = total + (product.shift_left(most - GROUP_BINS) >> shift)
    bench.require("one_sum_for_each_word", o.valid == bench.was(i.valid, latency), i.ready)
    same = (o.payload.addend == addend, o.payload.shift == shift + count, o.payload.last == last)
    bench.require("sum", *same, when=o.valid)

    # A fraction of n bits, plus 2^-n, is at most 1.
    placed = width.shift_left(most)
    inside = addend + (placed >> shift + count) <= total + (placed >> shift)
    bench.assume("distributive", inside, when=bench.was(i.valid, latency))
    _sum_rules(bench.require, o, lanes, start, width)
    bench.cover("longest_word", o.valid, o.payload.shift == most, product != 0)
    bench.cover("end", o.valid, o.payload.last)


def low(bench: Bench, *, lanes: int) -> None:
    design = LowStage(lanes)
    bench.place(design)
    i, o, most = design.i, design.o, longest_shift(lanes)
    bench.tie(o.ready, 1)
    step, taken = i.payload, moves(i)
    width, after = Signal(9, init=FIRST_RANGE), bench.free("next_width", 9)
    _sum_rules(bench.assume, i, lanes, width, after)
    bench.update(width, Mux(step.last, FIRST_RANGE, after), when=taken)

    shifted = bench.let(
        "shifted", (design.low.shift_left(most) + step.addend) << step.shift, 2 * most + 10
    )[most:]
    next_low = Mux(taken, Mux(step.last, 0, shifted[:9]), design.low)
    bench.require("low", design.low == bench.past(next_low, init=0))

    bits, count = leaving(shifted, step.shift, step.last)
    valid: list[Value] = []
    expected: list[Value] = []
    waits, due = [], taken
    for number in range(-(-most // ITEM_BITS)):
        is_long = count > ITEM_BITS
        excess = bench.let(f"excess{number}", Mux(is_long, count - ITEM_BITS, 0), 5)
        item: tuple[Value, ...] = (
            bits >> excess,
            Mux(is_long, ITEM_BITS, count),
            step.last & ~is_long,
        )
        valid.append(bench.was(due, 2 + number))
        item = tuple(bench.past(each, 2 + number) for each in item)
        expected = [Mux(valid[-1], *pair) for pair in zip(item, expected or item, strict=True)]
        bits, count = bits & ~(Const(-1, len(bits)).as_unsigned() << excess), excess
        due &= is_long
        waits.append(bench.was(due, 1 + number))
    require_items(bench, o, Value.cast(sum(valid)), *expected)
    bench.require("waits_only_for_a_long_word", i.ready != Cat(waits).any())

    room, _ = item_rules(bench, bench.require, o)
    straddles = bench.was(design.low + width > 512, 2)
    bench.require("room_for_any_carry", room, when=straddles & ~Cat(valid[1:]).any())
    bench.cover("carry", o.valid, o.payload.carry)
    bench.cover("longest_word", valid[-1])
    bench.cover("flush", o.valid, o.payload.last)
