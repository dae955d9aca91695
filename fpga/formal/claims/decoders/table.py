# amaranth: UnusedElaboratable=no
"""The U/V decoder: every symbol that it gives is right, whatever it guesses."""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value, signed

from renorm.fpga.formal.bench import Bench, implies, leading_zeros
from renorm.fpga.formal.claims.decoders.streams import port_rules
from renorm.fpga.formal.claims.streams import moves
from renorm.golden.coders.table import TableOp, TableParams
from renorm.golden.coders.uv import UvParams, UvTermination
from renorm.rtl.decoder.table import TableDecoderCore
from renorm.rtl.decoder.table.bits import WORDS, BitWindow
from renorm.rtl.decoder.table.store import TableStore, masses_layout

# Multipliers of more bits than this together are too slow for the solver.
SOLVED_BITS = 10


def _at_most_one(*flags: Value) -> Value:
    return Value.cast(sum(flags) <= 1)


def _load_rules(bench: Bench, check: Any, store: Any, when: Any = 1) -> None:
    payload = store.i.payload.as_value()
    waited = bench.was(store.i.valid & ~store.i.ready)
    check("load_is_held", store.i.valid, payload == bench.past(payload), when=when & waited)
    check("row_is_steady", store.row == bench.past(store.row), when=when & store.i.valid)


def _step_rules(bench: Bench, check: Any, bits: Any, when: Any = 1) -> None:
    prepared = bench.was(bits.ready & ~bits.step & ~bits.end), bits.shift == bench.past(bits.shift)
    check("step_is_prepared", *prepared, bits.shift <= len(bits.ahead), when=when & bits.step)


def window(bench: Bench, *, U: int, V: int, termination: str) -> None:
    design = BitWindow(UvParams(U=U, V=V, termination=UvTermination(termination)))
    bench.place(design)
    given, takes, size = design.i.payload, moves(design.i), 8 * design.word_bytes
    _step_rules(bench, bench.assume, design)
    bench.assume("count_fits", given.count <= design.word_bytes)

    def placed(word: Value, present: Value, after: Value) -> Value:
        return Cat(Const(0, (WORDS - 1) * size), Mux(present, word, 0)) >> after

    queue, length = Signal(WORDS * size), Signal(range((WORDS + 1) * size))
    word = Cat(given.data.word_select(k, 8) for k in reversed(range(design.word_bytes)))
    used = Mux(design.step, design.shift, 0)
    bench.update(queue, (queue | placed(word, takes, length)) << used)
    bench.update(length, length + takes * size - used)
    # The bits of the segment so far, less those of the codeword.
    spare = Signal(signed(10), init=U + V - (2 if termination == "prefix-free" else 1))
    bench.update(spare, spare + Mux(takes, 8 * given.count, 0) - used)
    bench.update(Cat(queue, length, spare), spare.init << len(queue) + len(length), design.end)
    sound = ~bench.has_been("was_cut", spare < -2) & (spare >= -2)

    bench.require("ready", length >= V, when=design.ready)
    bench.require("next_bits", design.ahead == bench.past(queue[-V:]), when=bench.was(design.ready))
    bench.require("cut", design.cut == bench.past(spare < design.shift), when=bench.was(sound))
    bench.require("counts", design.spare == spare, spare <= spare.init + length, when=sound)
    bench.require(
        "never_hangs",
        design.ready,
        when=bench.was(~design.i.ready & ~design.step & ~design.end)
        & bench.was(~design.i.ready, 2)
        & ~design.i.ready,
    )

    contents, count = Const(0, len(queue)), Const(0)
    for held, word in zip(design.held, design.words, strict=True):
        contents, count = contents | placed(word, held, count), count + held * size
    bench.require(
        "keeps_every_bit",
        queue == (contents << design.place)[: len(queue)],
        length == count - design.place,
        design.place < size,
        design.held[0] | (design.place == 0),
    )
    bench.cover("longest_shift", design.step, design.shift == V, design.place != 0)
    bench.cover("cut", design.cut, design.ready)


