# amaranth: UnusedElaboratable=no
"""AV1's encoder and its adaptation, and the stages of the two cores against them."""

from itertools import pairwise
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, entry, implies, leading_zeros
from renorm.fpga.formal.claims.carries import item_rules, require_items
from renorm.golden.coders.av1 import Av1Op, Av1Params
from renorm.golden.coders.av1_cdf import PROBS, Av1CdfOp, Av1CdfParams
from renorm.rtl.av1 import Av1Core
from renorm.rtl.av1.bounds import BoundsStage
from renorm.rtl.av1.interval import IntervalStage
from renorm.rtl.av1.layouts import BOUNDS_LAYOUT
from renorm.rtl.av1.multiples import MULTIPLES_LAYOUT, MultiplesStage
from renorm.rtl.av1.tables import AdaptStage, TableMemory

WHOLE = 32768


def scaled(r: Any, f: Any) -> Any:
    return r * f >> 1


def partial_products(upper: Any, lower: Any) -> tuple[list[Any], list[Any], list[Any]]:
    """The law of differences, which a test checks for every case.

    Those that bits 1:0, 4:2 and 6:5 of r choose add up to `scaled(r, upper) - scaled(r, lower)`,
    which is from 64 to 128 times `upper - lower`.
    """
    mass, half = upper - lower, (upper >> 1) - (lower >> 1)
    return (
        [(k >> 1) * mass + (k & 1) * half for k in range(4)],
        [2 * k * mass for k in range(8)],
        [16 * (4 + k) * mass for k in range(4)],
    )


def _well_formed(bounds: Any) -> Value:
    """The rule that the stages before the engine keep, and that the engine needs."""
    return Value.cast(bounds.flush | (bounds.lower <= bounds.upper) & (bounds.upper <= 512))


def _require_bounds(bench: Bench, o: Any, latency: int, *, legal: Any, **expected: Any) -> None:
    flush, fl, fh, later = (
        bench.past(expected[name], latency) for name in ("flush", "fl", "fh", "later")
    )
    out, due = o.payload, bench.was(legal, latency)
    same = (out.upper == fl >> 6) & (out.lower == fh >> 6) & (out.later == later)
    bench.require("bounds", out.flush == flush, flush | same, when=due)
    bench.require("bounds_are_well_formed", _well_formed(out), when=due)


def bounds(bench: Bench) -> None:
    design = BoundsStage()
    bench.place(design)
    i, o, given = design.i, design.o, design.i.payload
    bench.tie(o.ready, 1)
    is_bool, flush, s = given.op == Av1Op.BOOL, given.op == Av1Op.FLUSH, given.value
    fl = Mux(is_bool, Mux(s, given.f, WHOLE), given.fl)
    fh = Mux(is_bool, Mux(s, 0, given.f), given.fh)
    nsyms = Mux(is_bool, 2, given.nsyms)
    rules = Cat(
        (given.op == Av1Op.SYMBOL) | is_bool & (given.f > 0),
        (nsyms >= 2) & (nsyms <= 16) & (s < nsyms),
        (fh <= fl) & (fl <= WHOLE) & ((fl == WHOLE) == (s == 0)),
        implies(s == nsyms - 1, fh == 0),
    )
    legal = flush | rules.all()
    bench.require("one_output_for_each_input", o.valid == bench.was(i.valid), i.ready)
    bench.require("fault_exactly_if_illegal", design.fault == bench.was(i.valid & ~legal))
    expected = {"flush": flush, "fl": fl, "fh": fh, "later": nsyms - 1 - s}
    _require_bounds(bench, o, 1, legal=i.valid & legal, **expected)
    bench.cover("fl_below_fh", design.fault, bench.was(rules == 0b1011))
    bench.cover("last_of_sixteen", o.valid, ~design.fault, ~o.payload.flush, bench.was(s == 15))


def _is_table(entries: list[Value], nsyms: Value, count: Value) -> Value:
    falling = (implies(k < nsyms, b <= a) for k, (a, b) in enumerate(pairwise(entries), 1))
    ends = (implies(k == nsyms - 1, f == 0) for k, f in enumerate(entries))
    return Cat(nsyms >= 2, nsyms <= 16, count <= 32, *falling, *ends).all()


