"""The sum of a regression's jobs so far, and the file that keeps it."""

import json
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass, field, replace
from pathlib import Path
from typing import Any

from renorm.host.cache import digest
from renorm.host.errors import InputError
from renorm.host.guard import unnoted
from renorm.host.jobs import code_digest
from renorm.host.output import PathLike, write_text
from renorm.sim.coverage import Coverage
from renorm.sim.regress.outcome import NO_VERDICT, Outcome
from renorm.sim.regress.plan import Plan

FORMAT, VERSION = "renorm regression", 1
_MAX_BYTES = 1 << 28


@dataclass(frozen=True)
class Tally:
    """`stalled` and `reset` count the jobs that had stalls, and a reset in mid-stream."""

    jobs: int = 0
    failed: int = 0
    stalled: int = 0
    reset: int = 0
    symbols: int = 0
    cycles: int = 0
    seconds: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class FailedJob:
    core: str
    job: int
    message: str
    repeat: str

    def __str__(self) -> str:
        return f"{self.core}: {self.message}\nRepeat with: {self.repeat}"


@dataclass(frozen=True)
class Regression:
    """The first jobs of a plan, with none left out: so it is the same wherever they ran.

    `cores` has a tally for each core, and `coverage` a score for each coder and direction.
    `checksum` covers every job's simulated output, cycles and failure.
    """

    plan: Plan
    cores: dict[str, Tally] = field(default_factory=dict)
    coverage: dict[str, Coverage] = field(default_factory=dict)
    failures: tuple[FailedJob, ...] = ()
    checksum: str = ""
    earlier_jobs: int = 0  # the first so many ran on other models, cores or benches than these

    @property
    def total(self) -> Tally:
        return sum(self.cores.values(), Tally())

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def found_fault(self) -> bool:
        return any(not failure.message.startswith(NO_VERDICT) for failure in self.failures)

    def after(self, outcome: Outcome) -> "Regression":
        job, failures, coverage = outcome.job, self.failures, dict(self.coverage)
        if outcome.failure is not None:
            failures += (FailedJob(job.core, job.number, outcome.failure, job.repeat),)
        if new := outcome.coverage:
            coverage[job.kind] = coverage[job.kind] + new if job.kind in coverage else new
        return replace(
            self,
            cores=self.cores | {job.core: self.cores.get(job.core, Tally()) + _tally(outcome)},
            coverage=coverage,
            failures=failures,
            checksum=digest(
                [self.checksum, outcome.checksum, str(outcome.cycles), outcome.failure or ""]
            ),
        )

    def as_dict(self, counts: bool = False) -> dict[str, Any]:
        """For JSON. `counts` adds how often each case of the coverage occurred."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "passed": self.passed,
            **asdict(self.total),
            "checksum": self.checksum,
            "code": code_digest(),
            "earlier_jobs": self.earlier_jobs,
            "settings": self.plan.as_dict(),
            "cores": {core: asdict(tally) for core, tally in self.cores.items()},
            "failures": list(map(asdict, self.failures)),
            "coverage": {coder: score.as_dict(counts) for coder, score in self.coverage.items()},
        }


def _tally(outcome: Outcome) -> Tally:
    return Tally(
        jobs=1,
        failed=int(outcome.failure is not None),
        stalled=int(outcome.stalled),
        reset=int(outcome.reset),
        symbols=outcome.symbols,
        cycles=outcome.cycles,
        seconds=outcome.seconds,
    )


def write_state(path: PathLike, regression: Regression) -> None:
    write_text(path, json.dumps(regression.as_dict(counts=True)) + "\n")


def stored_cores(path: PathLike) -> list[str] | None:
    """Those that the state in `path` was begun with, if it is one."""
    unreadable = suppress(OSError, ValueError, KeyError, TypeError, RecursionError)
    with unreadable, unnoted(), Path(path).open("rb") as file:
        return list(json.loads(file.read(_MAX_BYTES))["settings"]["cores"])
    return None


def read_state(path: PathLike, plan: Plan) -> Regression:
    """What `path` holds of `plan`, or an empty regression if there is no such file yet."""
    remedy = "remove it, or give --state another file"
    try:
        with unnoted(), Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES)
    except FileNotFoundError:
        return Regression(plan)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        stored = json.loads(data)
        if stored["format"] != FORMAT:
            raise KeyError("format")
        if stored["version"] > VERSION:
            raise InputError(f"{path} is in format {stored['version']}: upgrade renorm to read it")
        for name, value in plan.as_dict().items():
            if (old := stored["settings"][name]) != value:
                change = "other cores" if name == "cores" else f"the {name} {old}, not {value}"
                raise InputError(f"{path} was begun with {change}: use its settings, or {remedy}")
        same_code = stored["code"] == code_digest()
        return Regression(
            plan,
            {core: Tally() + Tally(**tally) for core, tally in stored["cores"].items()},
            {coder: Coverage.from_dict(score) for coder, score in stored["coverage"].items()},
            tuple(FailedJob(**failure) for failure in stored["failures"]),
            str(stored["checksum"]),
            int(stored.get("earlier_jobs", 0) if same_code else stored["jobs"]),
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is not the state of a regression: {remedy}") from None
