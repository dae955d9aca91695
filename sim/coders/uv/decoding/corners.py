"""Corners of the U/V decoder."""

from collections.abc import Iterator
from itertools import product

from renorm.golden.coders.uv import UvParams
from renorm.sim.coders.uv import corners as encoder
from renorm.sim.coders.uv.script import UvScript
from renorm.sim.corners.script import Recipe
from renorm.sim.decoding import corners as shared


def hug(script: UvScript, top: bool) -> None:
    """Pin the coded value to the top or the bottom of the interval."""
    for _ in range(1 - -script.params.U // script.params.V):
        script.symbol(1, top * (script.whole - 1))


def reach_bit(script: UvScript, bit: int, modulus: int) -> None:
    half = script.whole // 2
    shared.reach_bit(script, bit, modulus, lambda: script.symbol(half, script.dice.below(2) * half))


def boundaries(script: UvScript) -> None:
    # Rounding A*p down leaves the top of a part unused, unless p is a power of two.
    for bits, top, place in product(range(script.params.V), (False, True), range(3)):
        script.stir(script.dice.below(3))
        p = 1 << bits if top else (1 << bits) + script.dice.below(1 << bits)
        script.symbol(p, (0, script.whole - p, None)[place])
        hug(script, top)
        script.finish()


def fills(script: UvScript) -> None:
    for bit in range(shared.FILLS):
        reach_bit(script, bit, shared.FILLS)
        script.symbol(1)
        script.finish()
    for shift in range(1, script.params.V):
        p, c = script.whole >> shift, script.dice.below(script.whole // 2)
        for bit in range(8):
            reach_bit(script, bit, 8)
            script.symbol(p, c)
        script.finish()


def ends(script: UvScript) -> None:
    for bit, stirred in product(range(8), (0, 2)):
        script.stir(stirred)
        reach_bit(script, bit, 8)
        script.close()
    script.close()


def own_recipes(params: UvParams) -> Iterator[Recipe]:
    yield Recipe(
        "boundaries",
        "The offset at the bottom and at the top of a symbol's part, for each length of p.",
        boundaries,
        aims=["boundaries"],
    )
    yield from shared.at_each_pace(Recipe("fills", shared.FILLED, fills, aims=shared.FILL_AIMS))
    yield shared.BYTE_RUNS
    yield from shared.with_each_ending(params, Recipe("", "", ends, aims=["last-bit"]))


def recipes(params: UvParams, max_run: int) -> Iterator[Recipe]:
    *simple, random = shared.from_encoder(
        encoder.recipes(params, max_run), without=("lows", "flush-rounding")
    )
    yield from (*simple, *own_recipes(params), random)
