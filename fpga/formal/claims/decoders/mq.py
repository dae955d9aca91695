# amaranth: UnusedElaboratable=no
"""The MQ decoder against the flowcharts of T.800 annex C, whose names are used here."""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, entry, implies, leading_zeros
from renorm.fpga.formal.claims.decoders.streams import port_rules
from renorm.fpga.formal.claims.streams import moves
from renorm.golden.coders.mq import MqOp, MqParams
from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS, MQ_QE, MQ_SWITCH
from renorm.rtl.decoder.mq import MqDecoderCore
from renorm.rtl.decoder.mq.bits import EARLY, STEP_BITS, Unstuffer

QUEUE_BITS = 24


def _used(bench: Bench, check: Any, bits: Any) -> Value:
    """How many bits are used in this cycle, and the rule for that."""
    used: Value = bench.let("used", Mux(bits.late == EARLY, bits.shift, bits.late - 1), 2)
    check("uses_only_what_is_there", used <= bits.fill, implies(bits.carried, bits.carry))
    return used


def byte_in(bench: Bench) -> None:
    """What BYTEIN gives waits in a queue of bits, the first at the top, with a mark for a carry."""
    design = Unstuffer()
    bench.place(design)
    o, takes, B1 = design.o, moves(design.i), design.i.payload.data
    used = _used(bench, bench.assume, o)

    B = Signal(8)
    queue, carries, length = Signal(QUEUE_BITS), Signal(QUEUE_BITS), Signal(5)
    stopped = Signal()
    marker = stopped | (B == 0xFF) & (B1 > 0x8F)
    stuffed = (B == 0xFF) & ~marker

    def placed(bits: Value, after: Value) -> Value:
        return Cat(Const(0, QUEUE_BITS - len(bits)), bits) >> after

    byte = Mux(takes, Mux(marker, 0xFF, Mux(stuffed, Cat(0, B1[:7]), B1)), 0)
    carry = placed(takes & stuffed & B1[7], length)
    bench.update(Cat(B, stopped), Cat(B1, marker), when=takes)
    bench.update(queue, (queue | placed(byte, length)) << used)
    bench.update(carries, (carries & ~placed(o.carried, Const(0)) | carry) << used)
    bench.update(length, length + Mux(takes, 8 - stuffed, 0) - used)
    bench.update(Cat(B, stopped, queue, carries, length), 0, when=design.end)

    offered = ~placed(Const(-1, QUEUE_BITS).as_unsigned(), o.fill)
    wrong = (placed(o.ahead, Const(0)) ^ queue) & offered
    bench.require("gives_the_next_bits", o.fill <= length, wrong[-STEP_BITS:] == 0)
    bench.require("stops_at_a_carry", carries & offered == 0, o.carry == carries[-1])
    starved = (o.fill == 0) & ~o.carry & ~design.end
    bench.require("never_hangs", o.fill != 0, when=bench.was(starved & (length != 0)))
    bench.require("takes_a_byte", design.i.ready, when=length == 0)

    waits = design.has_byte | design.has_carry
    bench.require(
        "keeps_every_bit",
        queue == placed(design.window, Const(0)) | placed(Mux(waits, design.byte, 0), o.fill),
        placed(design.window, Const(0)) & ~offered == 0,
        carries == placed(design.has_carry, o.fill),
        length == o.fill + Mux(waits, 8 - design.stuffed, 0),
        ~(design.has_byte & design.has_carry),
        ~(waits & design.stuffed & design.byte[0]),
        Cat(design.after_ff, design.after_marker) == Cat(B == 0xFF, stopped),
    )
    bench.cover("carry", o.carried)
    bench.cover("marker", stopped, takes, o.fill != 0)


def _is_sound(word: Value) -> Value:
    """A context that has had an init has a state that exists, and any Qe beside it is its own."""
    index, known, qe = word[1:7], word[7], word[8:]
    return implies(known, (index < len(MQ_QE)) & (qe == entry(MQ_QE, index)[: len(qe)]))


