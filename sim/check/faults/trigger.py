"""Says in words what makes a shrunk stimulus fail.

The stimulus is varied and run again, and the feature that best tells the failing variants from
all that passed is named. That is evidence, not proof.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from renorm.golden.coders.base import Ops, Params
from renorm.sim.check.faults.features import features
from renorm.sim.check.faults.runs import longest_run
from renorm.sim.check.faults.shrink import SHORTEST_RUN, RunLimit, Shrinker
from renorm.sim.check.faults.trials import Case, OutOfTime, Trials, whole
from renorm.sim.check.rig.rig import Rig
from renorm.sim.corners import Ending, random_ops
from renorm.sim.corners.dice import Dice

_VARIANTS = 80
_FEW = 3  # operations: so few are listed
_SHORT = 200  # operations: a longer stimulus is described by its size
_LARGEST_WITNESS = 8000  # operations
_CONVINCING = 0.75
_AS_GOOD = 0.93  # a plainer feature is preferred if it scores this share of the best
_IDLE = 16
_ENDINGS = {
    Ending.CARRY: "a carry",
    Ending.NO_CARRY: "no carry",
    Ending.FLUSH: "a flush",
    Ending.FLUSH_CARRY: "a flush that carries",
}


def trigger(shrinker: Shrinker, clean: Sequence[Ops]) -> str:
    """`clean` is other stimulus that the core has passed."""
    trials, case = shrinker.trials, shrinker.best
    timing = _of_timing(trials.rig, case)
    if shrinker.run:
        cause = _of_run(shrinker.run)
    elif len(case.ops) > _SHORT:
        cause = _of_size(trials.params, case.ops)
    else:
        with suppress(OutOfTime):
            _vary(trials, case.ops)
        cause, is_sure = _of_features(trials, case.ops, clean)
        if not is_sure and (timing or not cause):
            cause = _of_size(trials.params, case.ops)
    return ", ".join(filter(None, [f"fails {cause}", timing]))


def _of_run(run: RunLimit) -> str:
    words = f"{'from' if run.onwards else 'at'} an outstanding run of {run.length} bits"
    if run.endings:
        words += " that ends in " + " or ".join(_ENDINGS[ending] for ending in run.endings)
    return words if run.exact else f"{words} (time ran out before all shorter runs were tried)"


def _of_size(params: Params, ops: Ops) -> str:
    if len(ops) <= _FEW:
        return "on " + " then ".join(f"`{','.join(params.describe(op))}`" for op in ops)
    symbols, segments = int(params.is_symbol(ops).sum()), int(params.ends_segment(ops).sum())
    sizes = {"symbol": symbols, "segment": segments, "byte": len(params.encoder().run(ops).data)}
    counts = [f"{count} {unit}{'s' * (count != 1)}" for unit, count in sizes.items()]
    words = "on {} in {} of {}".format(*counts)
    run = longest_run(params, ops)
    return f"{words}, with an outstanding run of {run} bits" if run >= SHORTEST_RUN else words


def _of_timing(rig: Rig, case: Case) -> str | None:
    def fails(**changes: float) -> bool:
        return not rig.verify(whole(case.ops), replace(case.pace, **changes)).passed  # type: ignore[arg-type]

    if case.pace.stall and not fails(stall=0):
        seeds = range(case.pace.seed, case.pace.seed + (8 if len(case.ops) <= _SHORT else 1))
        if any(fails(back_pressure=False, seed=seed) for seed in seeds):
            return "only with gaps in the input"
        if any(fails(long_stalls=False, seed=seed) for seed in seeds):
            return "only under back-pressure"
        return "only under back-pressure that lasts many cycles"
    if fails(stall=0, idle=_IDLE):
        return None
    if "ready" in rig.description.input.taps:
        return "only when operations follow each other closely"
    return "only at full rate: if the core may need pauses, set `idle` under [input]"


def _vary(trials: Trials, ops: Ops) -> None:
    dice = Dice(0, "variants")
    for number in range(_VARIANTS):
        vary = _with_more_symbols if number % 2 else _with_changed_field
        trials.attempt(vary(trials.params, ops, dice))


def _with_more_symbols(params: Params, ops: Ops, dice: Dice) -> Ops:
    others = random_ops(params, 64, dice.below(1 << 30))[:-1]
    others = others[np.cumsum(params.is_symbol(others)) <= dice.between(1, 6)]
    return np.insert(ops, dice.pick((0, dice.below(len(ops)))), others, axis=0)


def _with_changed_field(params: Params, ops: Ops, dice: Dice) -> Ops:
    at = dice.below(len(ops))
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


def _of_features(trials: Trials, ops: Ops, clean: Sequence[Ops]) -> tuple[str, bool]:
    """The best description, if there is one, and whether the evidence for it is strong."""
    suspects = list(dict.fromkeys(features(trials.params, ops)))

    def table(stimuli: Sequence[Ops]) -> np.ndarray:
        found = (
            set(features(trials.params, each)) for each in stimuli if len(each) <= _LARGEST_WITNESS
        )
        rows = [[suspect in each for suspect in suspects] for each in found]
        return np.array(rows, bool).reshape(-1, len(suspects))

    failed, passed = table([ops, *trials.failed]), table([*trials.passed, *clean])

    def score(chosen: tuple[int, ...]) -> float:
        hits, misses = (int(each[:, chosen].all(axis=1).sum()) for each in (failed, passed))
        # High if every failure has the feature, it mostly means failure, and passes lack it.
        telling = hits / (hits + misses) * (1 - misses / len(passed))
        return float((hits / len(failed)) ** 2 * telling**0.5)

    def plainest(choices: list[tuple[int, ...]]) -> tuple[int, ...]:
        top = max(map(score, choices), default=0)
        good = (chosen for chosen in choices if score(chosen) >= _AS_GOOD * top)
        return min(good, key=max, default=(0,))

    if not len(passed):
        return "on every stimulus that was tried: check the description first", True
    common = np.flatnonzero(failed.mean(axis=0) >= _CONVINCING).tolist()
    single, pair = (plainest(list(combinations(common, size))) for size in (1, 2))
    best = pair if score(pair) > score(single) + 0.15 else single
    words = " together with ".join(suspects[index] for index in best)
    if score(best) >= _CONVINCING:
        return f"on {words}", True
    is_needed = failed[:, best].mean() >= 0.9
    return f"on {words}, though not every time" if is_needed else "", False
