"""The loop of the CABAC decoder.

It keeps the headroom, range - offset - 1, in place of the offset. A bin is then an LPS if the
headroom is below the LPS range, with no subtraction before the comparison, and an LPS leaves the
headroom as it is. Coded bits enter it inverted.
"""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import INITIAL_RANGE
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.rtl.contexts import STATE_BITS, look_up
from renorm.rtl.decoder.cabac.bits import MOVE_LAYOUT, WINDOW_BITS

_LPS_RANGES = [lps_range for row in CABAC_LPS_RANGE for lps_range in row]
_LPS_SHIFTS = [9 - lps_range.bit_length() for lps_range in _LPS_RANGES]
_RENORMALISED = [size << shift for size, shift in zip(_LPS_RANGES, _LPS_SHIFTS, strict=True)]


class Interval(wiring.Component):
    """Decodes one bin a cycle. Every outcome is prepared while the comparison runs.

    Ports
    -----
    splits : In(1), state : In(7)
        The bin is coded with this state. Otherwise it is a bypass bin.
    window : In(7), move : Out(`MOVE_LAYOUT`)
        As in `BitBuffer`.
    bypass_value : Out(1)
        The bin, were it a bypass bin.
    value : Out(1), otherwise : In(1)
        The bin if `splits`, and if not, `otherwise`.
    steps : In(1)
        Takes the bin.
    restarts : In(1)
        Sets the range to 510 and the offset to 0.
    """

    def __init__(self) -> None:
        self.range = Signal(9, init=INITIAL_RANGE)
        # With the next coded bit below it, so that a bypass bin need not wait for the window.
        self.headroom = Signal(10, init=2 * INITIAL_RANGE - 1)
        super().__init__(
            {
                "splits": In(1),
                "state": In(STATE_BITS),
                "window": In(WINDOW_BITS),
                "move": Out(MOVE_LAYOUT),
                "bypass_value": Out(1),
                "value": Out(1),
                "otherwise": In(1),
                "steps": In(1),
                "restarts": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, headroom, splits = self.range, self.headroom, self.splits
        mps, row = self.state[0], Cat(width[6:8], self.state[1:])
        fresh = ~self.window

        lps_range = Signal(8)
        lps_shift = Signal(3)
        m.d.comb += [
            lps_range.eq(look_up(_LPS_RANGES, row)),
            lps_shift.eq(look_up(_LPS_SHIFTS, row)),
        ]

        past_range = Signal(11)
        bypassed = Signal(10)
        m.d.comb += [
            past_range.eq(headroom - width),
            self.bypass_value.eq(past_range[-1]),
            bypassed.eq(Cat(fresh[-1], Mux(self.bypass_value, headroom, past_range))),
        ]

        # Whatever is known early takes the way of an LPS. The bits on top of each subtraction force
        # that, and turn the outcome into a bin, for less delay than a LUT after the carry chain.
        mps_range = Signal(9)
        mps_headroom = Signal(9)
        not_mps = Signal()
        flip = Mux(splits, mps, ~self.otherwise)
        difference = Cat(headroom[1:], splits) - Cat(lps_range, 0, 1)
        m.d.comb += [
            mps_range.eq(width - lps_range),
            mps_headroom.eq(difference),
            not_mps.eq(difference[10]),
            self.value.eq((Cat(headroom[1:], splits, flip) - Cat(lps_range, 0, 1))[10]),
            self.move.is_far.eq(not_mps),
            self.move.far.eq(Mux(splits, lps_shift, 1)),
            self.move.near.eq(~mps_range[8]),
        ]

        after_mps = Cat(fresh[-1], headroom[0], mps_headroom)
        after_lps = (Cat(fresh, headroom) << lps_shift)[WINDOW_BITS:]
        next_range = Mux(
            not_mps,
            Mux(splits, look_up(_RENORMALISED, row), width),
            Mux(mps_range[8], mps_range, mps_range << 1),
        )
        with m.If(self.restarts):
            m.d.sync += [width.eq(width.init), headroom.eq(headroom.init)]
        with m.Elif(self.steps):
            m.d.sync += [
                # Setting the top bit here spares its logic: a renormalised range always has it.
                width.eq(Cat(next_range[:8], 1)),
                headroom.eq(
                    Mux(
                        not_mps,
                        Mux(splits, after_lps, bypassed),
                        Mux(mps_range[8], after_mps[1:], after_mps),
                    )
                ),
            ]
        return m
