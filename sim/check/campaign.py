"""The runs of one check."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from renorm.golden.coders.base import Ops
from renorm.host.progress import progress
from renorm.sim.check import reach
from renorm.sim.check.faults.investigation import Lead
from renorm.sim.check.faults.trials import Case, closed, processor_seconds
from renorm.sim.check.ports.judge import SPARE_NOTE
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, Watch, whole
from renorm.sim.check.verdict import Run, Verdict
from renorm.sim.coverage import Coverage, Scorer
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification.result import Result
from renorm.sim.verification.scoreboard import Kind

# X is looked for in so many operations in all, and in more if that took little time.
_X_PASS_OPERATIONS = (5000, 50_000)
_X_PASS_QUICK_SECONDS = 3
# A core that seems to hang is given these many cycles, in case it is only slow.
_LONGER_WAITS = (20_000, 150_000)
_OUT_OF_RANGE = re.compile("bound check fail")
X_UNSOUGHT = "X was not looked for, as Verilator has none"


class Job(NamedTuple):
    name: str
    description: str
    stem: str  # of the files that a failure leaves
    parts: list[Stimulus]  # each runs from power-up
    aims: dict[str, list[str]] = {}  # noqa: RUF012
    feed: dict[str, Any] = {}  # the parts of a `Pace` that a decoder's corner sets  # noqa: RUF012


def is_frozen(result: Result) -> bool:
    """Whether the simulator itself stopped advancing, which takes long to find out."""
    return "simulated time stood still" in str(result.failure)


def summed(results: Sequence[Result]) -> Result:
    """The runs of one corner as one, with the last one's failure."""
    figures = ("symbols", "segments", "bits", "bytes", "cycles", "seconds")
    sums: dict[str, Any] = {name: sum(getattr(each, name) for each in results) for name in figures}
    return replace(results[-1], **sums)


class Campaign:
    """After `run`, `leads` has the runs that failed and `passed` the stimulus that did not."""

    def __init__(self, rig: Rig, jobs: list[Job], paces: list[Pace]) -> None:
        self.rig, self.jobs, self.paces = rig, jobs, paces
        self.verdict = Verdict(rig.description.name, rig.params, rig.simulator)
        self.frozen = False
        self.leads: list[Lead] = []
        self.passed: list[Ops] = []
        self._scores = [Scorer(rig.params, stall=None).coverage()]
        self._may_be_slow = rig.description.hang_cycles is None

    def run(self) -> None:
        sizes = [sum(part.size for part in job.parts) for job in self.jobs]
        with progress(self.verdict.core, sum(sizes), "operations") as advance:
            for job, size in zip(self.jobs, sizes, strict=True):
                self._run_job(job)
                advance(size)
                if self.frozen:
                    note = f"The simulator froze, so {job.name} was the last run."
                    self.verdict.notes.append(note)
                    break
        self.verdict.notes.extend([SPARE_NOTE] * bool(self.rig.spare_endings))
        self._score(reach.at_ports(self.rig.inputs, reduce(add, self._scores)))

    def _score(self, coverage: Coverage) -> None:
        """A corner has done its job if the cases that it is for were reached, by it or another."""
        missed = {job.name: reach.unreached(job.aims, coverage) for job in self.jobs}
        missed |= {job.name: reach.NOTHING for job in self.jobs if not job.parts}
        runs = [replace(run, unreached=missed[run.name]) for run in self.verdict.runs]
        untested = list(reach.untested(self.rig.description, self.rig.inputs, coverage))
        self.verdict = replace(self.verdict, runs=runs, coverage=coverage, untested=untested)

    def _run_job(self, job: Job) -> None:
        rig = self.rig
        paces = [replace(pace, **job.feed) for pace in self.paces]
        results: list[list[Result]] = [[] for _ in paces]
        for part in job.parts:
            scorer, ops = Scorer(rig.params, stall=None), rig.truth(part).ops
            for pace, found in zip(paces, results, strict=True):
                watch: Watch = lambda cycles, _, scorer=scorer: scorer.watch(cycles)  # type: ignore[misc]  # noqa: E731
                result = self._verify(part, pace, watch if pace.stall else None)
                found.append(result)
                if pace is paces[0]:  # what comes after a failure has shown nothing
                    seen = result.failure.operation + 1 if result.failure else len(ops)
                    reach.score(scorer, rig.inputs, rig.truth(part), pace, seen)
                if result.failure:
                    case = Case(ops, pace, result.failure)
                    self.leads.append(Lead(job.name, job.stem, rig, case, paces))
                    break
            self._scores.append(scorer.coverage())
            if result.failure:
                break
            self.passed.extend([ops] * (not job.feed))
        for pace, found in zip(self.paces, results, strict=True):
            if found:
                self.verdict.runs.append(Run(job.name, job.description, pace.stall, summed(found)))
            if found and found[-1].failure:
                break
        if not job.parts:
            self.add_runs(job.name, job.description, [])

    def add_runs(self, name: str, description: str, results: Iterable[Result]) -> Result:
        """Note runs up to the first that fails, as one. With none, it was not reached."""
        rig = self.rig
        found = [Result(rig.params, name, rig.simulator, 0, 0, 0, 0, 0, 0.0, None, None)]
        for result in results:
            found.append(result)
            if result.failure:
                break
        unreached = reach.NOTHING * (len(found) == 1)
        self.verdict.runs.append(Run(name, description, 0.0, summed(found), unreached))
        return found[-1]

    def _verify(self, stimulus: Stimulus, pace: Pace, watch: Watch | None) -> Result:
        result = self.rig.verify(stimulus, pace, watch)
        self.frozen = is_frozen(result)
        return self._wait_longer(stimulus, pace, result) if not self.frozen else result

    def _wait_longer(self, stimulus: Stimulus, pace: Pace, result: Result) -> Result:
        """Run a hang again with more patience, which is kept if the core then goes on."""
        if not self._may_be_slow or not result.failure or result.failure.kind is not Kind.HANG:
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

    def look_for_x(self, rig: Rig) -> None:
        """If all has passed under Verilator, the start of each job runs in `rig` too."""
        name, started = rig.simulator.upper(), processor_seconds()
        name = "Icarus" if name == "ICARUS" else name
        jobs, stops = [job for job in self.jobs if job.parts], dict[str, str]()
        for size in (total // max(len(jobs), 1) for total in _X_PASS_OPERATIONS):
            for job in jobs:
                ops = closed(rig, job.parts[0].load()[: size + len(rig.inputs.side.initial_states)])
                paces = [replace(pace, **job.feed) for pace in self.paces]
                result = rig.verify(whole(ops, job.name), pace := paces[-1])
                if is_frozen(result):
                    self.verdict.notes.append(f"{X_UNSOUGHT}, and {name} froze on this core.")
                    return
                if result.failure and _OUT_OF_RANGE.search(result.failure.message):
                    # Synthesis gave the variable whole bits, and that hardware has passed.
                    stops.setdefault(result.failure.message, job.name)
                elif result.failure:
                    self.verdict.runs.append(Run(job.name, job.description, pace.stall, result))
                    case = Case(ops, pace, result.failure)
                    self.leads.append(Lead(job.name, job.stem, rig, case, paces))
                    return
            if processor_seconds() - started > _X_PASS_QUICK_SECONDS:
                break
        self.verdict.notes.append(
            f"{name} found no X in the first {size:,} operations of each run."
        )
        for message, corner in list(stops.items())[:1]:
            self.verdict.notes.append(
                f"The simulators disagree: the synthesized core passes {corner}, but under {name} "
                f"a value leaves its declared range, and {message}."
            )
