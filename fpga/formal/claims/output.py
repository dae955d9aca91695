# amaranth: UnusedElaboratable=no
"""The packer and the carry resolver."""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, implies
from renorm.fpga.formal.claims.carries import item_rules, word_rules
from renorm.fpga.formal.claims.streams import is_new, moves, require_held
from renorm.rtl.output import CarryResolver, Packer, packed_layout

# The widest run counter that a cover statement can fill.
SMALL_COUNTER_BITS = 3


def packer(bench: Bench, *, max_bits: int, padding_bit: int) -> None:
    """The bits so far are one number. Words are cut from its top, and `rest` is what remains."""
    design = Packer(max_bits=max_bits, padding_bit=padding_bit)
    bench.place(design)
    bench.tie(design.o.ready, 1)
    i, o, W = design.i, design.o, design.word_bits
    room, started = item_rules(bench, bench.assume, i)
    word_room = word_rules(bench, bench.require, o)

    rest, length = Signal(W + 2), Signal(range(W + 1))
    count = i.payload.count
    bits = i.payload.bits << count >> max_bits
    number = bench.let("number", (rest + i.payload.carry) << count | bits, 2 * W + 3)
    spills = bench.let("spills", i.valid & (length + count > W))
    left = bench.let("left", length + count - Mux(spills, W, 0), len(length))
    full_word = bench.let("full_word", number >> left)
    remainder = bench.let("remainder", Mux(spills, number & (1 << left) - 1, number))
    ends = i.valid & i.payload.last
    bench.update(rest, Mux(ends, 0, remainder), when=i.valid)
    bench.update(length, Mux(ends, 0, left), when=i.valid)
    gap = bench.let("gap", W - left, len(length))
    last_word = remainder << gap | padding_bit * ((1 << gap) - 1)

    is_full, is_last = bench.was(spills, 3), bench.was(ends, 4)
    value = Cat(o.payload.bits, o.payload.carry)
    bench.require("words_are_due", o.valid == is_full + is_last, i.ready)
    bench.require("full_word", value == bench.past(full_word, 3), ~o.payload.last, when=is_full)
    bench.require(
        "last_word",
        value == bench.past(last_word, 4),
        o.payload.count == bench.past(left + 7 >> 3, 4),
        o.payload.last,
        when=is_last,
    )

    spare = bench.let("spare", W - length, len(length))
    at_top = bench.let("at_top", rest << spare)
    bench.require("rest_fits", length <= W, at_top < 2 << W, started == (length != 0))
    bench.require("nothing_before_a_segment", rest == 0, ~room, when=~started)
    bench.require(
        "position",
        design.started == bench.was(started),
        design.position == bench.past(Mux(started, length, W) - 1, init=W - 1),
    )
    bench.require("word", design.word == bench.past(at_top, 2), when=bench.was(started, 2))
    passes_on = room & (at_top | (1 << spare) - 1)[:W].all()
    bench.require("one_carry_a_word", ~at_top[W], when=passes_on)
    bench.require("words_have_room", word_room, when=bench.was(passes_on | at_top[W], 3))
    bench.cover("carry_leaves_a_word", is_full, o.payload.carry)
    bench.cover("segments_touch", is_last, bench.was(is_full), bench.was(ends, 3))


def _place_resolver(bench: Bench, word_bytes: int, counter_bits: int) -> tuple[Any, Any, Signal]:
    """Also gives the words in the run, and whether a carry may come."""
    design = CarryResolver(word_bytes=word_bytes, counter_bits=counter_bits)
    bench.place(design)
    room = word_rules(bench, bench.assume, design.i)
    run, limit = bench.let("run_words", design.run + 1, counter_bits + 1), 1 << counter_bits
    is_open = design.holding & ~design.held.last
    just_over = (run == limit + 1) & bench.inside(design, "grown") & ~design.settled
    bench.require(
        "run_is_in_order",
        (run <= limit) | just_over,
        implies(run != 0, Mux(design.settled, design.holding, is_open)),
        implies(bench.inside(design, "grown"), (run != 0) & ~design.settled),
        when=~design.halted,
    )
    return design, run, room


