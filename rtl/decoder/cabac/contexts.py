"""The context memory of the CABAC decoder.

A request can depend on the bin that is being decoded, so there is no time for block RAM. The states
of both alternatives are read at once, without a clock, and the bin picks one last.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.tables import CABAC_NEXT_LPS, CABAC_NEXT_MPS
from renorm.rtl.contexts import STATE_BITS, look_up
from renorm.rtl.core import pinned
from renorm.rtl.decoder.core import request_layout
from renorm.rtl.decoder.late import pick, select

# A request with its fork resolved, and its state: 2 * index + mps.
FETCHED_LAYOUT = data.StructLayout({"op": 2, "state": STATE_BITS, "illegal": 1})
# State index 63 has an LPS range of 2, so a terminate bin needs no logic of its own.
TERMINATE_STATE = 2 * 63
# Eight contexts to a row: masking them takes fewer levels than a tree of multiplexers.
COLUMN_BITS = 3


def _has_context(op: Value) -> Value:
    return op.matches(CabacOp.BIN, CabacOp.INIT)


class ForkedContexts(wiring.Component):
    """Resolves the fork of each request, gives it its state, and checks that it is legal.

    It takes one request a cycle, with a latency of one. The states outlive a reset.

    Ports
    -----
    i : In(stream of `request_layout`)
    o : Out(stream of `FETCHED_LAYOUT`)
        A request that is taken here sets or adapts its context, unless it is illegal. Terminate
        and bypass bins have `TERMINATE_STATE`.
    value : In(1)
        The bin of the request at `o`. While there is no bin there, the last one.
    frozen : In(1)
        While this is high, no context changes.
    """

    def __init__(self, params: CabacParams) -> None:
        self.params = params
        ctx_bits = params.field_bits[1]
        # The top bit of an entry tells that it has been initialised. Every address has an entry:
        # a read past the end would be X in a simulator.
        self.column_bits = min(ctx_bits - 1, COLUMN_BITS)
        row = data.ArrayLayout(STATE_BITS + 1, 1 << self.column_bits)
        self.memory = Memory(shape=row, depth=1 << ctx_bits - self.column_bits, init=[])
        # The request at `o`.
        self.op = Signal(2, reset_less=True)
        self.ctx = Signal(ctx_bits, reset_less=True)
        self.entry = Signal(STATE_BITS + 1, reset_less=True)
        self.initial = Signal(STATE_BITS, reset_less=True)
        self.forked = Signal(reset_less=True)
        # The one before it, on its way into the memory.
        self.writing = Signal()
        self.writing_ctx = Signal(ctx_bits, reset_less=True)
        self.writing_state = Signal(STATE_BITS)
        super().__init__(
            {
                "i": In(stream.Signature(request_layout(params, forks=True))),
                "o": Out(stream.Signature(FETCHED_LAYOUT)),
                "value": In(1),
                "frozen": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.states = self.memory
        given, out = self.i.payload, self.o.payload
        is_init = self.op == CabacOp.INIT
        changes = self.o.valid & _has_context(self.op)

        # The state that a bin of 0 leaves, and one of 1.
        mps, index = out.state[0], out.state[1:]
        after_mps = Cat(mps, look_up(CABAC_NEXT_MPS, index))
        after_lps = Cat(mps ^ (index == 0), look_up(CABAC_NEXT_LPS, index))
        updated = [Signal(STATE_BITS, name=f"updated{value}") for value in (0, 1)]
        for value, state in enumerate(updated):
            m.d.comb += state.eq(
                Mux(is_init, self.initial, Mux(mps == value, after_mps, after_lps))
            )

        def is_chained(op: Value, ctx: Value) -> Value:
            return changes & _has_context(op) & (ctx == self.ctx)

        def fetch(value: int, op: Value, ctx: Value, chained: Value) -> Signal:
            read = self.memory.read_port(domain="comb")
            m.d.comb += read.addr.eq(ctx[self.column_bits :])
            stored = select(ctx[: self.column_bits], read.data)
            newer = Mux(_has_context(op), self.writing_state, TERMINATE_STATE)
            newer = Mux(chained, updated[value], newer)
            is_stored = _has_context(op) & ~chained & ~(self.writing & (ctx == self.writing_ctx))
            return pinned(m, f"entry{value}", Mux(is_stored, stored, Cat(newer, Const(1))))

        # Without a fork the bin matters only to the same context, which the second way then serves.
        first_chained = is_chained(given.op, given.ctx)
        first = fetch(0, given.op, given.ctx, first_chained)
        second = fetch(1, given.op1, given.ctx1, is_chained(given.op1, given.ctx1) | ~given.forked)
        bin_matters = pinned(m, "bin_matters", given.forked | first_chained)
        requests = Cat(given.op1, given.ctx1), Cat(given.op, given.ctx)
        with m.If(self.i.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                Cat(self.op, self.ctx).eq(pick(self.value & given.forked, *requests)),
                self.entry.eq(pick(self.value & bin_matters, second, first)),
                self.initial.eq(given.value),
                self.forked.eq(given.forked),
            ]

        # The state to write is chosen a cycle later, which takes load off the bin.
        outcomes = [Signal(STATE_BITS, reset_less=True, name=f"outcome{k}") for k in (0, 1)]
        outcome = Signal(reset_less=True)
        write = self.memory.write_port(granularity=1)
        m.d.comb += [
            self.i.ready.eq(self.o.ready | ~self.o.valid),
            out.op.eq(self.op),
            out.state.eq(self.entry),
            out.illegal.eq(
                _has_context(self.op)
                & ((self.ctx >= self.params.contexts) | Mux(is_init, self.forked, ~self.entry[-1]))
            ),
            self.writing_state.eq(Mux(outcome, outcomes[1], outcomes[0])),
            write.en.eq(self.writing << self.writing_ctx[: self.column_bits]),
            write.addr.eq(self.writing_ctx[self.column_bits :]),
            write.data.eq(Cat(self.writing_state, 1).replicate(len(write.en))),
        ]
        m.d.sync += [
            self.writing.eq(changes & self.o.ready & ~out.illegal & ~self.frozen),
            self.writing_ctx.eq(self.ctx),
            Cat(outcomes).eq(Cat(updated)),
            outcome.eq(self.value),
        ]
        return m