def entries(bench: Bench, *, V: int, symbol_bits: int, table_order: int) -> None:
    params = TableParams(V=V, symbol_bits=symbol_bits, table_order=table_order)
    design = TableStore(params, margin=1)
    watched = bench.memories.watched = bench.fixed("entry", symbol_bits + len(design.row))
    bench.place(design)
    given, letter, row = design.i.payload, watched[:symbol_bits], watched[symbol_bits:]
    _load_rules(bench, bench.assume, design)
    in_row = design.row == row
    mine = in_row & (given.letter == letter)

    p, c = Signal(V), Signal(V)
    bench.update(Cat(p, c), Cat(given.p, given.c), when=moves(design.i) & mine)
    has_row = bench.has_been("row_has_a_load", moves(design.i) & in_row)

    def holds(word: Value, p: Value, c: Value) -> Value:
        masses, zeros = masses_layout(params)(word[: masses_layout(params).size]), leading_zeros(p)
        same = (masses.mass == (p << zeros)[:V]) & (masses.zeros == zeros) & (masses.c == c)
        return Mux(p == 0, masses.mass == 0, same)

    looks_up = ~design.i.valid & in_row
    bench.require("has_row", design.has_row == bench.past(has_row), when=bench.was(looks_up))
    found = holds(design.masses.as_value(), bench.past(p), bench.past(c))
    reads = bench.was(looks_up & (design.letter == letter) & has_row)
    bench.require("reads_the_array", found, when=reads)

    names = "clearing", "reading", "fetching", "unlinking", "linking", "marking"
    clearing, reading, *_, marking = steps = [bench.inside(design, name) for name in names]
    swept, rows_used = bench.inside(design, "swept"), bench.inside(design, "rows_used")
    used, word = rows_used.bit_select(row, 1), bench.memories.words[design.entries]
    clean = used | in_row & (reading | clearing & (swept > letter))
    stored = Mux(marking & mine, holds(word, given.p, given.c), holds(word, p, c))
    bench.require("keeps_the_entry", stored, when=clean)
    bench.require(
        "steps_are_in_order",
        _at_most_one(*steps),
        implies(Cat(steps), bench.was(design.i.valid & ~design.i.ready)),
        Mux(clearing, ~(in_row & used), swept == 0),
        used == has_row | in_row & Cat(steps[2:]).any(),
        has_row | (p == 0),
    )
    bench.cover("clears", clearing, swept == 1)
    if symbol_bits == 1:  # a longer row is not cleared within reach
        bench.cover("reads_a_load", reads, p == 3, c != 0)


