"""The low register of the multi-lane core."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from renorm.rtl.lanes.layouts import longest_shift, sum_layout
from renorm.rtl.lanes.pipeline import Stage, wire
from renorm.rtl.output import bits_layout

LOW_BITS = 9
# Real words hardly ever shift out more.
ITEM_BITS = 24
FLUSH_SHIFT = 7


def _window(m: Module, bits: Value, offset: Value, width: int) -> Value:
    """`bits.bit_select(offset, width)`, longest steps first, which makes it far smaller."""
    for place in reversed(range(len(offset))):
        step = 1 << place
        kept, moved = bits[: width + step - 1], bits[step:][: width + step - 1]
        # Past the end of `moved` there is nothing to choose: no legal offset reaches it.
        chosen = Mux(offset[place], moved, kept[: len(moved)])
        bits = wire(m, f"window{step}", Cat(chosen, kept[len(moved) :]))
    return bits


class LowStage(Stage):
    """Adds a word's sum, and hands on the bits that leave. Latency 2.

    A word takes one cycle, and another for each further `ITEM_BITS` that leave.

    Ports
    -----
    i : In(stream of `sum_layout`)
    o : Out(stream of `bits_layout(ITEM_BITS)`)
    low : Out(9), stepped : Out(1)
        The low register after each word, for one cycle.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(
            sum_layout(lanes), bits_layout(ITEM_BITS), low=Out(LOW_BITS), stepped=Out(1)
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, most = self.i.payload, longest_shift(self.lanes)
        total = Signal(most + LOW_BITS + 1)
        m.d.comb += total.eq(Cat(given.addend[:most], given.addend[most:] + self.low))
        in_order = wire(m, "in_order", total[:-1][::-1])  # from the first bit to leave
        remaining = _window(m, in_order, given.shift, LOW_BITS)[::-1]

        m.d.sync += self.stepped.eq(self.i.valid & self.i.ready)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += self.low.eq(Mux(given.last, 0, remaining))

        # A flush takes two bits more than its terminate bin shifts, and sets the second.
        shifts = range(FLUSH_SHIFT, FLUSH_SHIFT * self.lanes + 1)
        shift = given.shift[: shifts[-1].bit_length()]
        stop_bit = Cat(given.last & (shift == n) for n in shifts) << FLUSH_SHIFT + 1
        bits = self.register(m, "bits", (in_order | stop_bit)[:most])
        count = self.register(m, "count", (given.shift + 2 * given.last)[: len(given.shift)])
        carry = self.register(m, "carry", total[-1])
        last = self.register(m, "last", given.last)
        valid = self.register(m, "valid", self.i.valid, init=0)

        overfull = Signal()  # `bits` holds more than one item
        item = Signal(bits_layout(ITEM_BITS), reset_less=True)
        m.d.comb += [self.i.ready.eq(self.o.ready & ~overfull), self.o.payload.eq(item)]
        with m.If(self.o.ready):
            too_long = Mux(given.last, given.shift > ITEM_BITS - 2, given.shift > ITEM_BITS)
            m.d.sync += [
                overfull.eq(Mux(overfull, count > 2 * ITEM_BITS, self.i.valid & too_long)),
                self.o.valid.eq(valid),
                item.bits.eq(bits[:ITEM_BITS][::-1]),
                item.count.eq(Mux(overfull, ITEM_BITS, count)),
                item.carry.eq(carry),
                item.last.eq(last & ~overfull),
            ]
            with m.If(overfull):
                m.d.sync += [
                    bits[:-ITEM_BITS].eq(bits[ITEM_BITS:]),
                    count.eq(count - ITEM_BITS),
                    carry.eq(0),
                ]
        return m
