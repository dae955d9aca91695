"""The range loop of CABAC and VVC."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import INITIAL_RANGE
from renorm.rtl.cabac.model import candidates_layout
from renorm.rtl.core import pinned

# low = (low + addend / 2) << shift. The half is for bypass bins, which shift before they add.
STEP_LAYOUT = data.StructLayout({"addend": 10, "shift": 3, "last": 1})


def _selected(m: Module, entries: Any, column: Value) -> Any:
    """`entries[column]`, of four or eight, in two levels of logic."""
    if len(entries) == 4:
        return entries[column]
    chosen = (Mux(column[0], entries[2 * k + 1], entries[2 * k]) for k in range(4))
    pairs = [pinned(m, f"pair{k}", Mux(column[1] == k % 2, x, 0)) for k, x in enumerate(chosen)]
    return Mux(column[2], pairs[2] | pairs[3], pairs[0] | pairs[1])


class IntervalStage(wiring.Component):
    """Narrows and renormalises the range, and tells the low register what to do.

    The loop holds one selection, one subtraction and a shift by at most one bit.
    One operation a cycle, with a latency of two.

    Ports
    -----
    i : In(stream of `candidates_layout(columns)`)
    o : Out(stream of `STEP_LAYOUT`)
    stepped : Out(1)
        High for one cycle after each operation, while `range` shows its result.
    """

    def __init__(self, columns: int) -> None:
        self.columns = columns
        super().__init__(
            {
                "i": In(stream.Signature(candidates_layout(columns))),
                "o": Out(stream.Signature(STEP_LAYOUT)),
                "stepped": Out(1),
            }
        )
        self.range = Signal(9, init=INITIAL_RANGE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given = self.i.payload
        column = self.range[9 - self.columns.bit_length() : 8]

        lps_range = Signal(8)
        mps_range = Signal(9)
        next_range = Signal(9)
        m.d.comb += [
            lps_range.eq(_selected(m, given.lps_range, column)),
            mps_range.eq(self.range - lps_range),
            next_range.eq(
                Mux(
                    given.lps,
                    given.after_lps[column],
                    Mux(mps_range[8], mps_range, mps_range << 1),
                )
            ),
        ]
        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready)
        with m.If(self.i.valid & self.o.ready):
            # Setting the top bit here spares its logic: a renormalised range always has it.
            m.d.sync += self.range.eq(Cat(next_range[:8], 1))

        # The step is worked out a cycle later, from a copy, to keep it off the loop.
        split_valid = Signal()
        split = Signal(
            data.StructLayout(
                {"lps_range": 8, "mps_range": 9, "lps": 1, "bypass": 1, "value": 1, "last": 1}
            ),
            reset_less=True,
        )
        lps_shift = 7
        for bit in range(2, 8):
            lps_shift = Mux(split.lps_range[bit], 8 - bit, lps_shift)
        step = Signal(STEP_LAYOUT, reset_less=True)
        m.d.comb += [self.i.ready.eq(self.o.ready), self.o.payload.eq(step)]
        with m.If(self.o.ready):
            m.d.sync += [
                split_valid.eq(self.i.valid),
                split.eq(
                    Cat(lps_range, mps_range, given.lps, given.bypass, given.value, given.last)
                ),
                self.o.valid.eq(split_valid),
                step.addend.eq(
                    Mux(split.lps, split.mps_range << 1, 0)
                    | Mux(split.bypass & split.value, split.mps_range, 0)
                ),
                step.shift.eq(Mux(split.lps, lps_shift, split.bypass | ~split.mps_range[8])),
                step.last.eq(split.last),
            ]
        return m
