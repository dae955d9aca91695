# amaranth: UnusedElaboratable=no
"""The two-lane MQ core against T.800 annex C, one lane after the other."""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, implies
from renorm.fpga.formal.claims.mq import Registers, decide, require_step, shift_out
from renorm.golden.coders.mq import MqOp, MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.rtl.mq import MqLanesCore
from renorm.rtl.mq.pairs.contexts import UPCOMING, WRITE, PairContexts
from renorm.rtl.mq.pairs.interval import PairIntervalStage
from renorm.rtl.mq.pairs.splitter import PairSplitter
from renorm.rtl.mq.splitter import FLUSH_BITS, PIECE_BITS


def _resolved(lane: Any, updated: Any) -> Value:
    """What `PAIR_LAYOUT` means by a lane's state."""
    return Mux(lane.follows[1], updated[1], Mux(lane.follows[0], updated[0], lane.state))


def _pair_rules(bench: Bench, check: Any, stream: Any) -> None:
    (first, second), shared = stream.payload.lanes, stream.payload.shared
    for k, lane in enumerate((first, second)):
        rules = ~(lane.bin & lane.flush), lane.bin | (lane.follows == 0)
        check(f"lane{k}_is_one_thing", *rules, stream.valid | ~(lane.bin | lane.flush))
        check(f"lane{k}_follows_a_bin", bench.was(second.bin), when=lane.follows[1])
    check("shared_lanes_are_bins", first.bin, second.bin, when=shared)


def _breaks_rules(params: MqParams, word: Any) -> Value:
    faults = [word.lane_count == 3]
    for k, op in enumerate(word.lanes):
        is_final, exists = word.lane_count == k + 1, op.ctx < params.contexts
        legal = (
            (op.op == MqOp.BIN) & exists
            | (op.op == MqOp.INIT) & exists & is_final & (k == 0) & (word.state < 2 * len(MQ_QE))
            | (op.op == MqOp.FLUSH) & is_final
        )
        faults.append(~legal & (k < word.lane_count))
    return Cat(faults).any()


def contexts(bench: Bench, *, contexts: int) -> None:
    """A word is judged in the cycle of its write, when the banks have all that came before it."""
    params = MqParams(lanes=2, contexts=contexts)
    design = PairContexts(params)
    watched = bench.memories.watched = bench.fixed("address", params.field_bits[1])
    had_init = Signal(reset_less=True)
    agree = bench.memories.copies_agree = bench.let("agree", had_init | bench.fixed("cleared", 1))
    bench.place(design)
    i, o, sound = design.i, design.o, ~design.fault
    bench.tie(o.ready, 1)

    def has(word: Any, valid: Value, k: int, op: MqOp) -> Value:
        return valid & (k < word.lane_count) & (word.lanes[k].op == op)

    given = bench.past(i.payload, UPCOMING)
    bench.require("one_output_for_each_input", o.valid == bench.was(i.valid, UPCOMING), i.ready)
    _pair_rules(bench, bench.require, o)
    for k, lane in enumerate(o.payload.lanes):
        kinds = (has(given, o.valid, k, op) for op in (MqOp.BIN, MqOp.FLUSH))
        kept = Cat(lane.bin, lane.flush) == Cat(kinds), lane.value == given.lanes[k].value
        bench.require(f"lane{k}_is_kept", kept[0], implies(lane.bin, kept[1]))
    first, second = o.payload.lanes
    one_context = first.bin & second.bin & (given.lanes[0].ctx == given.lanes[1].ctx)
    bench.require("shared", o.payload.shared == one_context)
    loads = has(given, o.valid, 0, MqOp.INIT)
    bench.require("init_gives_its_state", first.state == given.state, when=loads)

    word, valid = bench.past(given, WRITE - UPCOMING), bench.was(o.valid, WRITE - UPCOMING)
    banks = [bench.memories.words[bank] for bank in design.banks]
    state, known = bench.let("state", banks[0][:7] ^ banks[1]), banks[0][7]
    sets = sound & has(word, valid, 0, MqOp.INIT) & (word.lanes[0].ctx == watched)
    bench.update(had_init, 1, when=sets)
    bench.require("init_writes_every_bank", *bench.memories.writes.values(), when=sets)

    after = bench.past(design.updated)
    written, bins, doubts = Mux(sets, Cat(after[0], 1), Cat(state, known)), [], []
    for k, lane in enumerate(o.payload.lanes):
        is_bin, mine = has(word, valid, k, MqOp.BIN), word.lanes[k].ctx == watched
        bins.append(is_bin & mine & agree)
        doubts.append(is_bin & ~(mine & known & agree))
        seen = bench.past(_resolved(lane, design.updated), WRITE - UPCOMING)
        bench.require(f"lane{k}_reads_the_array", known, seen == state, when=sound & bins[k])
        written = Mux(bins[k] & sound, Cat(after[k], 1), written)
    stored = Cat(state, known) == bench.past(written)
    bench.require("array_is_written", stored, when=bench.was(agree | sets))

    illegal = valid & _breaks_rules(params, word)
    bench.require("fault_rises_and_stays", ~sound, when=illegal | bench.was(~sound))
    bench.require("fault_has_a_cause", Cat(illegal, bench.was(~sound), *doubts), when=~sound)
    bench.cover("lanes_share_a_context", sound, *bins)
    bench.cover("uncleared_context_is_read", sound, bins[1], bench.was(~agree, 2))
    bench.cover("unset_context", ~sound, bench.was(sound), bins[0], ~illegal)


