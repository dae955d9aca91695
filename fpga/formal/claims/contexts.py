# amaranth: UnusedElaboratable=no
"""Memories against a plain array, at one address that the solver is free to choose.

The array is the RAM itself. Each operation is judged in the cycle of its write, when the RAM has
all that came before it.
"""

from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, implies
from renorm.fpga.formal.claims.cabac import adapted
from renorm.fpga.formal.claims.lanes import bins_rules, is_idle
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.lanes import GROUP_BINS
from renorm.rtl.contexts import ContextMemory
from renorm.rtl.lanes.contexts import WRITE, ContextStage
from renorm.sim.coders import coders

INDICES = {"cabac": 64, "mq": 47}


def one_lane(bench: Bench, *, coder: str, contexts: int) -> None:
    params: Any = coders()[coder].params_type(contexts=contexts)
    design = ContextMemory(params, indices=INDICES[coder])
    codes = {op.name: int(op) for op in params.OPERATIONS}

    def is_wrong(op: Any) -> Any:
        has_bin = Cat(op.op == codes[name] for name in codes if name not in ("INIT", "FLUSH"))
        return (
            ~op.op.matches(*codes.values())
            | (op.op == codes["INIT"]) & (op.value >= 2 * INDICES[coder])
            | has_bin.any() & (op.value > 1)
        )

    array_rules(bench, design, loaded=lambda op: op.value, is_wrong=is_wrong)


def array_rules(
    bench: Bench, design: Any, *, loaded: Callable[[Any], Any], is_wrong: Callable[[Any], Any]
) -> None:
    """For a binary coder's store. `is_wrong` tells what is illegal, apart from the context."""
    params = design.params
    watched = bench.memories.watched = bench.fixed("address", params.field_bits[1])
    bench.place(design)
    i, o, fault = design.i, design.o, design.fault
    bench.tie(o.ready, 1)
    codes = {op.name: int(op) for op in params.OPERATIONS}
    state, updated = Value.cast(o.payload.state), Value.cast(design.updated)

    at_o = bench.past(i.payload, 3)
    bench.require("one_output_for_each_input", o.valid == bench.was(i.valid, 3), i.ready)
    same = (o.payload[name] == at_o[name][:bits] for name, bits in design.carried.items())
    bench.require("operation_is_kept", *same, when=o.valid)
    ahead = Mux(design.chained, updated, Value.cast(design.upcoming))
    bench.require("look_ahead", state == bench.past(ahead))

    op, valid, seen = bench.past(at_o), bench.was(o.valid), bench.past(state)
    word = bench.memories.words[design.memory]
    is_init, is_bin = valid & (op.op == codes["INIT"]), valid & (op.op == codes["BIN"])
    mine, known = op.ctx == watched, word[-1]
    bench.require("bin_reads_the_array", known, seen == word[:-1], when=is_bin & mine & ~fault)
    bench.require("init_gives_its_state", seen == loaded(op), when=is_init & ~fault)
    written = Mux((is_bin | is_init) & mine & ~fault, Cat(bench.past(updated), 1), word)
    bench.require("array_is_written", word == bench.past(written), when=bench.was(1))

    illegal = valid & (is_wrong(op) | (is_bin | is_init) & (op.ctx >= params.contexts))
    bench.require("fault_rises_and_stays", fault, when=illegal | bench.was(fault))
    cause = illegal | is_bin & ~(mine & known) | bench.was(fault)
    bench.require("fault_has_a_cause", cause, when=fault)
    uses = is_bin & mine & ~fault
    bench.cover("neighbours_share_a_context", uses, bench.was(uses), seen != bench.past(seen))
    bench.cover("read_from_ram", uses, ~Cat(bench.was(valid, k) for k in range(1, 5)).any())
    bench.cover("unset_context", fault, is_bin & mine, ~illegal, ~bench.was(fault))


def _kinds(word: Any, valid: Value, k: int) -> list[Value]:
    """Whether lane `k` has an `init`, a bin, a terminate bin and a bypass bin."""
    kinds = (CabacOp.INIT, CabacOp.BIN, CabacOp.TERMINATE, CabacOp.BYPASS)
    return [valid & (k < word.lane_count) & (word.lanes[k].op == kind) for kind in kinds]


