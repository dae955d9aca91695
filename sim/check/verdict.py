"""The outcome of checking a foreign core."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from renorm.golden.coders.base import Ops, Params
from renorm.sim.coverage import Coverage
from renorm.sim.verification.report.timing import Excerpt
from renorm.sim.verification.result import Failure, Result

VERSION = 1


@dataclass(frozen=True)
class Run:
    """A corner, an input or a stretch of a dump, at one chance of stalls."""

    name: str
    description: str
    stall: float
    result: Result
    # The coverage cases that this corner exists for, and that the core's ports kept it from.
    unreached: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fault:
    """A failure that was looked into. `failure` is the one on `ops`, the shrunk stimulus."""

    found_by: str
    failure: Failure
    ops: Ops
    simulator: str
    trigger: str | None = None
    register: str | None = None  # what the probes show
    time: str | None = None  # in a dump
    stall: float = 0.0
    seed: int = 0
    stimulus: Path | None = None
    waveform: Path | None = None
    excerpt: Excerpt | None = None
    symptom: str | None = None  # how the output is wrong
    evidence: str | None = None  # the experiment that showed the trigger, if one did
    replay: str | None = None  # what a second simulator made of it
    pace: dict[str, Any] = field(default_factory=dict)  # what it needs beyond `stall` and `seed`
    shrunk: bool = False
    implied: int = 0  # the inits among `ops` that only restate the core's fixed states

    @property
    def operations(self) -> int:
        return len(self.ops) - self.implied

    def as_dict(self) -> dict[str, Any]:
        plain = (
            *("found_by", "simulator", "trigger", "evidence", "symptom", "replay", "register"),
            *("time", "stall", "seed", "pace", "operations"),
        )
        files = {"stimulus": self.stimulus, "waveform": self.waveform}
        return {
            **{name: getattr(self, name) for name in plain},
            **{name: path and str(path) for name, path in files.items()},
            "failure": asdict(self.failure),
        }


@dataclass(frozen=True)
class Verdict:
    core: str
    params: Params
    simulator: str
    runs: list[Run] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    coverage: Coverage | None = None
    untested: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(run.result.passed for run in self.runs)

    @property
    def symbols(self) -> int:
        """In the runs without stalls, so that each counts once."""
        return sum(run.result.symbols for run in self.runs if not run.stall)

    @property
    def cycles(self) -> int:
        """From the first input to the last output, summed over the runs without stalls."""
        return sum(run.result.cycles for run in self.runs if not run.stall)

    def as_dict(self) -> dict[str, Any]:
        runs = [
            {"name": run.name, "stall": run.stall, "unreached": run.unreached}
            | {
                key: getattr(run.result, key)
                for key in ("passed", "simulator", "symbols", "cycles")
            }
            | {"failure": run.result.failure and asdict(run.result.failure)}
            for run in self.runs
        ]
        return {
            "version": VERSION,
            **{key: getattr(self, key) for key in ("passed", "symbols", "cycles", "core")},
            "coder": self.params.NAME,
            "params": asdict(self.params),
            "simulator": self.simulator,
            "faults": [fault.as_dict() for fault in self.faults],
            "notes": self.notes,
            "untested": self.untested,
            "runs": runs,
            "coverage": self.coverage and self.coverage.as_dict(counts=False),
        }
