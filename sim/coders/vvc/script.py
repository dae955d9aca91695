"""Steering the VVC encoder."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders import vvc
from renorm.golden.coders.vvc import STANDARD_SHIFT_INDICES, lps_level, next_state, probability
from renorm.sim.coders.cabac.script import CabacScript

_SHIFT_INDICES = np.array(STANDARD_SHIFT_INDICES)
_DISTANCES = 64
SEARCH_DEPTH = 14


def fresh_state(start: Any, shift_idx: Any) -> Any:
    """As the standard initialises a context: `start` is its preCtxState, from 1 to 127."""
    return vvc.pack_state(start << 3, start << 7, *vvc.shifts(shift_idx))


def after(state: int, value: int) -> int:
    return next_state(state >> 1, state & 1, value)


def bins_to(state: int, wanted: Callable[[int], bool]) -> tuple[int, ...] | None:
    """The fewest bins after which a context's probability is `wanted`, if a few will do."""
    paths: dict[int, tuple[int, ...]] = {state: ()}
    for _ in range(SEARCH_DEPTH):
        paths = {after(at, bit): (*path, bit) for at, path in paths.items() for bit in (0, 1)}
        for at, path in paths.items():
            if wanted(probability(at)):
                return path
    return None


class VvcScript(CabacScript):
    """It loads only what the standard can: a core need not take other states.

    An index gives the distance from an even chance modulo 64, and the shifts modulo 11.
    """

    INDICES = _DISTANCES * len(_SHIFT_INDICES)
    SUREST = _DISTANCES - 1
    LIVELY = (0, 1, 2, 11, 13, 22, 23, 25)  # with shifts that move a level or more at every bin
    TABLE_ROWS = range(1, _DISTANCES, 2)
    TABLE_COLUMNS = range(256, 512, 32)

    @staticmethod
    def state_at(index: Any, mps: Any) -> Any:
        distance = index % _DISTANCES
        start = np.where(mps, 64 + distance, np.maximum(63 - distance, 1))
        state = fresh_state(start, _SHIFT_INDICES[index % len(_SHIFT_INDICES)])
        return state if state.ndim else int(state)

    @classmethod
    def doubt(cls, states: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.asarray(lps_level(states))

    @classmethod
    def lps_range(cls, state: int, width: int) -> int:
        return int(vvc.lps_range(lps_level(state), width))

    def approach(self, ctx: int, wanted: Callable[[int], bool], distance: int = 1) -> None:
        """Adapt a context until its probability is `wanted`, and code a bin that shows it.

        Its bins are `distance` operations apart, so all take one way through a core's forwarding.
        """
        for _ in range(3):
            self._spaced(ctx, [self.dice.below(2) for _ in range(4)], distance)
            if path := bins_to(self.state(ctx), wanted):
                self._spaced(ctx, [*path, self.dice.below(2)], distance)
                return

    def _spaced(self, ctx: int, values: list[int], distance: int) -> None:
        for value in values:
            self.add(self.BIN, ctx, value)
            for _ in range(distance - 1):
                self.bypass()

    def saturate(self, ctx: int, value: int) -> None:
        """Code one value until the context adapts no further, and then the other."""
        while after(self.state(ctx), value) != self.state(ctx):
            self.add(self.BIN, ctx, value)
        self._spaced(ctx, [value] * 3 + [1 - value, value] * 4, 1)
