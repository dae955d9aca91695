"""The bits that the U/V decoder shifts in next."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.uv import UvParams
from renorm.rtl.core import word_layout

WORDS = 3  # two under the window, and one to follow at once


class BitWindow(wiring.Component):
    """A queue of words, and a place in the first.

    Ports
    -----
    i : In(stream of `word_layout`)
        Words, with padding past the end.
    ready : Out(1), ahead : Out(V)
        From the cycle after `ready`, the next V bits, the first at the top.
    shift : In, step : In(1)
        Go past that many bits. `shift` must be there a cycle before `step`, and `ready` too.
    cut : Out(1)
        With that shift, the codeword is longer than the segment.
    end : In(1)
        Drops all that is held.
    """

    def __init__(self, params: UvParams) -> None:
        self.word_bytes = (params.V + 7) // 8
        word_bits = 8 * self.word_bytes
        self.words = [Signal(word_bits, name=f"word{k}", reset_less=True) for k in range(WORDS)]
        self.held = Signal(WORDS)
        self.place = Signal(range(word_bits))
        # How many more bits may be shifted in: the offset reaches this far past the codeword.
        reach = params.U + params.V - params.termination.bits
        self.spare = Signal(range(-2, reach + WORDS * word_bits + 1), init=reach)
        super().__init__(
            {
                "i": In(stream.Signature(word_layout(self.word_bytes))),
                "ready": Out(1),
                "ahead": Out(params.V),
                "shift": In(range(params.V + 1)),
                "step": In(1),
                "cut": Out(1),
                "end": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, words, held = self.i.payload, self.words, self.held
        word_bits = len(words[0])

        crosses = Signal(reset_less=True)
        next_place = Signal.like(self.place, reset_less=True)
        reached = self.place + self.shift
        past = reached - word_bits
        m.d.sync += [
            self.ahead.eq(
                (Cat(words[1], words[0]) << self.place)[: 2 * word_bits][-len(self.ahead) :]
            ),
            self.cut.eq(self.spare < self.shift),
            crosses.eq(~past[-1]),
            next_place.eq(Mux(past[-1], reached, past)),
        ]
        m.d.comb += [self.ready.eq(held[:2].all()), self.i.ready.eq(~held[-1])]

        takes = self.i.valid & self.i.ready
        moves = self.step & crosses
        for k in range(WORDS - 1):
            moves = moves | ~held[k]
            with m.If(moves):
                m.d.sync += [words[k].eq(words[k + 1]), held[k].eq(held[k + 1])]
        m.d.sync += held[-1].eq(takes | held[-1] & ~moves)
        with m.If(self.i.ready):
            first_at_top = reversed(range(self.word_bytes))
            m.d.sync += words[-1].eq(Cat(given.data.word_select(k, 8) for k in first_at_top))

        gained = Mux(takes, given.count, 0) << 3
        m.d.sync += self.spare.eq(self.spare + gained - Mux(self.step, self.shift, 0))
        with m.If(self.step):
            m.d.sync += self.place.eq(next_place)
        with m.If(self.end):
            for register in (held, self.place, self.spare):
                m.d.sync += register.eq(register.init)
        return m