def _entries(table: Any) -> list[Value]:
    return [*table.entries, Const(0, 15)]


def _rate(table: Any) -> Value:
    return Value.cast(4 + (table.count >= 16) + (table.count == 32) + (table.last + 1 >= 4))


def tables(bench: Bench, *, contexts: int) -> None:
    """As `contexts.one_lane`. Whatever `updated` gives is stored."""
    params = Av1CdfParams(contexts=contexts)
    design = TableMemory(params)
    watched = bench.memories.watched = bench.fixed("address", params.field_bits[1])
    bench.place(design)
    i, o, fault = design.i, design.o, design.fault
    bench.tie(o.ready, 1)

    at_o = bench.past(i.payload, 3)
    bench.require("one_output_for_each_input", o.valid == bench.was(i.valid, 3), i.ready)
    out = o.payload
    same = (out.op == at_o.op, out.value == at_o.value[:4], out.probs0 == at_o.probs0)
    bench.require("operation_is_kept", *same, when=o.valid)

    op, valid, seen = bench.past(at_o), bench.was(o.valid), bench.past(out.state)
    word, entries = bench.memories.words[design.memory], [op[name] for name in PROBS.entries]
    is_init, is_bool = (valid & (op.op == code) for code in (Av1CdfOp.INIT, Av1CdfOp.BOOL))
    adapts = valid & (op.op == Av1CdfOp.SYMBOL)
    reads = adapts | valid & (op.op == Av1CdfOp.FROZEN)
    mine, known = op.ctx == watched, word[-1]
    is_stored = Value.cast(seen) == word[:-1]
    bench.require("symbol_reads_the_array", known, is_stored, when=reads & mine & ~fault)
    loaded = (
        Value.cast(seen.entries) == Cat(entries[:-1]),
        (seen.last + 1 == op.nsyms) & (seen.count == op.value) & (seen.rate == 0),
    )
    bench.require("init_gives_its_table", *loaded, when=is_init & ~fault)
    written = Mux((adapts | is_init) & mine & ~fault, Cat(bench.past(design.updated), 1), word)
    bench.require("array_is_written", word == bench.past(written), when=bench.was(1))

    illegal = (
        valid & (op.op > max(Av1CdfOp))
        | (reads | is_init) & (op.ctx >= params.contexts)
        | is_init & ~_is_table(entries, op.nsyms, op.value)
        | reads & (op.value > seen.last)
        | is_bool & ((op.value > 1) | (op.probs0 == 0))
    )
    bench.require("fault_rises_and_stays", fault, when=illegal | bench.was(fault))
    cause = illegal | reads & ~(mine & known) | bench.was(fault)
    bench.require("fault_has_a_cause", cause, when=fault)
    uses = reads & mine & ~fault
    bench.cover("neighbours_share_a_context", uses, bench.was(uses & adapts))
    bench.cover("frozen", uses, ~adapts, bench.was(is_init & mine))
    bench.cover("unset_context", fault, reads & mine, ~illegal, ~bench.was(fault))


