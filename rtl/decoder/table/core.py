# amaranth: UnusedElaboratable=no
"""The U/V decoder core: it guesses a symbol, and tries it."""

from typing import Any

from amaranth import Cat, Module, Mux, ShapeLike, Signal
from amaranth.lib import wiring

from renorm.golden.coders.table import TableOp, TableParams
from renorm.rtl.core import operation_layout
from renorm.rtl.decoder.core import DecoderCore
from renorm.rtl.decoder.segments import SegmentReader
from renorm.rtl.decoder.table.bits import BitWindow
from renorm.rtl.decoder.table.estimate import RECIPROCAL_BITS, Estimator
from renorm.rtl.decoder.table.store import TableStore, guess_layout, masses_layout

PHASES = ("idle", "multiplying", "subtracting", "estimating", "deciding")


class TableDecoderCore(DecoderCore):
    """Gives a symbol every four cycles, and takes four more for each wrong guess.

    A round takes the whole step with the guessed entry, and from its result guesses the symbol
    after. Only the last cycle waits for a request and keeps anything: the result, if the entry was
    right, or else the next entry to try. The ports are those of `DecoderCore`.

    A round from `idle` is blank. It keeps the width, shifts in what a new segment's offset still
    lacks, and makes the first guess.
    """

    def __init__(self, params: TableParams) -> None:
        self.params = params
        U, V = params.U, params.V
        self.estimator = Estimator(U, V)
        self.store = TableStore(params, margin=self.estimator.margin)
        self.bits = BitWindow(params)
        word_bytes = self.bits.word_bytes
        self.reader = SegmentReader(
            word_bytes=word_bytes, padding_bit=params.termination.padding_bit
        )
        self.valid = Signal()
        self.request = Signal(operation_layout(params), reset_less=True)
        self.row = Signal(range(params.rows))
        self.loaded = Signal(V + 1)  # the sum of the masses since the last `row`
        self.width = Signal(U, init=(1 << U) - 1)
        self.offset = Signal(U + V)  # the codeword less the lower end
        self.lacking = Signal(range(U + V + 1), init=U + V)
        self.guess = Signal(guess_layout(params), reset_less=True)
        self.blank = Signal(reset_less=True)
        self.phases = {name: Signal(name=name, init=name == "idle") for name in PHASES}
        super().__init__(params, forks=False, word_bytes=word_bytes, value_bits=params.symbol_bits)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in ("reader", "bits", "store"):
            m.submodules[name] = getattr(self, name)
        wiring.connect(m, wiring.flipped(self.coded), self.reader.i)
        wiring.connect(m, self.reader.o, self.bits.i)

        m.d.comb += [self.i.ready.eq(~self.valid), self.store.row.eq(self.row)]
        with m.If(self.i.ready):
            m.d.sync += [self.valid.eq(self.i.valid), self.request.eq(self.i.payload)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        self._search(m)
        self._serve(m)

        with m.If(self.reader.malformed):
            m.d.sync += self.error.eq(1)
        with m.If(self.error):
            m.d.comb += self.coded.ready.eq(1)
            m.d.sync += self.valid.eq(0)
        return m

    def _serve(self, m: Module) -> None:
        """Every request but a symbol. They wait for `idle`."""
        request, store, V = self.request, self.store, self.params.V
        flush, select, load = (
            self.valid & self.phases["idle"] & (request.op == op)
            for op in (TableOp.FLUSH, TableOp.ROW, TableOp.LOAD)
        )
        # A sum of 2^V or less, plus one mass, cannot wrap.
        total = Signal(V + 1, reset_less=True)
        m.d.sync += total.eq(self.loaded + request.p)
        m.d.comb += [
            store.i.valid.eq(load),
            store.i.payload.eq(Cat(request.index, request.p, self.loaded)),
        ]
        with m.If(load & store.i.ready):
            m.d.sync += [self.valid.eq(0), self.loaded.eq(total)]
            with m.If(total[V] & total[:V].any()):
                m.d.sync += self.error.eq(1)
        with m.If(select):
            m.d.sync += [self.valid.eq(0), self.row.eq(request.index), self.loaded.eq(0)]
            with m.If(request.index[len(self.row) :].any()):
                m.d.sync += self.error.eq(1)
        with m.If(flush & ~self.reader.skipping):
            m.d.comb += [self.reader.end.eq(1), self.bits.end.eq(1)]
            for register in (self.valid, self.row, self.width, self.offset, self.lacking):
                m.d.sync += register.eq(register.init)

    def _search(self, m: Module) -> None:
        U, V = self.params.U, self.params.V
        store, bits, guess, blank = self.store, self.bits, self.guess, self.blank
        idle, multiplying, subtracting, estimating, deciding = self.phases.values()

        def register(name: str, shape: ShapeLike) -> Any:
            return Signal(shape, name=name, reset_less=True)

        # No register of a round needs an enable: what it is made from holds until the round ends.
        product, lower = register("product", U + V), register("lower", U + V)
        longer = register("longer", range(V + 1))  # the shift, if the product lacks its top bit
        filling = Mux(self.lacking > V, V, self.lacking)
        next_width, scaled = register("next_width", U), self.width * guess.masses.mass
        m.d.sync += [
            product.eq(scaled),
            next_width.eq(Mux(scaled[-1], scaled[V:], scaled[V - 1 : -1])),
            lower.eq(self.width * guess.masses.c),
            longer.eq(Mux(blank, filling, guess.masses.zeros + 1)),
        ]

        shift = register("shift", range(V + 1))
        distance = Mux(product[-1], guess.masses.zeros, longer)
        remainder, span = register("remainder", U + V + 1), register("span", U + V)
        next_offset = register("next_offset", U + V)
        reciprocal = register("reciprocal", RECIPROCAL_BITS)
        entry = register("entry", masses_layout(self.params))
        older = register("older", store.older.shape())
        difference = (self.offset - lower)[: U + V + 1]
        m.d.sync += [
            remainder.eq(difference),
            span.eq(product >> guess.masses.zeros),
            next_offset.eq((Cat(bits.ahead, difference) << distance)[V:]),
            shift.eq(distance),
            reciprocal.eq(self.estimator.reciprocal(next_width)),
        ]
        with m.If(subtracting):
            m.d.sync += [entry.eq(store.masses), older.eq(store.older)]

        stale, right = register("stale", 1), register("right", 1)
        differs = entry.as_value() != guess.masses.as_value()
        m.d.sync += [stale.eq(differs), right.eq(blank | ~differs & (remainder < span))]
        m.d.comb += [
            bits.shift.eq(shift),
            store.letter.eq(Mux(multiplying, guess.letter, older.letter)),
            store.bucket_row.eq(Mux(blank, self.row, guess.letter)),
            store.bucket.eq(self.estimator.quotient(next_offset, reciprocal, len(store.bucket))),
        ]

        is_symbol = self.request.op == TableOp.SYMBOL
        asked, other = self.valid & is_symbol, self.valid & ~is_symbol
        decides = Signal()
        refills = blank & (self.lacking > V)
        m.d.comb += decides.eq(deciding & asked & ~self.o.valid)
        m.d.sync += [
            idle.eq(idle & ~asked | other & (multiplying | deciding) | decides & refills),
            multiplying.eq(idle & asked | multiplying & ~other & ~bits.ready | decides & ~refills),
            subtracting.eq(multiplying & ~other & bits.ready),
            estimating.eq(subtracting),
            deciding.eq(estimating | deciding & ~other & ~decides),
        ]
        with m.If(idle):
            m.d.sync += [
                blank.eq(1),
                guess.eq(guess.shape().const({"masses": {"mass": 1 << V - 1}})),
            ]
        with m.If(decides):
            retry = Mux(stale, Cat(entry, guess.letter), Cat(store.masses, older.letter))
            m.d.sync += [blank.eq(0), guess.eq(Mux(right, store.guess, retry))]
        with m.If(decides & right):
            m.d.comb += bits.step.eq(1)
            m.d.sync += [self.width.eq(next_width), self.offset.eq(next_offset)]
            m.d.sync += self.lacking.eq(self.lacking - filling)

        fails = ~store.has_row | ~blank & Mux(right, bits.cut, ~stale & ~older.exists)
        with m.If(decides & fails):
            m.d.sync += self.error.eq(1)
        with m.Elif(decides & right & ~blank):
            m.d.sync += [
                self.valid.eq(0),
                self.row.eq(guess.letter),
                self.o.valid.eq(~self.error & ~self.reader.malformed),
                self.o.payload.value.eq(guess.letter),
            ]
