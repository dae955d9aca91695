"""The bit buffer of the CABAC decoder."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.core import word_layout

WORD_BYTES = 2
WINDOW_BITS = 7  # the longest shift


class BitBuffer(wiring.Component):
    """A ring of two words of one segment, and the position of the standard's decoder in them.

    The bit at the position is already in the reader's hands. So a segment starts at position -1.

    Ports
    -----
    i : In(stream of `word_layout`)
    window : Out(7)
        The bits after the one at the position, the first on top. Past the end they are free.
    enough : Out(1)
        The window is full, or the segment has no more to give.
    shift : In(3), moves : In(1)
        The position is `shift` bits past `base`. With `moves`, which needs `enough`, it becomes
        the new base.
    empty, overrun : Out(1)
        The position is at or past the end of the segment, and past it.
    drops : In(1), dropped : Out(1)
        While `drops` is high, words are discarded. `dropped` tells that the last one has gone.
    malformed : Out(1)
        A word has had an impossible `count`. This stays high until reset.
    """

    def __init__(self) -> None:
        self.words = [Signal(8 * WORD_BYTES, name=f"word{k}") for k in (0, 1)]
        # These count twice round the ring, which tells a full one from an empty one.
        self.base = Signal(6, init=63)
        self.position = Signal(6)
        self.bytes_in = Signal(3)
        self.sealed = Signal()  # the last word is in
        super().__init__(
            {
                "i": In(stream.Signature(word_layout(WORD_BYTES))),
                "window": Out(WINDOW_BITS),
                "enough": Out(1),
                "shift": In(3),
                "moves": In(1),
                "empty": Out(1),
                "overrun": Out(1),
                "drops": In(1),
                "dropped": Out(1),
                "malformed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, position, bytes_in = self.i.payload, self.position, self.bytes_in
        byte = position[3:]

        octets = Cat(word.word_select(k, 8)[::-1] for word in self.words for k in (0, 1))
        pair = Signal(16)
        m.d.comb += [
            position.eq(self.base + self.shift),
            pair.eq(Cat(octets.rotate_right(k).word_select(byte[:2], 8) for k in (0, 8))),
            self.window.eq(pair[1:].bit_select(position[:3], WINDOW_BITS)[::-1]),
            self.empty.eq(self.sealed & (byte == bytes_in)),
            self.overrun.eq(self.empty & position[:3].any()),
            self.dropped.eq(self.drops & self.sealed),
            self.i.ready.eq(~self.sealed & (self.drops | (bytes_in[1] != byte[1]))),
        ]
        # A ring that is full now is enough after any move, so this need not wait for the shift.
        full = self.i.valid | ~self.i.ready
        m.d.sync += self.enough.eq(full | self.enough & ~self.moves)

        # The last bin reads a bit past the end. That cannot change it, but an X would spread.
        size = Mux(given.last & (given.count < WORD_BYTES), given.count, WORD_BYTES)
        used = Cat(Mux(size > k, given.data.word_select(k, 8), 0) for k in range(WORD_BYTES))
        for slot, word in enumerate(self.words):
            with m.If(self.i.ready & (bytes_in[1] == slot)):
                m.d.sync += word.eq(used)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [
                bytes_in.eq(bytes_in + size),
                self.sealed.eq(given.last),
                self.malformed.eq(self.malformed | (given.count != size)),
            ]
        with m.If(self.moves):
            m.d.sync += self.base.eq(position)
        with m.If(self.drops):
            m.d.sync += [self.base.eq(self.base.init), bytes_in.eq(0), self.enough.eq(0)]
        with m.If(self.dropped):
            m.d.sync += self.sealed.eq(0)
        return m