def adapt(bench: Bench) -> None:
    design = AdaptStage()
    bench.place(design)
    i, o, given, after = design.i, design.o, design.i.payload, design.updated
    bench.tie(o.ready, 1)
    table, s, f = given.state, given.value, given.probs0
    entries = _entries(table)
    is_init, is_bool, flush = (
        given.op == code for code in (Av1CdfOp.INIT, Av1CdfOp.BOOL, Av1CdfOp.FLUSH)
    )
    adapts = given.op == Av1CdfOp.SYMBOL
    reads = adapts | (given.op == Av1CdfOp.FROZEN)

    def is_sound(state: Any) -> Value:
        return _is_table(_entries(state), state.last + 1, state.count)

    def has_its_rate(state: Any) -> Value:
        return Value.cast(state.rate.shift_left(4) == 1 << _rate(state))

    legal = i.valid & (
        flush
        | is_bool & (s <= 1)
        | is_init & is_sound(table) & (table.rate == 0)
        | reads & is_sound(table) & has_its_rate(table) & (s <= table.last)
    )
    rate = _rate(table)
    moved = (
        after.entries[k] == Mux(k < s, T + ((WHOLE - T) >> rate), T - (T >> rate))
        for k, T in enumerate(table.entries)
    )
    counted = after.count == Mux(table.count < 32, table.count + 1, 32)
    bench.require("symbol_adapts", *moved, counted, when=legal & adapts)
    kept = (Value.cast(after.entries) == Value.cast(table.entries), after.count == table.count)
    bench.require("init_is_kept", *kept, when=legal & is_init)
    sound = (after.last == table.last, is_sound(after), has_its_rate(after))
    bench.require("table_stays_sound", *sound, when=legal & (adapts | is_init))

    bench.require("one_output_for_each_input", o.valid == bench.was(i.valid, 2), i.ready)
    _require_bounds(
        bench,
        o,
        2,
        legal=legal,
        flush=flush,
        fl=Mux(is_init | (s == 0), WHOLE, Mux(is_bool, f, entry([0, *entries[:-1]], s))),
        fh=Mux(is_init, 0, Mux(is_bool, Mux(s, 0, f), entry(entries, s))),
        later=Mux(is_init, 0, Mux(is_bool, 1, table.last) - s),
    )
    bench.cover("last_of_sixteen", legal & adapts, s == 15, after.entries[14] != table.entries[14])
    bench.cover("count_saturates", legal & adapts, table.count == 31)
    bench.cover("init", o.valid, bench.was(legal & is_init, 2))


def _multiples_of(bench: Bench, given: Any) -> Any:
    """What the range loop is to be given for these bounds."""
    first, mass = given.upper[9], given.upper - given.lower
    fine, middle, coarse = partial_products(given.upper, given.lower)
    rest = Mux(first, -4 * given.later, 4)
    guess = bench.let("guess", sum(mass <= 1 << bit for bit in range(1, 8)), 3)
    wanted = Signal(MULTIPLES_LAYOUT)
    arrays = {"fine": fine, "middle": middle, "coarse": [rest + term for term in coarse]}
    for name, terms in arrays.items():
        for k, term in enumerate(terms):
            bench.tie(wanted[name][k], term << guess)
    bench.tie(wanted.lift, first << guess)
    bench.tie(wanted.guess, guess)
    bench.tie(wanted.restarts, given.flush | (mass == 0))
    bench.tie(wanted.bounds, given)
    return wanted


def multiples(bench: Bench) -> None:
    design = MultiplesStage()
    bench.place(design)
    i, o = design.i, design.o
    bench.tie(o.ready, 1)
    bench.assume("well_formed", _well_formed(i.payload), when=i.valid)
    given, out = bench.past(i.payload, 3), o.payload
    bench.require("one_output_for_each_input", o.valid == bench.was(i.valid, 3), i.ready)
    bench.require("bounds_are_kept", out.bounds == given, when=o.valid)
    wanted = _multiples_of(bench, given)
    bench.require("multiples", out == wanted, when=o.valid & ~wanted.restarts)
    fine, middle, _ = partial_products(given.upper, given.lower)
    widest = (out.fine[3] == fine[3] << out.guess, out.middle[7] == middle[7] << out.guess)
    bench.require("no_multiple_is_cut", *widest, when=o.valid & ~wanted.restarts)
    bench.require("restarts", out.restarts, when=o.valid & wanted.restarts)
    bench.cover("longest_guess", o.valid, ~out.restarts, out.guess == 7, out.lift)
    bench.cover("whole_range", o.valid, ~out.restarts, out.fine[2] == 512)


