"""Settles carries, a whole word at a time.

A carry can change only the newest word that has a 0 in it, and the words of all ones after that.
The first is held, and the others are counted.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.host.errors import check_range
from renorm.rtl.core import word_layout
from renorm.rtl.output.layouts import packed_layout


class CarryResolver(wiring.Component):
    """Takes a word a cycle, and pauses one cycle for each word of a run that it puts out.

    Ports
    -----
    i : In(stream of `packed_layout`)
    o : Out(stream of `word_layout`)
        Straight from flip-flops.
    fault : In(1)
        Raises `error`.
    error : Out(1)
        Rises after `fault` or a run of more than 2^`counter_bits` words, and stays until reset.
        From then on no new word is offered, and the input is discarded.

    Attributes
    ----------
    held, holding : Signal
        The word before the run, and whether there is one.
    run : Signal
        The words in the run, less one: its sign says that there are none, with no comparison.
    settled, run_bit : Signal
        The run's fate is known, and it is a run of `run_bit`. It then comes before `held`.
    halted : Signal
        `error`, one cycle early.
    """

    def __init__(self, *, word_bytes: int, counter_bits: int) -> None:
        check_range("counter_bits", counter_bits, 1, 64)
        self.word_bytes = word_bytes
        self.held = Signal(packed_layout(word_bytes))
        self.holding = Signal()
        self.run = Signal(signed(counter_bits + 1), init=-1)
        self.settled = Signal()
        self.run_bit = Signal()
        self.halted = Signal()
        super().__init__(
            {
                "i": In(stream.Signature(packed_layout(word_bytes))),
                "o": Out(stream.Signature(word_layout(word_bytes))),
                "fault": In(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word, held, out = self.i.payload, self.held, self.o.payload
        no_run = self.run[-1]

        advance = Signal()
        draining = Signal()
        is_open = Signal()  # a carry may still reach the held word
        extends = Signal()  # the new word joins the run
        m.d.comb += [
            advance.eq(self.o.ready | ~self.o.valid),
            draining.eq(self.settled & ~no_run),
            is_open.eq(self.holding & ~held.last),
            extends.eq(self.i.valid & is_open & word.bits.all() & ~word.carry & ~word.last),
            self.i.ready.eq(advance & ~draining | self.halted),
        ]

        with m.If(advance):
            carried = held.bits + (word.carry & is_open)
            bits = Mux(draining, self.run_bit.replicate(len(held.bits)), carried)
            releases = self.holding & (held.last | self.i.valid & ~extends)
            m.d.sync += [
                self.o.valid.eq((draining | releases) & ~self.halted),
                out.data.eq(Cat(bits.word_select(k, 8) for k in reversed(range(self.word_bytes)))),
                out.count.eq(Mux(draining, self.word_bytes, held.count)),
                out.last.eq(held.last & ~draining),
            ]
            with m.If(draining | extends):
                m.d.sync += self.run.eq(self.run + Mux(draining, -1, 1))
            with m.If(~draining):
                m.d.sync += self.holding.eq(self.i.valid | is_open)
                with m.If(extends):
                    m.d.sync += self.settled.eq(0)
                with m.Elif(self.i.valid):
                    m.d.sync += [held.eq(word), self.settled.eq(1), self.run_bit.eq(~word.carry)]

        # An overflow shows a cycle late, as a run that has grown and is empty. Only the held word
        # can leave in that cycle, and it is right.
        grown = Signal()
        m.d.sync += [
            grown.eq(advance & ~draining & extends),
            self.halted.eq(self.halted | self.fault | grown & no_run),
            self.error.eq(self.halted),
        ]
        return m