def lanes(bench: Bench, *, lanes: int, contexts: int) -> None:
    """Whatever the tables give is stored. `lane_states` shows that they give the right state.

    The copies of the banks agree at an address once it has had an `init`. Before that they do only
    if they were cleared at power-up.
    """
    params = CabacParams(lanes=lanes, contexts=contexts)
    design = ContextStage(params)
    watched = bench.memories.watched = bench.fixed("address", params.field_bits[1])
    had_init = Signal(reset_less=True)
    agree = bench.memories.copies_agree = bench.let("agree", had_init | bench.fixed("cleared", 1))
    bench.place(design)
    i, sound = design.i, ~design.fault
    bench.tie(design.o.ready, 1)
    word, valid = design.words[WRITE], bench.was(i.valid, WRITE)
    bench.require("word_is_kept", word == bench.past(i.payload, WRITE))

    banks = [bench.memories.words[bank] for bank in design.banks]
    state, known = bench.let("state", reduce(xor, (bank[:7] for bank in banks))), banks[0][7]
    sets = sound & _kinds(word, valid, 0)[0] & (word.lanes[0].ctx == watched)
    bench.update(had_init, 1, when=sets)
    bench.require("init_writes_every_bank", *bench.memories.writes.values(), when=sets)

    written, bins, doubts = Cat(state, known), [], []
    for k, op in enumerate(word.lanes):
        is_init, is_bin, _, _ = _kinds(word, valid, k)
        mine = op.ctx == watched
        bins.append(is_bin & mine)
        doubts.append(is_bin & ~(mine & known & agree))
        written = Mux((is_init | is_bin) & mine, Cat(design.after[k], 1), written)
        bench.require(
            f"lane{k}_reads_the_array",
            bench.inside(design, f"known{k}_2") == known | is_init,
            implies(known, bench.inside(design, f"start{k}_2") == state),
            when=sound & (is_init | is_bin) & mine & agree,
        )
    stored = Cat(state, known) == bench.past(written)
    bench.require("array_is_written", stored, when=sound & bench.was(agree | sets))

    illegal = bench.was(i.valid & _breaks_rules(params, i.payload), 2)
    unset = Cat(bins).any() & ~known & agree
    bench.require("fault_rises_and_stays", ~sound, when=illegal | bench.was(~sound | unset))
    bench.require("fault_has_a_cause", illegal | bench.was(Cat(~sound, *doubts)), when=~sound)
    bench.cover("every_lane_shares_a_context", sound, bench.was(Cat(bins).all()))
    bench.cover("uncleared_context_is_read", sound, bins[-1], bench.was(~agree, 2))
    bench.cover("unset_context", ~sound, bench.was(sound & unset))


def lane_states(bench: Bench, *, lanes: int, contexts: int) -> None:
    """From the states before a word, to each lane's action and the state after it."""
    params = CabacParams(lanes=lanes, contexts=contexts)
    design = ContextStage(params)
    bench.place(design)
    i, o = design.i, design.o
    bench.tie(o.ready, 1)
    bench.assume("legal", ~_breaks_rules(params, i.payload), when=i.valid)
    word, valid = bench.past(i.payload, WRITE), bench.was(i.valid, WRITE)
    bench.require("one_output_for_each_input", o.valid == bench.was(valid), i.ready)
    bins_rules(bench, bench.require, o.payload, o.valid)

    starts = [bench.inside(design, f"start{k}_2") for k in range(params.lanes)]
    for k, (op, result) in enumerate(zip(word.lanes, o.payload.lanes, strict=True)):
        is_init, is_bin, is_terminate, is_bypass = _kinds(word, valid, k)
        state = starts[k]
        for j in range(k):
            shared = is_bin & (word.lanes[j].op == CabacOp.BIN) & (word.lanes[j].ctx == op.ctx)
            bench.assume(f"lanes{j}{k}_read_one_array", starts[j] == starts[k], when=shared)
            state = Mux(shared, design.after[j], state)
        state = bench.let(f"state{k}", state)
        after = Mux(is_init, word.state, adapted(state, op.value))
        bench.require(f"lane{k}_adapts", design.after[k] == after, when=is_init | is_bin)

        # A terminate bin of 0 is an MPS of index 63, whose LPS range is 2 in every quarter.
        decision = Cat(state[1:], op.value != state[0], 0)
        action = Mux(is_bin, decision, Cat(Const(63, 6), op.value, op.value))
        codes = bench.was(is_bin | is_terminate)
        bench.require(
            f"lane{k}_acts",
            Mux(codes, Value.cast(result.action) == bench.past(action), is_idle(result)),
            result.bypass == bench.was(is_bypass),
            result.value == bench.past(op.value),
            when=o.valid,
        )
    older, group = bench.past(word), o.payload.group
    used = ~(Const((1 << GROUP_BINS) - 1) >> older.group_count)
    same = (group.count == older.group_count, group.bins == older.group & used)
    bench.require("group_is_kept", *same, when=o.valid)
    bench.cover("shared_context", shared, design.after[-1] != design.after[-2])


def _breaks_rules(params: CabacParams, word: Any) -> Value:
    faults = [word.lane_count > params.lanes, word.group_count > GROUP_BINS]
    for k, op in enumerate(word.lanes):
        is_final = (word.lane_count == k + 1) & (word.group_count == 0)
        broken = (
            (op.op == CabacOp.INIT) & ~(is_final & (k == 0))
            | (op.op == CabacOp.TERMINATE) & op.value & ~is_final
            | op.op.matches(CabacOp.INIT, CabacOp.BIN) & (op.ctx >= params.contexts)
        )
        faults.append(broken & (k < word.lane_count))
    return Cat(faults).any()
