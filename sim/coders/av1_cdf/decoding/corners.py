"""Corners of AV1's decoder."""

from collections.abc import Iterator
from itertools import product

from renorm.golden.coders.av1 import MAX_SHIFT, MAX_SYMBOLS, WHOLE
from renorm.golden.coders.av1_cdf import Av1CdfParams
from renorm.sim.coders.av1.corners import EXTREME_SHAPES
from renorm.sim.coders.av1.script import LITERAL, Av1Script, Shape
from renorm.sim.coders.av1_cdf import corners as encoder
from renorm.sim.corners.script import Recipe
from renorm.sim.decoding import corners as shared


def hug(script: Av1Script, top: bool) -> None:
    """Pin the coded value to the top or the bottom of the interval."""
    for _ in range(18):
        script.boolean(int(top))


def boundaries(script: Av1Script) -> None:
    for nsyms in range(2, MAX_SYMBOLS + 1):
        for value, top in product(range(nsyms), (False, True)):
            fh, fl = sorted(script.dice.below(WHOLE) for _ in range(2))
            last = value == nsyms - 1
            script.extend(script.symbol_rows(value, fl if value else WHOLE, fh * (not last), nsyms))
            hug(script, top)
            script.stir(2)
        script.finish()
    for f, value, top in product((1, LITERAL, WHOLE - 1), (0, 1), (False, True)):
        script.boolean(value, f)
        hug(script, top)
        script.finish()
    for shape, top in product(EXTREME_SHAPES, (False, True)):
        script.symbols([shape])
        hug(script, top)
        script.finish()


def fills(script: Av1Script) -> None:
    for bit in range(shared.FILLS):
        shared.reach_bit(script, bit, shared.FILLS, script.boolean)
        script.symbols([Shape(0, 0, 0)])
        script.finish()
    for shift in range(1, MAX_SHIFT):
        missing = set(range(8))
        while missing:
            script.seek(lambda got, shift=shift: got.shift == shift)  # type: ignore[misc]
            missing.discard(shared.shifted(script) % 8)
        script.finish()


def ends(script: Av1Script) -> None:
    for bit, stirred in product(range(8), (0, 2)):
        script.stir(stirred)
        shared.reach_bit(script, bit, 8, script.boolean)
        script.close()
    script.close()


def recipes(params: Av1CdfParams, max_run: int) -> Iterator[Recipe]:
    inherited = encoder.recipes(params, max_run)
    *simple, random = shared.from_encoder(inherited, without=("lows", "flush-rounding"))
    yield from simple
    yield Recipe(
        "boundaries",
        "The offset at both ends of every symbol of every alphabet, and of booleans.",
        boundaries,
        aims=["boundaries", "boolean-boundaries"],
    )
    yield from shared.at_each_pace(Recipe("fills", shared.FILLED, fills, aims=shared.FILL_AIMS))
    yield shared.BYTE_RUNS
    yield from shared.with_each_ending(params, Recipe("", "", ends, aims=["last-bit"]))
    yield random
