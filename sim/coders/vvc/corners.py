"""Corners of VVC. States and shifts that the standard never loads are on request.

The bytes show only the top six bits of a probability. An error in a lower bit shows when the true
value lies just at a multiple of 512, or just below one, so the corners steer contexts there.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

from renorm.golden.coders.base import Ops
from renorm.golden.coders.vvc import (
    MAX_P0,
    MAX_P1,
    STANDARD_SHIFT_INDICES,
    VvcParams,
    pack_state,
    shifts,
)
from renorm.sim.coders.cabac import corners as cabac
from renorm.sim.coders.vvc.script import VvcScript, fresh_state
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Recipe

DISTANCES = range(1, 7)


def at_thresholds(script: VvcScript, ctx: int, distance: int) -> None:
    for rest in script.dice.shuffled((0, 511)):
        script.approach(ctx, partial(_leaves, rest), distance)


def _leaves(rest: int, probability: int) -> bool:
    return probability % 512 == rest


def at_even_chance(script: VvcScript, ctx: int) -> None:
    for probability in (16383, 16384):
        script.approach(ctx, probability.__eq__)


def thresholds(script: VvcScript) -> None:
    for shift_idx in STANDARD_SHIFT_INDICES:
        for distance, lowest in product(DISTANCES, (8, 64)):
            script.init(0, fresh_state(lowest + script.dice.below(56), shift_idx))
            at_thresholds(script, 0, distance)
        script.finish()
    script.init(0, fresh_state(64, 4))
    at_even_chance(script, 0)
    script.finish()


def limits(script: VvcScript) -> None:
    for shift_idx, value in product(STANDARD_SHIFT_INDICES, (0, 1)):
        script.init(0, fresh_state(64, shift_idx))
        script.saturate(0, value)
        script.finish()


def any_state(script: VvcScript) -> None:
    dice = script.dice
    for pair in map(shifts, range(16)):
        for p0, p1 in product((0, MAX_P0), (0, MAX_P1)):
            for value in (0, 1):
                script.init(0, pack_state(p0, p1, *pair))
                for bit in (value, value, 1 - value, value):
                    script.add(script.BIN, 0, bit)
        for distance in DISTANCES:
            for rest in (0, 511):  # loaded on a threshold, where every bit of the init counts
                p0 = dice.below(MAX_P0 + 1)
                p1 = 512 * dice.below(32) + (rest - 16 * p0) % 512
                script.init(0, pack_state(p0, p1, *pair))
                script.pause(distance - 1)
                script.code(0)
            at_thresholds(script, 0, distance)
        script.finish()


def random_ops(params: VvcParams, count: int, dice: Dice, segment: int) -> Ops:
    return cabac.random_ops(params, count, dice, segment, VvcScript)


SCRIPT = VvcScript


def recipes(params: VvcParams, max_run: int) -> Iterator[Recipe]:
    of_states = [
        Recipe(
            "thresholds",
            "Each pair of shifts adapts a probability to just where its lowest bit matters.",
            thresholds,
            aims=["thresholds", "even-chance"],
        ),
        Recipe(
            "limits",
            "Each pair of shifts adapts until the estimates move no further.",
            limits,
            aims=["limits"],
        ),
    ]
    description = "Inits of any estimates, with all 16 pairs of shifts."
    further = [Recipe("any-state", description, any_state, reserved=True)]
    return cabac.shared_recipes(params, max_run, of_states, further)
