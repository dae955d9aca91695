"""Pairs of steps of the C register, cut into pieces that shift by little."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.mq.pairs.interval import STEPS_LAYOUT
from renorm.rtl.mq.splitter import FLUSH_BITS, PIECE_BITS, PIECE_LAYOUT

# `first` is a piece of one lane. If the `second` lane is with it, both shift `PIECE_BITS` at most.
# With `partial`, the word's second lane is still to come.
PIECES_LAYOUT = data.StructLayout(
    {"first": PIECE_LAYOUT, "second": data.StructLayout({"addend": 15, "shift": 3}), "partial": 1}
)


class PairSplitter(wiring.Component):
    """Passes a pair whole if it shifts by at most seven bits, and otherwise lane by lane.

    One piece a cycle, with a latency of one. A lane alone is cut as by `Splitter`.

    Ports
    -----
    i : In(stream of `STEPS_LAYOUT`)
    o : Out(stream of `PIECES_LAYOUT`)
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(STEPS_LAYOUT)), "o": Out(stream.Signature(PIECES_LAYOUT))}
        )
        self.waiting = Signal(STEPS_LAYOUT.elem_shape, reset_less=True)  # the second lane
        self.remaining = Signal(range(FLUSH_BITS - PIECE_BITS + 1), reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, out = self.i.payload, self.o.payload
        piece, busy = out.first, Signal()

        step = Signal(STEPS_LAYOUT.elem_shape)
        shift = Signal(range(FLUSH_BITS + 1))
        too_long = Signal()
        fits = Signal()
        m.d.comb += [
            busy.eq(piece.more | out.partial),
            self.i.ready.eq(self.o.ready & ~busy),
            step.eq(Mux(out.partial, self.waiting, steps[0])),
            shift.eq(Mux(piece.more, self.remaining, Mux(step.flush, FLUSH_BITS, step.shift))),
            too_long.eq(shift > PIECE_BITS),
            # Nothing follows a flush in its word, so the lane after one is empty.
            fits.eq((steps[0].shift + steps[1].shift <= PIECE_BITS) & ~steps[1].flush),
        ]
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid | busy),
                piece.addend.eq(Mux(piece.more, 0, step.addend)),
                piece.shift.eq(Mux(too_long, PIECE_BITS, shift)),
                piece.flush.eq(Mux(piece.more, piece.flush, step.flush)),
                piece.more.eq((self.i.valid | busy) & too_long),
                self.remaining.eq(shift - PIECE_BITS),
                out.second.addend.eq(Mux(fits & ~busy, steps[1].addend, 0)),
                out.second.shift.eq(Mux(fits & ~busy, steps[1].shift, 0)),
                out.partial.eq(Mux(busy, out.partial & piece.more, self.i.valid & ~fits)),
            ]
            with m.If(~busy):
                m.d.sync += self.waiting.eq(steps[1])
        return m
