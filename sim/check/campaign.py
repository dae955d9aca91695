"""The runs of one check, and what becomes of those that fail."""

import logging
import re
from contextlib import nullcontext
from dataclasses import replace
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, as_ops
from renorm.host.errors import RenormError
from renorm.host.output import free_name
from renorm.host.progress import progress
from renorm.sim.check.faults.investigation import calibrate, document, shrink
from renorm.sim.check.faults.trials import Case, family, processor_seconds, whole
from renorm.sim.check.rig.rig import Pace, Rig, Watch
from renorm.sim.check.verdict import Run, Verdict
from renorm.sim.coverage import Scorer
from renorm.sim.stimulus import CHUNK, Stimulus
from renorm.sim.verification.result import Failure, Result
from renorm.sim.verification.scoreboard import Kind

# The faults that are looked into, with each one's share of the time when there are several.
_SHARES = (0.6, 0.2, 0.2)
# Icarus looks for X in so many operations in all, and in more if that took it little time.
_X_PASS_OPERATIONS = (5000, 50_000)
_X_PASS_QUICK_SECONDS = 3
# A core that seems to hang is given these many cycles, in case it is only slow.
_LONGER_WAITS = (20_000, 150_000)
X_UNSOUGHT = "X was not looked for, as Verilator has none"

log = logging.getLogger(__name__)


class Job(NamedTuple):
    stimulus: Stimulus
    description: str
    stem: str  # of the files that a failure leaves

    @property
    def name(self) -> str:
        return self.stimulus.name


class _Failed(NamedTuple):
    job: Job
    rig: Rig
    pace: Pace
    failure: Failure


def _is_frozen(result: Result) -> bool:
    """Whether the simulator itself stopped advancing, which takes long to find out."""
    return "simulated time stood still" in str(result.failure)


