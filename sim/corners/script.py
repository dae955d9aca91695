"""A corner in the making: operations, and a golden encoder that shows where they have led."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from renorm.golden.coders.base import Encoder, Ops, Params
from renorm.host.errors import InputError
from renorm.sim.corners.dice import Dice

P = TypeVar("P", bound=Params)
E = TypeVar("E", bound=Encoder)
Row: TypeAlias = tuple[int, ...]


class Recipe(NamedTuple):
    name: str
    description: str
    write: Callable[[Any], None]  # takes the coder's Script
    reserved: bool = False  # uses values that the coder's standard never produces
    script: "Callable[..., Script[Any, Any]] | None" = None  # if not the coder's usual one
    write_crossed: Callable[[Any], None] | None = None  # a longer form, on request
    # The coverage points that it is there for, each as `point` or `point: pattern of cases`.
    aims: Sequence[str] = ()
    # How a decoder is fed: see sim/decoding/cases.py.
    ending: str = "golden"
    pace: str = "full"
    budget: int = 0  # under a `Loading`: operations after which no more contexts are steered


class OutOfReach(InputError):
    """A script cannot get from where it is to what was asked of it."""


class Script(ABC, Generic[P, E]):
    def __init__(self, params: P, dice: Dice) -> None:
        self.params = params
        self.dice = dice
        self.encoder = self.new_encoder()
        self.fields = array("i")

    def new_encoder(self) -> E:
        return cast(E, self.params.encoder())

    def add(self, *row: int) -> None:
        """One operation. The columns that are left out are 0."""
        row += (0,) * (len(self.params.COLUMNS) - len(row))
        self.encoder.step(*row)
        self.fields.extend(row)

    def extend(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self.add(*row)

    def close(self) -> None:
        self.add(*self.params.CLOSE)

    def finish(self) -> None:
        self.expose()
        self.close()

    def ops(self) -> Ops:
        return np.array(self.fields, np.int32).reshape(-1, len(self.params.COLUMNS))

    @abstractmethod
    def stir(self, count: int = 1) -> None:
        """Code `count` random symbols."""

    @abstractmethod
    def expose(self) -> None:
        """Move every bit of the registers into the bytes: a flush alone would drop most."""


def empty(script: Script[Any, Any]) -> None:
    for count in (1, 2, 40):
        for _ in range(count):
            script.close()
        script.stir(3)
        script.close()
    script.close()


def tiny_segments(script: Script[Any, Any]) -> None:
    for _ in range(1000):
        script.stir(script.dice.below(5))
        script.close()


def segment_lengths(script: Script[Any, Any]) -> None:
    for count in range(1, 65):
        script.stir(count)
        script.close()


EMPTY = Recipe(
    "empty",
    "Segments without a symbol: first, last and many in a row.",
    empty,
    aims=["short-segments: empty", "short-segments: back to back"],
)
TINY = Recipe(
    "tiny-segments",
    "A thousand segments of up to four symbols.",
    tiny_segments,
    aims=["short-segments"],
)
LENGTHS = Recipe(
    "segment-lengths",
    "Segments of 1 to 64 symbols.",
    segment_lengths,
    aims=["short-segments: * symbol*"],
)
