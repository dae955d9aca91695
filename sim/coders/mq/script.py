"""The moves from which the MQ-coder's corners are built."""

from renorm.golden.coders.mq import MqEncoder, MqOp, MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.corners.contexts import LPS, MPS, ContextScript

RAREST = 45  # Qe is 1: its LPS shifts 15 bits and leaves A at 0x8000
UNIFORM = 46  # never adapts


class MqScript(ContextScript[MqParams, MqEncoder]):
    params: MqParams
    encoder: MqEncoder
    BIN = MqOp.BIN
    INIT = MqOp.INIT
    INDICES = len(MQ_QE)
    SUREST = RAREST
    LIVELY = (0, 1, 6, 7, 8, 14, 15, 16, 17, 18)

    @property
    def spare(self) -> int:
        """A context for steering. With only one context, it is the one under test."""
        return self.params.contexts - 1

    def pause(self, count: int) -> None:
        for _ in range(count):
            self.close()

    def stir(self, count: int = 1) -> None:
        for _ in range(count):
            self.code(self.dice.below(min(self.params.contexts, 8)))

    def expose(self, uppers: int = 18) -> None:
        # A never enters C, so an error in it must double until it changes a decision. Only the
        # upper part of the interval keeps the error: the lower part's width is just Qe.
        self.init(self.spare, 2 * UNIFORM)
        for upper in self.exposing(uppers):
            exchanged = self.encoder.width < 2 * MQ_QE[UNIFORM]
            self.code(self.spare, LPS if upper == exchanged else MPS)

    def exposing(self, uppers: int) -> list[bool]:
        # Upper parts alone all read as ones, so lower parts then show how many bits were shifted.
        parts = [True] * uppers + [False, True, False, False]
        # In a decoder an error shows only once it has doubled its way up through the offset.
        return parts + [bool(self.dice.below(2)) for _ in range(12 * self.params.decoder)]

    def narrow(self) -> None:
        """Make A 0x8000, from where every bin renormalises, without touching context 0."""
        if self.spare:
            self.init(self.spare, 2 * RAREST)
            self.code(self.spare, LPS)
        else:
            self.close()

    def reach_width(self, width: int) -> None:
        """Make A equal `width`, by taking Qe after Qe off it."""
        while (excess := self.encoder.width - width) != 0:
            fitting = [k for k, qe in enumerate(MQ_QE) if qe <= excess]
            # Below the goal, start again from the top: 0x8000 less 1 renormalises to 0xFFFE.
            if not fitting:
                self.init(self.spare, 2 * RAREST)
                self.code(self.spare, LPS)
            self.init(self.spare, 2 * max(fitting, key=MQ_QE.__getitem__, default=RAREST))
            self.code(self.spare, MPS)
