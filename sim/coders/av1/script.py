"""Steering the AV1 encoder."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE, Av1Op, edge
from renorm.golden.coders.base import Mask
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.runs import Ending, Move, RunScript
from renorm.sim.corners.script import OutOfReach, Row

LITERAL = WHOLE // 2
TOP = (WHOLE - 1) >> 6  # the arithmetic sees only the top nine bits of a probability
FIRST = TOP + 1  # stands for those of the first symbol's `fl`
_RANDOM_HEAD = 4  # symbols, so that long runs do not all begin alike
Numbers = NDArray[np.int64]


class Shape(NamedTuple):
    """What the arithmetic sees of a symbol. `later` symbols follow it in its alphabet."""

    top: int
    bottom: int
    later: int

    def edges(self, width: int) -> tuple[int, int]:
        upper = width if self.top == FIRST else edge(width, self.top << 6, self.later + 1)
        return upper, edge(width, self.bottom << 6, self.later)


class Outcomes(NamedTuple):
    """What each of many symbols would do."""

    total: Numbers  # the low register with its carry, before the shift
    narrowed: Numbers
    shift: Numbers

    @property
    def low(self) -> Numbers:
        return self.total << self.shift & 0xFFFF


def random_shapes(count: int, dice: Dice) -> tuple[Numbers, Numbers, Numbers]:
    """The columns of shapes with every order of width."""
    place, spread = dice.array(4, count), dice.array(1 + (TOP >> dice.array(10, count)), count)
    first, last = place == 0, place == 1
    bottom = np.where(first, TOP - spread, dice.array(FIRST - spread, count) * ~last)
    later = (1 + dice.array(MAX_SYMBOLS - 2 + first, count)) * ~last
    return np.where(first, FIRST, bottom + spread), bottom, later


@cache
def _catalogue() -> Numbers:
    """Shapes with every upper and every lower edge, and some pairs of them."""
    f, k = (grid.ravel() for grid in np.mgrid[:FIRST, 1:MAX_SYMBOLS])
    firsts, widest = (np.full_like(f, FIRST), f, k), (f, np.zeros_like(f), k - 1)
    return np.hstack([firsts, widest, random_shapes(2048, Dice(0, "shapes"))])


@lru_cache(1 << 16)
def _tightest(width: int, depth: int) -> Shape:
    """The narrowest symbol that has the point `depth` below the top strictly inside it."""
    shapes, scale = [], width >> 8
    for later in range(min(MAX_SYMBOLS, (depth + 3) // 4)):
        bottom = min((2 * (depth - 4 * later) - 1) // scale, TOP) if later else 0
        top = max(-(-2 * (depth - 4 * later - 3) // scale), bottom)
        if later or top <= TOP:
            shapes.append(
                Shape(FIRST if later == MAX_SYMBOLS - 1 else min(top, FIRST), bottom, later)
            )
    return min(shapes, key=lambda shape: np.subtract(*shape.edges(width)))


class Av1Script(RunScript[Any, Any]):
    UNCOUNTED = 0

    @property
    def low_bits(self) -> int:
        return 16

    @property
    def interval(self) -> tuple[int, int]:
        return self.encoder.low, self.encoder.width

    def span(self, width: int) -> int:
        return width

    def symbol_rows(self, value: int, fl: int, fh: int, nsyms: int) -> tuple[Row, ...]:
        return ((Av1Op.SYMBOL, value, fl, fh, nsyms),)

    def boolean_rows(self, value: int, f: int) -> tuple[Row, ...]:
        return ((Av1Op.BOOL, value, 0, 0, 0, f),)

    def shape_rows(self, shape: Shape) -> tuple[Row, ...]:
        """A symbol of this shape, random in all that the arithmetic does not see."""
        top, bottom, later = shape
        less, more = sorted(divmod(self.dice.below(64 * 64), 64))
        fh = bottom << 6 | less if later else 0
        if top == FIRST:
            return self.symbol_rows(0, WHOLE, fh, later + 1)
        value = self.dice.between(1, MAX_SYMBOLS - 1 - later)
        return self.symbol_rows(value, top << 6 | more, fh, value + 1 + later)

    def symbols(self, shapes: Iterable[Shape]) -> None:
        self.extend([row for shape in shapes for row in self.shape_rows(shape)])

    def boolean(self, value: int | None = None, f: int = LITERAL) -> None:
        self.extend(self.boolean_rows(self.dice.below(2) if value is None else value, f))

    def any_shape(self) -> Shape:
        catalogue = _catalogue()
        return Shape(*catalogue[:, -1 - self.dice.below(2048)].tolist())

    def stir(self, count: int = 1) -> None:
        for _ in range(count):
            if self.dice.below(4):
                self.symbols([self.any_shape()])
            else:
                self.boolean()

    def expose(self) -> None:
        # The first adds nearly all of the range to the low register, so that its last bits show.
        self.symbols([Shape(0, 0, 0), Shape(1 + self.dice.below(TOP), 0, 0), Shape(0, 0, 0)])
        # In a decoder an error shows only once it has doubled its way up through the offset.
        for _ in range(8 * self.params.decoder):
            self.boolean()

    def seek(self, wanted: Callable[[Outcomes], Mask]) -> None:
        """Code a few symbols, the last of which has a `wanted` outcome."""
        top, bottom, later = catalogue = _catalogue()
        for trial in range(1, 1 << 16):
            if trial % 64 == 0:
                self.stir()
            low, width = self.interval
            first = self.move(width, self.any_shape())
            low, width = (low << first.shift) + first.added & 0xFFFF, first.width
            upper = np.where(top == FIRST, width, ((width >> 8) * top >> 1) + 4 * later + 4)
            narrowed = upper - ((width >> 8) * bottom >> 1) - 4 * later
            outcomes = Outcomes(low + width - upper, narrowed, 16 - np.frexp(narrowed)[1])
            if len(hits := np.flatnonzero(wanted(outcomes))):
                self.extend(first.rows)
                self.symbols([Shape(*catalogue[:, hits[self.dice.below(len(hits))]].tolist())])
                return
        raise OutOfReach("no symbol has the outcome that was sought")

    def move(self, width: int, shape: Shape, rows: tuple[Row, ...] = ()) -> Move:
        upper, lower = shape.edges(width)
        shift = 16 - (upper - lower).bit_length()
        rows = rows or self.shape_rows(shape)
        return Move(rows, upper - lower << shift, shift, width - upper << shift)

    def run(self, length: int, ending: Ending, lead: int) -> None:
        dropped = self.encoder.output.fill < 0 and not self.encoder.output.outstanding
        self._leisure = _RANDOM_HEAD
        super().run(length, ending, lead + dropped)

    def wander(self, width: int, gap: int, most: int) -> Move:
        dice, depth = self.dice, width - gap
        if dice.below(4) == 0:
            value = int(depth <= edge(width, LITERAL, 1))
            shape = Shape(LITERAL >> 6, 0, 0) if value else Shape(FIRST, LITERAL >> 6, 1)
            return self.move(width, shape, self.boolean_rows(value, LITERAL))
        later, spread = dice.below(MAX_SYMBOLS), 1 + (FIRST >> dice.below(min(most, 9) + 1))
        at = min(max(2 * (depth - 4 * later) // (width >> 8), 0), TOP)
        top, bottom = at + dice.below(spread + 1), max(at - dice.below(spread), 0)
        if later == 0:
            return self.move(width, Shape(min(top, TOP), 0, 0))
        first = top > TOP or later == MAX_SYMBOLS - 1
        return self.move(width, Shape(FIRST if first else top, bottom, later))

    def hurry(self, width: int, gap: int, carries: bool) -> Move | None:
        self._leisure -= 1
        return self.quickest(width, width - gap) if self._leisure < 0 else None

    def quickest(self, width: int, depth: int) -> Move:
        return self.move(width, _tightest(width, depth))

    def ending(self, width: int, low: int, ending: Ending) -> tuple[Row, ...] | None:
        if ending.flushes:
            return (self.params.CLOSE,) if (low > 0xC000) == ending.carries else None
        for _ in range(8):
            move = self.move(width, self.any_shape())
            total = low + (move.added >> move.shift)
            # Without a carry, the next bit must be a 0.
            if total >> 16 if ending.carries else move.shift and total < WHOLE:
                return move.rows
        return None