def interval(bench: Bench) -> None:
    design = PairIntervalStage()
    bench.place(design)
    i, o = design.i, design.o
    bench.tie(o.ready, 1)
    _pair_rules(bench, bench.assume, i)
    upcoming = i.payload.lanes
    starts = [_resolved(lane, design.updated) for lane in upcoming]
    bench.assume("one_context_has_one_state", starts[0] == starts[1], when=i.payload.shared)
    bench.assume(
        "nothing_follows_a_flush", ~upcoming[1].bin, ~upcoming[1].flush, when=upcoming[0].flush
    )

    A: Value = bench.let("A", design.width)
    shared, valid = bench.was(i.payload.shared), bench.was(i.valid)
    for k, lane in enumerate(upcoming):
        bench.assume(f"state{k}_exists", starts[k][1:] < len(MQ_QE), when=lane.bin)
        is_bin, is_flush = bench.was(lane.bin), bench.was(lane.flush)
        state = bench.past(starts[k])
        state = bench.let(f"state{k}", Mux(shared, design.updated[0], state) if k else state)
        decision = decide(bench, A, state, bench.past(lane.value), is_bin, f"lane{k}_")
        bench.require(f"lane{k}_adapts", design.updated[k] == decision.state, when=valid)
        require_step(bench, f"lane{k}_", o.payload[k], o.valid, 2, A, decision, is_flush)
        A = bench.let(f"A{k}", Mux(is_flush, 0x8000, decision.narrowed << decision.shift), 16)
    bench.require("width", bench.past(A, init=0x8000) == design.width)
    bench.require("one_output_for_each_input", o.valid == bench.was(valid, 2), i.ready)
    bench.cover("both_adapt_one_context", shared, state != design.updated[1], design.width != A)
    bench.cover("longest_shifts", o.valid, *(step.shift == 15 for step in o.payload))


def splitter(bench: Bench) -> None:
    """Each piece is taken off the front of what is left of the word."""
    design = PairSplitter()
    bench.place(design)
    i, o = design.i, design.o
    bench.tie(o.ready, 1)
    first, second = i.payload
    bench.assume("nothing_follows_a_flush", first.shift == 0, when=first.flush)
    bench.assume("the_lane_is_empty", Value.cast(second) == 0, when=first.flush)
    bench.assume("a_bin_adds_a_qe", second.flush | ~second.addend[15])

    lanes, addend, due, flush = Signal(2), Signal(16), Signal(5), Signal()
    waiting = Signal(second.shape())
    piece, joined = o.payload.first, o.payload.second
    is_done = ~piece.more & ~o.payload.partial
    is_whole = (lanes == 2) & is_done

    def begun(step: Any) -> Value:
        return Cat(step.addend, Mux(step.flush, FLUSH_BITS, step.shift)[:5], step.flush)

    left = Mux(piece.more, Cat(Const(0, 16), (due - piece.shift)[:5], flush), begun(waiting))
    bench.update(Cat(addend, due, flush), Mux(i.ready, begun(first), left))
    bench.update(lanes, Mux(i.ready, 2 * i.valid, lanes - ~piece.more))
    bench.update(waiting, second, when=i.ready)

    bench.require("gives_while_any_is_left", o.valid == (lanes != 0), i.ready == is_done)
    bench.require("rests_when_done", is_done, when=~o.valid)
    same = piece.addend == addend, piece.flush == flush, piece.more == (due > PIECE_BITS)
    bench.require("piece", *same, piece.shift == Mux(piece.more, PIECE_BITS, due), when=o.valid)
    both = Cat(joined.addend, 0, joined.shift, 0, 0) == Value.cast(waiting)
    alone = Value.cast(joined) == 0
    bench.require("second_lane", Mux(is_whole, both, alone), when=o.valid)
    bench.require("short", piece.shift + joined.shift <= PIECE_BITS, when=o.valid)
    bench.cover("both_are_long", o.valid, lanes == 1, bench.was(piece.more, 3), piece.more)
    bench.cover("whole", is_whole, joined.shift != 0, piece.shift != 0)


