"""The context memory of the binary decoders.

A request can depend on the bin that is being decoded, so there is no time for block RAM. The states
of both alternatives are read at once from a memory without a clock, and the bin picks one last.
"""

from collections.abc import Mapping

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.rtl.contexts import STATE_BITS
from renorm.rtl.decoder.core import request_layout

# A request with its fork resolved, and the state of its context: 2 * index + mps.
FETCHED_LAYOUT = data.StructLayout({"op": 2, "state": STATE_BITS, "illegal": 1})


class ForkedContexts(wiring.Component):
    """Resolves the fork of each request, gives it its state, and checks that it is legal.

    It takes one request a cycle, with a latency of one. The states outlive a reset. `fixed` gives
    the states of operations that have no context.

    Ports
    -----
    i : In(stream of `request_layout`)
    o : Out(stream of `FETCHED_LAYOUT`)
        A request that is taken here sets or adapts its context, unless it is illegal.
    value : In(1)
        The bin of the request at `o`. While there is no bin there, the last one.
    after : In(two states)
        What a bin of 0, and one of 1, would make of `o.payload.state`.
    frozen : In(1)
        While this is high, no context changes.
    """

    def __init__(
        self,
        params: CabacParams | MqParams,
        *,
        indices: int,
        fixed: Mapping[int, int] | None = None,
    ) -> None:
        self.params = params
        self.indices = indices
        self.fixed = fixed or {}
        self.codes = {op.name: int(op) for op in params.OPERATIONS}
        ctx_bits = params.field_bits[1]
        # The top bit of an entry tells that it has been initialised. Every address has an entry:
        # a read past the end would be X in a simulator.
        self.memory = Memory(shape=STATE_BITS + 1, depth=1 << ctx_bits, init=[])
        held = {"op": 2, "ctx": ctx_bits, "entry": STATE_BITS + 1, "illegal": 1}
        self.current = Signal(data.StructLayout(held), reset_less=True)
        self.initial = Signal(STATE_BITS, reset_less=True)  # the value of an init at `o`
        self.writing = Signal()
        self.writing_ctx = Signal(ctx_bits, reset_less=True)
        self.writing_state = Signal(STATE_BITS, reset_less=True)
        super().__init__(
            {
                "i": In(stream.Signature(request_layout(params, forks=True))),
                "o": Out(stream.Signature(FETCHED_LAYOUT)),
                "value": In(1),
                "after": In(data.ArrayLayout(STATE_BITS, 2)),
                "frozen": In(1),
            }
        )

    def _has_context(self, op: Value) -> Value:
        return (op == self.codes["BIN"]) | (op == self.codes["INIT"])

    def _is_illegal(self, op: Value, ctx: Value) -> Value:
        given = self.i.payload
        bad_init = given.forked | (given.value >= 2 * self.indices)
        return (
            ~Cat(op == code for code in self.codes.values()).any()
            | self._has_context(op) & (ctx >= self.params.contexts)
            | (op == self.codes["INIT"]) & bad_init
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.states = self.memory
        given, current = self.i.payload, self.current

        changes = Signal()
        updated = Signal(data.ArrayLayout(STATE_BITS, 2))
        m.d.comb += changes.eq(self.o.valid & self._has_context(current.op))
        for value in (0, 1):
            m.d.comb += updated[value].eq(
                Mux(current.op == self.codes["INIT"], self.initial, self.after[value])
            )

        # A plain request is a fork whose alternatives are the same.
        alternatives = (
            (given.op, given.ctx),
            (Mux(given.forked, given.op1, given.op), Mux(given.forked, given.ctx1, given.ctx)),
        )
        fetched = [Signal(current.shape(), name=f"fetched{value}") for value in (0, 1)]
        for value, (op, ctx) in enumerate(alternatives):
            read = self.memory.read_port(domain="comb")
            entry = Mux(
                self.writing & (ctx == self.writing_ctx), Cat(self.writing_state, 1), read.data
            )
            entry = Mux(changes & (ctx == current.ctx), Cat(updated[value], 1), entry)
            for code, state in self.fixed.items():
                entry = Mux(op == code, state, entry)
            m.d.comb += [
                read.addr.eq(ctx),
                fetched[value].op.eq(op),
                fetched[value].ctx.eq(ctx),
                fetched[value].entry.eq(entry),
                fetched[value].illegal.eq(self._is_illegal(op, ctx)),
            ]

        # Behind a multiplexer, Yosys would merge the two read ports, and so read after the bin.
        mask = self.value.replicate(len(current.as_value()))
        chosen = fetched[1].as_value() & mask | fetched[0].as_value() & ~mask

        write = self.memory.write_port()
        unknown = (current.op == self.codes["BIN"]) & ~current.entry[-1]
        m.d.comb += [
            self.i.ready.eq(self.o.ready | ~self.o.valid),
            self.o.payload.op.eq(current.op),
            self.o.payload.state.eq(current.entry),
            self.o.payload.illegal.eq(current.illegal | unknown),
            write.en.eq(self.writing),
            write.addr.eq(self.writing_ctx),
            write.data.eq(Cat(self.writing_state, 1)),
        ]
        m.d.sync += [
            self.writing.eq(changes & self.o.ready & ~self.o.payload.illegal & ~self.frozen),
            self.writing_ctx.eq(current.ctx),
            self.writing_state.eq(Mux(self.value, updated[1], updated[0])),
        ]
        with m.If(self.i.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                current.eq(chosen),
                self.initial.eq(given.value),
            ]
        return m
