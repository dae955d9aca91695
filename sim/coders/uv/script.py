"""Steering the U/V encoder."""

import numpy as np

from renorm.golden.coders.uv import UvEncoder, UvOp, UvParams
from renorm.sim.corners.runs import Ending, Move, RunScript
from renorm.sim.corners.script import Row


class UvScript(RunScript[UvParams, UvEncoder]):
    UNCOUNTED = 0

    @property
    def whole(self) -> int:
        """The mass of certainty."""
        return 1 << self.params.V

    @property
    def low_bits(self) -> int:
        return self.params.U + self.params.V

    @property
    def interval(self) -> tuple[int, int]:
        return self.encoder.low, self.encoder.width

    def span(self, width: int) -> int:
        return width << self.params.V

    def move(self, width: int, p: int, c: int) -> Move:
        excess = (width * p).bit_length() - self.params.U
        shift = self.params.V - excess
        return Move(((UvOp.SYMBOL, p, c),), width * p >> excess, shift, width * c << shift)

    def mass(self, shortest: int = 1) -> int:
        """A random mass, with every length from `shortest` bits as likely as any other."""
        half = 1 << self.dice.between(shortest - 1, self.params.V - 1)
        return half + self.dice.below(half)

    def symbol(self, p: int, c: int | None = None) -> None:
        self.add(UvOp.SYMBOL, p, self.dice.between(0, self.whole - p) if c is None else c)

    def stir(self, count: int = 1) -> None:
        for _ in range(count):
            self.symbol(self.mass())

    def expose(self) -> None:
        for _ in range(1 - -self.params.U // self.params.V):
            self.symbol(1, self.dice.below(self.whole) | 1)

    def wander(self, width: int, gap: int, most: int) -> Move:
        p = self.mass(max(1, self.params.V + 1 - most))
        at = min(gap // width, self.whole - 1)
        return self.move(width, p, self.dice.between(max(0, at - p + 1), min(at, self.whole - p)))

    def hurry(self, width: int, gap: int, carries: bool) -> Move:
        at, rest = divmod(gap, width)
        return self.move(width, 1, at) if rest else self.move(width, 2, at - 1)

    @classmethod
    def endings(cls, params: UvParams) -> tuple[Ending, ...]:
        rounds_up = params.termination.rounds_up
        return tuple(ending for ending in Ending if rounds_up or ending is not Ending.FLUSH_CARRY)

    def ending(self, width: int, low: int, ending: Ending) -> tuple[Row, ...] | None:
        gap = (1 << self.low_bits) - low
        if ending.flushes:
            termination = self.params.termination
            carries = termination.rounds_up and gap < 1 << (self.low_bits - termination.bits)
            return (self.params.CLOSE,) if carries == ending.carries else None
        if ending.carries:
            lowest, highest = -(-gap // width), self.whole - 1
        else:  # the next bit is a 0
            lowest, highest = 0, (gap - 1 - (1 << self.low_bits - 1)) // width
        if lowest > highest:
            return None
        c = self.dice.between(lowest, highest)
        move = self.move(width, min(self.mass(), self.whole - c), c)
        return move.rows if move.shift or ending.carries else None

    def narrow(self) -> None:
        """Take the width to its least value, or as near as a few symbols can."""
        U, V = self.params.U, self.params.V
        for _ in range(8):
            width = self.encoder.width
            if width == 1 << U - 1:
                return
            masses = (-(-(1 << k) // width) for k in range(U, U + V))
            legal = [p for p in masses if p < self.whole]
            self.symbol(min(legal, key=lambda p: self.move(width, p, 0).width))

    def land(self, total: int, shift: int) -> bool:
        """Try for two symbols, the second of which shifts `shift` bits and makes B + A*c equal
        `total` in the bits that stay. The chance of each trial is about 2^(shift - U)."""
        kept = (1 << self.low_bits - shift) - 1
        for _ in range(24):
            low, width = self.interval
            p = self.mass()
            first = self.move(width, p, 0)
            last_p = -(-(1 << self.low_bits - 1 - shift) // first.width)
            if first.width % 2 == 0 or last_p >= self.whole:
                continue
            if self.move(first.width, last_p, 0).shift != shift:
                continue
            c = self.dice.array(self.whole - p + 1, 1 << 14).astype(np.uint64)
            lows = (np.uint64(low) + np.uint64(width) * c) << np.uint64(first.shift)
            inverse = np.uint64(pow(first.width, -1, kept + 1))
            last_c = (np.uint64(total) - lows) * inverse & np.uint64(kept)
            if len(hits := np.flatnonzero((last_c > 0) & (last_c <= self.whole - last_p))):
                self.symbol(p, int(c[hits[0]]))
                self.symbol(last_p, int(last_c[hits[0]]))
                return True
        return False

    def reach_low(self, low: int) -> None:
        """Make B equal `low`, if a short search finds how."""
        most = min((low & -low).bit_length() - 1, self.params.V) if low else 0
        for _ in range(4):
            self.stir()
            if self.land(low >> most, most):
                return
