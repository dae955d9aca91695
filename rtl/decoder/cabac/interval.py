"""The loop of the CABAC decoder.

It keeps the headroom, range - offset - 1, in place of the offset. A bin is then an LPS if the
headroom is below the LPS range, with no subtraction before the comparison, and an LPS leaves the
headroom as it is. Coded bits enter it inverted.

A bin leaves the registers unshifted. They are renormalised in the next cycle, while the next bin's
LPS range is looked up, so that only one multiplexer follows the comparison.
"""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import INITIAL_RANGE
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.rtl.contexts import STATE_BITS, look_up
from renorm.rtl.core import pinned
from renorm.rtl.decoder.cabac.bits import WINDOW_BITS
from renorm.rtl.decoder.late import pick, select

_LPS_RANGES = [lps_range for row in CABAC_LPS_RANGE for lps_range in row]
_LPS_SHIFTS = [9 - lps_range.bit_length() for lps_range in _LPS_RANGES]
_RENORMALISED = [size << shift for size, shift in zip(_LPS_RANGES, _LPS_SHIFTS, strict=True)]


class Interval(wiring.Component):
    """Decodes one bin a cycle.

    Ports
    -----
    bypass : In(1), state : In(7)
        The bin is a bypass bin, or else is coded with this state. For a bypass bin, its MPS
        must be 0.
    window : In(7), shift : Out(3)
        As in `BitBuffer`.
    upper : Out(1)
        The bin is an LPS, or a bypass bin of 1.
    value : Out(1), decodes : In(1), otherwise : In(1)
        The bin if `decodes`, and if not, `otherwise`.
    steps : In(1)
        Takes the bin.
    restarts : In(1)
        Sets the range to 510 and the offset to 0.
    """

    def __init__(self) -> None:
        self.range = Signal(9)
        # With the next coded bit below it, which is all that a bypass bin needs.
        self.headroom = Signal(10)
        # The same before renormalisation, and the bits that it will shift in.
        self.left_range = Signal(9, init=INITIAL_RANGE)
        self.left_headroom = Signal(10, init=2 * INITIAL_RANGE - 1)
        self.range_bit6 = Signal(init=1)  # renormalised already, as the table needs it first
        self.fresh = Signal(WINDOW_BITS, reset_less=True)
        super().__init__(
            {
                "bypass": In(1),
                "state": In(STATE_BITS),
                "window": In(WINDOW_BITS),
                "shift": Out(3),
                "upper": Out(1),
                "value": Out(1),
                "decodes": In(1),
                "otherwise": In(1),
                "steps": In(1),
                "restarts": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, headroom, upper, bypass = self.range, self.headroom, self.upper, self.bypass
        left, index = self.left_range, self.state[1:]

        def columns(entries: Sequence[int]) -> list[Value]:
            return [look_up(entries[quarter::4], index) for quarter in range(4)]

        # Each half is a function of just seven flip-flops, which keeps it shallow.
        ranges = columns(_LPS_RANGES)
        low, high = (
            pinned(m, f"lps_range{k}", Mux(width[6], ranges[2 * k + 1], ranges[2 * k]))
            for k in (0, 1)
        )

        boundary = Signal(9)
        difference = Signal(11)
        mps_range = Signal(9)
        flip = Mux(self.decodes, self.state[0], ~self.otherwise)
        m.d.comb += [
            width.eq(Cat(Mux(left[8], left, left << 1)[:8], 1)),
            width[6].eq(self.range_bit6),
            headroom.eq((Cat(self.fresh, self.left_headroom) << self.shift)[WINDOW_BITS:]),
            boundary.eq(Mux(bypass, width, Mux(width[7], high, low) << 1)),
            difference.eq(headroom - boundary),
            upper.eq(difference[-1]),
            mps_range.eq(width - boundary[1:]),
            # The same comparison. Two more bits make a bin of it, for less delay than a LUT.
            self.value.eq((Cat(headroom, self.decodes, flip) - Cat(boundary, 0, 1))[11]),
        ]

        after_lps = pinned(m, "after_lps", select(width[6:8], columns(_RENORMALISED)))
        lps_shift = pinned(m, "lps_shift", Mux(bypass, 1, select(width[6:8], columns(_LPS_SHIFTS))))
        with m.If(self.steps):
            m.d.sync += [
                self.left_headroom.eq(pick(upper, headroom, difference)),
                self.fresh.eq(~self.window),
                self.shift.eq(pick(upper, lps_shift, bypass | ~mps_range[8])),
            ]
            with m.If(~bypass):
                mps_bit6 = pick(mps_range[8], mps_range[6], mps_range[5])
                m.d.sync += [
                    left.eq(pick(upper, after_lps, mps_range)),
                    self.range_bit6.eq(pick(upper, after_lps[6], mps_bit6)),
                ]
        with m.If(self.restarts):
            registers = left, self.range_bit6, self.left_headroom, self.shift
            m.d.sync += [register.eq(register.init) for register in registers]
        return m
