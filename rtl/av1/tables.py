"""The front of the core that keeps its own tables: their memory, and their adaptation."""

from functools import reduce
from itertools import pairwise
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.av1 import MAX_SYMBOLS
from renorm.golden.coders.av1_cdf import MAX_COUNT, PROBS, Av1CdfOp, Av1CdfParams
from renorm.rtl.av1.layouts import BOUNDS_LAYOUT, DROPPED_BITS
from renorm.rtl.contexts import Access, ContextStore
from renorm.rtl.core import fills, operation_layout

ENTRY_BITS = 15
RATES = range(4, 8)

# `last` is the last symbol. Its entry is 0, so the 16th is not kept. Those after it mean nothing.
# `rate` has a flag for each of `RATES`. An `init` has none set, so its entries stay as given.
TABLE_LAYOUT = data.StructLayout(
    {
        "entries": data.ArrayLayout(ENTRY_BITS, MAX_SYMBOLS - 1),
        "last": 4,
        "count": 6,
        "rate": len(RATES),
    }
)
# An operation with its context's table, which for `init` is the new one. `probs0` is a boolean's f.
RESOLVED_LAYOUT = data.StructLayout(
    {"op": 3, "value": 4, "probs0": ENTRY_BITS, "state": TABLE_LAYOUT}
)


class TableMemory(ContextStore):
    """Gives each operation its whole table, in one word, and checks that it is legal."""

    def __init__(self, params: Av1CdfParams) -> None:
        self.params = params
        super().__init__(payload=operation_layout(params), resolved=RESOLVED_LAYOUT)

    def access(self, given: Any) -> Access:
        op, nsyms = given.op, given.nsyms
        entries = [given[name] for name in PROBS.entries]
        uses, is_init = fills(self.params, op, "ctx"), op == Av1CdfOp.INIT
        bad_table = Cat(
            Mux(
                nsyms == k + 1,
                entry != 0,
                nsyms.matches(*range(k + 2, MAX_SYMBOLS + 1)) & (before - entry)[-1],
            )
            for k, (before, entry) in enumerate(pairwise(entries), 1)
        ).any()
        bad_init = (
            bad_table | ~nsyms.matches(*range(2, MAX_SYMBOLS + 1)) | (given.value > MAX_COUNT)
        )
        illegal = (
            ~op.matches(*Av1CdfOp)
            | uses & (given.ctx >= self.params.contexts)
            | Mux(is_init, bad_init, uses & given.value[4:].any())
            | (op == Av1CdfOp.BOOL) & (given.value[1:].any() | (entries[0] == 0))
        )
        return Access(
            uses=uses,
            writes=is_init | (op == Av1CdfOp.SYMBOL),
            loads=is_init,
            loaded=Cat(*entries[:-1], (nsyms - 1)[:4], given.value),
            illegal=illegal,
        )

    def refuses(self, resolved: Any) -> Value:
        is_symbol = resolved.op.matches(Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN)
        return Value.cast(is_symbol & (resolved.value > resolved.state.last))


def any_of(flags: Value, options: Any) -> Value:
    """The option whose flag is set, or 0."""
    return Value.cast(reduce(or_, (Mux(on, x, 0) for on, x in zip(flags, options, strict=True))))


class AdaptStage(wiring.Component):
    """Adapts all entries of a table at once, and picks the two that bound the symbol.

    An `init` leaves as a symbol that takes the whole range, and so changes nothing.
    One operation a cycle, with a latency of two.

    Ports
    -----
    i : In(stream of `RESOLVED_LAYOUT`)
    o : Out(stream of `BOUNDS_LAYOUT`)
    updated : Out(`TABLE_LAYOUT`)
        The table after the operation at `i`, within the same cycle.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(RESOLVED_LAYOUT)),
                "o": Out(stream.Signature(BOUNDS_LAYOUT)),
                "updated": Out(TABLE_LAYOUT),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._adapt(m)
        self._pick(m)
        return m

    def _adapt(self, m: Module) -> None:
        given, table = self.i.payload, self.i.payload.state
        rate, count = table.rate, table.count + (table.rate.any() & ~table.count[-1])
        slowing = count[4:6] + table.last.matches(*range(3, MAX_SYMBOLS))
        m.d.comb += [
            self.updated.last.eq(table.last),
            self.updated.count.eq(count),
            self.updated.rate.eq(Cat(slowing == k for k in range(len(RATES)))),
        ]
        # One adder serves both directions, as both steps come from ~entry >> rate:
        #   -(entry >> rate) is that under ones, plus 1;
        #   32768 - entry >> rate is that under zeros, plus 1 if no 1 is shifted out of the entry.
        for k, entry in enumerate(table.entries):
            falls = Signal(name=f"falls{k}")
            m.d.comb += falls.eq(given.value.matches(*range(k + 1)))
            step = any_of(rate, (Cat(~entry[bits:], falls.replicate(bits)) for bits in RATES))
            carry = any_of(rate, (falls | (entry[:bits] == 0) for bits in RATES))
            m.d.comb += self.updated.entries[k].eq((Cat(1, entry) + Cat(carry, step))[1:])

    def _pick(self, m: Module) -> None:
        given, table = self.i.payload, self.i.payload.state
        is_symbol = given.op.matches(Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN)
        is_bool, bit = given.op == Av1CdfOp.BOOL, given.value[0]

        # Of two neighbours one is even and one odd, so each is a choice among half of the entries.
        tops = [entry[DROPPED_BITS:] for entry in table.entries]
        f, value = given.probs0[DROPPED_BITS:], given.value
        even = any_of(Cat(value.matches(k, k + 1) for k in range(0, 15, 2)), tops[::2])
        odd = any_of(Cat(value.matches(k, k + 1) for k in range(1, 15, 2)), tops[1::2])
        picked = Signal(
            data.StructLayout(
                {"even": 9, "odd": 9, "is_odd": 1, "first": 1, "later": 4, "flush": 1}
            ),
            reset_less=True,
        )
        out = self.o.payload
        m.d.comb += self.i.ready.eq(self.o.ready)
        picked_valid = Signal()
        bounds = Signal(BOUNDS_LAYOUT, reset_less=True)
        m.d.comb += out.eq(bounds)
        with m.If(self.o.ready):
            m.d.sync += [
                picked_valid.eq(self.i.valid),
                picked.even.eq(Mux(is_symbol, even, Mux(is_bool, f, 0))),
                picked.odd.eq(Mux(is_symbol, odd, 0)),
                picked.is_odd.eq(bit & (is_symbol | is_bool)),
                picked.first.eq((value == 0) | (given.op == Av1CdfOp.INIT)),
                picked.later.eq(Mux(is_symbol, table.last - value, is_bool & ~bit)),
                picked.flush.eq(given.op == Av1CdfOp.FLUSH),
                self.o.valid.eq(picked_valid),
                bounds.upper.eq(Cat(Mux(picked.is_odd, picked.even, picked.odd), picked.first)),
                bounds.lower.eq(Mux(picked.is_odd, picked.odd, picked.even)),
                bounds.later.eq(picked.later),
                bounds.flush.eq(picked.flush),
            ]
