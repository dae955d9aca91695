# amaranth: UnusedElaboratable=no
"""The MQ core against the flowcharts of T.800 annex C, whose names are used here."""

from functools import partial
from typing import Any, NamedTuple

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, entry, implies, leading_zeros
from renorm.fpga.formal.claims.carries import Check
from renorm.fpga.formal.claims.streams import moves, require_held, require_queue
from renorm.golden.coders.mq import MqOp, MqParams, MqTermination
from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS, MQ_QE, MQ_SWITCH
from renorm.rtl.mq import MqCore
from renorm.rtl.mq.splitter import FLUSH_BITS, PIECE_BITS
from renorm.rtl.mq.writer import ByteWriter


def _step_rules(check: Check, valid: Value, step: Any, A: Value, narrowed: Value) -> None:
    """For `STEP_LAYOUT`, with A before it, and A after it but not yet renormalised."""
    nests = (step.addend + narrowed <= A) & ((narrowed << step.shift)[15:] == 1)
    check("intervals_nest", Mux(step.flush, step.addend == A, nests), when=valid)


class Decision(NamedTuple):
    Qe: Value
    adds: Value
    narrowed: Value  # A, before it is renormalised
    shift: Value
    state: Value


def decide(
    bench: Bench, A: Value, state: Value, value: Value, is_bin: Value, name: str = ""
) -> Decision:
    """CODEMPS and CODELPS. Without a bin nothing changes."""
    mps, index = state[0], state[1:]
    Qe = bench.let(f"{name}Qe", entry(MQ_QE, index))
    rest, is_mps = bench.let(f"{name}rest", A - Qe, 16), value == mps
    adds = is_bin & Mux(is_mps, rest[15] | (rest >= Qe), rest < Qe)
    narrowed = bench.let(f"{name}narrowed", Mux(is_bin, Mux(adds, rest, Qe), A))
    shift = bench.let(f"{name}shift", leading_zeros(narrowed[1:]))
    after_mps = Mux(rest[15], state, Cat(mps, entry(MQ_NEXT_MPS, index)))
    after_lps = Cat(mps ^ index.matches(*MQ_SWITCH), entry(MQ_NEXT_LPS, index))
    return Decision(
        Qe, adds, narrowed, shift, Mux(is_bin, Mux(is_mps, after_mps, after_lps), state)
    )


def require_step(
    bench: Bench,
    name: str,
    step: Any,
    valid: Value,
    latency: int,
    A: Value,
    decision: Decision,
    is_flush: Value,
) -> None:
    """`step` tells C of what was decided `latency` cycles ago."""
    addend = Mux(is_flush, A, Mux(decision.adds, decision.Qe, 0))
    expected = bench.past(Cat(addend, decision.shift, is_flush), latency)
    bench.require(f"{name}step", Value.cast(step) == expected, when=valid)
    before = (bench.past(width, latency) for width in (A, decision.narrowed))
    _step_rules(partial(_named, bench, name), valid, step, *before)


def _named(bench: Bench, prefix: str, name: str, *conditions: Any, when: Any = 1) -> None:
    bench.require(prefix + name, *conditions, when=when)


class Registers(NamedTuple):
    C: Any
    CT: Any
    B: Any
    has_B: Any


class ByteOut(NamedTuple):
    registers: Registers  # after it
    is_made: Value
    cut: Value  # the new B, and the carry into the one before
    stuffs: Value
    full: Value  # C when CT has run out


