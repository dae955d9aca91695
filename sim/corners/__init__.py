"""Stimulus that steers each coder into its corners by construction.

This folder has what all coders share. A coder's own corners are in its folder of sim/coders.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from renorm.golden.coders.base import Ops, Params, as_ops, choice, join_ops
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers
from renorm.sim.coders import coder_of
from renorm.sim.corners import runs
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.runs import DEFAULT_MAX_RUN, Ending, RunScript
from renorm.sim.corners.script import Recipe, Script

__all__ = [
    "DEFAULT_MAX_RUN",
    "Corner",
    "Ending",
    "joined",
    "outstanding_run",
    "random_ops",
    "suite",
]


@dataclass(frozen=True, eq=False)
class Corner:
    """Whole segments that initialise every context they use, so corners run alone or in a row."""

    name: str
    description: str
    ops: Ops
    # How a decoder is fed: see sim/decoding/cases.py.
    ending: str = "golden"
    pace: str = "full"


@plain_integers
def suite(
    params: Params,
    *,
    seed: int = 0,
    max_run: int | None = None,
    only: Sequence[str] = (),
    reserved: bool = False,
    crossed: bool = False,
) -> list[Corner]:
    """The corners of a coder, from simple to hard. The same seed gives the same suite.

    No corner has an outstanding run of more than `max_run` bits, and the last one reaches it.
    `only` selects corners by names, which may have wildcards. `reserved` adds values that the
    golden model takes, but that an encoder for the standard need not. `crossed` gives runs of
    every length with each ending at each alignment, where otherwise only the short ones have that.
    A decoder has no outstanding runs, so `max_run` and `crossed` do not change its suite.
    """
    return [
        Corner(r.name, r.description, written(params, r, seed, max_run), r.ending, r.pace)
        for r in chosen_recipes(params, max_run, only, reserved, crossed)
    ]


def chosen_recipes(
    params: Params, max_run: int | None, only: Sequence[str], reserved: bool, crossed: bool
) -> list[Recipe]:
    """Those that the arguments of `suite` select, each in the form that they ask for."""
    if max_run is not None:
        most = runs.LONGEST_CROSSED if crossed else runs.LONGEST_RUN
        check_range("the longest run", max_run, runs.SHORTEST_CAP, most)
    recipes = coder_of(params).recipes(params, max_run or DEFAULT_MAX_RUN)
    recipes = [recipe for recipe in recipes if reserved or not recipe.reserved]
    names = [recipe.name for recipe in recipes]
    for pattern in only:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f"no corner is named {pattern!r}: there are {', '.join(names)}")
    return [
        recipe._replace(write=recipe.write_crossed) if crossed and recipe.write_crossed else recipe
        for recipe in recipes
        if not only or any(fnmatchcase(recipe.name, pattern) for pattern in only)
    ]


def written(params: Params, recipe: Recipe, seed: int, max_run: int | None) -> Ops:
    script = (recipe.script or coder_of(params).corners.SCRIPT)(params, Dice(seed, recipe.name))
    recipe.write(script)
    return capped(params, script.ops(), max_run)


def reserved_names(params: Params) -> list[str]:
    """The corners that a suite has only on request."""
    recipes = coder_of(params).recipes(params, DEFAULT_MAX_RUN)
    return [recipe.name for recipe in recipes if recipe.reserved]


def capped(params: Params, ops: Ops, max_run: int | None) -> Ops:
    """`ops` with those segments emptied that have a run of more than `max_run` bits."""
    script = coder_of(params).corners.SCRIPT
    if max_run is None or params.decoder or not issubclass(script, RunScript):
        return ops
    return runs.within_cap(params, ops, max_run, script.UNCOUNTED)


def joined(corners: Iterable[Corner]) -> Ops:
    """Corners as one stream."""
    return join_ops(corner.ops for corner in corners)


@plain_integers
def outstanding_run(
    params: Params, length: int, ending: Ending | str, *, lead: int = 8, seed: int = 0
) -> Ops:
    """One segment in which the `outstanding` register grows to exactly `length`, and then ends.

    `ending` is carry, no-carry, flush or flush-carry. `lead` bits, up to 31, come before the run.
    """
    script: Script[Any, Any] = coder_of(params).corners.SCRIPT(params, Dice(seed, "run"))
    write_run(script, length, ending, lead)
    return script.ops()


def write_run(script: Script[Any, Any], length: int, ending: Ending | str, lead: int) -> None:
    check_range("the length of a run", length, 1, runs.LONGEST_RUN)
    check_range("lead", lead, 0, runs.MAX_LEAD)
    if not isinstance(script, RunScript):
        raise InputError(f"the coder {script.params.NAME} has no outstanding runs")
    script.run_segment(length, choice(Ending, "the ending", ending), lead)


@plain_integers
def random_ops(params: Params, count: int, seed: int = 0, *, segment: int = 2000) -> Ops:
    """`count` legal random operations, in closed segments of about `segment` operations."""
    check_range("count", count, 0, 1 << 28)
    check_range("segment", segment, 1, 1 << 31)
    module = coder_of(params).corners
    return (
        module.random_ops(params, count, Dice(seed, "random"), segment)
        if count
        else as_ops([], params)
    )
