"""All of the next range that can be worked out without knowing the present one.

With r = range >> 8, the difference of a symbol's two edges is

    (r >> 1) * mass + (r & 1) * half + rest

where mass = upper - lower and half = (upper >> 1) - (lower >> 1). For the first symbol of an
alphabet, rest = (range & 255) - 4 * later; for any other it is 4. As r is from 128 to 255, the
result has from 6 to 8 more bits than mass - 1, if that is above 0. So all terms are shifted here,
by a `guess` that is at most two places short. Only a mass of 0 or 1 can leave the result shorter.
"""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.av1.layouts import BOUNDS_LAYOUT, RANGE_BITS

MAX_GUESS = 7

# The three arrays are indexed by bits 1:0, 4:2 and 6:5 of r, and all are shifted by `guess`.
MULTIPLES_LAYOUT = data.StructLayout(
    {
        "fine": data.ArrayLayout(10, 4),
        "middle": data.ArrayLayout(13, 8),
        "coarse": data.ArrayLayout(RANGE_BITS, 4),  # with the top bit of r, and the known `rest`
        "lift": MAX_GUESS + 1,  # 1 << guess for a first symbol, and otherwise 0
        "guess": range(MAX_GUESS + 1),
        "restarts": 1,  # a flush, or a mass of 0: either way the next range is the first one
        "bounds": BOUNDS_LAYOUT,
    }
)


class MultiplesStage(wiring.Component):
    """Three steps, subtract, shift and multiply, that all advance while `o.ready` is high.

    Ports
    -----
    i : In(stream of `BOUNDS_LAYOUT`)
    o : Out(stream of `MULTIPLES_LAYOUT`)
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(BOUNDS_LAYOUT)),
                "o": Out(stream.Signature(MULTIPLES_LAYOUT)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given = self.i.payload
        terms = {"mass": 10, "half": 9, "guess": 3, "restarts": 1, "bounds": BOUNDS_LAYOUT}
        plain = Signal(data.StructLayout({**terms, "rest": signed(7)}), reset_less=True)
        shifted = Signal(data.StructLayout({**terms, "rest": RANGE_BITS}), reset_less=True)
        multiples = Signal(MULTIPLES_LAYOUT, reset_less=True)
        plain_valid = Signal()
        shifted_valid = Signal()

        below = Signal(10)  # mass - 1
        guess = MAX_GUESS
        for bit in range(1, 9):
            guess = Mux(below[bit], max(MAX_GUESS - bit, 0), guess)
        times = [Signal(12, name=f"times{k}") for k in range(8)]
        m.d.comb += [
            self.i.ready.eq(self.o.ready),
            self.o.payload.eq(multiples),
            below.eq(given.upper + ~Cat(given.lower, 0)),
            times[1].eq(shifted.mass),
            *(times[k].eq(times[k // 2] << 1) for k in (2, 4, 6)),
            *(times[k].eq(times[k - 1] + times[1]) for k in (3, 5)),
            times[7].eq((times[1] << 3) - times[1]),
        ]
        with m.If(self.o.ready):
            m.d.sync += [
                plain_valid.eq(self.i.valid),
                plain.mass.eq(given.upper - given.lower),
                plain.half.eq(given.upper[1:] - given.lower[1:]),
                plain.rest.eq(Mux(given.upper[-1], -given.later, 1) << 2),
                plain.guess.eq(guess),
                plain.restarts.eq(given.flush | below[-1]),
                plain.bounds.eq(given),
            ]
            m.d.sync += [
                shifted_valid.eq(plain_valid),
                *(
                    shifted[name].eq(plain[name] << plain.guess)
                    for name in ("mass", "half", "rest")
                ),
                *(shifted[name].eq(plain[name]) for name in ("guess", "restarts", "bounds")),
            ]
            m.d.sync += [
                self.o.valid.eq(shifted_valid),
                multiples.fine[0].eq(0),
                multiples.fine[1].eq(shifted.half),
                multiples.fine[2].eq(shifted.mass),
                multiples.fine[3].eq(shifted.mass + shifted.half),
                *(multiples.middle[k].eq(times[k] << 1) for k in range(8)),
                *(multiples.coarse[k].eq(shifted.rest + (times[4 + k] << 4)) for k in range(4)),
                multiples.lift.eq(shifted.bounds.upper[-1] << shifted.guess),
                *(multiples[name].eq(shifted[name]) for name in ("guess", "restarts", "bounds")),
            ]
        return m
