"""Corners of the U/V coder."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.uv import UvEncoder, UvOp, UvParams
from renorm.sim.corners import runs
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.runs import Ending, Move, RunScript
from renorm.sim.corners.script import EMPTY, LENGTHS, TINY, Recipe, Row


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


def _extreme_symbols(script: UvScript) -> list[tuple[int, int]]:
    whole = script.whole
    masses = sorted({1, 2, 3, whole // 2 - 1, whole // 2, whole // 2 + 1, whole - 2, whole - 1})
    return [(p, c) for p in masses for c in sorted({0, 1, whole - p - 1, whole - p})]


def one_symbol(script: UvScript) -> None:
    for p, c in _extreme_symbols(script):
        script.symbol(p, c)
        script.close()


def shifts(script: UvScript) -> None:
    for bits in range(script.params.V, 0, -1):
        for _ in range(4):
            script.stir()
            script.symbol(1 << bits - 1)
            script.symbol((1 << bits) - 1)
            script.symbol(script.dice.between(1 << bits - 1, (1 << bits) - 1))
        script.finish()


def mass_bits(script: UvScript) -> None:
    for bit in range(script.params.V):
        for mass in (1 << bit, script.whole - 1 - (1 << bit)):
            script.stir()
            script.symbol(mass)
            script.symbol(script.dice.between(1, script.whole - mass), mass)
            script.finish()


def extreme_widths(script: UvScript) -> None:
    for narrow, (p, c) in product((False, True), _extreme_symbols(script)):
        script.symbol(1)  # leaves the width at its greatest
        if narrow:
            script.narrow()
        script.symbol(p, c)
        script.finish()


def product_edges(script: UvScript) -> None:
    U, V = script.params.U, script.params.V
    for power, narrow, less in product(range(U, U + V), (False, True), (0, 1)):
        script.stir(2)
        if narrow:
            script.narrow()
        p = -(-(1 << power) // script.encoder.width) - less
        script.symbol(min(max(p, 1), script.whole - 1))
        script.finish()


def extreme_lows(script: UvScript) -> None:
    top = 1 << script.low_bits
    for low in (0, 1, top - 1, top // 2, top // 2 - 1):
        for p, c in ((1, 0), (1, 1), (1, script.whole - 1), (script.whole - 1, 1)):
            script.reach_low(low)
            script.symbol(p, c)
            script.finish()


def flushes(script: UvScript) -> None:
    for _ in range(600):
        script.stir(script.dice.between(1, 5))
        script.close()


def flush_rounding(script: UvScript) -> None:
    quarter = 1 << script.low_bits - 2
    rests = [0, quarter - 1, *(1 << bit for bit in range(script.low_bits - 2))]
    for rest, quarters in product(rests, range(4)):
        script.reach_low(quarters * quarter + rest)
        script.close()


def bursts(script: UvScript) -> None:
    for c, count in ((None, 600), (0, 100), (script.whole - 1, 4)):
        script.stir()
        for _ in range(count):
            script.symbol(1, c)
        script.close()
    for count in range(1, 40):
        for _ in range(count):
            script.symbol(1)
        script.close()


def lulls(script: UvScript) -> None:
    for c in (0, 1, None):
        script.stir(2)
        for _ in range(300):
            script.symbol(script.whole - 1, c)
        script.finish()


def random(script: UvScript) -> None:
    script.extend(random_ops(script.params, 12_000, script.dice, 150).tolist())


def random_ops(params: UvParams, count: int, dice: Dice, segment: int) -> Ops:
    half = 1 << dice.array(params.V, count)
    p = half + dice.array(half, count)
    c = dice.array((1 << params.V) - p + 1, count)
    ops = np.column_stack([np.full(count, UvOp.SYMBOL), p, c]).astype(np.int32)
    ops[dice.array(segment, count) == 0] = params.CLOSE
    ops[-1] = params.CLOSE
    return ops


SCRIPT = UvScript


def recipes(params: UvParams, max_run: int) -> Iterator[Recipe]:
    yield Recipe("one-symbol", "Segments of one symbol with extreme masses.", one_symbol)
    yield EMPTY
    yield Recipe("shifts", "Every shift from 0 to V bits, from both lengths of product.", shifts)
    yield Recipe("mass-bits", "A one and a zero walking through p and c.", mass_bits)
    yield Recipe("widths", "The least and greatest width with extreme masses.", extreme_widths)
    yield Recipe("products", "A*p on both sides of every power of two.", product_edges)
    yield Recipe("lows", "B at 0, at all ones and at one half, and exact carries.", extreme_lows)
    yield Recipe("flushes", "Flushes at every alignment, from each quarter of B.", flushes)
    yield Recipe(
        "flush-rounding", "Flushes that drop no set bit of B, one, or all.", flush_rounding
    )
    yield LENGTHS
    yield TINY
    yield Recipe("lulls", "Hundreds of symbols that shift next to nothing.", lulls)
    yield Recipe("bursts", "Symbols of V bits each, back to back, which fill any FIFO.", bursts)
    yield Recipe("random", "Random symbols of every size.", random)
    yield from runs.recipes(UvScript.endings(params), max_run)
