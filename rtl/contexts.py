"""The context memory of the adaptive coders.

Block RAM is slow to answer, so a state is read three cycles before it is needed and written back
one cycle after. The four operations in between are not in what was read, and are forwarded.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.rtl.core import fills, operation_layout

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


class Access(NamedTuple):
    """What an operation asks of the memory."""

    uses: Value  # it has a context, which must have a state unless this operation loads one
    writes: Value  # and it gives that context a new state
    loads: Value  # and its state is `loaded`, not the context's
    loaded: Value
    illegal: Value


class ContextStore(wiring.Component):
    """Gives each operation the state of its context. A subclass defines `access`.

    It takes one operation a cycle and has a latency of three. `o.ready` is the clock enable of
    the whole pipeline. The states outlive a reset.

    Ports
    -----
    i : In(stream of `payload`)
        Operations, with a field `ctx`.
    o : Out(stream of `resolved`)
        The field `state`, and the low bits of those fields of the operation that `resolved` names.
    updated : In(state)
        The state after the operation at `o`, within the same cycle. This is what is stored, even
        for one that loads. For one that does not write, it is free.
    upcoming : Out(state), chained : Out(1)
        A look ahead: the next state at `o` is `updated` if `chained`, and otherwise `upcoming`.
    fault : Out(1)
        Rises as an illegal operation leaves `o`. From that one on, none changes a context.
    """

    def __init__(self, *, payload: data.StructLayout, resolved: data.StructLayout) -> None:
        state: ShapeLike = resolved["state"].shape
        bits, ctx_bits = resolved["state"].width, payload["ctx"].width
        self.carried = {name: field.width for name, field in resolved if name != "state"}
        # The top bit tells that a context has been initialised. Forwarding covers a read of the
        # address being written, so Yosys need not add logic behind the RAM to define it.
        # Every address has an entry: a read past the end would be X in a simulator.
        self.memory = Memory(shape=bits + 1, depth=1 << ctx_bits, init=[], attrs={"no_rw_check": 1})
        # What travels with an operation. `same[k]`: the one k + 1 places ahead writes its context.
        slot = data.StructLayout(
            {**self.carried, "ctx": ctx_bits, "uses": 1, "illegal": 1, "same": 4}
        )
        stages = ("reading", "fetched", "current", "writing")
        self.slots = [Signal(slot, name=stage, reset_less=True) for stage in stages]
        self.valid = [Signal(name=f"{stage}_valid") for stage in stages]
        self.writes = [Signal(name=f"{stage}_writes") for stage in stages]
        self.loads = Signal(reset_less=True)
        self.loaded = Signal(bits, reset_less=True)
        self.stored = Signal(bits + 1, reset_less=True)
        self.forwarded = Signal(bits, reset_less=True)
        self.use_forwarded = Signal(reset_less=True)
        self.state = Signal(bits, reset_less=True)
        self.known = Signal(reset_less=True)
        self.writing_state = Signal(bits, reset_less=True)
        self.written_state = Signal(bits, reset_less=True)
        super().__init__(
            {
                "i": In(stream.Signature(payload)),
                "o": Out(stream.Signature(resolved)),
                "updated": In(state),
                "upcoming": Out(state),
                "chained": Out(1),
                "fault": Out(1),
            }
        )

    @abstractmethod
    def access(self, given: Any) -> Access:
        """What the operation `given` asks."""

    def refuses(self, resolved: Any) -> Value:
        """Whether an operation is illegal for the state that it has met."""
        return Const(0)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.states = self.memory
        read, write = self.memory.read_port(), self.memory.write_port()
        reading, fetched, current, writing = self.slots
        given, out = self.i.payload, self.o.payload
        access = self.access(given)
        same = Cat(
            writes & ~access.loads & (slot.ctx == given.ctx)
            for slot, writes in zip(self.slots, self.writes, strict=True)
        )

        m.d.comb += [
            self.i.ready.eq(self.o.ready),
            read.en.eq(self.o.ready),
            read.addr.eq(given.ctx),
            self.upcoming.eq(Mux(self.use_forwarded, self.forwarded, self.stored)),
            self.chained.eq(fetched.same[0]),
            self.o.valid.eq(self.valid[2]),
            *(out[name].eq(current[name]) for name in self.carried),
            out.state.eq(self.state),
            write.en.eq(self.writes[3] & ~self.fault),
            write.addr.eq(writing.ctx),
            write.data.eq(Cat(self.writing_state, 1)),
        ]
        with m.If(self.o.ready):
            m.d.sync += [
                *(reading[name].eq(given[name]) for name in (*self.carried, "ctx")),
                reading.uses.eq(access.uses),
                reading.illegal.eq(access.illegal),
                reading.same.eq(same),
                self.loads.eq(access.loads),
                self.loaded.eq(access.loaded),
                fetched.eq(reading),
                current.eq(fetched),
                writing.eq(current),
                Cat(self.valid).eq(Cat(self.i.valid, self.valid[:-1])),
                Cat(self.writes).eq(Cat(self.i.valid & access.writes, self.writes[:-1])),
            ]
            # The newest state wins, and one that is loaded is newer than any.
            older = Mux(reading.same[2], self.writing_state, self.written_state)
            m.d.sync += [
                self.stored.eq(read.data),
                self.forwarded.eq(
                    Mux(reading.same[1], self.updated, Mux(self.loads, self.loaded, older))
                ),
                self.use_forwarded.eq(self.loads | reading.same[1:].any()),
                self.state.eq(Mux(self.chained, self.updated, self.upcoming)),
                self.known.eq(self.chained | self.use_forwarded | self.stored[-1]),
                self.writing_state.eq(self.updated),
                self.written_state.eq(self.writing_state),
            ]
            unknown = current.uses & ~self.known
            with m.If(self.o.valid & (current.illegal | unknown | self.refuses(out))):
                m.d.sync += self.fault.eq(1)
        return m


class ContextMemory(ContextStore):
    """The store of CABAC and MQ, from `operation_layout` to `RESOLVED_LAYOUT`."""

    def __init__(self, params: CabacParams | MqParams, *, indices: int) -> None:
        self.params = params
        self.indices = indices
        super().__init__(payload=operation_layout(params), resolved=RESOLVED_LAYOUT)

    def access(self, given: Any) -> Access:
        params = self.params
        is_init = given.op == next(int(op) for op in params.OPERATIONS if op.name == "INIT")
        uses = fills(params, given.op, "ctx")
        illegal = (
            ~Cat(given.op == int(op) for op in params.OPERATIONS).any()
            | uses & (given.ctx >= params.contexts)
            | is_init & (given.value >= 2 * self.indices)
            | ~is_init & fills(params, given.op, "value") & given.value[1:].any()
        )
        return Access(uses=uses, writes=uses, loads=is_init, loaded=given.value, illegal=illegal)
