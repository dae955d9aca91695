# amaranth: UnusedElaboratable=no
"""The decoder of H.264 clause 9.3.3.2, and the CABAC decoder core against it."""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, signed

from renorm.fpga.formal.bench import Bench, implies, leading_zeros
from renorm.fpga.formal.claims.cabac import FIRST_RANGE, adapted, range_tab_lps
from renorm.fpga.formal.claims.decoders.streams import port_rules
from renorm.fpga.formal.claims.streams import moves
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.rtl.decoder.cabac import CabacDecoderCore
from renorm.rtl.decoder.cabac.contexts import ForkedContexts

TERMINATE_STATE = 2 * 63  # an LPS range of 2 in every quarter, and an MPS of 0
FIRST_BITS = 9
QUEUE_BITS = 32


def _ring(bench: Bench, core: Any) -> tuple[Any, Any]:
    """States the invariants of the phases and the ring. Gives the bits left, and those read."""
    bits, live = core.bits, ~core.error & ~core.ending
    left = bench.let("left", (8 * bits.bytes_in - bits.position + 7)[:6] - 7, signed(8))
    read = bench.let("bits_read", bits.position + 1, 6)
    bench.require("one_phase", ~(core.running & core.ending))
    bench.require(
        "ring_is_in_order",
        left <= QUEUE_BITS,
        bits.sealed | (left > 0) & ~bits.bytes_in[0],
        Mux(bits.enough, bits.sealed | (left > 7), bits.i.ready),
        when=live,
    )
    one_by_one = read <= FIRST_BITS, core.interval.shift == (read != 0), left >= 0
    bench.require("start_is_bit_by_bit", *one_by_one, when=live & ~core.running)
    return left, read


def streams(bench: Bench, *, contexts: int) -> None:
    core = CabacDecoderCore(CabacParams(contexts=contexts))
    bench.place(core)
    i, coded, o, sound = core.i, core.coded, core.o, ~core.error
    port_rules(bench, core)

    lead = Signal(signed(3))  # the segments that have come, less those that have ended
    ends = moves(o) & (core.contexts.o.payload.op == CabacOp.TERMINATE) & o.payload.value
    bench.update(lead, lead + (moves(coded) & coded.payload.last) - ends)
    bench.require("never_takes_the_next_segment", ~coded.ready, when=sound & (lead > 0))
    bench.require("discards_the_rest", coded.ready, ~o.valid, when=sound & (lead < 0))

    quiet = Signal(5)  # the cycles for which the core alone has held up all three streams
    waits = i.valid & ~i.ready & coded.valid & ~coded.ready & o.ready & ~o.valid
    bench.update(quiet, Mux(waits, quiet + 1, 0))
    bench.require("never_hangs", quiet <= FIRST_BITS + 3)

    _, read = _ring(bench, core)
    longest = Mux(core.running, FIRST_BITS + 2, Mux(core.ending, 0, read + 1))
    bench.require("counts_segments", lead == core.bits.sealed - core.ending, when=sound)
    bench.require("counts_quiet_cycles", quiet <= longest, when=sound)
    bench.cover("word_is_discarded", sound, lead < 0, moves(coded))
    bench.cover("next_segment_waits", sound, lead > 0, coded.valid)


