"""Steering the MQ encoder by bins alone.

An MPS changes a state only if it renormalises, which at Qe = 1 is one bin in 32,767. But an MPS
that does not renormalise takes its Qe off A and changes no state. So helper contexts, parked on a
ladder of Qe values, bring A to any lower value in a dozen bins.
"""

from functools import cache
from math import log2

from renorm.golden.coders.contexts import UNSET
from renorm.golden.coders.mq import INITIAL_WIDTH, MqEncoder, MqParams, next_state
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.coders.mq.script import RAREST, UNIFORM, MqScript
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.script import OutOfReach
from renorm.sim.corners.steered import SteeredScript, either_mps

MOST_RUNGS = 6
LIVELY_QE = 0x3000
_BY_QE = tuple(sorted(range(2 * len(MQ_QE)), key=lambda s: (MQ_QE[s >> 1], s), reverse=True))
_LASTING = range(14, RAREST)  # from these indices a context can always get to the others


@cache
def _ladder(contexts: int) -> list[int]:
    """State indices whose Qe fall from 2^15 to 1 in about equal ratios."""
    rungs = min(MOST_RUNGS, max(1, contexts - 2))
    powers = [15 * (rungs - k) / (rungs + 1) for k in range(rungs)]
    return [min(_LASTING, key=lambda k: abs(log2(MQ_QE[k]) - power)) for power in powers]


class SteeredMq(SteeredScript[MqParams, MqEncoder], MqScript):
    NEXT_STATE = next_state

    def qe(self, ctx: int) -> int:
        return MQ_QE[self.states[ctx] >> 1]

    def code_part(self, ctx: int, upper: bool) -> None:
        """Code the bin that takes the upper part of the interval, or the lower, which is Qe."""
        exchanged = self.encoder.width < 2 * self.qe(ctx)
        self.code(ctx, LPS if upper == exchanged else MPS)

    def adapt(self, ctx: int, kind: int) -> None:
        if kind == MPS:
            self.descend(INITIAL_WIDTH, self.qe(ctx))
        self.code(ctx, kind)

    def follow(self, ctx: int, kind: int) -> None:
        """As `adapt`, unless that would take long."""
        if kind == MPS:
            self.descend(INITIAL_WIDTH, self.qe(ctx), most=64)
        self.code(ctx, kind)

    def descend(self, width: int, slack: int, most: int = INITIAL_WIDTH) -> None:
        """Lower A to less than `slack` above `width`, if at most `most` bins can."""
        if self.encoder.width < width + slack:
            return
        self.park(slack)
        excess, steps = self.encoder.width - width, []
        for state in _BY_QE:
            if MQ_QE[state >> 1] <= excess >= slack and state in self.states:
                count, excess = divmod(excess, MQ_QE[state >> 1])
                steps += [(self.BIN, self.states.index(state), state & 1)] * count
        if len(steps) <= most:
            self.afford(len(steps))
            self.extend(steps)

    def park(self, qe: int) -> None:
        """Put helpers on the rungs well above `qe`. That may change A."""
        for index in _ladder(len(self.states)):
            if MQ_QE[index] > 2 * qe and index not in self.parked:
                ctx = self.nearest(either_mps(index), self.reserved)
                if ctx is not None:
                    self.parked[index] = ctx
                    self.walk(ctx, either_mps(index))

    def set_width(self, width: int, unit: int) -> None:
        """Make A exactly `width`. The context `unit` has a Qe of 1."""
        self.park(1)
        if self.encoder.width < width:
            self.adapt(unit, MPS)  # 0x8000 less 1 renormalises to 0xFFFE
        self.descend(width, 1)

    def widen(self, least: int) -> None:
        """Try to make A at least `least`, by bins of spare contexts."""
        if (unit := self.load(2 * RAREST, self.reserved)) is not None:
            self.code(unit, MPS)  # makes 0xFFFE of the 0x8000 with which a segment starts
        for _ in range(40):
            width = self.encoder.width
            if width >= least or not (spares := self.spares(3)):
                return
            options = [(ctx, upper) for ctx in spares for upper in (True, False)]
            parts = [width - self.qe(ctx) if upper else self.qe(ctx) for ctx, upper in options]
            widths = [part << 16 - part.bit_length() for part in parts]
            wide = [option for option, after in zip(options, widths, strict=True) if after >= least]
            self.code_part(*self.dice.pick(wide or options))

    def lively(self, barred: set[int]) -> int:
        """A context with a large Qe, so that its bins shift often."""
        ctx = self.load(2 * UNIFORM, barred)
        if ctx is None:
            states = self.states.copy()
            for other in barred:
                states[other] = UNSET
            ctx = next((states.index(state) for state in _BY_QE if state in states), None)
        if ctx is None:
            raise OutOfReach("no context is spare")
        while self.qe(ctx) < LIVELY_QE:
            self.code(ctx, LPS)
        return ctx

    def expose(self, uppers: int = 18) -> None:
        # As in `MqScript`, but never at the price of a state that took many bins to reach.
        barred = self.reserved
        if len(barred) == len(self.states):
            if not self.loadable:
                return
            barred = set()
        ctx = self.lively(barred)
        for upper in self.exposing(uppers):
            self.code_part(ctx, upper)