def search(bench: Bench, *, U: int, V: int, symbol_bits: int, table_order: int) -> None:
    params = TableParams(U=U, V=V, symbol_bits=symbol_bits, table_order=table_order)
    core = TableDecoderCore(params)
    bench.place(core, without=["store", "bits"])
    store, bits, request, guess = core.store, core.bits, core.request, core.guess
    idle, _, subtracting, estimating, deciding = core.phases.values()
    port_rules(bench, core)
    _load_rules(bench, bench.require, store, when=~core.error & ~bench.was(core.error))
    _step_rules(bench, bench.require, bits)
    past, was, later = bench.past, bench.was, estimating | deciding
    bench.assume("window_is_steady", bits.ready, when=was(bits.ready & ~bits.step & ~bits.end))
    bench.assume("bits_are_steady", bits.ahead == past(bits.ahead), when=later)

    # What the table says of the letter that is tried.
    def is_normalised(masses: Any) -> Value:
        whole = (masses.mass >> masses.zeros << masses.zeros) == masses.mass
        return Value.cast((masses.mass == 0) | masses.mass[-1] & (masses.zeros < V) & whole)

    answer = Signal(masses_layout(params))
    bench.update(answer, store.masses, when=subtracting)
    bench.assume("entries_are_normalised", is_normalised(store.masses))
    asked = past(Cat(store.letter, store.row)) == Cat(guess.letter, core.row)
    bench.require("looks_up_its_guess", asked, was(~store.i.valid), when=subtracting)
    kept = bench.inside(core, "entry") == answer.as_value()
    bench.require("keeps_the_answer", kept, is_normalised(answer), bits.ready, when=later)

    A, D, lacking = core.width, core.offset, core.lacking
    mass, zeros, c = guess.masses.mass, guess.masses.zeros, guess.masses.c
    P, lower = bench.let("P", A * (mass >> zeros)), bench.let("lower", A * c)
    symbol, flush, select, load = (core.valid & (request.op == op) for op in TableOp)
    gives, fills = bits.step & ~core.blank, bits.step & core.blank
    shift = bench.let("shift", Mux(core.blank, Mux(lacking > V, V, lacking), leading_zeros(P[U:])))
    holds = (lower <= D) & (lower + P > D)
    is_entry = guess.masses.as_value() == answer.as_value()
    bench.require("entry_holds_the_value", symbol, is_entry, holds, lacking == 0, when=gives)
    bench.require(
        "right_guess_is_taken", bits.step, when=deciding & symbol & ~core.o.valid & is_entry & holds
    )
    bench.require("shift", bits.shift == shift, when=bits.step)

    ends, selects, loads = flush & idle & ~core.reader.skipping, select & idle, moves(store.i)
    bench.require("ends", core.reader.end == ends, bits.end == ends)
    offered = gives & ~bits.cut & store.has_row
    after = {
        "width": Mux(ends, A.init, Mux(gives, P << shift >> V, A)),
        "offset": Mux(ends, 0, Mux(bits.step, Cat(bits.ahead, D - lower) << shift >> V, D)),
        "lacking": Mux(ends, U + V, lacking - Mux(fills, shift, 0)),
        "row": Mux(ends, 0, Mux(selects, request.index, Mux(offered, guess.letter, core.row))),
        "loaded": Mux(selects, 0, core.loaded + Mux(loads, request.p, 0)),
    }
    # The store takes several cycles over a load.
    bench.assume("loads_take_time", was(store.i.valid & ~store.i.ready), when=store.i.ready)
    for name, value in after.items():
        if len(register := getattr(core, name)):
            next_value = bench.let(f"next_{name}_spec", value, len(register))
            bench.require(name, register == past(next_value, init=register.init))
    passed = Cat(request.index, request.p, core.loaded[:V]) == store.i.payload.as_value()
    bench.require("load", store.i.valid == load & idle, passed, store.row == core.row)

    illegal = selects & (request.index >= params.rows) | loads & (core.loaded + request.p > 1 << V)
    exhausted = ~core.blank & is_entry & ~holds & ~bench.inside(core, "older")[-1]
    undecodable = (
        deciding & symbol & ~core.o.valid & (~store.has_row | exhausted) | gives & bits.cut
    )
    halted = core.error | core.reader.malformed
    bench.require("error", core.error == was(halted | illegal | undecodable))
    stays = core.o.valid & ~core.o.ready
    bench.require("one_word_for_each_symbol", core.o.valid == was(stays | offered & ~halted))
    bench.require("letter", core.o.payload.value == past(guess.letter), when=was(offered))
    waits = core.valid & ~(offered | ends | selects | loads)
    bench.require(
        "takes_a_request",
        core.i.ready == ~core.valid,
        core.valid == was((waits | moves(core.i)) & ~core.error),
    )
    bench.require(
        "request", request.as_value() == past(Mux(waits, request, core.i.payload)), when=core.valid
    )

    is_blank = guess.masses.as_value() == 1 << V - 1
    bench.require(
        "round_is_in_order",
        sum(core.phases.values()) == 1,
        A[-1],
        lacking <= U + V,
        core.error | (core.loaded <= 1 << V),
        idle | Mux(core.blank, is_blank, lacking == 0),
    )

    if U + V > SOLVED_BITS:
        scaled = bench.let("scaled", A * mass)
        whole = mass >> zeros << zeros == mass
        bench.assume("associative", scaled == P << zeros, when=whole)
        bench.assume(
            "no_factor_is_lost",
            Mux(mass[-1] & A[-1], scaled[-2:] != 0, 1),
            implies(mass == 0, scaled == 0),
            implies(c == 0, lower == 0),
        )
        same = Cat(A, mass, c) == past(Cat(A, mass, c))
        bench.assume(
            "equal_factors", Cat(scaled, lower) == past(Cat(scaled, lower)), when=same & was(1)
        )
    bench.cover("wrong_guess", deciding, symbol, ~core.blank, is_entry, ~holds)
