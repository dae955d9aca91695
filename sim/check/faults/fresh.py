"""Stimulus that a suspect was not drawn from, to test it on."""

from collections.abc import Iterator, Mapping

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.sim.check.faults.features import Features, Trigger
from renorm.sim.check.faults.shrink import subset
from renorm.sim.check.faults.trials import Trials, closed, features_of, without
from renorm.sim.check.rig.rig import Rig
from renorm.sim.coders import coder_of
from renorm.sim.corners import random_ops
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.steering import plans
from renorm.sim.decoding.cases import FULL, STARVED
from renorm.sim.decoding.replay import GOLDEN

_RANDOM = ((600, 4), (3000, 30))  # operations in all, and in a segment
_LONGEST_RUN = 256
_FROM_EACH = 3  # examples from one corner, which may all share some other feature
_TAIL = 40  # operations after the trigger, which bring its harm into the bytes


class Fresh:
    """Random stimulus and corners, made as they are needed. `made` has those that there are."""

    def __init__(
        self, rig: Rig, made: Mapping[str, list[Ops]], seed: int, max_run: int | None
    ) -> None:
        self.rig, self.seed, self._made = rig, seed + 1, made
        self.max_run = min(max_run or _LONGEST_RUN, _LONGEST_RUN)
        recipes = coder_of(rig.params).recipes(rig.params, self.max_run)
        # Corners that differ only in what the bench does have nothing new.
        usual = (each for each in recipes if (each.ending, each.pace) == (GOLDEN, FULL))
        self._names = [recipe.name for recipe in usual if not recipe.reserved]
        self._known: dict[object, list[tuple[Ops, Features]]] = {}

    def _source(
        self, name: str | tuple[int, int], anew: bool, trials: Trials
    ) -> list[tuple[Ops, Features]]:
        rig, key = self.rig, (name, anew, trials.paces[0].fill, trials.paces[0].ending)
        if key not in self._known:
            trials.check_time()
            if not isinstance(name, str):
                parts = [random_ops(rig.params, name[0], self.seed, segment=name[1])]
            elif anew or name not in self._made:
                loading = rig.inputs.loading
                parts = plans(
                    rig.params, loading, seed=self.seed, max_run=self.max_run, only=[name]
                )[0].parts
            else:
                parts = self._made[name]
            admitted = (ops for part in parts if len(ops := rig.inputs.admit(part)))
            self._known[key] = [(ops, features_of(rig, ops, trials.paces[0])) for ops in admitted]
        return self._known[key]

    def having(self, trigger: Trigger, trials: Trials, failed: str) -> Iterator[Ops]:
        """Short stimuli with the trigger and no known one. The corner `failed` is made anew."""
        names = sorted(self._names, key=lambda name: name != failed.removesuffix(f"-{STARVED}"))
        dice = Dice(self.seed, "examples")
        for name in [*names[:1], *_RANDOM, *names[1:]]:
            for ops, features in self._source(name, name == failed, trials):
                # Those at the least amount tell most about where a limit lies.
                edge, anywhere = (features.at(*trigger, exactly=each) for each in (True, False))
                places = [np.flatnonzero(each)[:40].tolist() for each in (edge, anywhere)]
                chosen = [*dice.shuffled(places[0])[: _FROM_EACH - 1], *dice.shuffled(places[1])]
                examples = (
                    self._around(ops, at, trigger, trials)
                    for at in list(dict.fromkeys(chosen))[:_FROM_EACH]
                )
                yield from (example for example in examples if example is not None)

    def _around(self, ops: Ops, at: int, trigger: Trigger, trials: Trials) -> Ops | None:
        rig, pace, loading = self.rig, trials.paces[0], self.rig.inputs.loading
        ends = np.flatnonzero(rig.params.ends_segment(ops)) + 1
        number, index = int(np.searchsorted(ends, at, "right")), np.arange(len(ops))
        # A decoder may show the harm of a segment's end only in the next.
        stop = min([at + _TAIL, len(ops), *ends[number + rig.params.decoder :][:1]])
        for earlier in (0, 1):
            trials.check_time()
            start = ends[number - earlier - 1] if number > earlier else 0
            if loading and loading.initial:
                part = ops[start if loading.each_segment else 0 : stop]
            else:
                part = subset(rig.params, ops[:stop], index[:stop] >= start)
            part = without(rig, closed(rig, part), pace, trials.known)
            if len(part) and features_of(rig, part, pace).at(*trigger).any():
                return part if trials.counts(part) else None
        return None
