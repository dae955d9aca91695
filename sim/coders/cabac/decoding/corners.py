"""Corners of CABAC's decoder."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.sim.coders.cabac import corners as encoder
from renorm.sim.coders.cabac.script import LAST
from renorm.sim.coders.cabac.steered_script import SteeredCabac
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.script import Recipe
from renorm.sim.corners.steered import either_mps
from renorm.sim.decoding import corners as shared

OFFSET_BITS = 9
EDGE_RANGES = (256, 257, 258, 447, 510)


def hug(script: SteeredCabac, top: bool) -> None:
    """Pin the coded value to the top or the bottom of the interval."""
    for ctx in script.spares(script.dice.below(3)):
        script.code(ctx, LPS if top else MPS)
    for _ in range(OFFSET_BITS):
        script.bypass(int(top))


def reach_range(script: SteeredCabac, width: int) -> None:
    """By a bin if one can, else by terminate bins."""
    script.seek(lambda _, move: move.width - width in (0, 2, 4))
    while script.encoder.width - width in (2, 4):
        script.add(CabacOp.TERMINATE)


def boundaries(script: SteeredCabac) -> None:
    for index, kind, quarter in product(range(LAST + 1), (LPS, MPS), range(4)):
        with script.goal():
            ctx = script.obtain(*either_mps(index))
            script.reach_quarter(quarter)
            script.code(ctx, kind)
            hug(script, kind == MPS)


def edges(script: SteeredCabac) -> None:
    bypass, terminate = CabacOp.BYPASS, CabacOp.TERMINATE
    for width, top in product(EDGE_RANGES, (False, True)):
        for op, value in ((bypass, 0), (bypass, 1), (terminate, 0), (terminate, 1)):
            if width < 510:  # with which every segment starts
                reach_range(script, width)
            script.add(op, 0, value)
            if (op, value) != (terminate, 1):
                hug(script, top)
                script.finish()
    for kind, _ in product((MPS, LPS), range(8)):
        script.stir(script.dice.below(3))
        script.code(0, kind)
        hug(script, kind == LPS)
        script.finish()


def terminates(script: SteeredCabac) -> None:
    for width, bit in product((256, 257, 258), range(8)):
        reach_range(script, width)
        shared.reach_bit(script, bit, 8, script.bypass)
        script.add(CabacOp.TERMINATE)
        script.finish()


def fills(states: Callable[[int], tuple[int, ...]], script: SteeredCabac) -> None:
    """`states` gives those whose LPS may shift so many bits."""
    for shift in range(6, 0, -1):
        modulus = shared.FILLS if shift == 6 else 8
        for bit in range(modulus):
            with script.goal():
                ctx = script.obtain(*states(shift))
                script.reach_quarter(0)
                shared.reach_bit(script, bit, modulus, script.bypass)
                script.code(ctx, LPS)


def _shifting(shift: int) -> tuple[int, ...]:
    return either_mps(
        *(k for k in range(LAST + 1) if CABAC_LPS_RANGE[k][0].bit_length() == 9 - shift)
    )


def ends(script: SteeredCabac) -> None:
    for bit, stirred in product(range(16), (0, 3)):
        script.stir(stirred)
        shared.reach_bit(script, bit, 16, script.bypass)
        script.close()


def binary_recipes(
    params: Any, script: Any, states: Callable[[int], tuple[int, ...]]
) -> Iterator[Recipe]:
    """The corners that do not depend on how a context gives the range of its LPS."""
    recipe = partial(shared.steered, script)
    yield recipe(
        "edges",
        "Bypass and terminate bins with the offset on each side of the boundary, and at each end.",
        edges,
        30_000,
        ["edges", "offset-ends", "first-bits"],
    )
    yield from shared.at_each_pace(
        recipe(
            "terminate-shifts",
            "A terminate bin of 0 that renormalises, at each bit of a byte.",
            terminates,
            30_000,
            ["terminate-shifts"],
        )
    )
    yield from shared.at_each_pace(
        recipe("fills", shared.FILLED, partial(fills, states), 30_000, shared.FILL_AIMS)
    )
    yield shared.BYTE_RUNS
    yield from shared.with_each_ending(params, recipe("", "", ends, 0, ["last-bit"]))


def recipes(params: CabacParams, max_run: int) -> Iterator[Recipe]:
    inherited = encoder.recipes(params, max_run)
    *simple, random = shared.from_encoder(inherited, without=("range-table", "flushes"))
    yield from simple
    yield shared.steered(
        SteeredCabac,
        "boundaries",
        "The offset on each side of the boundary, for every entry of rangeTabLPS.",
        boundaries,
        60_000,
        ["boundaries"],
    )
    yield from binary_recipes(params, SteeredCabac, _shifting)
    yield random
