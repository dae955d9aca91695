"""The corner suite for cores whose ports cannot init a context inside a segment."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from renorm.golden.coders.base import Ops, Params
from renorm.host.errors import InputError, OperationError
from renorm.sim.coders import coder_of
from renorm.sim.corners import chosen_recipes, outstanding_run, write_run, written
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.loading import Loading, context_codes, fit, has_tables
from renorm.sim.corners.runs import Ending
from renorm.sim.corners.script import Recipe
from renorm.sim.corners.steered import Steering
from renorm.sim.coverage import Scorer
from renorm.sim.decoding.cases import case

__all__ = ["Loading", "Plan", "fit", "plans", "steered_run"]


class Plan(NamedTuple):
    name: str
    description: str
    parts: list[Ops]  # each runs from power-up; there is none if nothing can be done
    aims: dict[str, list[str]]  # the cases of each coverage point that the corner is there for
    # How a decoder is fed: see sim/decoding/cases.py.
    ending: str = "golden"
    pace: str = "full"


def plans(
    params: Params,
    loading: Loading | None,
    *,
    seed: int = 0,
    max_run: int | None = None,
    only: Sequence[str] = (),
    reserved: bool = False,
    crossed: bool = False,
) -> list[Plan]:
    """The corners of `suite`, steered through what `loading` allows.

    The aims are what each corner reaches with no such limit, so a part may fall short of them.
    """
    steered = None if loading is None or has_tables(params) else _steered(params, loading)
    max_run, found = None if params.decoder else max_run, []
    for recipe in chosen_recipes(params, max_run, only, reserved, crossed):
        parts = [written(params, recipe, seed, max_run)] if recipe.aims or not steered else []
        aims = _reached(params, parts[0], recipe) if recipe.aims else {}
        if steered:
            way = steered.STEERING.get(
                recipe.name.removesuffix(f"-{recipe.pace}"), Steering(recipe.write, recipe.budget)
            )
            dice = Dice(seed, recipe.name)
            script = (way.script or steered.SCRIPT)(params, dice, loading, max_run, way.budget)
            way.write(script)
            parts = script.parts()
        elif loading:
            if recipe.name.startswith("run-"):
                recipe = recipe._replace(script=coder_of(params).steered.SCRIPT)
                parts = [written(params, recipe, seed, max_run)]
            parts = [fit(params, loading, parts[0])]
        found.append(Plan(recipe.name, recipe.description, parts, aims, recipe.ending, recipe.pace))
    return found


def steered_run(
    params: Params,
    loading: Loading | None,
    length: int,
    ending: Ending | str,
    *,
    lead: int = 8,
    seed: int = 0,
) -> Ops:
    """As `outstanding_run`, from power-up."""
    if loading is None:
        return outstanding_run(params, length, ending, lead=lead, seed=seed)
    if has_tables(params):
        script = coder_of(params).steered.SCRIPT(params, Dice(seed, "run"))
        write_run(script, length, ending, lead)
        return fit(params, loading, script.ops())
    script = _steered(params, loading).SCRIPT(params, Dice(seed, "run"), loading)
    write_run(script, length, ending, lead)
    if not (parts := script.parts()):
        raise InputError(
            f"from these states no run of {length} bits after {lead} lead bits can end in {ending}"
        )
    ops: Ops = parts[0]
    return ops


def _steered(params: Any, loading: Loading) -> Any:
    """The coder's module `steered`, once `loading` is known to suit its parameters."""
    context_codes(params)
    if loading.initial and len(loading.initial) != params.contexts:
        raise InputError(
            f"there are {len(loading.initial)} initial states for {params.contexts} contexts"
        )
    try:
        params.encoder().run(params.inits(range(len(loading.initial)), loading.initial))
    except OperationError as error:
        raise InputError(f"the initial states: {error.reason}") from None
    return coder_of(params).steered


def _reached(params: Params, ops: Ops, recipe: Recipe) -> dict[str, list[str]]:
    scorer = Scorer(params)
    scorer.read(case(params, ops, recipe.ending, recipe.pace) if params.decoder else ops)
    points = scorer.coverage().points
    found: dict[str, list[str]] = {}
    for aim in recipe.aims:
        name, _, pattern = aim.partition(": ")
        for label, count in points[name].counts.items() if name in points else ():
            if count and fnmatchcase(label, pattern or "*"):
                found.setdefault(name, []).append(label)
    return found
