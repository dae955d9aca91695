"""Experiments on a failing core, within a budget of processor time."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from renorm.golden.coders.base import Ops, as_ops, leaves_open
from renorm.host.errors import InputError
from renorm.sim.check.faults.runs import longest_run
from renorm.sim.check.rig.rig import Pace, Rig
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification.result import Failure
from renorm.sim.verification.scoreboard import Kind


class OutOfTime(Exception):
    pass


class Case(NamedTuple):
    ops: Ops
    pace: Pace
    failure: Failure


def whole(ops: Ops, name: str = "input") -> Stimulus:
    """A stimulus in one piece, so that no word is split between two."""
    return Stimulus(name, lambda: [ops], len(ops))


def family(failure: Failure) -> Kind:
    """One fault gives a wrong byte, a wrong end or an extra byte as the stimulus has it."""
    return Kind.BYTE if failure.kind in (Kind.END, Kind.EXTRA) else failure.kind


def processor_seconds() -> float:
    return sum(os.times()[:4])


class Trials:
    """Tries stimulus at each of `paces`, and remembers what passed and what failed."""

    def __init__(self, rig: Rig, paces: Sequence[Pace], max_run: int | None) -> None:
        self.rig, self.params = rig, rig.params
        self.paces = list(paces)
        self.max_run = max_run
        self.passed: list[Ops] = []
        self.failed: list[Ops] = []
        self._known: dict[bytes, Case | None] = {}
        self._deadline = 0.0

    def allow(self, seconds: float) -> None:
        """From now, `attempt` raises `OutOfTime` after this long."""
        self._deadline = processor_seconds() + seconds

    def attempt(self, ops: Ops) -> Case | None:
        """The failure on `ops`, once closed. Stimulus that is not legal counts as passing."""
        if processor_seconds() >= self._deadline:
            raise OutOfTime
        if leaves_open(self.params, ops, False):
            ops = as_ops([*ops.tolist(), self.params.CLOSE])
        ops = self.rig.inputs.admit(ops)
        key = ops.tobytes()
        if key not in self._known:
            self._known[key] = self._run(ops) if self._is_legal(ops) else None
        return self._known[key]

    def _is_legal(self, ops: Ops) -> bool:
        try:
            run = longest_run(self.params, ops)
        except InputError:
            return False
        return len(ops) > 0 and run <= (self.max_run or run)

    def _run(self, ops: Ops) -> Case | None:
        for pace in self.paces:
            if failure := self.rig.verify(whole(ops), pace).failure:
                self.paces.sort(key=lambda other: other != pace)
                self.failed.append(ops)
                return Case(ops, pace, failure)
        self.passed.append(ops)
        return None