def decode(bench: Bench, *, contexts: int) -> None:
    """RENORMD is made up to three shifts in a cycle, as many as the core chooses."""
    core = MqDecoderCore(MqParams(contexts=contexts))
    watched = bench.memories.watched = bench.fixed("context", len(core.ctx))
    bench.place(core, without=["bits"])
    bits, o, given, interval = core.bits.o, core.o, core.i.payload, core.interval
    sound = ~core.error
    used = _used(bench, bench.require, bits)
    bench.assume("a_carry_stops_the_bits", bits.fill == 0, when=bits.carry)
    port_rules(bench, core)

    # The request in hand. The core's state is tied to the memory below.
    valid, op, ctx, value = Signal(), Signal(2), Signal.like(core.ctx), Signal(7)
    is_bin, is_init, is_flush = (valid & (op == code) for code in MqOp)
    mps, index, state = core.state.mps, core.state.index, core.state.as_value()
    A, C, owed = Signal(16, init=0x8000), Signal(16), Signal(4, init=15)
    Qe = bench.let("Qe", entry(MQ_QE, index))
    rest, upper = bench.let("rest", A - Qe, 16), bench.let("upper", Qe <= C)
    is_mps = Mux(upper, rest[15] | (rest >= Qe), rest < Qe)
    D = bench.let("D", Mux(is_mps, mps, ~mps))

    illegal = valid & (op == 3) | (is_bin | is_init) & (ctx >= contexts)
    illegal |= is_bin & ~core.state.known | is_init & (value >= 2 * len(MQ_QE))
    corrupt = is_bin & (owed == 0) & (C >= A)
    offers = is_bin & (owed == 0) & ~illegal & ~corrupt
    steps, ends = offers & o.ready, is_flush & ~core.reader.skipping
    malformed = core.reader.malformed & (o.ready | ~offers)
    bench.require("error", core.error == bench.was(core.error | illegal | corrupt | malformed))
    bench.require("bin", o.valid == offers, implies(offers, o.payload.value == D), when=sound)
    bench.require("ends", core.reader.end == ends, core.bits.end == ends, when=sound)
    done = ~valid | is_init | steps | ends
    bench.require("takes_a_request", core.i.ready == done, when=sound & ~illegal & ~corrupt)

    last = Signal()
    second = given.forked & Mux(steps, D, last)
    chosen = Mux(second, given.op1, given.op)
    chosen = Mux(given.forked & (chosen == MqOp.INIT), 3, chosen)
    request = Cat(core.i.valid, chosen, Mux(second, given.ctx1, given.ctx), given.value)
    bench.update(Cat(valid, op, ctx, value), request, when=done)
    bench.update(last, D, when=steps)
    same = Cat(core.op, core.ctx, core.initial) == Cat(op, ctx, value)
    bench.require("request", core.valid == valid, ~valid | same, core.last_bin == last, when=sound)
    bench.require("error_drops_the_request", ~core.valid, when=core.error)

    narrowed = bench.let("narrowed", Mux(upper, rest, Qe))
    shift = bench.let("shift", leading_zeros(narrowed[1:]))
    due = Mux(steps, shift, owed)
    lowered = Mux(steps & upper, C - Qe, C + bits.carried)[:16]
    bench.update(A, narrowed << shift, when=steps)
    bench.update(C, (Cat(bits.ahead, lowered) << used)[STEP_BITS:])
    bench.update(owed, due - used)
    for register in (A, C, owed):
        bench.update(register, register.init, when=ends)
    registers = Cat(interval.width, interval.offset, interval.owed, interval.settled)
    bench.require("registers", registers == Cat(A, C, owed, owed == 0), A[15], when=sound)
    fine = sound & ~illegal & ~corrupt
    bench.require("shifts_no_more_than_is_due", used <= due, when=fine)
    bench.require(
        "carries_only_before_a_shift", bits.carried == bits.carry & (owed != 0), when=sound
    )
    bench.require("never_hangs", used != 0, when=fine & (owed != 0) & (bits.fill != 0))

    (word,) = bench.memories.words.values()
    after_mps = Mux(rest[15], state[:7], Cat(mps, entry(MQ_NEXT_MPS, index)))
    after_lps = Cat(mps ^ index.matches(*MQ_SWITCH), entry(MQ_NEXT_LPS, index))
    updated = Cat(Mux(is_init, value, Mux(is_mps, after_mps, after_lps)), 1)
    mine = ctx == watched
    written = Mux(mine & (is_init & ~illegal | steps) & sound, updated, word[:8])
    bench.require("array_is_written", word[:8] == bench.past(written), when=bench.was(~corrupt))
    bench.require("bin_reads_the_array", state == word[:8], when=sound & is_bin & mine)
    for k, port in enumerate(core.contexts.read_ports):
        bench.assume(f"read_{k}_is_sound", _is_sound(Value.cast(port.data)))
    (write,) = core.contexts.write_ports
    bench.require("writes_are_sound", _is_sound(Value.cast(write.data)), when=write.en)
    bench.require("qe_is_ready", _is_sound(Cat(state, core.qe)), when=sound & is_bin)

    bench.cover("exchange", steps, is_mps, ~upper)
    bench.cover("longest_shift", steps, shift == 15)
    bench.cover("second_alternative_is_chained", steps, mine, bench.was(steps & mine & second))
    bench.cover("corrupt", corrupt)
