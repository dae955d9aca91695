"""The mutation score: how many of the faults planted in a core our vector suite finds."""

import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from renorm.fpga.mutation.decoders import PARTS, DecoderJudge
from renorm.fpga.mutation.mutants import breed, mutated_core
from renorm.fpga.mutation.proof import build_miter, is_proved_equivalent
from renorm.fpga.mutation.survivors import is_argued
from renorm.fpga.mutation.testbench import SuiteRunner
from renorm.golden.coders.base import Params
from renorm.host.errors import MismatchError, check_range
from renorm.host.integers import plain_integers
from renorm.host.jobs import HERE, Workers
from renorm.host.progress import progress
from renorm.sim.bench.design import core_design
from renorm.sim.coders import core_of
from renorm.sim.corners import DEFAULT_MAX_RUN, Corner, random_ops
from renorm.sim.samples import samples
from renorm.sim.vectors import write_vectors
from renorm.sim.vectors.benches import write_benches
from renorm.sim.vectors.drills import DRILLS

__all__ = ["Fate", "Score", "mutation_score"]

T = TypeVar("T")
# For a mutant's index: the part of the suite that kills it, and the baselines that do.
Judges = tuple[Callable[[int], str], Callable[[int], tuple[str, ...]]]

MUTANTS, MAX_MUTANTS = 300, 5000
SEED = 4  # the suite was extended to kill the mutants of 1, 2 and 3, and must not be for this one
CORNERS = ("corners", "stalls")
KILLED = (*CORNERS, *(drill.name for drill in DRILLS))
ALIVE = ("proved", "argued", "open")
BASELINES = ("random", "recorded")


@dataclass(frozen=True)
class Fate:
    """`verdict` is the part of the suite that kills the mutant, or else proved, argued or open.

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

    @property
    def killed(self) -> tuple[str, ...]:
        """The verdicts of the mutants that the suite finds."""
        return PARTS if self.params and self.params.decoder else KILLED

    def share(self, *names: str) -> float:
        """What these parts, or this baseline, kill of the mutants not proved equivalent."""
        counts = self.counts
        faulty = len(self.fates) - counts["proved"]
        return sum(counts[name] for name in names) / faulty if faulty else 1.0

    def as_dict(self) -> dict[str, Any]:
        return {
            "core": self.core,
            "params": self.params.settings(),
            "seed": self.seed,
            "score": self.share(*self.killed),
            "counts": {n: self.counts[n] for n in (*self.killed, *ALIVE, *BASELINES)},
            "mutants": list(map(asdict, self.fates)),
        }


@plain_integers
def mutation_score(
    params: Params, *, count: int = MUTANTS, seed: int = SEED, workers: Workers = HERE
) -> Score:
    """Plant `count` faults in a core, one at a time. `workers` must be on this machine.

    A run counter is given the least width that holds the suite's longest run.
    """
    check_range("the number of mutants", count, 1, MAX_MUTANTS)
    check_range("the seed", seed, 0, 2**31 - 1)
    core, params = " ".join(params.flags()), _with_reachable_counter(params)
    design = core_of(params)
    litter = breed(design, count, seed)

    def each(what: str, function: Callable[[int], T], indices: Sequence[int]) -> dict[int, T]:
        found = {}
        with progress(f"{core}: {what}", len(indices), "mutants") as advance:
            for index, value in workers.map(partial(_numbered, function), indices):
                found[index] = value
                advance(1)
        return found

    with tempfile.TemporaryDirectory(prefix="renorm-") as scratch:
        if params.decoder:
            by_suite, by_baselines = _decoder_judges(params, design, mutated_core(litter))
        else:
            by_suite, by_baselines = _judges(params, mutated_core(litter), Path(scratch), workers)
        indices = range(len(litter.mutants))
        verdicts = each("suite", by_suite, indices)
        if alive := [index for index in indices if verdicts[index] == "open"]:
            miter = build_miter(litter, [litter.mutants[index] for index in alive])
            proofs = each("proofs", partial(is_proved_equivalent, miter), range(len(alive)))
            verdicts |= {index: "proved" for place, index in enumerate(alive) if proofs[place]}
        faulty = [index for index in indices if verdicts[index] != "proved"]
        killers = each("baselines", by_baselines, faulty)

    fates = []
    for index, mutant in enumerate(litter.mutants):
        fate = Fate(mutant.name, verdicts[index], killers.get(index, ()))
        # A mutant that any stimulus kills is not equivalent, whatever was argued.
        if fate.verdict == "open" and not fate.baselines and is_argued(core, mutant.name):
            fate = replace(fate, verdict="argued")
        fates.append(fate)
    return Score(core, params, seed, fates)


def _judges(params: Params, mutated: str, scratch: Path, workers: Workers) -> Judges:
    folders = _write_suites(params, scratch)
    build = partial(SuiteRunner.build, core=mutated)
    benches = {bench.folder: bench for bench in workers.map(build, folders)}
    suite, plain = (benches[folder] for folder in folders)
    if failure := suite.failure(None) or plain.failure(None):
        raise MismatchError(f"{' '.join(params.flags())} fails with no mutant: {failure.message}")
    return partial(part_that_kills, suite), partial(_killers, plain)


def _decoder_judges(params: Params, decoder: Any, mutated: str) -> Judges:
    judge = DecoderJudge.build(params, decoder, mutated)
    if failing := {judge.part_that_kills(None), *judge.killers(None)} - {"open"}:
        core = " ".join(params.flags())
        raise MismatchError(f"{core} fails with no mutant, in: {', '.join(sorted(failing))}")
    return judge.part_that_kills, judge.killers


def _with_reachable_counter(params: Any) -> Any:
    if params.decoder or not hasattr(params, "counter_bits"):
        return params
    words = DEFAULT_MAX_RUN // (8 * core_design(params).interface.word_bytes)
    return replace(params, counter_bits=words.bit_length())


def _write_suites(params: Params, scratch: Path) -> list[Path]:
    """The default suite, and one whose corners are the `BASELINES`."""
    suite, plain = scratch / "suite", scratch / "baselines"
    size = sum(corner.operations for corner in write_vectors(params, suite).corners)
    recorded = np.concatenate([each.stimulus.load() for each in samples(params, large=True)])
    streams = zip(BASELINES, (random_ops(params, size), recorded), strict=True)
    plain.mkdir()
    write_benches(params, [Corner(name, "", ops) for name, ops in streams], {}, plain)
    return [suite, plain]


def _numbered(function: Callable[[int], T], index: int) -> tuple[int, T]:
    return index, function(index)


def part_that_kills(suite: SuiteRunner, index: int) -> str:
    """One of `KILLED`, or "open"."""
    if not (failure := suite.failure(index)):
        return "open"
    # One drill runs before the corners, but a fault that they find too counts for them.
    if failure.drill:
        failure = suite.failure(index, "+drill=0") or failure
    return failure.drill or CORNERS[failure.stalled]


def _killers(plain: SuiteRunner, index: int) -> tuple[str, ...]:
    return tuple(name for k, name in enumerate(BASELINES) if plain.failure(index, f"+corner={k}"))
