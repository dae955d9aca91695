"""Corners of CABAC's decoder."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.sim.coders.cabac import corners as encoder
from renorm.sim.coders.cabac.steered_script import SteeredCabac
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.script import Recipe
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
    columns = range(len(script.TABLE_COLUMNS))
    for index, kind, column in product(script.TABLE_ROWS, (LPS, MPS), columns):
        with script.goal():
            ctx = script.at_index(index)
            script.reach_column(column)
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


def fills(script: SteeredCabac) -> None:
    states = [script.state_at(index, index % 2) for index in script.TABLE_ROWS]
    for shift in range(6, 0, -1):
        goals = [state for state in states if script.bin_move(256, state, LPS).shift == shift]
        modulus = shared.FILLS if shift == 6 else 8
        for bit in range(modulus):
            with script.goal():
                ctx = script.obtain(*goals)
                script.reach_column(0)
                shared.reach_bit(script, bit, modulus, script.bypass)
                script.code(ctx, LPS)


def ends(script: SteeredCabac) -> None:
    for bit, stirred in product(range(16), (0, 3)):
        script.stir(stirred)
        shared.reach_bit(script, bit, 16, script.bypass)
        script.close()


def shared_recipes(params: Any, script: Any, inherited: Iterator[Recipe]) -> Iterator[Recipe]:
    """For CABAC and for VVC, given its steered script and its encoder's corners."""
    recipe = partial(shared.steered, script)
    *simple, random = shared.from_encoder(inherited, without=("range-table", "flushes"))
    yield from simple
    yield recipe(
        "boundaries",
        "The offset on each side of the boundary, for every range that an LPS can have.",
        boundaries,
        60_000,
        ["boundaries"],
    )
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
    yield from shared.at_each_pace(recipe("fills", shared.FILLED, fills, 30_000, shared.FILL_AIMS))
    yield shared.BYTE_RUNS
    yield from shared.with_each_ending(params, recipe("", "", ends, 0, ["last-bit"]))
    yield random


def recipes(params: CabacParams, max_run: int) -> Iterator[Recipe]:
    return shared_recipes(params, SteeredCabac, encoder.recipes(params, max_run))
