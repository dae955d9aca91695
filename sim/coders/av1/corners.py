"""Corners of AV1's arithmetic."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from renorm.golden.coders.av1 import MAX_SHIFT, MAX_SYMBOLS, WHOLE, Av1Op, Av1Params
from renorm.golden.coders.base import Ops
from renorm.sim.coders.av1.script import FIRST, LITERAL, TOP, Av1Script, Shape, random_shapes
from renorm.sim.corners import runs
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.runs import Ending
from renorm.sim.corners.script import EMPTY, LENGTHS, TINY, Recipe

# A one and a zero walk through the nine bits that the multipliers take.
PATTERNS = sorted({0, TOP, *(1 << k for k in range(9)), *(TOP - (1 << k) for k in range(9))})
# Where the count of leading zeros changes.
WIDTH_EDGES = [(1 << k) - less for k in range(3, 16) for less in (1, 0)]
EXTREME_RANGES = (WHOLE, 2 * WHOLE - 2)
EXTREME_SHAPES = (
    Shape(FIRST, 0, 1),
    Shape(FIRST, TOP, MAX_SYMBOLS - 1),
    Shape(TOP, TOP, MAX_SYMBOLS - 2),
    Shape(TOP, 0, 0),
    Shape(0, 0, 0),
)


def one_symbol(script: Av1Script) -> None:
    for shape in (*EXTREME_SHAPES, *(script.any_shape() for _ in range(24))):
        script.symbols([shape])
        script.close()
    for value in (0, 1):
        script.boolean(value)
        script.close()


def alphabets(script: Av1Script) -> None:
    for nsyms in range(2, MAX_SYMBOLS + 1):
        for value in [*range(nsyms)] * 2:
            fh, fl = sorted(script.dice.below(WHOLE) for _ in range(2))
            last = value == nsyms - 1
            script.extend(script.symbol_rows(value, fl if value else WHOLE, fh * (not last), nsyms))
        script.finish()


def literals(script: Av1Script) -> None:
    for value, count in product((0, 1, None), (1, 2, 3, 4, 5, 8, 17, 64)):
        script.stir()
        for _ in range(count):
            script.boolean(value)
        script.finish()


def booleans(script: Av1Script) -> None:
    for f in (1, 63, WHOLE - 1, *(bits << 6 | script.dice.between(1, 63) for bits in PATTERNS)):
        for value in (0, 1, 1, 0):
            script.stir()
            script.boolean(value, f)
        script.finish()
    for value, f in product((0, 1), (1, WHOLE - 1)):
        for _ in range(70):
            script.boolean(value, f)
        script.finish()


def shifts(script: Av1Script) -> None:
    for shift in range(MAX_SHIFT + 1):
        for _ in range(6):
            script.seek(lambda got, shift=shift: got.shift == shift)  # type: ignore[misc]
            script.stir()
        script.finish()


def probability_bits(script: Av1Script) -> None:
    dice = script.dice
    for bits in PATTERNS:
        for _ in range(3):
            later = dice.between(1, MAX_SYMBOLS - 2)
            above, below = dice.between(bits, TOP), dice.between(0, bits)
            script.symbols([Shape(bits, below, later), Shape(above, bits, later)])
            script.symbols([Shape(bits, 0, 0), Shape(FIRST, bits, later)])
        script.finish()


def multipliers(script: Av1Script) -> None:
    for scale in range(128, 256):
        for shape in (Shape(TOP, script.dice.below(FIRST), 1), script.any_shape()):
            script.seek(lambda got, scale=scale: got.narrowed << got.shift >> 8 == scale)  # type: ignore[misc]
            script.symbols([shape])
        script.finish()


def width_edges(script: Av1Script) -> None:
    for narrowed in WIDTH_EDGES:
        for _ in range(3):
            script.seek(lambda got, narrowed=narrowed: got.narrowed == narrowed)  # type: ignore[misc]
            script.stir()
        script.finish()


def extreme_ranges(script: Av1Script) -> None:
    for width, shape in product(EXTREME_RANGES, EXTREME_SHAPES):
        script.seek(lambda got, width=width: got.narrowed << got.shift == width)  # type: ignore[misc]
        script.symbols([shape])
        script.finish()


def exact_sums(script: Av1Script) -> None:
    for total in (0x7FFF, 0x8000, 0xFFFF, 0x10000) * 3:
        script.seek(lambda got, total=total: got.total == total)  # type: ignore[misc]
        script.finish()


def flushes(script: Av1Script) -> None:
    for _ in range(600):
        script.stir(script.dice.between(1, 5))
        script.close()


def flush_rounding(script: Av1Script) -> None:
    for rest, quarter in product((0, 0x3FFF, *(1 << bit for bit in range(14))), range(4)):
        script.seek(lambda got, low=quarter << 14 | rest: got.low == low)  # type: ignore[misc]
        script.close()


def bursts(script: Av1Script) -> None:
    def narrowest() -> Shape:
        bits = script.dice.below(FIRST)
        return Shape(bits, bits, script.dice.between(1, MAX_SYMBOLS - 2))

    for shapes in ([narrowest() for _ in range(600)], [Shape(0, 0, 0)] * 8):
        script.stir()
        script.symbols(shapes)
        script.close()
    script.symbols([Shape(FIRST, TOP, MAX_SYMBOLS - 1)] * 100)
    script.close()
    for count in range(1, 40):
        script.symbols(narrowest() for _ in range(count))
        script.close()


def lulls(script: Av1Script) -> None:
    for shape in (Shape(FIRST, 0, 1), Shape(TOP, 0, 0), Shape(TOP, 0, 1)):
        script.stir(2)
        script.symbols([shape] * 300)
        script.finish()


def random(script: Av1Script) -> None:
    script.extend(map(tuple, random_ops(script.params, 12_000, script.dice, 150).tolist()))


def random_booleans(count: int, dice: Dice) -> tuple[np.ndarray, np.ndarray]:
    """Values and probabilities. Most are literal bits, as in real streams."""
    f = np.maximum(dice.array(WHOLE >> dice.array(12, count), count), 1)
    f = np.choose(dice.array(6, count), [f, WHOLE - f, LITERAL], mode="clip")
    return dice.array(2, count), f


def random_ops(params: Av1Params, count: int, dice: Dice, segment: int) -> Ops:
    top, bottom, later = random_shapes(count, dice)
    value = (1 + dice.array(np.maximum(MAX_SYMBOLS - 1 - later, 1), count)) * (top < FIRST)
    fl = np.minimum(top << 6 | dice.array(64, count), WHOLE)
    fh = np.minimum(bottom << 6 | dice.array(64, count), fl) * (later > 0)
    none = np.zeros(count, np.int64)
    ops = np.column_stack([none + Av1Op.SYMBOL, value, fl, fh, value + 1 + later, none])
    bit, f = random_booleans(count, dice)
    is_bool = dice.array(4, count) == 0
    ops[is_bool] = np.column_stack([none + Av1Op.BOOL, bit, none, none, none, f])[is_bool]
    ops[dice.array(segment, count) == 0] = params.CLOSE
    ops[-1] = params.CLOSE
    return ops.astype(np.int32)


SCRIPT = Av1Script

ARITHMETIC = (
    Recipe("one-symbol", "Segments of one symbol, extreme or random.", one_symbol),
    EMPTY,
    Recipe("alphabets", "Every symbol of every size of alphabet.", alphabets, aims=["alphabets"]),
    Recipe("literals", "Groups of literal bits.", literals),
    Recipe("booleans", "Booleans of other probabilities.", booleans, aims=["booleans"]),
    Recipe("shifts", f"Every shift from 0 to {MAX_SHIFT} bits.", shifts, aims=["shifts"]),
    Recipe(
        "probability-bits",
        "A one and a zero walking through fl and fh.",
        probability_bits,
        aims=["probabilities"],
    ),
    Recipe("multipliers", "Every top byte of the range.", multipliers, aims=["multipliers"]),
    Recipe(
        "widths", "New ranges on both sides of every power of two.", width_edges, aims=["widths"]
    ),
    Recipe(
        "ranges",
        "The least and the greatest range, with extreme symbols.",
        extreme_ranges,
        aims=["extremes"],
    ),
    Recipe("lows", "Sums that just carry, and just do not.", exact_sums, aims=["exact-sums"]),
    Recipe("flushes", "Flushes at every alignment.", flushes, aims=["end-alignment"]),
    Recipe(
        "flush-rounding",
        "Flushes that drop no set bit of the low register, one, or all.",
        flush_rounding,
        aims=["flushes"],
    ),
    LENGTHS,
    TINY,
    Recipe("lulls", "Hundreds of symbols that shift next to nothing.", lulls),
    Recipe(
        "bursts",
        f"Symbols of {MAX_SHIFT} bits each, back to back, which fill any FIFO.",
        bursts,
        aims=["bursts"],
    ),
)


def recipes(params: Av1Params, max_run: int) -> Iterator[Recipe]:
    yield from ARITHMETIC
    yield Recipe("random", "Random symbols of every size, and booleans.", random)
    yield from runs.recipes(tuple(Ending), max_run)