def low(bench: Bench) -> None:
    """A flush reaches the stages of the one-lane core unchanged, so its bytes are `mq-low`'s."""
    core = MqLanesCore(MqParams(lanes=2))
    bench.place(core, without=["splitter", "cuts"])
    pieces, delay, cuts, cutter = core.splitter.o, core.delay, core.cuts.i, core.cutter
    bench.tie(cuts.ready, 1)
    first, second = pieces.payload.first, pieces.payload.second
    bench.assume("short", first.shift + second.shift <= PIECE_BITS)
    bench.assume("intervals_nest", first.addend + (second.addend >> first.shift) <= 0xFFFF)
    bench.assume("flush_is_alone", Value.cast(second) == 0, when=first.flush)
    in_flush = Signal()
    bench.update(in_flush, first.flush & first.more, when=pieces.valid & pieces.ready)
    bench.assume("flush_has_no_gap", pieces.valid, first.flush, when=in_flush)

    # The piece that is at `delay`, and the registers before it.
    ahead, given = Signal(pieces.payload.shape()), Signal(pieces.payload.shape())
    bench.update(Cat(ahead, given), Cat(pieces.payload, ahead), when=pieces.ready)
    valid, flush = delay.i.valid, delay.i.valid & given.first.flush
    now = Registers(Signal(29), Signal(4, init=12), Signal(8), Signal())
    flushing = Signal()
    live = valid & ~flush
    # The design may choose when to take the lanes apart.
    turns = live & ~delay.halfway, live & delay.i.ready
    after, made, cut = now, Const(0), Const(0, 9)
    for k, (lane, turn) in enumerate(zip((given.first, given.second), turns, strict=True)):
        added = bench.let(f"added{k}", after.C + Mux(turn, lane.addend, 0), len(now.C))
        bench.assume(f"no_second_carry{k}", (added << after.CT)[28:] == 0)
        # A carry may enter a byte other than 0xFF now, and not at the next byte-out.
        enters = bench.let(f"enters{k}", made & (after.B != 0xFF) & (added << after.CT)[27])
        added = bench.let(f"kept{k}", added ^ (enters << 27) >> after.CT, len(added))
        after, cut = after._replace(B=(after.B + enters)[:8]), (cut + enters)[:9]
        out = shift_out(
            bench, after._replace(C=added), Mux(turn, lane.shift, 0)[:3], 1, f"lane{k}_"
        )
        after, made, cut = out.registers, made + out.is_made, Mux(out.is_made, out.cut, cut)
    bench.update(flushing, flush & given.first.more, when=valid)
    for register, value in zip(now, after, strict=True):
        bench.update(register, Mux(flush, register.init, value))

    C, CT, B, has_B = now
    steady = ~flushing & ~flush
    bench.require("waits_one_cycle_at_most", delay.i.ready | ~delay.halfway)
    bench.require(
        "one_cut_for_each_byte", cuts.valid == bench.past(made, 2), when=bench.was(steady, 2)
    )
    is_same = Value.cast(cuts.payload) == bench.past(cut, 2)
    bench.require("byte", is_same, when=bench.was(made, 2))
    passed = Value.cast(delay.o.payload) == bench.past(Value.cast(core.low.loop.o.payload))
    bench.require("flush_passes_unchanged", passed, when=bench.was(flush))
    loop = core.low.loop
    unchanged = Value.cast(loop.i.payload) == Value.cast(ahead.first), loop.fraction == 0
    bench.require("flush_arrives_unchanged", *unchanged, when=loop.i.valid & ahead.first.flush)

    flush_is_next = loop.i.valid & ahead.first.flush
    bench.require(
        "flush_goes_on",
        implies(flush_is_next & ahead.first.more, in_flush),
        implies(flush & given.first.more, flush_is_next),
        implies(flushing, flush),
        implies(flush, core.probe_C == 0),
    )
    bench.require("counts_are_in_order", CT != 0, Mux(has_B, 8, 12) >= CT, has_B | (B == 0))
    bench.require("low", core.probe_C == after.C[:16], when=steady & delay.i.ready)
    is_known = (Mux(has_B, (k < 3) | (CT < 8), 12 - k > CT) for k in range(4))
    bench.require(
        "recent", (delay.recent ^ C[16:20]) & Cat(x[0] for x in is_known) == 0, when=~delay.halfway
    )
    registers = Cat((C[16:] << CT)[:12], CT, has_B, Const(0, 2))
    bench.require(
        "high",
        Cat(cutter.high, cutter.countdown, cutter.holding, cutter.flush_cuts)
        == bench.past(registers),
        implies(cutter.holding, cuts.payload.byte == bench.past(B)),
        when=bench.was(~flushing),
    )
    bench.cover("carry_is_delayed", delay.halfway, B == 0xFF, bench.was(made))
    bench.cover(
        "lanes_carry_as_one", *turns, delay.i.payload.whole.carry, delay.i.payload.early, made
    )
