# amaranth: UnusedElaboratable=no
"""The table of masses against a plain array, at one address that the solver is free to choose."""

from amaranth import Cat, Mux, Signal

from renorm.fpga.formal.bench import Bench
from renorm.golden.coders.table import TableOp, TableParams
from renorm.golden.coders.uv import UvOp
from renorm.rtl.table import TableStage


def look_up(bench: Bench, *, V: int, symbol_bits: int, table_order: int) -> None:
    params = TableParams(V=V, symbol_bits=symbol_bits, table_order=table_order)
    design = TableStage(params)
    row, loaded = Signal(range(params.rows)), Signal(params.V + 1)
    watched = bench.memories.watched = bench.fixed("entry", params.symbol_bits + len(row))
    bench.place(design)
    given, o = design.i.payload, design.o
    bench.tie(o.ready, 1)
    symbol, flush, select, load = (
        design.i.valid & (given.op == op)
        for op in (TableOp.SYMBOL, TableOp.FLUSH, TableOp.ROW, TableOp.LOAD)
    )
    bench.update(row, Mux(flush, 0, given.index), when=symbol | flush | select)
    bench.update(loaded, Mux(select, 0, loaded + given.p), when=select | load)
    illegal = select & (given.index >= params.rows) | load & (loaded + given.p > 1 << params.V)
    sound = ~bench.has_been("refused", illegal)

    (word,) = bench.memories.words.values()
    mine = Cat(given.index, row) == watched
    written = Mux(bench.was(load & mine), bench.past(Cat(given.p, loaded[:-1])), word)
    bench.require("array_is_written", word == bench.past(written), when=bench.was(1))
    reads = bench.was(symbol & mine, 3)
    masses = Cat(o.payload.p, o.payload.c)
    bench.require("symbol_reads_the_array", masses == bench.past(word, 2), when=reads)
    bench.require(
        "one_output_for_each_input",
        o.valid == bench.was(symbol | flush | illegal, 3),
        (o.payload.op == UvOp.FLUSH) == bench.was(flush, 3),
        when=bench.was(sound, 3),
    )
    bench.require("illegal_has_no_mass", o.payload.p == 0, when=bench.was(illegal, 3))
    bench.require(
        "sum", bench.inside(design, "loaded") == loaded, ~sound | (loaded <= 1 << params.V)
    )
    if len(row):
        bench.require("row", bench.inside(design, "row") == row)
    bench.cover("symbol_follows_its_load", reads, bench.was(load, 4), o.payload.c != 0)
    bench.cover("illegal", bench.was(illegal, 3))
