"""Corners of VVC for a core that takes no init inside a segment."""

from collections.abc import Collection
from itertools import product

import numpy as np

from renorm.golden.coders import vvc
from renorm.golden.coders.contexts import UNSET
from renorm.golden.coders.vvc import STANDARD_SHIFT_INDICES, lps_level, probability
from renorm.sim.coders.cabac import steered as cabac
from renorm.sim.coders.cabac.steered_script import SteeredCabac
from renorm.sim.coders.vvc import corners
from renorm.sim.coders.vvc.script import VvcScript, fresh_state
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.script import OutOfReach
from renorm.sim.corners.steered import SHARED, Steering

LONGEST_WALK = 2500


class SteeredVvc(SteeredCabac, VvcScript):
    """There are too many states to route between, so a goal is any with the same top six bits."""

    NEXT_STATE = vvc.next_state

    def _costs(self, states: np.ndarray, goals: tuple[int, ...]) -> np.ndarray:
        """Roughly the bins that each state needs to reach a goal, or infinity."""
        _, _, shift0, shift1 = vvc.unpack_state(states)
        # Steps round down, so each estimate stops short of either end.
        least = (16 << shift0) - 16 + (1 << shift1) - 1
        steps = [np.abs((probability(states) >> 9) - (probability(goal) >> 9)) for goal in goals]
        away = np.min(steps, axis=0)
        hopeless = (away > 0) & (least + 16 >> 9 > lps_level(goals[0])) | (states == UNSET)
        return np.where(hopeless, np.inf, away << shift1 * (lps_level(goals[0]) < 16))

    def can_reach(self, *goals: int) -> bool:
        return self.loadable or bool(self._costs(np.asarray(self.fresh), goals).min() < np.inf)

    def nearest_held(self, goals: tuple[int, ...], barred: Collection[int]) -> int | None:
        costs = self._costs(np.asarray(self.states), goals)
        costs[list(barred)] = np.inf
        return int(costs.argmin()) if costs.min() < np.inf else None

    def walk(self, ctx: int, goals: tuple[int, ...]) -> None:
        tops = [probability(goal) >> 9 for goal in goals]
        for _ in range(LONGEST_WALK):
            state = self.states[ctx]
            away = min((top - (probability(state) >> 9) for top in tops), key=abs)
            if not away:
                return
            self.adapt(ctx, MPS if (away > 0) == state & 1 else LPS)
        raise OutOfReach(f"no context can reach level {lps_level(goals[0])}")

    def present(self) -> dict[int, int]:
        """One for each level, which is all that a move depends on."""
        states = np.asarray(self.states)
        held = np.flatnonzero(states != UNSET)
        firsts = held[np.unique(lps_level(states[held]), return_index=True)[1]]
        return {self.states[ctx]: ctx for ctx in firsts.tolist()}

    def with_shifts(self, shift_idx: int, start: int) -> int:
        """A context that has these shifts. If it can be loaded, it starts from `start`."""
        ctx = self.load(fresh_state(start, shift_idx), ())
        if ctx is not None:
            return ctx
        found = np.flatnonzero(vvc.shift_index(np.asarray(self.states)) == shift_idx).tolist()
        if not found:
            raise OutOfReach(f"no context has shiftIdx {shift_idx}")
        return int(self.dice.pick(found))


def thresholds(script: SteeredVvc) -> None:
    for shift_idx, distance in product(STANDARD_SHIFT_INDICES * 2, corners.DISTANCES):
        with script.goal():
            ctx = script.with_shifts(shift_idx, script.dice.between(8, 119))
            corners.at_thresholds(script, ctx, distance)
    with script.goal():
        corners.at_even_chance(script, script.at_index(4))


def limits(script: SteeredVvc) -> None:
    for shift_idx, value in product(STANDARD_SHIFT_INDICES, (0, 1)):
        with script.goal():
            script.saturate(script.with_shifts(shift_idx, 64), value)


SCRIPT = SteeredVvc
STEERING = {
    **SHARED,
    "range-table": Steering(cabac.range_table, 45_000),
    "thresholds": Steering(thresholds, 45_000),
    "limits": Steering(limits),
    "bursts": Steering(cabac.bursts, 20_000),
}
