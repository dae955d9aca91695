"""The context memory of the binary coders.

Block RAM is slow to answer, so a state is read three cycles before it is needed and written back
one cycle after. The four operations in between are not in what was read, and are forwarded.
"""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.rtl.core import operation_layout

STATE_BITS = 7

# An operation with the state of its context, 2 * index + mps. For `init` that is the new state.
RESOLVED_LAYOUT = data.StructLayout({"op": 2, "value": 1, "state": STATE_BITS})


def look_up(table: Sequence[int], index: Value) -> Value:
    """`table[index]` as plain logic, or 0 past its end.

    A memory might be moved into slow block RAM, and a `Switch` can start as X in a simulator.
    """
    columns = (
        sum((entry >> bit & 1) << row for row, entry in enumerate(table))
        for bit in range(max(table).bit_length())
    )
    return Cat(Const(column, 1 << len(index)).bit_select(index, 1) for column in columns)


class ContextMemory(wiring.Component):
    """Gives each operation the state of its context, and checks that it is legal.

    It takes one operation a cycle and has a latency of three. `o.ready` is the clock enable of
    the whole pipeline. The states outlive a reset.

    Ports
    -----
    i : In(stream of `operation_layout`)
    o : Out(stream of `RESOLVED_LAYOUT`)
    updated : In(7)
        The state after the operation at `o`, within the same cycle. For `init` it must be
        `o.payload.state`; for an operation without a context it is free.
    upcoming : Out(7), chained : Out(1)
        A look ahead: the next state at `o` is `updated` if `chained`, and otherwise `upcoming`.
    fault : Out(1)
        Rises as an illegal operation leaves `o`. From that one on, none changes a context.
    """

    def __init__(self, params: CabacParams | MqParams, *, indices: int) -> None:
        self.params = params
        self.indices = indices
        # The top bit tells that a context has been initialised. Forwarding covers a read of the
        # address being written, so Yosys need not add logic behind the RAM to define it.
        # Every address has an entry: a read past the end would be X in a simulator.
        depth = 1 << params.field_bits[1]
        self.memory = Memory(shape=STATE_BITS + 1, depth=depth, init=[], attrs={"no_rw_check": 1})
        # What travels with an operation. `same[k]`: the one k + 1 places ahead has its context.
        slot = data.StructLayout(
            {"op": 2, "ctx": params.field_bits[1], "value": STATE_BITS, "illegal": 1, "same": 4}
        )
        stages = ("reading", "fetched", "current", "writing")
        self.slots = [Signal(slot, name=stage, reset_less=True) for stage in stages]
        self.valid = [Signal(name=f"{stage}_valid") for stage in stages]
        self.has_context = [Signal(name=f"{stage}_has_context") for stage in stages]
        self.stored = Signal(STATE_BITS + 1, reset_less=True)
        self.forwarded = Signal(STATE_BITS, reset_less=True)
        self.use_forwarded = Signal(reset_less=True)
        self.state = Signal(STATE_BITS, reset_less=True)
        self.known = Signal(reset_less=True)
        self.writing_state = Signal(STATE_BITS, reset_less=True)
        self.written_state = Signal(STATE_BITS, reset_less=True)
        super().__init__(
            {
                "i": In(stream.Signature(operation_layout(params))),
                "o": Out(stream.Signature(RESOLVED_LAYOUT)),
                "updated": In(STATE_BITS),
                "upcoming": Out(STATE_BITS),
                "chained": Out(1),
                "fault": Out(1),
            }
        )

    def _fills(self, column: str) -> Value:
        """Whether the operation at `i` is one that uses `column`."""
        users = (op for op, columns in self.params.OPERATIONS.items() if column in columns)
        return Cat(self.i.payload.op == int(op) for op in users).any()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.states = self.memory
        read, write = self.memory.read_port(), self.memory.write_port()
        reading, fetched, current, writing = self.slots
        given = self.i.payload

        is_init = Signal()
        illegal = Signal()
        init_code = next(int(op) for op in self.params.OPERATIONS if op.name == "INIT")
        m.d.comb += is_init.eq(given.op == init_code)
        m.d.comb += illegal.eq(
            ~Cat(given.op == int(op) for op in self.params.OPERATIONS).any()
            | self._fills("ctx") & (given.ctx >= self.params.contexts)
            | is_init & (given.value >= 2 * self.indices)
            | ~is_init & self._fills("value") & given.value[1:].any()
        )
        same = Cat(
            has_context & ~is_init & (slot.ctx == given.ctx)
            for slot, has_context in zip(self.slots, self.has_context, strict=True)
        )

        m.d.comb += [
            self.i.ready.eq(self.o.ready),
            read.en.eq(self.o.ready),
            read.addr.eq(given.ctx),
            self.upcoming.eq(Mux(self.use_forwarded, self.forwarded, self.stored)),
            self.chained.eq(fetched.same[0]),
            self.o.valid.eq(self.valid[2]),
            self.o.payload.op.eq(current.op),
            self.o.payload.value.eq(current.value[0]),
            self.o.payload.state.eq(self.state),
            write.en.eq(self.has_context[3] & ~self.fault),
            write.addr.eq(writing.ctx),
            write.data.eq(Cat(self.writing_state, 1)),
        ]
        with m.If(self.o.ready):
            m.d.sync += [
                reading.eq(Cat(given, illegal, same)),
                fetched.eq(reading),
                current.eq(fetched),
                writing.eq(current),
                Cat(self.valid).eq(Cat(self.i.valid, self.valid[:-1])),
                Cat(self.has_context).eq(
                    Cat(self.i.valid & self._fills("ctx"), self.has_context[:-1])
                ),
            ]
            # The newest state wins, and the value of an `init` is newer than any.
            sets_state = reading.op == init_code
            older = Mux(reading.same[2], self.writing_state, self.written_state)
            m.d.sync += [
                self.stored.eq(read.data),
                self.forwarded.eq(
                    Mux(reading.same[1], self.updated, Mux(sets_state, reading.value, older))
                ),
                self.use_forwarded.eq(sets_state | reading.same[1:].any()),
                self.state.eq(Mux(self.chained, self.updated, self.upcoming)),
                self.known.eq(self.chained | self.use_forwarded | self.stored[-1]),
                self.writing_state.eq(self.updated),
                self.written_state.eq(self.writing_state),
            ]
            with m.If(self.o.valid & current.illegal | self.has_context[2] & ~self.known):
                m.d.sync += self.fault.eq(1)
        return m