def shift_out(
    bench: Bench, before: Registers, shift: Value, may_cut: Any, name: str = ""
) -> ByteOut:
    """Up to seven turns of RENORME, with their BYTEOUT."""
    C, CT, B, has_B = before
    byte_out = bench.let(f"{name}byte_out", (shift >= CT) & may_cut)
    full = bench.let(f"{name}full", C << CT, len(C))
    carry = bench.let(f"{name}carry", (B != 0xFF) & full[27:].any())
    stuffs = bench.let(f"{name}stuffs", B + carry == 0xFF)
    byte = bench.let(f"{name}byte", Mux(stuffs, Cat(full[20:27], full[27] & ~carry), full[19:27]))
    after = Mux(stuffs, full[:20], full[:19]) << (shift - CT)[:3]
    registers = Registers(
        bench.let(f"{name}next_C", Mux(byte_out, after, C << shift), len(C)),
        bench.let(f"{name}next_CT", CT - shift + Mux(byte_out, Mux(stuffs, 7, 8), 0), len(CT)),
        Mux(byte_out, byte, B),
        has_B | byte_out,
    )
    return ByteOut(registers, byte_out, Cat(byte, carry), stuffs, full)


def interval(bench: Bench) -> None:
    core = MqCore(MqParams())
    bench.place(core, without=["steps"])
    steps = core.steps.i
    bench.tie(steps.ready, 1)
    valid, given = core.contexts.o.valid, core.contexts.o.payload
    is_bin, is_flush = given.op == MqOp.BIN, given.op == MqOp.FLUSH
    has_context = valid & given.op.matches(MqOp.BIN, MqOp.INIT)
    mps, index = given.state[0], given.state[1:]
    bench.assume("state_exists", index < len(MQ_QE), when=has_context)

    A = core.probe_A
    Qe, adds, narrowed, shift, state = decision = decide(bench, A, given.state, given.value, is_bin)
    next_A = Mux(valid, Mux(is_flush, 0x8000, narrowed << shift), A)

    bench.require("qe_is_ready", core.interval.qe == Qe, when=has_context)
    updated = core.contexts.updated
    bench.require("state", updated == state, updated[1:] < len(MQ_QE), when=has_context)
    bench.require("width", bench.past(next_A, init=0x8000) == A)
    bench.require("width_is_normalised", A[15])
    step = steps.payload
    bench.require("one_step_for_each_operation", steps.valid == bench.was(valid), core.i.ready)
    require_step(bench, "", step, steps.valid, 1, A, decision, is_flush)
    bench.cover("exchange", valid, is_bin, given.value == mps, ~adds)
    bench.cover("longest_shift", steps.valid, step.shift == 15, ~step.flush)
    bench.cover("chained_switch", valid, bench.was(core.contexts.chained & (state[0] != mps)))


