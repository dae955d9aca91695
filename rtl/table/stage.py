"""Turns symbols into masses through a table in block RAM."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.table import TableOp, TableParams
from renorm.golden.coders.uv import UvOp
from renorm.rtl.core import operation_layout


class TableStage(wiring.Component):
    """Three steps, address, look up and register, that all advance while `o.ready` is high.

    It takes one operation a cycle. Loads and look-ups reach the memory in the same step, so a
    symbol may follow its own load at once. The next row is the symbol itself, so no loop passes
    through the memory. The table starts as zeros and outlives a reset.

    Ports
    -----
    i : In(stream of the table's `operation_layout`)
    o : Out(stream of the U/V coder's `operation_layout`)
        Symbols and flushes. An illegal operation leaves as a symbol with p = 0, which a U/V core
        refuses.
    """

    def __init__(self, params: TableParams) -> None:
        self.params = params
        super().__init__(
            {
                "i": In(stream.Signature(operation_layout(params))),
                "o": Out(stream.Signature(operation_layout(params.uv))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params, V = self.params, self.params.V
        given, out = self.i.payload, self.o.payload
        # What is read during a write is never used, so Yosys need add no logic to define it.
        m.submodules.table = table = Memory(
            shape=2 * V, depth=params.rows * params.letters, init=[], attrs={"no_rw_check": 1}
        )
        read, write = table.read_port(), table.write_port()

        row = Signal(range(params.rows))
        loaded = Signal(V + 1)  # the sum of the masses since the last `row`
        address = Signal(len(given.index) + len(row), reset_less=True)
        mass = Signal(V, reset_less=True)
        start = Signal(V, reset_less=True)
        step = data.StructLayout({"symbol": 1, "flush": 1, "illegal": 1})
        addressed = Signal(step)
        fetched = Signal(step)
        writing = Signal()

        def takes(op: TableOp) -> Value:
            return self.i.valid & (given.op == int(op))

        m.d.comb += [
            self.i.ready.eq(self.o.ready),
            read.en.eq(self.o.ready),
            read.addr.eq(address),
            write.en.eq(writing),
            write.addr.eq(address),
            write.data.eq(Cat(mass, start)),
        ]
        with m.If(self.o.ready):
            m.d.sync += [
                address.eq(Cat(given.index, row)),
                mass.eq(given.p),
                start.eq(loaded),
                writing.eq(takes(TableOp.LOAD)),
                addressed.symbol.eq(takes(TableOp.SYMBOL)),
                addressed.flush.eq(takes(TableOp.FLUSH)),
                addressed.illegal.eq(takes(TableOp.ROW) & given.index[len(row) :].any()),
                fetched.eq(addressed),
                # A sum of 2^V or less, plus one mass, cannot wrap.
                fetched.illegal.eq(addressed.illegal | writing & loaded[V] & loaded[:V].any()),
                self.o.valid.eq(fetched.as_value().any()),
                out.op.eq(Mux(fetched.flush, int(UvOp.FLUSH), int(UvOp.SYMBOL))),
                out.p.eq(Mux(fetched.symbol, read.data[:V], 0)),
                out.c.eq(read.data[V:]),
            ]
            with m.If(takes(TableOp.LOAD)):
                m.d.sync += loaded.eq(loaded + given.p)
            with m.Elif(self.i.valid):
                m.d.sync += row.eq(Mux(given.op == int(TableOp.FLUSH), 0, given.index))
            with m.If(takes(TableOp.ROW)):
                m.d.sync += loaded.eq(0)
        return m
