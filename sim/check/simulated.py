"""Checking a foreign core in a simulator."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, OpsLike, as_ops
from renorm.golden.errors import InputError, RenormError, ToolError
from renorm.sim.bench.choose import verilator_works
from renorm.sim.bench.drive import Drive
from renorm.sim.check.faults.investigation import calibrate, document, shrink
from renorm.sim.check.faults.trials import Case, family, processor_seconds, whole
from renorm.sim.check.ports.description import Description, read_description
from renorm.sim.check.rig.rig import BENCHES, Pace, Rig, Watch
from renorm.sim.check.verdict import Run, Verdict
from renorm.sim.corners import suite
from renorm.sim.coverage import Coverage, Scorer
from renorm.sim.files.output import PathLike, refuse_overwrite
from renorm.sim.progress import progress
from renorm.sim.result import Failure, Result
from renorm.sim.scoreboard import Kind
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.tools import find_tool

DEFAULT_STALL = 0.4
SHRINK_SECONDS = 40
MAX_FAULTS = 3
# Icarus looks for X in so many operations in all, and in more if that took it little time.
_X_PASS_OPERATIONS = (5000, 50_000)
_X_PASS_QUICK_SECONDS = 2
# A core that seems to hang is given these many cycles, in case it is only slow.
_LONGER_WAITS = (20_000, 150_000)

log = logging.getLogger(__name__)


class Job(NamedTuple):
    name: str
    description: str
    stimulus: Stimulus


class _Failed(NamedTuple):
    job: Job
    rig: Rig
    pace: Pace
    failure: Failure


def check(
    description: Description | PathLike,
    source: Stimulus | OpsLike | None = None,
    *,
    sim: str = "auto",
    stall: float = DEFAULT_STALL,
    seed: int = 0,
    max_run: int | None = None,
    only: Sequence[str] = (),
    output: PathLike | None = None,
    shrink_seconds: float = SHRINK_SECONDS,
) -> Verdict:
    """Run a core on the corner suite, or on `source`, without stalls and with them.

    `only` selects corners by name. Failures are shrunk for up to `shrink_seconds` of processor
    time, and saved with their waveforms if `output` names a folder.
    """
    if not isinstance(description, Description):
        description = read_description(description)
    Drive(stall)
    if not shrink_seconds >= 0:
        raise InputError(f"the time for shrinking must be 0 or more, not {shrink_seconds}")
    if output is not None and Path(output).exists() and not Path(output).is_dir():
        raise InputError(f"cannot write to {output}: it is not a folder")
    if source is not None and (only or max_run is not None):
        raise InputError("--only and --max-run choose corners of the suite, and go without INPUT")

    rig, max_run = _build(description, sim), description.max_run if max_run is None else max_run
    if source is None:
        corners = suite(rig.params, seed=seed, max_run=max_run, only=only)
        admitted = ((corner, rig.inputs.admit(corner.ops)) for corner in corners)
        jobs = [Job(c.name, c.description, whole(ops, c.name)) for c, ops in admitted if len(ops)]
    else:
        jobs = [_own_input(rig, as_stimulus(source))]
    if not jobs:
        raise InputError("these corners hold nothing that the core's ports can carry")
    paces = [Pace(seed=seed), *([Pace(stall, seed)] if stall else [])]

    session = _Session(rig, paces, Verdict(description.name, rig.params, rig.simulator))
    coverage = session.run_all(jobs)
    if rig.simulator == "verilator":
        session.look_for_x(jobs, sim)
    session.investigate(jobs, max_run, shrink_seconds, None if output is None else Path(output))
    return replace(session.verdict, coverage=coverage)


def _build(description: Description, sim: str) -> Rig:
    if sim not in ("auto", *BENCHES):
        raise InputError(f"Verilog needs the simulator verilator or icarus, not {sim}")
    if sim != "auto":
        rig = Rig(description, sim)
    elif not verilator_works():
        rig = Rig(description, "icarus")
    else:
        try:
            rig = Rig(description, "verilator")
        except ToolError as refusal:
            try:
                rig = Rig(description, "icarus")
            except ToolError:
                raise refusal from None
            log.info("using Icarus, because %s", refusal)
    if rig.adapter.tied:
        log.warning("tied to 0: %s. [constants] sets other values", ", ".join(rig.adapter.tied))
    return rig


def _own_input(rig: Rig, stimulus: Stimulus) -> Job:
    if rig.inputs.restricts:
        given = np.concatenate([as_ops([]), *stimulus.closed(rig.params)])
        ops = rig.inputs.admit(given)
        if np.array_equal(ops, given):
            stimulus = replace(stimulus, chunks=lambda: [ops])
        else:
            log.warning(
                "%s: inits or empty segments that the ports cannot carry are left out",
                stimulus.name,
            )
            stimulus = whole(ops, stimulus.name)
    return Job(stimulus.name, "", stimulus)


def _head(rig: Rig, job: Job, size: int, whole_segments: bool) -> Ops:
    """The first `size` operations of a job, closed there or else at the next segment end."""
    pieces, count = [as_ops([])], 0
    for ops in job.stimulus.closed(rig.params, notice=False):
        pieces.append(ops)
        if (count := count + len(ops)) >= size + (1 << 16) * whole_segments:
            break
    ops = np.concatenate(pieces)[: None if whole_segments else size]
    return rig.inputs.admit(np.concatenate([*whole(ops).closed(rig.params, notice=False)]))


@dataclass
class _Session:
    rig: Rig
    paces: list[Pace]
    verdict: Verdict

    def __post_init__(self) -> None:
        self.failed: list[_Failed] = []
        self.four_valued: Rig | None = None
        self._may_be_slow = self.rig.description.hang_cycles is None

    def run_all(self, jobs: list[Job]) -> Coverage:
        scores, size = [], sum(job.stimulus.size for job in jobs)
        with progress(self.verdict.core, size, "operations") as advance:
            for job in jobs:
                scores.append(self._run_job(job))
                advance(job.stimulus.size)
        return reduce(add, scores)

    def _run_job(self, job: Job) -> Coverage:
        scorer = Scorer(self.rig.params, stall=None)
        scorer.read(job.stimulus)
        # That gave any notice of an open segment, so the runs get the stimulus closed.
        pieces = partial(job.stimulus.closed, self.rig.params, notice=False)
        job = job._replace(stimulus=replace(job.stimulus, chunks=pieces))
        for pace in self.paces:
            watch = (lambda cycles, _: scorer.watch(cycles)) if pace.stall else None
            if not self._run(self.rig, job, pace, watch).passed:
                break
        return scorer.coverage()

    def _run(self, rig: Rig, job: Job, pace: Pace, watch: Watch | None = None) -> Result:
        result = rig.verify(job.stimulus, pace, watch)
        if result.failure and result.failure.kind is Kind.HANG and self._may_be_slow:
            result = self._wait_longer(rig, job, pace, result)
        self.verdict.runs.append(Run(job.name, job.description, pace.stall, result))
        if result.failure:
            self.failed.append(_Failed(job, rig, pace, result.failure))
        return result

    def _wait_longer(self, rig: Rig, job: Job, pace: Pace, result: Result) -> Result:
        usual = rig.patience
        for rig.patience in (wait for wait in _LONGER_WAITS if wait > usual):
            again = rig.verify(job.stimulus, pace)
            if again.failure != result.failure:
                self.verdict.notes.append(
                    f"In {job.name} the core paused for over {usual:,} cycles, and then went on. "
                    f"Setting hang_cycles = {usual} would make that a hang."
                )
                hangs = again.failure and again.failure.kind is Kind.HANG
                return self._wait_longer(rig, job, pace, again) if hangs else again
        rig.patience, self._may_be_slow = usual, False
        return result

    def look_for_x(self, jobs: list[Job], sim: str) -> None:
        """Verilator has no X, so the start of each job that passed runs under Icarus too."""
        unsought = "X was not looked for, as Verilator has none"
        if sim != "auto" or not find_tool("iverilog"):
            self.verdict.notes.append(f"{unsought}: Icarus would show it.")
            return
        try:
            self.four_valued = rig = Rig(self.rig.description, "icarus")
        except RenormError as refusal:
            reason = " ".join(str(refusal).splitlines()[:2])
            self.verdict.notes.append(f"{unsought} and Icarus cannot build the core: {reason}")
            return
        rig.patience = self.rig.patience
        if not self.failed:
            self._run_starts(rig, jobs)

    def _run_starts(self, rig: Rig, jobs: list[Job]) -> None:
        pace, started = self.paces[-1], processor_seconds()
        for size in (total // len(jobs) for total in _X_PASS_OPERATIONS):
            for job in jobs:
                start = job._replace(stimulus=whole(_head(rig, job, size, False), job.name))
                if (result := rig.verify(start.stimulus, pace)).failure:
                    self.verdict.runs.append(Run(job.name, job.description, pace.stall, result))
                    self.failed.append(_Failed(start, rig, pace, result.failure))
                    return
            if processor_seconds() - started > _X_PASS_QUICK_SECONDS:
                break
        self.verdict.notes.append(
            f"Icarus found no X in the first {size:,} operations of each run."
        )

    def investigate(
        self, jobs: list[Job], max_run: int | None, seconds: float, output: Path | None
    ) -> None:
        probes = calibrate(self.rig, self.paces)
        self.verdict.notes.extend(probes.notes())
        chosen = list(self._one_of_each_kind())[:MAX_FAULTS]
        failing = {failed.job.name for failed in self.failed}
        clean = [job.stimulus.load() for job in jobs if job.name not in failing] if chosen else []
        for number, (job, rig, pace, failure) in enumerate(chosen):
            log.info("shrinking the %s in %s", failure.kind, job.name)
            case = Case(_head(rig, job, failure.operation, True), pace, failure)
            if pace.stall and (plain := rig.verify(whole(case.ops), self.paces[0]).failure):
                case = Case(case.ops, self.paces[0], plain)
            share = seconds if len(chosen) == 1 else seconds * (0.6, 0.2, 0.2)[number]
            case, words = shrink(rig, case, clean, max_run, share)
            rig, case = self._as_x(rig, case)
            if rig is self.four_valued and case.failure.kind is not Kind.UNKNOWN:
                words += ", only under Icarus: look for a register without a reset, or a race"
            if any(
                fault.trigger == words or family(fault.failure) == family(case.failure)
                for fault in self.verdict.faults
            ):
                continue
            stem = re.sub(
                r"[^\w-]+", "_", f"{self.verdict.core}-{Path(job.name).name.partition('.')[0]}"
            )
            path = output and output / f"{stem[:120]}.csv"
            refuse_overwrite(path, job.name)
            self.verdict.faults.append(document(rig, case, job.name, words, probes, path))

    def _one_of_each_kind(self) -> Iterator[_Failed]:
        """The first failure of each kind. The suite runs from simple to hard."""
        seen = set()
        for failed in self.failed:
            if family(failed.failure) not in seen:
                seen.add(family(failed.failure))
                yield failed

    def _as_x(self, rig: Rig, case: Case) -> tuple[Rig, Case]:
        """What Verilator shows as a wrong byte or a hang may be an X."""
        if self.four_valued and rig is not self.four_valued:
            failure = self.four_valued.verify(whole(case.ops), case.pace).failure
            if failure and failure.kind is Kind.UNKNOWN:
                return self.four_valued, case._replace(failure=failure)
        return rig, case