def ranges(bench: Bench) -> None:
    """One step, from whatever range the stage has. The multiples are free where it restarts."""
    design = IntervalStage()
    bench.place(design)
    i, o, R = design.i, design.o, design.range
    bench.tie(o.ready, 1)
    given, terms = (
        bench.let("bounds", bench.free("any", BOUNDS_LAYOUT.size), BOUNDS_LAYOUT),
        i.payload,
    )
    wanted = _multiples_of(bench, given)
    bench.tie(terms, Mux(wanted.restarts, bench.free("unused", MULTIPLES_LAYOUT.size), wanted))
    bench.tie(terms.restarts, wanted.restarts)
    bench.tie(terms.bounds, given)
    bench.assume("well_formed", _well_formed(given), when=i.valid)

    first, r, mass = given.upper[9], R[8:], given.upper - given.lower
    upper, lower = scaled(r, given.upper), scaled(r, given.lower)
    u = bench.let("u", Mux(first, R, upper + 4 * (given.later + 1)))
    narrowed = bench.let("narrowed", u - (lower + 4 * given.later), 16)
    shift = bench.let("shift", leading_zeros(narrowed))

    codes = i.valid & ~given.flush
    chosen = (
        entry(list(terms.fine), r[:2]),
        entry(list(terms.middle), r[2:5]),
        entry(list(terms.coarse), r[5:7]),
    )
    total = bench.let("total", sum(chosen) + (Mux(first, R[:8], 0) << terms.guess), 16)
    rest = Mux(first, R[:8] - 4 * given.later, 4)
    bench.assume(
        "differences",
        implies(mass != 0, total == (narrowed << terms.guess)[:16]),
        (64 * mass + rest <= narrowed) & (narrowed <= 128 * mass + rest),
        when=codes,
    )

    after = bench.let("after", Mux(i.valid, Mux(given.flush, WHOLE, narrowed << shift), R), 16)
    bench.require("range", bench.past(after, init=WHOLE) == R, R[15], i.ready)
    bench.require("one_step_for_each_input", o.valid == bench.was(i.valid, 3))
    bench.require(
        "step",
        o.payload.offset == bench.past(Mux(given.flush, 16383, R - u), 3),
        o.payload.shift == bench.past(Mux(given.flush, 2, shift), 3),
        o.payload.flush == bench.past(given.flush, 3),
        when=o.valid,
    )
    bench.require("intervals_nest", narrowed >= 4, u <= R, narrowed <= u, when=codes)
    bench.cover("tiny_first_symbol", codes, first, mass == 1, shift == 13)
    bench.cover("no_shift", codes, ~first, shift == 0)
    bench.cover("flush", o.valid, o.payload.flush)


def low(bench: Bench) -> None:
    core = Av1Core(Av1Params())
    bench.place(core, without=["bounds", "multiples", "interval", "output"])
    items, valid, step = core.output.i, core.low.i.valid, core.low.i.payload
    bench.tie(items.ready, 1)

    R, L, fresh = Signal(16, init=WHOLE), Signal(16), Signal(init=1)
    narrowed = bench.free("narrowed", 16)
    nests = (narrowed >= 4, step.offset + narrowed <= R, step.shift == leading_zeros(narrowed))
    bench.assume("intervals_nest", *nests, when=valid & ~step.flush)
    bench.assume("flush_rounds", step.offset == 16383, step.shift == 2, when=valid & step.flush)
    shifted = bench.let("shifted", (L + step.offset) << step.shift)
    bench.update(R, Mux(step.flush, WHOLE, narrowed << step.shift), when=valid)
    bench.update(L, Mux(step.flush, 0, shifted), when=valid)
    bench.update(fresh, step.flush | fresh & (step.shift == 0), when=valid)

    # The code starts with 15 bits, so its first is the second to leave the register.
    count = step.shift - (fresh & (step.shift != 0))
    bench.require("low", core.probe_low == L, core.low.i.ready, R[15])
    bench.require("first_bit_is_0", core.low.started != fresh, implies(fresh, L + R == WHOLE))
    expected = (bench.past(value) for value in (shifted[16:] | step.flush, count, step.flush))
    require_items(bench, items, bench.was(valid), *expected)

    room, started = item_rules(bench, bench.require, items)
    bench.require("room_for_any_carry", room, when=bench.was(L + R > 1 << 16))
    bench.cover("carry", items.valid, items.payload.carry, ~items.payload.last)
    bench.cover("flush_carries", items.valid, items.payload.carry, items.payload.last)
    bench.cover("longest_shift", items.valid, items.payload.count == 13)
    bench.cover(
        "empty_segment", items.valid, items.payload.count == 1, items.payload.last, ~started
    )
