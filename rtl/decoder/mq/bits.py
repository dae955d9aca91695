"""BYTEIN, ahead of the loop: bytes become plain bits, and now and then a carry."""

from collections.abc import Callable
from functools import partial

from amaranth import Cat, Const, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.contexts import look_up
from renorm.rtl.core import word_layout
from renorm.rtl.decoder.late import pick

# The most that C shifts in a cycle. On real streams, under 1% of the bins need more.
STEP_BITS = 3
# A byte joins fewer bits than this, so that a full step leaves enough for another.
REFILL_BELOW = 8

# A shift of 0, 1 or 2 that is known only late in the cycle is given as 1, 2 or 3.
EARLY = 0

# `ahead` has the next bits, the first at the top. `fill` is how many there are, and may be more.
# `shift` of them are used in this cycle, if `late` is `EARLY`. `carry` says that a carry comes
# before the next bit, and `carried` that it is being added.
BITS = wiring.Signature(
    {
        "ahead": Out(STEP_BITS),
        "fill": Out(range(REFILL_BELOW + 8)),
        "carry": Out(1),
        "shift": In(range(STEP_BITS + 1)),
        "late": In(2),
        "carried": In(1),
    }
)


def shifted(late: Value, early: Value, after: Callable[[int], Value]) -> Value:
    """`after(shift)` for a late shift, and otherwise `early`. The late signal only selects."""
    return pick(late[1], pick(late[0], after(2), after(1)), pick(late[0], after(0), early))


def minus(first: Value, second: ValueLike) -> Value:
    """A difference in plain logic, which for a few bits is faster than a carry chain."""
    size, taken = 1 << len(first), Value.cast(second)
    table = [(a - b) % size for b in range(1 << len(taken)) for a in range(size)]
    return look_up(table, Cat(first, taken))


class Unstuffer(wiring.Component):
    """Drops the stuffed bit after 0xFF, and gives ones for ever from a marker on.

    A stuffed bit that is set is a carry. It can cross any number of bytes, so it cannot be added
    here: the bits stop short of it, until it has been added to C.

    Ports
    -----
    i : In(stream of `word_layout`)
        Bytes, with 0xFF past the end.
    o : Out(`BITS`)
    end : In(1)
        Drops all that is held.
    """

    def __init__(self) -> None:
        self.window = Signal(REFILL_BELOW - 1 + 8)  # zeros follow the first `fill` bits
        self.byte = Signal(8, reset_less=True)
        self.stuffed = Signal(reset_less=True)  # `byte` came after 0xFF: its top seven bits count
        self.has_byte = Signal()
        self.has_carry = Signal()  # `byte` waits behind a carry, and `has_byte` is still low
        self.after_ff = Signal()
        self.after_marker = Signal()
        super().__init__({"i": In(stream.Signature(word_layout(1))), "o": Out(BITS), "end": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, o = self.i.payload.data, self.o

        m.d.comb += self.i.ready.eq(~self.has_byte & ~self.has_carry)
        with m.If(self.i.valid & self.i.ready):
            is_marker = self.after_marker | self.after_ff & given[7] & given[4:7].any()
            stuffed = self.after_ff & ~is_marker
            m.d.sync += [
                self.byte.eq(Mux(is_marker, 0xFF, given << stuffed)),
                self.stuffed.eq(stuffed),
                self.has_byte.eq(~(stuffed & given[7])),
                self.has_carry.eq(stuffed & given[7]),
                self.after_ff.eq(given == 0xFF),
                self.after_marker.eq(is_marker),
            ]

        refills = Signal()
        joined = Signal.like(self.window)
        joined_fill = Signal.like(o.fill)
        bits = Mux(refills, self.byte, 0)
        place = o.fill[: (REFILL_BELOW - 1).bit_length()]
        m.d.comb += [
            o.ahead.eq(self.window[-STEP_BITS:]),
            o.carry.eq(self.has_carry & (o.fill == 0)),
            refills.eq(self.has_byte & ~o.fill[len(place)]),
            joined.eq(self.window | Cat(Const(0, REFILL_BELOW - 1), bits) >> place),
            joined_fill.eq(Mux(refills, minus(Cat(place, 1), self.stuffed), o.fill)),
        ]
        m.d.sync += [
            self.window.eq(shifted(o.late, joined << o.shift, joined.shift_left)),
            o.fill.eq(shifted(o.late, minus(joined_fill, o.shift), partial(minus, joined_fill))),
        ]
        with m.If(refills):
            m.d.sync += self.has_byte.eq(0)
        with m.If(o.carried):
            m.d.sync += [self.has_carry.eq(0), self.has_byte.eq(1)]
        with m.If(self.end):
            flags = self.has_byte, self.has_carry, self.after_ff, self.after_marker
            m.d.sync += Cat(self.window, o.fill, flags).eq(0)
        return m
