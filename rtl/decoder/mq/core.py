# amaranth: UnusedElaboratable=no
"""The MQ decoder core: its requests and contexts, around the interval."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory

from renorm.golden.coders.mq import MqOp, MqParams
from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS, MQ_QE, MQ_SWITCH
from renorm.rtl.contexts import look_up
from renorm.rtl.decoder.core import DecoderCore
from renorm.rtl.decoder.mq.bits import Unstuffer
from renorm.rtl.decoder.mq.interval import Interval
from renorm.rtl.decoder.segments import SegmentReader

# `known` tells that a context has been initialised.
CONTEXT_LAYOUT = data.StructLayout({"mps": 1, "index": 6, "known": 1})
NO_OP = 3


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
        self.interval = Interval(self.bits)
        ctx_bits = params.field_bits[1]
        # Every address has an entry: a read past the end would be X in a simulator.
        self.contexts = Memory(shape=CONTEXT_LAYOUT.size, depth=1 << ctx_bits, init=[])
        # The request in hand, with the state of its context. For `init` that is the new state.
        self.valid = Signal()
        self.op = Signal(2, reset_less=True)
        self.ctx = Signal(ctx_bits, reset_less=True)
        self.state = Signal(CONTEXT_LAYOUT, reset_less=True)
        self.qe = Signal(15, reset_less=True)
        self.last_bin = Signal()
        super().__init__(params, forks=True, word_bytes=1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in ("reader", "bits", "interval", "contexts"):
            m.submodules[name] = getattr(self, name)
        reader, interval, state = self.reader, self.interval, self.state
        wiring.connect(m, wiring.flipped(self.coded), reader.i)
        wiring.connect(m, reader.o, self.bits.i)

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
                | is_init & look_up([k >= len(MQ_QE) for k in range(64)], state.index)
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

        updated, updated_qe = self._adapt(m, is_bin)
        write = self.contexts.write_port()
        m.d.comb += [
            write.en.eq((is_init | interval.step) & ~illegal),
            write.addr.eq(self.ctx),
            write.data.eq(updated),
        ]
        self._fetch(m, Mux(is_bin, self.o.payload.value, self.last_bin), updated, updated_qe)

        with m.If(interval.step):
            m.d.sync += self.last_bin.eq(self.o.payload.value)
        # A malformed word can come while a bin is on offer, and that bin must stay.
        with m.If(fault | self.error | reader.malformed & (self.o.ready | ~self.o.valid)):
            m.d.sync += [self.error.eq(1), self.valid.eq(0)]
        return m

    def _adapt(self, m: Module, is_bin: Value) -> tuple[Signal, Signal]:
        """The state after the request in hand, and its Qe."""
        state, lps = self.state, self.interval.lps
        updated = Signal(CONTEXT_LAYOUT.size)
        updated_qe = Signal.like(self.qe, reset_less=False)

        def after(indices: Sequence[int], mps: Value) -> Value:
            qe = look_up([MQ_QE[k] for k in indices], state.index)
            return Cat(mps, look_up(indices, state.index), 1, qe)

        swaps = Cat(state.index == k for k in MQ_SWITCH).any()
        successor = Mux(lps, after(MQ_NEXT_LPS, state.mps ^ swaps), after(MQ_NEXT_MPS, state.mps))
        same = Cat(state.mps, state.index, 1, look_up(MQ_QE, state.index))
        m.d.comb += Cat(updated, updated_qe).eq(Mux(is_bin & self.interval.adapts, successor, same))
        return updated, updated_qe

    def _fetch(self, m: Module, bin_before: Value, updated: Value, updated_qe: Value) -> None:
        """Take the next request."""
        given = self.i.payload
        writes = self.valid & (self.op != MqOp.FLUSH)
        alternatives = []
        for op, ctx in ((given.op, given.ctx), (given.op1, given.ctx1)):
            read = self.contexts.read_port(domain="comb")
            m.d.comb += read.addr.eq(ctx)
            stored = CONTEXT_LAYOUT(read.data)
            chained = writes & (ctx == self.ctx)
            checked = Mux(given.forked & (op == MqOp.INIT), NO_OP, op)
            alternatives.append(Cat(checked, ctx, chained, stored, look_up(MQ_QE, stored.index)))

        op, ctx, chained = Signal(2), Signal(len(self.ctx)), Signal()
        stored, qe = Signal(CONTEXT_LAYOUT.size), Signal(len(self.qe))
        m.d.comb += Cat(op, ctx, chained, stored, qe).eq(
            Mux(given.forked & bin_before, alternatives[1], alternatives[0])
        )
        sets_state = ~given.forked & (given.op == MqOp.INIT)
        with m.If(self.i.ready):
            m.d.sync += [
                self.valid.eq(self.i.valid),
                self.op.eq(op),
                self.ctx.eq(ctx),
                self.state.eq(Mux(sets_state, given.value, Mux(chained, updated, stored))),
                self.qe.eq(Mux(chained, updated_qe, qe)),
            ]
