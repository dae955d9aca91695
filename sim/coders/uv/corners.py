"""Corners of the U/V coder."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.uv import UvOp, UvParams
from renorm.sim.coders.uv.script import UvScript
from renorm.sim.corners import runs
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import EMPTY, LENGTHS, TINY, Recipe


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
    yield Recipe(
        "shifts",
        "Every shift from 0 to V bits, from both lengths of product.",
        shifts,
        aims=["shifts"],
    )
    yield Recipe("mass-bits", "A one and a zero walking through p and c.", mass_bits)
    yield Recipe(
        "widths",
        "The least and greatest width with extreme masses.",
        extreme_widths,
        aims=["extremes"],
    )
    yield Recipe(
        "products", "A*p on both sides of every power of two.", product_edges, aims=["products"]
    )
    yield Recipe(
        "lows",
        "B at 0, at all ones and at one half, and exact carries.",
        extreme_lows,
        aims=["exact-sums"],
    )
    yield Recipe(
        "flushes",
        "Flushes at every alignment, from each quarter of B.",
        flushes,
        aims=["flushes", "end-alignment"],
    )
    yield Recipe(
        "flush-rounding", "Flushes that drop no set bit of B, one, or all.", flush_rounding
    )
    yield LENGTHS
    yield TINY
    yield Recipe("lulls", "Hundreds of symbols that shift next to nothing.", lulls)
    yield Recipe(
        "bursts",
        "Symbols of V bits each, back to back, which fill any FIFO.",
        bursts,
        aims=["bursts"],
    )
    yield Recipe("random", "Random symbols of every size.", random)
    yield from runs.recipes(UvScript.endings(params), max_run)
