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
from renorm.sim.check.faults.shrink import RunLimit, Shrinker
from renorm.sim.check.faults.trials import Case, OutOfTime, Trials, whole
from renorm.sim.check.rig.rig import Rig
from renorm.sim.corners import Ending, random_ops
from renorm.sim.corners.dice import Dice

_VARIANTS = 80
_SHORT = 200  # operations: a longer stimulus is described by its size
_LARGEST_WITNESS = 8000  # operations
_CONVINCING = 0.75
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
    if shrinker.run:
        cause = _of_run(shrinker.run)
    elif len(case.ops) > _SHORT:
        cause = _of_size(trials.params, case.ops)
    else:
        with suppress(OutOfTime):
            _vary(trials, case.ops)
        cause = _of_features(trials, case.ops, clean) or _of_size(trials.params, case.ops)
    return ", ".join(filter(None, [f"fails {cause}", _of_timing(trials.rig, case)]))


def _of_run(run: RunLimit) -> str:
    words = f"{'from' if run.onwards else 'at'} an outstanding run of {run.length} bits"
    if run.endings:
        words += " that ends in " + " or ".join(_ENDINGS[ending] for ending in run.endings)
    return words if run.exact else f"{words} (time ran out before all shorter runs were tried)"


def _of_size(params: Params, ops: Ops) -> str:
    symbols, segments = int(params.is_symbol(ops).sum()), int(params.ends_segment(ops).sum())
    sizes = {"symbol": symbols, "segment": segments, "byte": len(params.encoder().run(ops).data)}
    counts = [f"{count} {unit}{'s' * (count != 1)}" for unit, count in sizes.items()]
    words = "on {} in {} of {}".format(*counts)
    run = longest_run(params, ops)
    return f"{words}, with an outstanding run of {run} bits" if run > 8 else words


def _of_timing(rig: Rig, case: Case) -> str | None:
    def fails(**changes: float) -> bool:
        return not rig.verify(whole(case.ops), replace(case.pace, **changes)).passed  # type: ignore[arg-type]

    if case.pace.stall and not fails(stall=0):
        seeds = range(case.pace.seed, case.pace.seed + (8 if len(case.ops) <= _SHORT else 1))
        if any(fails(back_pressure=False, seed=seed) for seed in seeds):
            return "only with gaps in the input"
        return "only under back-pressure"
    if fails(stall=0, idle=_IDLE):
        return None
    if "ready" in rig.description.input.taps:
        return "only when operations follow each other closely"
    return "only at full rate: if the core may need pauses, set `idle` under [input]"


def _vary(trials: Trials, ops: Ops) -> None:
    """Try the stimulus with random operations put in, and with single fields changed."""
    params, dice = trials.params, Dice(0, "variants")
    for number in range(_VARIANTS):
        at = dice.below(len(ops))
        if number % 2:
            others = random_ops(params, 64, number)[:-1]
            symbols = np.flatnonzero(params.is_symbol(others))
            others = (
                others[: symbols[min(dice.below(6), len(symbols) - 1)] + 1]
                if len(symbols)
                else others
            )
            trials.attempt(np.insert(ops, at if number % 4 == 1 else 0, others, axis=0))
            continue
        used = params.OPERATIONS[next(op for op in params.OPERATIONS if op == ops[at, 0])]
        if used:
            column = params.COLUMNS.index(dice.pick(used))
            variant, old = ops.copy(), int(ops[at, column])
            # A context keeps its init and its bins together.
            rows = ops[:, column] == old if params.COLUMNS[column] == "ctx" else at
            reach = params.field_bits[column] if old > 1 or column == 1 else 1
            variant[rows, column] = old ^ 1 << dice.below(reach)
            trials.attempt(variant)


def _of_features(trials: Trials, ops: Ops, clean: Sequence[Ops]) -> str | None:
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
        return float((hits / len(failed)) ** 2 * (hits / (hits + misses)) ** 0.5)

    if not len(passed):
        return "on every stimulus that was tried: check the description first"
    common = np.flatnonzero(failed.mean(axis=0) >= _CONVINCING).tolist()
    single = max(combinations(common, 1), key=score, default=(0,))
    pair = max(combinations(common, 2), key=score, default=single)
    best = pair if score(pair) > score(single) + 0.15 else single
    words = " together with ".join(suspects[index] for index in best)
    if score(best) >= _CONVINCING:
        return f"on {words}"
    return f"on {words}, though not every time" if failed[:, best].mean() >= 0.9 else None