def low(bench: Bench) -> None:
    """The shifts of RENORME and FLUSH are made up to seven in a cycle, as the core makes them."""
    core = MqCore(MqParams())
    bench.place(core, without=["steps", "cuts"])
    steps, cuts, cutter = core.steps.o, core.cuts.i, core.cutter
    bench.tie(cuts.ready, 1)

    A, C, CT, B = Signal(16, init=0x8000), Signal(29), Signal(4, init=12), Signal(8)
    has_B, flushing, flush_bytes, remaining = Signal(), Signal(), Signal(2), Signal(4)
    step, narrowed = steps.payload, bench.free("narrowed", 16)
    takes = steps.valid & (remaining == 0)
    _step_rules(bench.assume, takes, step, A, narrowed)
    flush = bench.let("flush", flushing | takes & step.flush)

    ones = C | 0xFFFF
    set_bits = Mux(ones >= C + A, ones - 0x8000, ones)
    added = bench.let("added", Mux(takes, Mux(step.flush, set_bits, C + step.addend), C), len(C))
    due = bench.let("due", Mux(takes, Mux(step.flush, FLUSH_BITS, step.shift), remaining))
    shift = bench.let("shift", Mux(due > PIECE_BITS, PIECE_BITS, due), 3)

    after, byte_out, cut, stuffs, full = shift_out(
        bench, Registers(added, CT, B, has_B), shift, flush_bytes < 2
    )
    byte, carry = cut[:8], cut[8]

    bench.update(A, Mux(takes, narrowed, A) << shift)
    bench.update(Cat(C, CT, B, has_B), Cat(after))
    bench.update(flush_bytes, flush_bytes + (flush & byte_out))
    bench.update(Cat(flushing, remaining), Cat(flush, due - shift))
    ends = flush & (due == shift)
    for register in (A, C, CT, B, has_B, flushing, flush_bytes):
        bench.update(register, register.init, when=ends)

    last = flush_bytes == 1
    bench.require("waits_only_for_a_long_shift", steps.ready == (remaining == 0))
    bench.require("one_cut_for_each_byte", cuts.valid == bench.was(byte_out, 3))
    expected = bench.past(Cat(byte, carry, last), 3)
    bench.require("byte", Value.cast(cuts.payload) == expected, when=cuts.valid)
    bench.require("flush_has_two_bytes", flush_bytes + byte_out == 2, when=ends)
    bench.require("no_second_carry", ~full[28], has_B | ~carry, when=byte_out)
    bench.require("no_marker", byte <= 0x8F, when=byte_out & stuffs)

    limit = (1 << 27) + Mux(has_B, 1 << 24, 0)
    bench.require(
        "interval_fits", limit >= (C + A) << CT, (A << remaining)[15:] == 1, when=~flushing
    )
    in_order = (CT != 0, Mux(has_B, 8, 12) >= CT, has_B | (B == 0), flush_bytes == 0)
    bench.require("counts_are_in_order", *in_order, remaining <= 8, when=~flushing)
    bench.require("flush_goes_on", implies(flushing, bench.was(flush) & remaining.matches(7, 14)))
    bench.require("more", core.low.o.payload.more == bench.was(remaining))
    bench.require("low", core.probe_C == bench.past(C[:16]), when=bench.was(~flushing))
    registers = Cat((C[16:] << CT)[:12], CT, has_B, Const(0, 2))
    bench.require(
        "high",
        Cat(cutter.high, cutter.countdown, cutter.holding, cutter.flush_cuts)
        == bench.past(registers, 2),
        implies(cutter.holding, cuts.payload.byte == bench.past(B, 2)),
        when=bench.was(~flushing, 2),
    )
    bench.cover("carry_makes_ff", byte_out, carry, stuffs)
    bench.cover("carry_into_stuffed_bit", byte_out, stuffs, byte[7])
    bench.cover("flush", cuts.valid, cuts.payload.last)


def writer(bench: Bench, *, termination: str) -> None:
    design = ByteWriter(termination=MqTermination(termination))
    bench.place(design)
    bench.tie(design.fault, 0)
    cut, taken, o = design.i.payload, moves(design.i), design.o
    marker = (0xFF, 0xAC) if termination == "jbig2" else ()

    B, has_B = Signal(8), Signal()
    bench.update(Cat(B, has_B), Cat(cut.byte, ~cut.last), when=taken)
    bench.assume("flush_has_two_bytes", has_B, when=design.i.valid & cut.last)

    def word(byte: Any, last: Any) -> Value:
        return Cat((byte | Const(0, 8))[:8], 1, last)

    ends, dropped = taken & cut.last, cut.byte == 0xFF
    due = [
        (taken & has_B, word(B + cut.carry, cut.last & dropped & (not marker))),
        (ends & ~dropped, word(cut.byte, not marker)),
    ]
    kept = [(o.valid, o.payload), (design.ending > len(marker), word(design.held, not marker))]
    for k, byte in enumerate(marker):
        due.append((ends, word(byte, k == len(marker) - 1)))
        kept.append((design.ending >= len(marker) - k, due[-1][1]))
    waiting = require_queue(bench, o, due, kept)
    require_held(bench, "output_is_held", o)
    bench.require("holds_B", design.holding == has_B, implies(has_B, design.held == B))
    bench.require("never_hangs", o.valid, when=bench.was((waiting != o.valid) | ~design.i.ready))
    bench.cover("end", o.valid, o.payload.last)
    bench.cover("last_ff_is_dropped", bench.was(ends & dropped), o.valid)