def contexts(bench: Bench, *, contexts: int) -> None:
    """Against a plain array, at one address that the solver is free to choose."""
    params = CabacParams(contexts=contexts)
    design = ForkedContexts(params)
    watched = bench.fixed("address", params.field_bits[1])
    column, bench.memories.watched = watched[: design.column_bits], watched[design.column_bits :]
    bench.place(design)
    i, o, given = design.i, design.o, design.i.payload
    sound = ~bench.has_been("failed", o.valid & o.payload.illegal | bench.free("other_fault", 1))
    bench.tie(design.frozen, ~sound)

    valid, request = Signal(), Signal(given.shape(), reset_less=True)
    second = given.forked & design.value
    bench.update(valid, moves(i) | valid & ~o.ready)
    bench.update(request, given, when=i.ready)
    bench.update(Cat(request.op, request.ctx), Cat(given.op1, given.ctx1), when=i.ready & second)
    bench.require("one_output_for_each_input", o.valid == valid, i.ready == (o.ready | ~valid))
    is_init, is_bin = (valid & (request.op == op) for op in (CabacOp.INIT, CabacOp.BIN))
    same = o.payload.op == request.op, design.ctx == request.ctx
    kept = design.initial == request.value, design.forked == request.forked
    bench.require("fork_is_resolved", *same, *kept, when=valid)
    is_fixed = o.payload.state == TERMINATE_STATE
    bench.require("other_bins_have_a_fixed_state", is_fixed, when=valid & ~is_init & ~is_bin)

    # The array is the RAM, with the write that is on its way.
    on_its_way = design.writing & (design.writing_ctx == watched)
    word = bench.memories.words[design.memory].word_select(column, 8)
    array = bench.let("array", Mux(on_its_way, Cat(design.writing_state, 1), word))
    mine, illegal = request.ctx == watched, o.payload.illegal
    broken = is_init & request.forked | (is_init | is_bin) & (request.ctx >= contexts)
    bench.require("illegal_is_marked", illegal, when=broken)
    bench.require("only_a_bin_needs_a_state", illegal == broken, when=valid & ~is_bin)
    reads = sound & is_bin & mine
    bench.require("bin_reads_the_array", o.payload.state == array[:-1], when=reads)
    bench.require("unset_context_is_illegal", illegal == (broken | ~array[-1]), when=reads)
    bench.require("entry_is_kept", design.entry == array, when=reads)

    state = Mux(is_init, request.value, adapted(array[:-1], design.value))
    writes = sound & (is_init | is_bin) & mine & o.ready & ~illegal
    written = bench.past(Mux(writes, Cat(state, Const(1)), array))
    bench.require("array_is_written", array == written, when=bench.was(1))
    bench.cover("fork_shares_a_context", reads, ~illegal, bench.was(writes & second & is_bin))
    bench.cover("read_from_ram", reads, ~illegal, ~bench.was(writes), ~bench.was(writes, 2))
    bench.cover("unset_context", reads, illegal, ~broken)


