"""The mutation score: how many of the faults planted in a core our stimulus finds."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from renorm.fpga.mutation.mutants import Litter, MutantBench, breed
from renorm.fpga.mutation.phases import BASELINES, PHASES, Phases
from renorm.fpga.mutation.proof import build_miter, is_proved_equivalent
from renorm.fpga.mutation.survivors import is_argued
from renorm.fpga.mutation.trials import TIMING
from renorm.golden.coders.base import Params
from renorm.golden.errors import MismatchError, check_range
from renorm.sim.coders import coder_of
from renorm.sim.corners import DEFAULT_MAX_RUN
from renorm.sim.host.progress import progress
from renorm.sim.jobs import HERE, Workers
from renorm.sim.verilog import core_design

__all__ = ["Fate", "Score", "mutation_score"]

MUTANTS, MAX_MUTANTS = 300, 5000
KILLED = (*PHASES, TIMING)
EQUIVALENT = ("proved", "argued")


@dataclass(frozen=True)
class Fate:
    """`verdict` is the first phase that kills the mutant, or else proved, argued or open.

    `baselines` are those that kill it too.
    """

    mutant: str
    verdict: str
    baselines: tuple[str, ...] = ()


@dataclass(frozen=True)
class Score:
    """`core` is the coder and flags that were asked for. `params` has the fitted counter."""

    core: str
    params: Params
    seed: int
    fates: list[Fate]

    @property
    def counts(self) -> Counter[str]:
        """Of each verdict, and of each baseline's kills."""
        return Counter(name for fate in self.fates for name in (fate.verdict, *fate.baselines))

    def share(self, *names: str) -> float:
        """What these phases, or this baseline, kill of the mutants not shown equivalent."""
        counts = self.counts
        faulty = len(self.fates) - sum(counts[name] for name in EQUIVALENT)
        return sum(counts[name] for name in names) / faulty if faulty else 1.0

    def as_dict(self) -> dict[str, Any]:
        return {
            "core": self.core,
            "params": asdict(self.params),
            "seed": self.seed,
            "score": self.share(*KILLED),
            "counts": {n: self.counts[n] for n in (*KILLED, *EQUIVALENT, "open", *BASELINES)},
            "mutants": list(map(asdict, self.fates)),
        }


@dataclass(frozen=True)
class _Run:
    params: Params
    count: int
    seed: int


def mutation_score(
    params: Params, *, count: int = MUTANTS, seed: int = 1, workers: Workers = HERE
) -> Score:
    """Plant `count` faults in a core, one at a time. `workers` must share this machine's cache.

    A run counter is given the least width that holds the suite's longest run.
    """
    check_range("the number of mutants", count, 1, MAX_MUTANTS)
    check_range("the seed", seed, 0, 2**31 - 1)
    run = _Run(_with_reachable_counter(params), count, seed)
    core = " ".join(params.flags())
    litter, bench, phases = _prepare(run)
    for name in (*PHASES, *BASELINES):
        for trial in getattr(phases, name):
            if fault := trial.fault(bench):
                raise MismatchError(f"{core} fails with no mutant: {fault}, in the phase {name}")

    def each(what: str, function: Any, indices: Any) -> dict[int, Any]:
        found = {}
        with progress(f"{core}: {what}", len(indices), "mutants") as advance:
            for index, value in workers.map(function, indices):
                found[index] = value
                advance(1)
        return found

    indices = range(len(litter.mutants))
    verdicts = each("trials", partial(_try, run), indices)
    alive = [index for index in indices if verdicts[index] == "open"]
    if alive:
        miter = build_miter(litter, [litter.mutants[index] for index in alive])
        proofs = each("proofs", partial(_prove, miter), range(len(alive)))
        for place, index in enumerate(alive):
            if proofs[place]:
                verdicts[index] = "proved"
            elif is_argued(core, litter.mutants[index].name):
                verdicts[index] = "argued"
    faulty = [index for index in indices if verdicts[index] != "proved"]
    baselines = each("baselines", partial(_try_baselines, run), faulty)
    fates = [
        # A mutant that any stimulus kills is not equivalent, whatever was argued.
        Fate(mutant.name, "open" if killers and verdict == "argued" else verdict, killers)
        for index, mutant in enumerate(litter.mutants)
        for verdict, killers in [(verdicts[index], baselines.get(index, ()))]
    ]
    return Score(core, run.params, seed, fates)


def _with_reachable_counter(params: Any) -> Any:
    if not hasattr(params, "counter_bits"):
        return params
    words = DEFAULT_MAX_RUN // (8 * core_design(params).interface.word_bytes)
    return replace(params, counter_bits=words.bit_length())


@cache
def _prepare(run: _Run) -> tuple[Litter, MutantBench, Phases]:
    litter = breed(coder_of(run.params).core(run.params), run.count, run.seed)
    bench = MutantBench(litter)
    return litter, bench, Phases(run.params, bench)


def _try(run: _Run, index: int) -> tuple[int, str]:
    _, bench, phases = _prepare(run)
    mutant, verdict = bench.select(index), "open"
    for name in PHASES:
        for trial in getattr(phases, name):
            if (fault := trial.fault(mutant)) == TIMING:
                verdict = TIMING  # counts only if nothing worse is found
            elif fault:
                return index, name
    return index, verdict


def _try_baselines(run: _Run, index: int) -> tuple[int, tuple[str, ...]]:
    _, bench, phases = _prepare(run)
    mutant = bench.select(index)
    killers = (n for n in BASELINES if any(trial.fault(mutant) for trial in getattr(phases, n)))
    return index, tuple(killers)


def _prove(miter: Path, index: int) -> tuple[int, bool]:
    return index, is_proved_equivalent(miter, index)
