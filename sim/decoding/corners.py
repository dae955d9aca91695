"""What the corners of all decoders share.

A decoder's offset is the distance from the bottom of the interval to the coded value. So after a
symbol, a script that takes only lowest parts has put that symbol's offset exactly on the boundary
below it, and one that takes only highest parts has put it just under the boundary above.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from renorm.golden.coders.base import Params
from renorm.sim.corners.loading import Loading
from renorm.sim.corners.script import Recipe
from renorm.sim.decoding.cases import PACES, STARVED, endings

FILLS = 32  # bits in the widest buffer whose every fill is visited


def from_encoder(recipes: Iterable[Recipe], without: Collection[str] = ()) -> Iterator[Recipe]:
    """An encoder's corners, less those of carries: a decoder has none."""
    for recipe in recipes:
        if recipe.name not in ("first-carry", *without) and not recipe.name.startswith("run-"):
            yield recipe


def at_each_pace(recipe: Recipe) -> Iterator[Recipe]:
    yield recipe
    description = f"As {recipe.name}, with the decoder starved of bytes."
    yield recipe._replace(name=f"{recipe.name}-{STARVED}", description=description, pace=STARVED)


def steered(
    script: Any,
    name: str,
    description: str,
    write: Callable[[Any], None],
    budget: int,
    aims: Sequence[str] = (),
) -> Recipe:
    """A corner that is written once for every `Loading`, on the coder's `SteeredScript`."""

    def closed(script: Any) -> None:
        write(script)
        script.renew()

    free = partial(script, loading=Loading(), budget=budget)
    return Recipe(name, description, closed, script=free, aims=aims, budget=budget)


def with_each_ending(params: Params, recipe: Recipe) -> Iterator[Recipe]:
    """The same segments, ended in every legal way."""
    for pace in PACES:
        for name, form in endings(params).items():
            ended = recipe._replace(
                name=f"ending-{name}",
                description=form.description,
                ending=name,
                aims=["endings", *recipe.aims],
            )
            yield next(each for each in at_each_pace(ended) if each.pace == pace)