def step(bench: Bench) -> None:
    core = CabacDecoderCore(CabacParams())
    bench.place(core, without=["contexts"])
    bits, interval, contexts, coded, o = core.bits, core.interval, core.contexts, core.coded, core.o
    request, sound = contexts.o.payload, ~core.error
    decision, terminate, bypass = (
        request.op == op for op in (CabacOp.BIN, CabacOp.TERMINATE, CabacOp.BYPASS)
    )
    mps, index = request.state[0], request.state[1:]
    bench.assume("fixed_state", request.state == TERMINATE_STATE, when=terminate | bypass)

    # The bits of the segment that have come and are unread, the first on top, and 0 after them.
    # Before the first comes one more 0, which the core spends a cycle on.
    queue, length, whole = Signal(QUEUE_BITS), Signal(signed(8), init=1), Signal()
    width, offset = Signal(9, init=FIRST_RANGE), Signal(9)
    lacking, last_bin = Signal(4, init=FIRST_BITS + 1), Signal()
    starting = lacking != 0

    lps_range = bench.let("lps_range", Mux(decision, range_tab_lps(index, width), 2), 8)
    mps_range = bench.let("mps_range", width - lps_range, 9)
    doubled = Cat(queue[-1], offset)
    upper = bench.let("upper", Mux(bypass, doubled >= width, offset >= mps_range))
    value = bench.let("value", upper ^ (decision & mps))
    narrowed = bench.let("narrowed", Mux(upper, lps_range, mps_range))
    doublings = bench.let("doublings", leading_zeros(narrowed[2:]))
    renormalised = (Cat(queue[-7:], offset - Mux(upper, mps_range, 0)) << doublings)[7:]

    decodes, ends = moves(o), moves(o) & terminate & upper
    primes = sound & starting & interval.steps
    read = bench.let("read", Mux(primes | decodes & bypass, 1, Mux(decodes, doublings, 0)))
    bench.update(offset, doubled, when=primes)
    bench.update(lacking, lacking - 1, when=primes)
    bench.update(offset, Mux(bypass, doubled - Mux(upper, width, 0), renormalised), when=decodes)
    bench.update(width, narrowed << doublings, when=decodes & ~bypass)
    bench.update(last_bin, value, when=decodes)

    word, takes = coded.payload, moves(coded) & ~core.ending
    size = Mux(word.last & (word.count < 2), word.count, 2)
    octets = Cat(Mux(size > k, word.data.word_select(k, 8), 0) for k in (1, 0))
    placed = Mux(takes, Cat(Const(0, QUEUE_BITS - 16), octets) >> length[:6], 0)
    bench.update(queue, (queue | placed) << read)
    bench.update(length, length - read + Mux(takes, 8 * size, 0))
    bench.update(whole, 1, when=takes & word.last)
    registers = queue, length, whole, width, offset, lacking
    for register in registers:
        bench.update(register, register.init, when=ends)

    valid, is_init = contexts.o.valid, request.op == CabacOp.INIT
    cut = whole & ((length < 0) | (length == 0) & (starting | valid & bypass))
    corrupt = primes & (doubled >= FIRST_RANGE)
    fault = bench.let("fault", valid & request.illegal | cut | corrupt)
    malformed = bench.has_been("malformed", sound & moves(coded) & (word.count != size))
    raises = fault | malformed & (o.ready | ~o.valid)
    bench.require("error_is_exact", core.error == bench.was(core.error | raises))
    is_asked = valid, ~is_init, ~fault, ~starting
    bench.require("bin_is_the_standards", *is_asked, o.payload.value == value, when=o.valid)
    leaves = moves(contexts.o) & ~is_init
    bench.require("one_bin_for_each_request", leaves == decodes, when=sound & ~fault)
    bench.require(
        "fork_is_told_the_bin",
        contexts.value == Mux(decodes, value, last_bin),
        when=sound & ~fault & (contexts.o.ready | ~valid),
    )
    bench.require("error_freezes_the_contexts", contexts.frozen == core.error)

    # How the core holds all this.
    live = sound & ~core.ending
    left, bits_read = _ring(bench, core)
    ring = Cat(each.word_select(k, 8)[::-1] for each in bits.words for k in (0, 1))
    unread = ring.replicate(2).bit_select(bits.position[:5], QUEUE_BITS)[::-1]
    has_come = ~(Const((1 << QUEUE_BITS) - 1) >> Mux(length < 0, 0, length[:6]))
    remembered = core.last_value == last_bin, bits.malformed == malformed
    bench.require("remembers", *remembered, when=sound)
    bench.require("starts_afresh", *(x == x.init for x in registers), when=sound & core.ending)
    same = left == length, bits.sealed == whole, core.running != starting
    bench.require("counts", *same, when=live)
    bench.require("queue", queue[:-1] == (unread & has_come)[:-1], when=live)
    bench.require("width", core.probe_range == width, width[8], when=live)
    bench.require(
        "offset",
        offset < width,
        interval.headroom[1:] == width - offset - 1,
        implies(length > 0, interval.headroom[0] != queue[-1]),
        when=live & (length >= 0),
    )
    bench.require(
        "first_bits",
        bits_read + lacking == FIRST_BITS + 1,
        doubled >> bits_read == 0,
        width == FIRST_RANGE,
        when=live & starting,
    )
    bench.cover("longest_shift", decodes, ~ends, read == 7)
    bench.cover("next_segment", primes, bench.has_been("ended", ends))
    bench.cover("cut_short", sound, cut, ~starting)
    bench.cover("corrupt", corrupt)
