"""Finds what makes a shrunk stimulus fail, and shows it by experiment.

The features that best tell the failing variants of the stimulus from all that passed are suspects.
One is named only if fresh stimulus with it fails, and the same without it passes.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, takewhile
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, Params
from renorm.sim.check.faults.features import RUN, Feature, Features, Trigger
from renorm.sim.check.faults.fresh import Fresh
from renorm.sim.check.faults.runs import longest_run
from renorm.sim.check.faults.shrink import SHORTEST_RUN, RunLimit
from renorm.sim.check.faults.trials import Case, OutOfTime, Trials, closed, features_of, without
from renorm.sim.corners import Ending, random_ops
from renorm.sim.corners.dice import Dice

_VARIANTS = 40
_FEW = 3  # operations: so few are listed
_NEAR_END = 100  # operations. Shrinking leaves the trigger among so many last ones
_PLAIN_OPERATIONS = 400
_SUSPECTS = 10  # that are tried
_PAIRS = 8  # of stimulus with a suspect and without it
_FEWEST_PAIRS = 3
_SURE, _OFTEN, _AT_TIMES = 0.85, 0.7, 0.2  # shares of the pairs that must agree
_LIKELY = 0.5  # of the failing variants, that must have a suspect
_AS_GOOD = 0.93  # a plainer feature is preferred if it scores this share of the best
_PAIR_HANDICAP = 0.85
_ENDINGS = {
    Ending.CARRY: "a carry",
    Ending.NO_CARRY: "no carry",
    Ending.FLUSH: "a flush",
    Ending.FLUSH_CARRY: "a flush that carries",
}

log = logging.getLogger(__name__)


class Cause(NamedTuple):
    words: str
    trigger: Trigger
    evidence: str


class _Tally(NamedTuple):
    trigger: Trigger
    failed: int  # with it, where the same without it passed
    pairs: int

    @property
    def share(self) -> float:
        return self.failed / self.pairs if self.failed >= _FEWEST_PAIRS else 0

    @property
    def is_open(self) -> bool:
        return 0 < self.failed == self.pairs < _FEWEST_PAIRS


def of_run(run: RunLimit) -> Cause:
    words = f"{'from' if run.onwards else 'at'} an outstanding run of {run.length} bits"
    if run.endings:
        words += " that ends in " + " or ".join(_ENDINGS[ending] for ending in run.endings)
    words += "" if run.exact else " (time ran out before all shorter runs were tried)"
    evidence = "fresh runs of that length fail, and shorter ones pass"
    return Cause(words, (Feature(RUN, (run.length,)),), evidence)


def of_size(params: Params, ops: Ops) -> str:
    """The bare facts of a stimulus."""
    symbols, segments = int(params.is_symbol(ops).sum()), int(params.ends_segment(ops).sum())
    if len(ops) <= _FEW:
        return "on " + " then ".join(f"`{','.join(params.describe(op))}`" for op in ops)
    sizes = {"symbol": symbols, "segment": segments, "byte": len(params.encoder().run(ops).data)}
    counts = [f"{count} {unit}{'s' * (count != 1)}" for unit, count in sizes.items()]
    words = "on {} in {} of {}".format(*counts)
    run = longest_run(params, ops)
    return f"{words}, with an outstanding run of {run} bits" if run >= SHORTEST_RUN else words


def find(
    trials: Trials, case: Case, clean: Sequence[Features], fresh: Fresh, corner: str
) -> Cause | None:
    """`clean` is of other stimulus that the core has passed, and `corner` the one that failed."""
    tallies: list[_Tally] = []
    known = trials.known
    with suppress(OutOfTime):
        _vary(trials, case.ops)
        evidence = _Evidence(trials, case, clean)

        def test(suspect: Trigger) -> _Tally:
            trials.check_time()
            # Examples must lack the suspects that could be neither shown nor refuted.
            trials.known = [*known, *(each.trigger for each in tallies if each.is_open)]
            tally = _experiment(trials, suspect, fresh.having(suspect, trials, corner), case)
            log.debug("%s: %d of %d", [*map(str, suspect)], tally.failed, tally.pairs)
            tallies.append(tally)
            return tally

        while len(tallies) < _SUSPECTS and all(each.share < _SURE for each in tallies):
            if (suspect := evidence.next_suspect()) is None:
                break
            tried = [each.trigger for each in tallies]
            if suspect not in tried and test(suspect).share >= _AT_TIMES:
                halves = ((each,) for each in suspect)  # one of which may do alone
                for half in (half for half in halves if half not in (suspect, *tried)):
                    test(half)
        # A decoder can recover by luck. A pair then tells only of one way not to be lucky.
        if trials.params.decoder and all(len(x.trigger) > 1 for x in tallies if x.share >= _SURE):
            for single in evidence.in_all_failures()[:_FEW]:
                tally = next((x for x in tallies if x.trigger == single), None) or test(single)
                if tally.share >= _AT_TIMES and _is_needed(trials, tally):
                    tallies[:] = [tally]
                    break
        # A decoder's offset follows from its bins, so a plain suspect often hides the true one.
        for wide in [each for each in tallies if each.share >= _SURE and trials.params.decoder][:1]:
            for narrow in _narrower(trials, wide.trigger, evidence.features):
                trials.known = [*known, narrow]
                others = islice(fresh.having(wide.trigger, trials, corner), _PAIRS)
                passing = list(takewhile(lambda ops: not trials.attempt(ops), others))
                if len(passing) == _PAIRS and test(narrow).share >= _SURE:
                    tallies[:] = tallies[-1:]
                    break
    trials.known = known
    # One that fails less often is named only if it is a single feature, and no failure lacks it.
    named = (
        x for x in tallies if x.share >= _OFTEN or (x.share >= _AT_TIMES and _is_needed(trials, x))
    )
    if (
        best := max(named, key=lambda x: x.share * _PAIR_HANDICAP ** len(x.trigger), default=None)
    ) is None:
        return _unproven(tallies) if trials.params.decoder else None
    words = "on " + " together with ".join(map(str, best.trigger))
    shown = f"{best.failed} of {best.pairs} fresh stimuli with it fail, and pass without it"
    return Cause(words + ", though not every time" * (best.share < _SURE), best.trigger, shown)


def is_refuted(trials: Trials, cause: Cause) -> bool:
    """Whether plain stimulus fails without it, as it does if the pace alone is to blame."""
    ops = trials.rig.inputs.admit(random_ops(trials.params, _PLAIN_OPERATIONS, segment=10))
    ops = without(trials.rig, ops, trials.paces[0], [cause.trigger, *trials.known])
    trials.allow(math.inf)
    return bool(len(ops) and trials.attempt(ops))


def _unproven(tallies: list[_Tally]) -> Cause | None:
    """Some things that a decoder reads are so rare that a third example may not be had in time."""
    for tally in (each for each in tallies if each.is_open and each.failed > 1):
        words = " together with ".join(map(str, tally.trigger))
        shown = (
            f"only {tally.pairs} fresh stimuli with it were tried: they fail, and pass without it"
        )
        return Cause(f"probably on {words}", tally.trigger, shown)
    return None


def _narrower(trials: Trials, wide: Trigger, features: list[Feature]) -> Iterator[Trigger]:
    """Triggers that every failure has along with this one, the rarest first."""
    failed = [features_of(trials.rig, x, trials.paces[0]) for x in trials.failed[-2 * _PAIRS :]]
    counts = {more: [int(x.at(*wide, more).sum()) for x in failed] for more in features}
    total = sum(int(x.at(*wide).sum()) for x in failed)
    rarer = [more for more in features if all(counts[more]) and sum(counts[more]) < total]
    for more in sorted(rarer, key=lambda more: sum(counts[more]))[:_FEW]:
        implies = sum(int(x.at(more).sum()) for x in failed) == sum(counts[more])
        yield (more,) if implies else (*wide, more)


def _is_needed(trials: Trials, tally: _Tally) -> bool:
    failures = (features_of(trials.rig, ops, trials.paces[0]) for ops in trials.failed)
    return len(tally.trigger) == 1 and all(each.at(*tally.trigger).any() for each in failures)


def _experiment(trials: Trials, suspect: Trigger, examples: Iterator[Ops], case: Case) -> _Tally:
    failed, seen = 0, {case.ops.tobytes()}

    def variants() -> Iterator[Ops]:
        """A rare suspect that all its examples bear out may take the rest from the case."""
        dice = Dice(1, "variants")
        for number in range(_VARIANTS) if failed == len(seen) - 1 else ():
            ops = closed(trials.rig, _VARY[number % len(_VARY)](trials.params, case.ops, dice))
            if trials.counts(ops) and features_of(trials.rig, ops, case.pace).at(*suspect).any():
                yield ops

    with suppress(OutOfTime):
        for ops in (ops for ops in chain(examples, variants()) if ops.tobytes() not in seen):
            if trials.attempt(ops):
                control = without(trials.rig, ops, trials.paces[0], [suspect, *trials.known])
                if not len(control) or not trials.counts(control):
                    control = _neutral(trials, suspect)
                if not len(control):  # nothing can do without it
                    break
                failed += not trials.attempt(control)
            seen.add(ops.tobytes())
            passed = len(seen) - 1 - failed
            is_clear = failed + passed >= _PAIRS and passed <= _PAIRS * (1 - _OFTEN)
            if is_clear or passed > _FEWEST_PAIRS + 4 * failed or len(seen) > 3 * _PAIRS:
                break
    return _Tally(suspect, failed, len(seen) - 1)


def _neutral(trials: Trials, suspect: Trigger) -> Ops:
    """Where nothing is left of a stimulus without the suspect, a few other symbols stand in."""
    for seed in range(_PAIRS):
        ops = trials.rig.inputs.admit(random_ops(trials.params, 24, seed))
        if len(ops := without(trials.rig, ops, trials.paces[0], [suspect, *trials.known])):
            break
    return ops


class _Evidence:
    """How often each feature of a case, and each pair at one operation, came with a failure."""

    def __init__(self, trials: Trials, case: Case, clean: Sequence[Features]) -> None:
        self.trials = trials
        own = features_of(trials.rig, case.ops, case.pace)
        features = list(own.present(max(len(case.ops) - _NEAR_END, 0)))
        failed = [own, *map(self._features, trials.failed[-2 * _VARIANTS :])]
        common = [f for f in features if np.mean([x.at(f).any() for x in failed]) >= _LIKELY]
        self.features, self._failures = common, len(failed)
        self._hits = np.sum([self._pairs(each) for each in failed], axis=0)
        self._misses = sum(map(self._pairs, clean), np.zeros((len(common),) * 2, int))
        self._clean, self._counted = len(clean), 0
        self._open = np.triu(self._pairs(own)).astype(bool)

    def _features(self, ops: Ops) -> Features:
        return features_of(self.trials.rig, ops, self.trials.paces[0])

    def _pairs(self, features: Features) -> np.ndarray:
        table = np.array([features.at(each) for each in self.features], np.float32)
        table = table.reshape(len(self.features), features.size)
        return (table @ table.T > 0).astype(int)

    def in_all_failures(self) -> list[Trigger]:
        """Single features, with those first that the fewest passes have."""
        always = np.flatnonzero(np.diag(self._hits) == self._failures).tolist()
        return [(self.features[k],) for k in sorted(always, key=lambda k: self._misses[k, k])]

    def next_suspect(self) -> Trigger | None:
        """The likeliest that is left, in the light of all that has passed by now."""
        for ops in self.trials.passed[self._counted :]:
            self.trials.check_time()
            self._misses += self._pairs(self._features(ops))
        self._counted = len(self.trials.passed)
        hits, misses = self._hits, self._misses
        # High if every failure has the feature, it mostly means failure, and passes lack it.
        telling = (
            hits / np.maximum(hits + misses, 1) * (1 - misses / (self._clean + self._counted + 1))
        )
        scores = (hits / self._failures) ** 2 * telling**0.5 * self._open
        scores *= np.where(np.eye(len(scores)), 1, _PAIR_HANDICAP)
        if not scores.any():
            return None
        good = np.argwhere(scores >= _AS_GOOD * scores.max()).tolist()
        first, second = min(good, key=lambda pair: (pair[0] != pair[1], pair[1]))
        # Whatever the evidence cannot tell from this suspect would only be tried in vain again.
        same = (hits == hits[first, second]) & (misses == misses[first, second])
        self._open[first, second] = False
        for index in {first, second} if first == second else ():
            self._open[index] &= ~same[index] | np.eye(len(same), dtype=bool)[index]
            self._open[:, index] &= ~same[:, index]
        return tuple(self.features[index] for index in sorted({first, second}))


def _vary(trials: Trials, ops: Ops) -> None:
    dice = Dice(0, "variants")
    for number in range(_VARIANTS):
        trials.attempt(_VARY[number % len(_VARY)](trials.params, ops, dice))


def _with_a_repeat(params: Params, ops: Ops, dice: Dice) -> Ops:
    at = dice.pick(np.flatnonzero(params.is_symbol(ops) | params.ends_segment(ops)).tolist())
    return np.insert(ops, [at] * dice.between(1, 6), ops[at], axis=0)


def _with_more_symbols(params: Params, ops: Ops, dice: Dice) -> Ops:
    others = random_ops(params, 64, dice.below(1 << 30))[:-1]
    others = others[np.cumsum(params.is_symbol(others)) <= dice.between(1, 6)]
    return np.insert(ops, dice.pick((0, dice.below(len(ops)))), others, axis=0)


def _with_changed_field(params: Params, ops: Ops, dice: Dice) -> Ops:
    at = len(ops) - 1 - dice.below(min(len(ops), _NEAR_END // 4))
    used = params.OPERATIONS[int(ops[at, 0])]
    if not used:
        return ops
    name = dice.pick(used)
    column, variant = params.COLUMNS.index(name), ops.copy()
    old = int(ops[at, column])
    new = old ^ 1 << dice.below(params.field_bits[column] if old > 1 or column == 1 else 1)
    variant[at, column] = new
    if name != "ctx":
        return variant
    # Either the whole context moves, or one bin does, to a context that has the same inits.
    sharing = ops[:, column] == old
    if dice.below(3) == 0:
        variant[sharing, column] = new
        return variant
    inits = ops[:at][(sharing & ~params.is_symbol(ops) & ~params.ends_segment(ops))[:at]]
    inits[:, column] = new
    return np.concatenate([inits, variant])


_VARY = (
    _with_changed_field,
    _with_more_symbols,
    _with_changed_field,
    _with_more_symbols,
    _with_a_repeat,
)