def resolver(bench: Bench, *, word_bytes: int, counter_bits: int) -> None:
    """Follows one word, chosen freely, and adds to it any carry that the words after it let by."""
    design, run, room = _place_resolver(bench, word_bytes, counter_bits)
    i, o, held, running = design.i, design.o, design.held, ~design.halted
    taken = moves(i) & running

    inside = Signal(counter_bits + 2)  # words taken and not yet given
    bench.update(inside, inside + taken - moves(o))
    watching, ahead = Signal(), Signal.like(inside)
    word = Signal(packed_layout(word_bytes))  # its own carry becomes one that overflows it
    exposed = Signal()  # only ones follow it, so a carry would reach it
    is_next = watching & (ahead == 0)
    bench.update(ahead, ahead - 1, when=moves(o))
    bench.update(watching, 0, when=moves(o) & is_next)
    bench.update(Cat(word.bits, word.carry), word.bits + i.payload.carry, when=taken & exposed)
    bench.update(
        exposed, 0, when=taken & (i.payload.carry | i.payload.last | ~i.payload.bits.all())
    )
    with bench.m.If(taken & ~watching & bench.free("pick", 1)):
        bench.update(Cat(watching, exposed), Cat(1, ~i.payload.last))
        bench.update(ahead, inside - moves(o))
        bench.update(word, i.payload)
        bench.update(word.carry, 0)

    def is_word(bits: Value, count: Any, last: Any) -> Value:
        same: Value = (word.bits == bits) & (word.count == count) & (word.last == last)
        return same

    swapped = Cat(o.payload.data.word_select(k, 8) for k in reversed(range(word_bytes)))
    offered = is_next & o.valid
    bench.require(
        "word_has_its_value", is_word(swapped, o.payload.count, o.payload.last), when=offered
    )
    bench.require("no_carry_after_it_is_offered", ~exposed, when=offered)
    bench.require("none_lost_or_repeated", inside == o.valid + design.holding + run, when=running)
    bench.require("none_invented", inside != 0, when=o.valid)
    require_held(bench, "output_is_held", o)
    ended = Signal(init=1)
    bench.update(ended, i.payload.last, when=taken)
    owes = running & (ended & (inside != o.valid) | ~i.ready)
    bench.require("never_hangs", o.valid, when=bench.was(owes))

    place = bench.let("place", ahead - o.valid, len(ahead))
    in_held = place == Mux(design.settled, run, 0)
    run_bit = design.run_bit | ~design.settled
    bench.require(
        "word_is_kept",
        ahead < inside,
        implies(in_held, is_word(held.bits, held.count, held.last) & (exposed == ~held.last)),
        implies(~in_held, is_word(run_bit.replicate(8 * word_bytes), word_bytes, 0)),
        implies(~in_held, exposed == ~design.settled),
        when=running & watching & ~offered,
    )
    bench.require("ended", ended == (~design.holding | held.last), when=running)
    bench.require("no_second_carry", ~ended, ~held.bits.all(), when=running & room)
    bench.cover("carry_through_a_run", offered, word.carry, bench.was(o.payload.data == 0))
    bench.cover("run_of_ones", offered, word.bits.all(), bench.was(run == 2))


def overflow(bench: Bench, *, word_bytes: int, counter_bits: int) -> None:
    design, run, _ = _place_resolver(bench, word_bytes, counter_bits)
    word, taken = design.i.payload, moves(design.i)

    begun, ones = Signal(), Signal(counter_bits + 2)
    extends = begun & word.bits.all() & ~word.carry & ~word.last
    bench.update(begun, ~word.last, when=taken)
    bench.update(ones, Mux(extends, ones + 1, 0), when=taken)
    too_long = ones > Const(1 << counter_bits)
    cause = bench.has_been("cause", too_long | design.fault)

    bench.require("error_exactly_after_a_cause", design.error == bench.was(cause))
    bench.require(
        "no_word_after_error", ~is_new(bench, design.o), design.i.ready, when=design.error
    )
    bench.require("halted", design.halted == cause)
    bench.require(
        "run_is_counted",
        ones == Mux(design.settled, 0, run),
        begun == design.holding & ~design.held.last,
        when=~cause,
    )
    bench.cover("run_grows", ones == 2, ~design.error)
    if counter_bits <= SMALL_COUNTER_BITS:
        bench.cover("run_overflows", design.error, ~bench.has_been("faulted", design.fault))
