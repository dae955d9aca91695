"""The range loop of AV1."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.av1 import MAX_SHIFT, WHOLE
from renorm.rtl.av1.layouts import RANGE_BITS, STEP_LAYOUT
from renorm.rtl.av1.multiples import MULTIPLES_LAYOUT

TINY_BITS = 6  # a range of no more bits is more than two places short after any guess
FLUSH_BITS = 2


def chosen(options: Any, index: Value) -> Value:
    """`options[index]`, as a tree of choices."""
    values = list(options)
    for bit in index:
        values = [Mux(bit, odd, even) for even, odd in zip(values[::2], values[1::2], strict=True)]
    return Value.cast(values[0])


def carry_save(a: Value, b: Value, c: Value) -> tuple[Value, Value]:
    """Two numbers with the sum of these three."""
    return a ^ b ^ c, (a & b | a & c | b & c).shift_left(1)


class IntervalStage(wiring.Component):
    """Narrows and renormalises the range, and tells the low register what to do.

    The loop holds no multiplier: it selects three multiples, adds them, and shifts by at most two
    places. One operation a cycle, with a latency of three.

    Ports
    -----
    i : In(stream of `MULTIPLES_LAYOUT`)
    o : Out(stream of `STEP_LAYOUT`)
    range : Out(16)
    stepped : Out(1)
        High for one cycle after each operation, while `range` shows its result.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(MULTIPLES_LAYOUT)),
                "o": Out(stream.Signature(STEP_LAYOUT)),
                "range": Out(RANGE_BITS),
                "stepped": Out(1),
            }
        )
        self.fraction = Signal(RANGE_BITS - 1)  # the range, less its top bit, which is always 1
        self.narrowed = Signal(RANGE_BITS)
        self.tiny = Signal(TINY_BITS)
        self.step = Signal(STEP_LAYOUT, reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += [
            self.i.ready.eq(self.o.ready),
            self.o.payload.eq(self.step),
            self.range.eq(self.fraction | WHOLE),
        ]
        self._narrow(m)
        with m.If(self.o.ready):
            self._step(m)
        return m

    def _narrow(self, m: Module) -> None:
        given, narrowed, tiny = self.i.payload, self.narrowed, self.tiny
        tail, r = self.range[:8], self.range[8:]
        lifted = reduce(or_, (Mux(on, tail, 0).shift_left(k) for k, on in enumerate(given.lift)))
        terms = carry_save(chosen(given.fine, r[:2]), chosen(given.coarse, r[5:7]), lifted)
        sums, carries = carry_save(*terms, chosen(given.middle, r[2:5]))
        m.d.comb += narrowed.eq(sums + carries)

        # Only a first symbol of mass 1 can leave a tiny range. It needs no product, and so has the
        # time for a longer shift.
        sums, carries = carry_save(r[1:7], tail[:TINY_BITS], Cat(0, 0, -given.bounds.later))
        m.d.comb += tiny.eq(sums + (carries | r[0]))
        next_range = tiny.shift_left(MAX_SHIFT)
        for bit in range(3, TINY_BITS):
            next_range = Mux(tiny[bit], tiny.shift_left(RANGE_BITS - 1 - bit), next_range)
        # The low bits of `narrowed` are zeros if the range is tiny.
        next_range = Cat(narrowed.shift_left(2)[:9], next_range[9:])
        for places in (2, 1, 0):
            next_range = Mux(narrowed[-1 - places], narrowed.shift_left(places), next_range)

        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready)
        with m.If(self.i.valid & self.o.ready):
            m.d.sync += self.fraction.eq(Mux(given.restarts, 0, next_range))

    def _step(self, m: Module) -> None:
        """The offset and the whole shift follow later, from copies, to keep them off the loop."""
        given = self.i.payload
        copy = {"range": RANGE_BITS, "top": 3, "tiny": 3, "guess": 3, "restarts": 1}
        split = Signal(data.StructLayout({**copy, "bounds": given.bounds.shape()}), reset_less=True)
        parts = {"above": RANGE_BITS, "product": RANGE_BITS, "first": 1, "shift": 4, "flush": 1}
        scaled = Signal(data.StructLayout(parts), reset_less=True)
        step = self.step
        split_valid = Signal()
        scaled_valid = Signal()

        shift: Value = Const(MAX_SHIFT)
        for bit, is_set in enumerate(split.tiny):
            shift = Mux(is_set, MAX_SHIFT - 1 - bit, shift)
        places = Mux(split.top[2], 0, Mux(split.top[1], 1, 2))
        shift = Mux(split.restarts, MAX_SHIFT, Mux(split.top.any(), split.guess + places, shift))
        rounding = (1 << RANGE_BITS - FLUSH_BITS) - 1
        m.d.sync += [
            split_valid.eq(self.i.valid),
            split.range.eq(self.range),
            split.top.eq(self.narrowed[-3:]),
            split.tiny.eq(self.tiny[-3:]),
            *(split[name].eq(given[name]) for name in ("guess", "restarts", "bounds")),
        ]
        m.d.sync += [
            scaled_valid.eq(split_valid),
            scaled.above.eq(split.range + Cat(0, 0, ~split.bounds.later, 1).as_signed()),
            scaled.product.eq((split.range[8:] * split.bounds.upper[:-1])[1:]),
            scaled.first.eq(split.bounds.upper[-1]),
            scaled.shift.eq(shift),
            scaled.flush.eq(split.bounds.flush),
        ]
        offset = Mux(scaled.first, 0, scaled.above - scaled.product)
        m.d.sync += [
            self.o.valid.eq(scaled_valid),
            step.offset.eq(Mux(scaled.flush, rounding, offset)),
            step.shift.eq(Mux(scaled.flush, FLUSH_BITS, scaled.shift)),
            step.flush.eq(scaled.flush),
        ]
