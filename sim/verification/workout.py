"""What `renorm verify` does with no input: real streams and corners, without and with stalls."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Params, as_ops
from renorm.host.errors import InputError
from renorm.sim import corners
from renorm.sim.bench.choose import make_bench
from renorm.sim.bench.design import run_limit
from renorm.sim.coders import coder_of
from renorm.sim.corners import DEFAULT_MAX_RUN, Corner
from renorm.sim.corners.runs import RunScript
from renorm.sim.coverage import Coverage, Scorer
from renorm.sim.decoding.cases import Case
from renorm.sim.samples import Sample, load_sample
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.verification import verify
from renorm.sim.verification.decoder.drills import SCENES, run_drills, scenes
from renorm.sim.verification.result import Result
from renorm.sim.verification.suites import rows_of, summed

STALL = 0.3
# What Amaranth's simulator has time for: the start of each corner, and runs of several words.
SHORT_OPERATIONS = 60
SHORT_RUN = 200
BUSY_OPERATIONS = 10  # for a decoder that can take thousands of cycles over one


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
    forks: float | None = None

    def run(self) -> Report:
        params, numbers = self.params, count(1)
        left_out: list[str] = []
        samples, suite = list(self._samples(left_out)), self._suite(left_out)
        rows, scorer = rows_of(params, suite), Scorer(params, stall=None)
        for row in rows:
            scorer.read(row.source)

        def waveform() -> Path | None:
            return self.vcd and self.vcd.with_stem(f"{self.vcd.stem}-{next(numbers)}")

        def check(source: Stimulus | Case, stall: float, **more: Any) -> Result:
            more |= {"seed": self.seed, "vcd": waveform(), "forks": self.forks}
            return verify(params, source, sim=self.sim, stall=stall, **more)

        runs = []
        for stimulus, expect in samples:
            held = replace(stimulus, chunks=as_stimulus(stimulus.load()).chunks)  # read only once
            runs += [(stall, check(held, stall, expect=expect)) for stall in (0.0, self.stall)]
        for stall, watch in ((0.0, None), (self.stall, scorer.watch)):
            results = (row.placed(check(row.source, stall, watch=watch)) for row in rows)
            runs.append((stall, summed(results)))
        if params.decoder:
            bench, size = make_bench(params, self.sim), SCENES[self.sim]
            played = list(scenes(params, bench.interface, self.seed, size))
            runs.append((0.0, run_drills(params, bench, played, waveform())))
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
        is_slow = params.decoder and coder_of(params).busy_cycles(params)
        kept = BUSY_OPERATIONS if is_slow else SHORT_OPERATIONS
        short = [
            replace(corner, ops=np.concatenate([corner.ops[:kept], close]))
            for corner in corners.suite(params, seed=self.seed, max_run=length, reserved=True)
        ]
        left_out.append(f"all of each corner after its first {kept} operations")
        script = coder_of(params).corners.SCRIPT
        if issubclass(script, RunScript) and not params.decoder:
            left_out.append(f"long runs, but for one of {length} bits with each ending")
            for ending in script.endings(params):
                ops = corners.outstanding_run(params, length, ending, seed=self.seed)
                short.append(Corner(f"run-{length}-{ending}", "", ops))
        return short
