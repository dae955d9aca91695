"""Experiments on a failing core, within a budget of processor time."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, as_ops, leaves_open
from renorm.host.errors import InputError
from renorm.sim.check.faults.features import Features, Trigger
from renorm.sim.check.faults.runs import longest_run
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.verification.result import Failure
from renorm.sim.verification.scoreboard import Kind

_GENTLE_ROUNDS = 6
_ROUNDS = 40


class OutOfTime(Exception):
    pass


class Case(NamedTuple):
    ops: Ops
    pace: Pace
    failure: Failure


def family(failure: Failure) -> Kind:
    """One fault gives a wrong byte, a wrong end or an extra byte as the stimulus has it."""
    return Kind.BYTE if failure.kind in (Kind.END, Kind.EXTRA, Kind.VALUE) else failure.kind


def processor_seconds() -> float:
    return sum(os.times()[:4])


def closed(rig: Rig, ops: Ops) -> Ops:
    """The nearest closed stimulus that the ports can carry."""
    if leaves_open(rig.params, ops, False):
        ops = np.concatenate([ops, as_ops([rig.params.CLOSE])])
    return rig.inputs.admit(ops)


def features_of(rig: Rig, ops: Ops, pace: Pace) -> Features:
    several = rig.description.input.lanes > 1
    lanes = rig.playlist(whole(ops), pace).entries.lanes if several else None
    return Features(rig.params, ops, lanes, pace.ending)


def without(rig: Rig, ops: Ops, pace: Pace, triggers: Sequence[Trigger]) -> Ops:
    """Stimulus like `ops` with none of the triggers, as little changed as will do. May be empty.

    An operation that has one is left out. That moves the interval, so others may come to have one,
    and in later rounds the cuts are deeper.
    """
    params = rig.params
    for round in range(_ROUNDS):
        if not triggers or not params.ends_segment(ops).any():
            return ops if not triggers else ops[:0]
        features = features_of(rig, ops, pace)
        guilty = np.flatnonzero(np.any([features.at(*each) for each in triggers], axis=0))
        if not len(guilty):
            return ops
        closes = params.ends_segment(ops)
        ends, coding = np.flatnonzero(closes), params.is_symbol(ops) & ~closes
        drop = np.zeros(len(ops), bool)
        drop[guilty] = ~closes[guilty]
        numbers, firsts = np.unique(np.searchsorted(ends[:-1], guilty), return_index=True)
        for number, at in zip(numbers.tolist(), guilty[firsts].tolist(), strict=True):
            start, end = ends[number - 1] + 1 if number else 0, ends[number]
            before = start + np.flatnonzero(coding[start : at + 1])
            if round >= _GENTLE_ROUNDS and len(before):
                cut = before[len(before) // 2 if round > _GENTLE_ROUNDS else -1]
                drop[cut:end] = coding[cut:end]
            elif closes[at] or not coding[at]:
                drop[before[-1] if len(before) else end] = True
        drop &= coding | closes  # the bins that are left need their inits
        ops = closed(rig, ops[~drop])
    return ops[:0]


class Trials:
    """Tries stimulus at each of `paces`, and remembers what passed and what failed.

    It keeps to one fault: stimulus counts only if it lacks the triggers of those that are
    `known`, and passes at the `control` pace, if there is one.
    """

    def __init__(self, rig: Rig, max_run: int | None, known: Sequence[Trigger]) -> None:
        self.rig, self.params = rig, rig.params
        self.max_run, self.known = max_run, known
        self.paces: list[Pace] = []
        self.control: Pace | None = None
        self.passed: list[Ops] = []
        self.failed: list[Ops] = []
        self._seen: dict[bytes, Case | None] = {}
        self._deadline = 0.0

    def allow(self, seconds: float) -> None:
        """From now, a trial raises `OutOfTime` after this long."""
        self._deadline = processor_seconds() + seconds

    def check_time(self) -> None:
        if processor_seconds() >= self._deadline:
            raise OutOfTime

    def keep_to(self, paces: list[Pace], control: Pace | None) -> None:
        self.paces, self.control = paces, control
        self.passed, self.failed, self._seen = [], [], {}

    def counts(self, ops: Ops) -> bool:
        """Whether closed stimulus is legal, and clear of known faults."""
        try:
            run = longest_run(self.params, ops)
            if self.params.decoder:
                self.rig.truth(whole(ops))  # legal operations may yet not decode
        except InputError:
            return False
        if not self.params.ends_segment(ops).any() or run > (self.max_run or run):
            return False
        features = features_of(self.rig, ops, self.paces[0]) if self.known else None
        return not any(features and features.at(*each).any() for each in self.known)

    def attempt(self, ops: Ops) -> Case | None:
        """The failure on `ops`, once closed. Stimulus that does not count is taken to pass."""
        self.check_time()
        ops = closed(self.rig, ops)
        key = ops.tobytes()
        if key not in self._seen:
            self._seen[key] = self._run(ops) if self.counts(ops) else None
        return self._seen[key]

    def _run(self, ops: Ops) -> Case | None:
        stimulus = whole(ops)
        for pace in self.paces:
            if failure := self.rig.verify(stimulus, pace).failure:
                if self.control and not self.rig.verify(stimulus, self.control).passed:
                    return None
                self.paces.sort(key=lambda other: other != pace)
                self.failed.append(ops)
                return Case(ops, pace, failure)
        self.passed.append(ops)
        return None
