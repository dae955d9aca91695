"""Gathers pieces of any length into words.

The word being filled leaves only when a bit arrives that does not fit. So there is always a newest
bit for a carry to land on, and always a word to mark as the last. Between segments the word counts
as full, so that the first bit pushes out the end of the segment before and no cycle is lost.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.host.errors import check_range
from renorm.rtl.output.layouts import bits_layout, packed_layout


class Packer(wiring.Component):
    """Three steps, mask, align and add, that all advance while `o.ready` is high.

    Ports
    -----
    i : In(stream of `bits_layout`)
        One item a cycle. `i.ready` is `o.ready`, which therefore must not wait for `o.valid`.
    o : Out(stream of `packed_layout`)
        Words. The last of a segment is filled up with `padding_bit`.

    Attributes
    ----------
    position : Signal
        The place of the newest bit in its word, 0 being the top.
    started : Signal
        The segment has at least one bit.
    word : Signal
        The word being filled, under the carry that has left it. One step behind `position`.
    closing : Signal
        `word` is the last of its segment.
    """

    def __init__(self, *, max_bits: int, padding_bit: int = 0) -> None:
        check_range("max_bits", max_bits, 1, 1024)
        check_range("padding_bit", padding_bit, 0, 1)
        self.max_bits = max_bits
        self.padding_bit = padding_bit
        self.word_bytes = (max_bits + 7) // 8
        self.word_bits = 8 * self.word_bytes

        self.masked = Signal(bits_layout(max_bits))
        self.position = Signal(range(self.word_bits), init=self.word_bits - 1)
        self.started = Signal()
        self.aligned = Signal(2 * self.word_bits)  # for `word`, above the part for the next word
        self.spills = Signal()  # the aligned item reaches into the next word
        self.completes = Signal()  # and `word` has bits of this segment
        self.ends = Signal()  # the aligned item is the last
        self.end_position = Signal.like(self.position)
        self.word = Signal(self.word_bits + 1)
        self.closing = Signal()
        super().__init__(
            {
                "i": In(stream.Signature(bits_layout(max_bits))),
                "o": Out(stream.Signature(packed_layout(self.word_bytes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready)
        with m.If(self.o.ready):
            self._mask(m)
            self._align(m)
            self._add(m)
        return m

    def _mask(self, m: Module) -> None:
        """Clear the unused bits. A gap in the input becomes an item of no bits."""
        item = self.i.payload
        unused = Const((1 << self.max_bits) - 1) >> item.count
        m.d.sync += [
            self.masked.bits.eq(item.bits & ~unused),
            self.masked.count.eq(item.count),
            self.masked.carry.eq(item.carry),
            self.masked.last.eq(item.last),
        ]
        with m.If(~self.i.valid):
            m.d.sync += self.masked.eq(0)

    def _align(self, m: Module) -> None:
        """Move the item so that its carry lies on the newest bit."""
        item = self.masked
        at_top = Cat(item.bits, item.carry).shift_left(len(self.aligned) - self.max_bits - 1)
        reach = self.position + item.count
        byte = reach[3:]
        spills = byte >= self.word_bytes
        position = Cat(reach[:3], Mux(spills, byte - self.word_bytes, byte))
        m.d.sync += [
            self.aligned.eq(at_top >> self.position),
            self.spills.eq(spills),
            self.completes.eq(spills & self.started),
            self.ends.eq(item.last),
            self.end_position.eq(position),
            self.position.eq(Mux(item.last, self.word_bits - 1, position)),
            self.started.eq((self.started | spills) & ~item.last),
        ]

    def _add(self, m: Module) -> None:
        total = self.word + self.aligned[self.word_bits :]
        count = Signal(range(self.word_bytes + 1), init=self.word_bytes)
        bits = total[: self.word_bits]
        if self.padding_bit:
            padding = Signal(self.word_bits)
            after_end = Const((1 << self.word_bits - 1) - 1) >> self.end_position
            m.d.sync += padding.eq(Mux(self.ends, after_end, 0))
            bits |= padding
        m.d.sync += [
            self.word.eq(Mux(self.spills, self.aligned[: self.word_bits], total)),
            self.closing.eq(self.ends),
            count.eq(Mux(self.ends, self.end_position[3:] + 1, self.word_bytes)),
            self.o.valid.eq(self.completes | self.closing),
            self.o.payload.bits.eq(bits),
            self.o.payload.count.eq(count),
            self.o.payload.carry.eq(total[self.word_bits]),
            self.o.payload.last.eq(self.closing),
        ]