class Campaign:
    def __init__(self, rig: Rig, jobs: list[Job], paces: list[Pace]) -> None:
        self.rig, self.jobs, self.paces = rig, jobs, paces
        self.verdict = Verdict(rig.description.name, rig.params, rig.simulator)
        self.frozen = False
        self._failed: list[_Failed] = []
        self._four_valued: Rig | None = None
        self._may_be_slow = rig.description.hang_cycles is None

    def run(self) -> None:
        scores, size = [], sum(job.stimulus.size for job in self.jobs)
        with progress(self.verdict.core, size, "operations") as advance:
            for job in self.jobs:
                scorer = Scorer(self.rig.params, stall=None)
                scorer.read(job.stimulus)
                self._run_job(job, scorer)
                scores.append(scorer.coverage())
                advance(job.stimulus.size)
                if self.frozen:
                    self.verdict.notes.append(
                        f"The simulator froze, so {job.name} was the last run."
                    )
                    break
        self.verdict = replace(self.verdict, coverage=reduce(add, scores))

    def _run_job(self, job: Job, scorer: Scorer) -> None:
        # The scorer has given any notice of an open segment, so the runs get the stimulus closed.
        pieces = partial(job.stimulus.closed, self.rig.params, notice=False)
        stimulus = replace(job.stimulus, chunks=pieces)
        for pace in self.paces:
            watch: Watch | None = (lambda cycles, _: scorer.watch(cycles)) if pace.stall else None
            result = self.rig.verify(stimulus, pace, watch)
            self.frozen = _is_frozen(result)
            if self._may_be_slow and not self.frozen:
                result = self._wait_longer(stimulus, pace, result)
            self._note_run(job, self.rig, pace, result)
            if not result.passed:
                return

    def _note_run(self, job: Job, rig: Rig, pace: Pace, result: Result) -> None:
        self.verdict.runs.append(Run(job.name, job.description, pace.stall, result))
        if result.failure:
            self._failed.append(_Failed(job, rig, pace, result.failure))

    def _wait_longer(self, stimulus: Stimulus, pace: Pace, result: Result) -> Result:
        """Run a hang again with more patience, which is kept if the core then goes on."""
        if not result.failure or result.failure.kind is not Kind.HANG:
            return result
        usual = self.rig.patience
        for wait in (wait for wait in _LONGER_WAITS if wait > usual):
            self.rig.patience = wait
            again = self.rig.verify(stimulus, pace)
            if again.failure != result.failure:
                self.verdict.notes.append(
                    f"In {stimulus.name} the core paused for over {usual:,} cycles, and then "
                    f"went on. Setting hang_cycles = {usual} would make that a hang."
                )
                return self._wait_longer(stimulus, pace, again)
        self.rig.patience, self._may_be_slow = usual, False
        return result

    def look_for_x(self) -> None:
        """If all has passed under Verilator, the start of each job runs under Icarus too."""
        try:
            self._four_valued = rig = Rig(self.rig.description, "icarus")
        except RenormError as refusal:
            self.verdict.notes.append(
                f"{X_UNSOUGHT}, and {' '.join(str(refusal).splitlines()[:2])}"
            )
            return
        if self._failed:
            return
        rig.patience, pace, started = self.rig.patience, self.paces[-1], processor_seconds()
        for size in (total // len(self.jobs) for total in _X_PASS_OPERATIONS):
            for job in self.jobs:
                start = whole(self._head(job, size), job.name)
                result = rig.verify(start, pace)
                if _is_frozen(result):
                    self.verdict.notes.append(f"{X_UNSOUGHT}, and Icarus froze on this core.")
                    return
                if not result.passed:
                    return self._note_run(job._replace(stimulus=start), rig, pace, result)
            if processor_seconds() - started > _X_PASS_QUICK_SECONDS:
                break
        self.verdict.notes.append(
            f"Icarus found no X in the first {size:,} operations of each run."
        )

    def _head(self, job: Job, size: int) -> Ops:
        """Up to `size` operations of a job, closed."""
        params, pieces = self.rig.params, [as_ops([])]
        for ops in job.stimulus.closed(params, notice=False):
            pieces.append(ops)
            if sum(map(len, pieces)) >= size:
                break
        head = whole(np.concatenate(pieces)[:size])
        return self.rig.inputs.admit(np.concatenate([*head.closed(params, notice=False)]))

    def investigate(self, max_run: int | None, seconds: float, output: Path | None) -> None:
        """Look into the first failure of each kind. The suite runs from simple to hard."""
        probes = calibrate(self.rig, self.paces)
        self.verdict.notes.extend(probes.notes())
        firsts: dict[Kind, _Failed] = {}
        for failed in self._failed:
            firsts.setdefault(family(failed.failure), failed)
        failing = {failed.job.name for failed in self._failed}
        clean = [job.stimulus.load() for job in self.jobs if failing and job.name not in failing]

        shares = _SHARES if len(firsts) > 1 else (1.0,)
        for (job, rig, pace, failure), share in zip(firsts.values(), shares, strict=False):
            log.info("shrinking the %s in %s", failure.kind, job.name)
            # A byte can go wrong well before the operation that pushes it out.
            case = Case(self._head(job, 2 * failure.operation + 2 * CHUNK), pace, failure)
            case, words = shrink(rig, case, clean, max_run, share * seconds)
            rig, case = self._as_x(rig, case)
            if rig is self._four_valued and case.failure.kind is not Kind.UNKNOWN:
                words += ", only under Icarus: look for a register without a reset, or a race"
            known = self.verdict.faults
            if any(f.trigger == words or family(f.failure) == family(case.failure) for f in known):
                continue
            path = output and output / (re.sub(r"[^\w-]+", "_", job.stem)[-120:] + ".csv")
            with free_name(path, ".vcd", ".gtkw") if path else nullcontext() as path:
                known.append(document(rig, case, job.name, words, probes, path))

    def _as_x(self, rig: Rig, case: Case) -> tuple[Rig, Case]:
        """What Verilator shows as a wrong byte or a hang may be an X."""
        if self._four_valued and rig is not self._four_valued:
            failure = self._four_valued.verify(whole(case.ops), case.pace).failure
            if failure and failure.kind is Kind.UNKNOWN:
                return self._four_valued, case._replace(failure=failure)
        return rig, case
