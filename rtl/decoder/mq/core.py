# amaranth: UnusedElaboratable=no
"""The MQ decoder core: its requests and contexts, around the interval."""

from collections.abc import Callable, Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory

from renorm.golden.coders.mq import MqOp, MqParams
from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS, MQ_QE, MQ_SWITCH
from renorm.rtl.contexts import STATE_BITS, look_up
from renorm.rtl.core import pinned
from renorm.rtl.decoder.core import DecoderCore
from renorm.rtl.decoder.late import pick
from renorm.rtl.decoder.mq.bits import Unstuffer
from renorm.rtl.decoder.mq.interval import Interval
from renorm.rtl.decoder.segments import SegmentReader

# `known` tells that a context has been initialised.
CONTEXT_LAYOUT = data.StructLayout({"mps": 1, "index": 6, "known": 1})
NO_OP = 3
OUTCOMES = ("after_lps", "after_mps", "unchanged")
# Up to this many contexts, each is stored with its Qe. That is faster, and three times the bits.
MOST_WITH_QE = 64


class MqDecoderCore(DecoderCore):
    """The arithmetic decoder of JPEG 2000 and JBIG2, with its contexts.

    A request is taken in one cycle, and its bin is offered in the next. Meanwhile the states of
    both alternatives of the next request are fetched, and the bin only selects among them. That
    needs a memory that answers within the cycle. The ports are those of `DecoderCore`.
    """

    def __init__(self, params: MqParams) -> None:
        self.params = params
        self.reader = SegmentReader(word_bytes=1, padding_bit=1)
        self.bits = Unstuffer()
        self.interval = Interval()
        ctx_bits = params.field_bits[1]
        entry_bits = CONTEXT_LAYOUT.size + 15 * (params.contexts <= MOST_WITH_QE)
        # Every address has an entry: a read past the end would be X in a simulator.
        self.contexts = Memory(shape=entry_bits, depth=1 << ctx_bits, init=[])
        # The request in hand, with the state of its context.
        self.valid = Signal()
        self.op = Signal(2, reset_less=True)
        self.ctx = Signal(ctx_bits, reset_less=True)
        self.state = Signal(CONTEXT_LAYOUT, reset_less=True)
        self.qe = Signal(15, reset_less=True)
        self.initial = Signal(STATE_BITS, reset_less=True)  # the value of an `init`
        self.last_bin = Signal()
        super().__init__(params, forks=True, word_bytes=1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in ("reader", "bits", "interval", "contexts"):
            m.submodules[name] = getattr(self, name)
        reader, interval, state = self.reader, self.interval, self.state
        wiring.connect(m, wiring.flipped(self.coded), reader.i)
        wiring.connect(m, reader.o, self.bits.i)
        wiring.connect(m, self.bits.o, interval.bits)

        is_bin, is_init, is_flush = (
            self.valid & (self.op == op) for op in (MqOp.BIN, MqOp.INIT, MqOp.FLUSH)
        )
        illegal = Signal()
        fault = Signal()
        ends = Signal()
        m.d.comb += [
            illegal.eq(
                self.valid & (self.op == NO_OP)
                | (is_bin | is_init) & (self.ctx >= self.params.contexts)
                | is_bin & ~state.known
                | is_init & look_up([k >= len(MQ_QE) for k in range(64)], self.initial[1:])
            ),
            fault.eq(illegal | is_bin & interval.settled & interval.outside),
            ends.eq(is_flush & ~reader.skipping),
            Cat(reader.end, self.bits.end, interval.end).eq(ends.replicate(3)),
            interval.index.eq(state.index),
            interval.qe.eq(self.qe),
            interval.step.eq(is_bin & interval.settled & self.o.ready),
            self.o.valid.eq(is_bin & interval.settled & ~fault),
            self.o.payload.value.eq(state.mps ^ interval.lps),
            self.i.ready.eq(~self.valid | is_init | ends | interval.step),
        ]
        with m.If(self.error):
            m.d.comb += self.coded.ready.eq(1)

        # What follows is prepared for every way that the bin can go, and the interval selects.
        lps = pinned(m, "lps", is_bin & interval.lps)
        shrinks = is_bin & interval.shrinks

        def outcome(after_lps: Value, after_mps: Value, unchanged: Value) -> Value:
            return pick(lps, after_lps, pick(shrinks, after_mps, unchanged))

        swaps = Cat(state.index == k for k in MQ_SWITCH).any()
        updates = [
            _context(state.mps ^ swaps, MQ_NEXT_LPS, state.index),
            _context(state.mps, MQ_NEXT_MPS, state.index),
            Mux(
                is_bin,
                Cat(state, self.qe),
                _context(self.initial[0], range(len(MQ_QE)), self.initial[1:]),
            ),
        ]
        write = self.contexts.write_port()
        m.d.comb += [
            write.en.eq((is_init | interval.step) & ~illegal),
            write.addr.eq(self.ctx),
            write.data.eq(outcome(*updates)),
        ]

        bins = ~state.mps, state.mps, Mux(is_bin, state.mps, self.last_bin)
        fetched = map(self._fetcher(m), bins, updates)
        following = outcome(
            *(pinned(m, name, each) for name, each in zip(OUTCOMES, fetched, strict=True))
        )
        with m.If(self.i.ready):
            m.d.sync += [
                self.valid.eq(self.i.valid),
                self.initial.eq(self.i.payload.value),
                Cat(self.op, self.ctx, state, self.qe).eq(following),
            ]

        with m.If(interval.step):
            m.d.sync += self.last_bin.eq(self.o.payload.value)
        # A malformed word can come while a bin is on offer, and that bin must stay.
        with m.If(fault | self.error | reader.malformed & (self.o.ready | ~self.o.valid)):
            m.d.sync += [self.error.eq(1), self.valid.eq(0)]
        return m

    def _fetcher(self, m: Module) -> Callable[[Value, Value], Value]:
        """From the bin before it and the context in hand, the next request with its context."""
        given = self.i.payload
        writes = self.valid & (self.op != MqOp.FLUSH)
        requests, chained, stored = [], [], []
        for op, ctx in ((given.op, given.ctx), (given.op1, given.ctx1)):
            read = self.contexts.read_port(domain="comb")
            m.d.comb += read.addr.eq(ctx)
            requests.append(Cat(Mux(given.forked & (op == MqOp.INIT), NO_OP, op), ctx))
            chained.append(writes & (ctx == self.ctx))
            entry = read.data
            if len(entry) == CONTEXT_LAYOUT.size:
                entry = Cat(entry, look_up(MQ_QE, CONTEXT_LAYOUT(entry).index))
            stored.append(entry)

        def fetch(bin_before: Value, updated: Value) -> Value:
            request, is_chained, context = (
                pick(given.forked & bin_before, second, first)
                for first, second in (requests, chained, stored)
            )
            return Cat(request, Mux(is_chained, updated, context))

        return fetch


def _context(mps: Value, indices: Sequence[int], index: Value) -> Value:
    """A context in the state `indices[index]`, and its Qe."""
    return Cat(mps, look_up(indices, index), 1, look_up([MQ_QE[k] for k in indices], index))
