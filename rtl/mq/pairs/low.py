"""Two steps of the C register as one."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.lanes.pipeline import Stage, wire
from renorm.rtl.mq.low import BITS_LAYOUT, LowStage
from renorm.rtl.mq.pairs.splitter import PIECES_LAYOUT
from renorm.rtl.mq.splitter import PIECE_BITS

# The carry of these bits came only after `early` of them had left C.
MERGED_LAYOUT = data.StructLayout({"whole": BITS_LAYOUT, "early": range(PIECE_BITS + 1)})
# A byte and its three spacer bits, less the most that one piece brings.
RECENT_BITS = 8 + 3 - PIECE_BITS


class PairLowStage(Stage):
    """Adds the second lane's addend at once, moved down by the first lane's shift. Latency 2.

    Ports
    -----
    i : In(stream of `PIECES_LAYOUT`)
    o : Out(stream of `MERGED_LAYOUT`)
    stepped : Out(1)
        High for one cycle after the last piece of each word, while `loop.low` shows its result.
    """

    def __init__(self) -> None:
        self.loop = LowStage(fraction_bits=PIECE_BITS)
        super().__init__(PIECES_LAYOUT, MERGED_LAYOUT, stepped=Out(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.loop = loop = self.loop
        given, piece = self.i.payload, loop.i.payload
        first = self.register(m, "first", given.first)
        lowered = Cat(Const(0, PIECE_BITS), given.second.addend) >> given.first.shift
        lowered = wire(m, "lowered", lowered)
        overflows = (loop.low + first.addend)[-1]
        partial = self.history(m, "partial", given.partial, 2)[-1]
        m.d.comb += [
            self.i.ready.eq(self.o.ready),
            loop.i.valid.eq(self.register(m, "valid", self.i.valid, init=0)),
            piece.addend.eq(self.register(m, "sum", given.first.addend + lowered[PIECE_BITS:])),
            loop.fraction.eq(self.register(m, "fraction", lowered[:PIECE_BITS])),
            piece.shift.eq(self.register(m, "shift", given.first.shift + given.second.shift)),
            piece.flush.eq(first.flush),
            piece.more.eq(first.more),
            loop.o.ready.eq(self.o.ready),
            self.o.valid.eq(loop.o.valid),
            self.o.payload.whole.eq(loop.o.payload),
            self.o.payload.early.eq(self.register(m, "early", Mux(overflows, 0, first.shift))),
            self.stepped.eq(loop.stepped & ~partial),
        ]
        return m


class CarryDelay(wiring.Component):
    """Puts a carry back behind the bits that it followed, where that could change the bytes.

    A carry that comes after 0xFF has been cut goes into the stuff bit. If it came sooner it would
    pass into the byte before. That takes eleven ones in a row, so the piece is given in two cycles
    only if the four bits before it are ones. Latency 1.

    Ports
    -----
    i : In(stream of `MERGED_LAYOUT`)
    o : Out(stream of `BITS_LAYOUT`)
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(MERGED_LAYOUT)), "o": Out(stream.Signature(BITS_LAYOUT))}
        )
        self.recent = Signal(RECENT_BITS)
        self.halfway = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        whole, early, out = self.i.payload.whole, self.i.payload.early, self.o.payload
        ones = Const(2**PIECE_BITS - 1)

        holds_back = Signal()
        m.d.comb += [
            holds_back.eq(
                self.i.valid & whole.carry & early.any() & self.recent.all() & ~self.halfway
            ),
            self.i.ready.eq(self.o.ready & ~holds_back),
        ]
        with m.If(self.o.ready):
            m.d.sync += [self.o.valid.eq(self.i.valid), out.eq(whole), self.halfway.eq(holds_back)]
            with m.If(holds_back):
                m.d.sync += [out.bits.eq(~(ones >> early)), out.count.eq(early), out.carry.eq(0)]
            with m.If(self.halfway):
                m.d.sync += [out.bits.eq(whole.bits << early), out.count.eq(whole.count - early)]
        with m.If(self.i.valid & self.i.ready):
            window = Cat(whole.bits, (self.recent + whole.carry)[:RECENT_BITS])
            m.d.sync += self.recent.eq((window << whole.count)[PIECE_BITS:])
        return m
