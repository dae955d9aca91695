"""What `renorm verify` does with no input: real streams and corners, without and with stalls."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Params, as_ops
from renorm.host.errors import InputError
from renorm.sim import corners
from renorm.sim.bench.design import run_limit
from renorm.sim.coders import coder_of
from renorm.sim.corners import DEFAULT_MAX_RUN, Corner
from renorm.sim.corners.runs import RunScript
from renorm.sim.coverage import Coverage, Scorer
from renorm.sim.samples import Sample, load_sample
from renorm.sim.stimulus import as_stimulus
from renorm.sim.verification import verify
from renorm.sim.verification.result import Result

STALL = 0.3
# What Amaranth's simulator has time for: the start of each corner, and runs of several words.
SHORT_OPERATIONS = 60
SHORT_RUN = 200


class Report(NamedTuple):
    """`runs` has each result with its chance of stalls, and `left_out` a sentence an omission."""

    params: Params
    runs: list[tuple[float, Result]]
    coverage: Coverage
    left_out: list[str]


@dataclass(frozen=True)
class Workout:
    """One core's share. Each run's waveform gets a number after the stem of `vcd`."""

    params: Params
    sim: str
    stall: float = STALL
    seed: int = 0
    vcd: Path | None = None

    def run(self) -> Report:
        params, numbers = self.params, count(1)
        left_out: list[str] = []
        samples, suite = list(self._samples(left_out)), self._suite(left_out)
        steered = as_stimulus(corners.joined(suite), f"{len(suite)} corners")
        scorer = Scorer(params, stall=None)
        scorer.read(steered)

        runs = []
        for stimulus, expect in (*samples, Sample(steered, None)):
            for stall in (0.0, self.stall):
                result = verify(
                    params,
                    stimulus,
                    sim=self.sim,
                    stall=stall,
                    seed=self.seed,
                    expect=expect,
                    vcd=self.vcd and self.vcd.with_stem(f"{self.vcd.stem}-{next(numbers)}"),
                    watch=scorer.watch if stall and stimulus is steered else None,
                )
                runs.append((stall, _in_corner(result, suite) if stimulus is steered else result))
        return Report(params, runs, scorer.coverage(), left_out)

    def _samples(self, left_out: list[str]) -> Iterator[Sample]:
        coder = coder_of(self.params)
        large = coder.large_samples if self.sim == "verilator" else ()
        if coder.large_samples and not large:
            left_out.append(f"{', '.join(coder.large_samples)}: too long for this simulator")
        for name in (*coder.small_samples, *large):
            try:
                yield load_sample(self.params, name)
            except InputError as misfit:
                left_out.append(f"{name}: {misfit}")

    def _suite(self, left_out: list[str]) -> list[Corner]:
        params, limit = self.params, run_limit(self.params) or DEFAULT_MAX_RUN
        if limit < DEFAULT_MAX_RUN:
            left_out.append(f"runs of over {limit:,} bits: the core's counter holds no more")
        if self.sim != "amaranth":
            max_run = limit if limit < DEFAULT_MAX_RUN else None
            return corners.suite(params, seed=self.seed, max_run=max_run, reserved=True)

        length, close = min(limit, SHORT_RUN), as_ops([params.CLOSE])
        short = [
            replace(corner, ops=np.concatenate([corner.ops[:SHORT_OPERATIONS], close]))
            for corner in corners.suite(params, seed=self.seed, max_run=length, reserved=True)
        ]
        left_out.append(f"all of each corner after its first {SHORT_OPERATIONS} operations")
        script = coder_of(params).corners.SCRIPT
        if issubclass(script, RunScript):
            left_out.append(f"long runs, but for one of {length} bits with each ending")
            for ending in script.endings(params):
                ops = corners.outstanding_run(params, length, ending, seed=self.seed)
                short.append(Corner(f"run-{length}-{ending}", "", ops))
        return short


def _in_corner(result: Result, suite: list[Corner]) -> Result:
    if not result.failure:
        return result
    starts = np.cumsum([0, *(len(corner.ops) for corner in suite[:-1])])
    at = int(np.searchsorted(starts, result.failure.operation, "right")) - 1
    where = f"corner {suite[at].name}, operation {result.failure.operation - starts[at]}"
    return replace(result, failure=replace(result.failure, where=where))
