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
from renorm.sim.corners.runs import Ending, RunScript
from renorm.sim.corners.script import Recipe, Script
from renorm.sim.decoding.cases import PACES, STARVED, endings

FILLS = 32  # bits in the widest buffer whose every fill is visited
FILLED = "Every shift at each fill of the bit buffer."
FILL_AIMS = ("fills", "longest-shift")


def from_encoder(recipes: Iterable[Recipe], without: Collection[str] = ()) -> Iterator[Recipe]:
    """An encoder's corners, less those of carries: a decoder has none.

    Those that take bits fastest also come starved.
    """
    for recipe in recipes:
        if recipe.name not in ("first-carry", *without) and not recipe.name.startswith("run-"):
            yield from at_each_pace(recipe) if recipe.name in ("bursts", "bypass") else [recipe]


def shifted(script: Script[Any, Any]) -> int:
    """The bits of this segment so far, for an encoder with a `CarryWriter`."""
    output = script.encoder.output
    start = (output.end_bits[-1] + 7) // 8 - output.taken if output.end_bits else 0
    return int(8 * (len(output.data) - start) + output.fill + output.outstanding)


def reach_bit(script: Script[Any, Any], bit: int, modulus: int, nudge: Callable[[], None]) -> None:
    """`nudge` codes something that mostly shifts one bit."""
    while shifted(script) % modulus != bit:
        nudge()


def _byte_runs(script: RunScript[Any, Any]) -> None:
    for ending in (Ending.CARRY, Ending.NO_CARRY):  # which make zeros of the run, and ones
        script.run_segment(120, ending, 8)


BYTE_RUNS = Recipe("byte-runs", "Long runs of 0x00 and of 0xFF.", _byte_runs, aims=["byte-runs"])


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
