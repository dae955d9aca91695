"""Everything that is done about a core's failures: shrinking, explaining and saving them."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.host.output import free_name
from renorm.sim.check.decoder.judge import Answers, Expected
from renorm.sim.check.decoder.symptom import wrong_answers
from renorm.sim.check.faults import timing, trigger
from renorm.sim.check.faults.features import RUN, Features, Trigger
from renorm.sim.check.faults.fresh import Fresh
from renorm.sim.check.faults.probes import Probes, Recording
from renorm.sim.check.faults.runs import longest_run
from renorm.sim.check.faults.shrink import Shrinker, subset
from renorm.sim.check.faults.symptom import symptom
from renorm.sim.check.faults.trials import (
    Case,
    OutOfTime,
    Trials,
    closed,
    family,
    features_of,
    processor_seconds,
    without,
)
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.check.verdict import Fault
from renorm.sim.corners import random_ops
from renorm.sim.stimulus import Stimulus
from renorm.sim.stimulus.file import read_stimulus, write_stimulus
from renorm.sim.verification.result import Failure
from renorm.sim.verification.scoreboard import Kind

MOST_FAULTS = 8
NO_TRIGGER = "no single trigger was found"
_CALIBRATION_SYMBOLS = (200, 50, 50, 20, 20, 20, *[8] * 6)
_ENOUGH_SYMBOLS = 60
_SHARE_FOR_ONE = 0.5  # of the time that is left
_SHARE_FOR_WORDS = 0.5  # of one fault's
_LARGEST_WITNESS = 15_000  # operations
_AFTER_FAILURE = 2000  # operations: a byte can go wrong well before the one that pushes it out

log = logging.getLogger(__name__)


class Lead(NamedTuple):
    """A run that failed."""

    name: str
    stem: str  # of the files that it leaves
    rig: Rig
    case: Case
    paces: Sequence[Pace]  # at which it is to pass


def head(rig: Rig, case: Case, margin: int = _AFTER_FAILURE) -> Case:
    """The case up to the first end of a segment that lies `margin` operations past its failure."""
    ends = np.flatnonzero(rig.params.ends_segment(case.ops)) + 1
    needed = case.failure.operation + margin
    stop = ends[ends > needed].min(initial=2 * needed + _AFTER_FAILURE)
    return case._replace(ops=closed(rig, case.ops[:stop]))


def record(rig: Rig, stimulus: Stimulus, pace: Pace) -> tuple[Recording, Failure | None]:
    last_ops, fed = rig.playlist(stimulus, pace).last_ops, rig.truth(stimulus).piece
    recording = Recording(rig.params, stimulus.load(), last_ops, partial(fed, pace.ending, True))
    return recording, rig.verify(stimulus, pace, recording.watch).failure


def calibrate(rig: Rig, paces: Sequence[Pace]) -> Probes:
    """Find the probes' timing, if possible on stimulus that the core codes rightly."""
    probes, params = rig.description.probes, rig.params
    passing: list[Recording] = []
    failing: list[Recording] = []
    for seed, size in enumerate(_CALIBRATION_SYMBOLS if probes else ()):
        ops = random_ops(params, 2000, seed, segment=12)
        keep = np.cumsum(params.is_symbol(ops)) <= size
        keep[-1] = True
        stimulus = whole(rig.inputs.admit(subset(params, ops, keep)))
        for pace in paces:
            recording, failure = record(rig, stimulus, pace)
            if recording.widths:
                (failing if failure else passing).append(recording)
        if sum(params.is_symbol(each.ops).sum() for each in passing) >= _ENOUGH_SYMBOLS:
            return Probes.fit(probes, passing, agreement=0.9)
    # The segments are short, so even a faulty core's registers are often right.
    return Probes.fit(probes, passing + failing, agreement=0.3)


class Investigation:
    """Explains one fault after another. Each is then avoided, so that it hides no other.

    `passed` is stimulus that the core got right, and `other` gives it in a second simulator.
    `corners` saves making those again that the check has run.
    """

    def __init__(
        self,
        rig: Rig,
        passed: Sequence[Ops],
        probes: Probes,
        other: Callable[[Rig], Rig | None],
        *,
        seed: int = 0,
        max_run: int | None = None,
        output: Path | None = None,
        corners: Mapping[str, list[Ops]] | None = None,
    ) -> None:
        self.rig, self.probes, self.other = rig, probes, other
        self.max_run, self.output = max_run, output
        self.faults: list[Fault] = []
        self.notes: list[str] = []
        self._passed, self._fresh = passed, Fresh(rig, corners or {}, seed, max_run)
        self._is_thorough = True
        self._places: dict[tuple[str, ...], int] = {}  # in `faults`
        self._saved: Counter[str] = Counter()
        self._known: list[Trigger] = []
        self._relief: dict[str, Any] = {}
        self._unexplained: set[tuple[Kind, str]] = set()

    @cached_property
    def _clean(self) -> list[Features]:
        small = (ops for ops in self._passed if len(ops) <= _LARGEST_WITNESS)
        return [features_of(self.rig, ops, Pace()) for ops in small]

    def follow(self, leads: Sequence[Lead], seconds: float) -> None:
        """Take the leads in order, for `seconds` of processor time. The first is always taken."""
        deadline, waiting = processor_seconds() + seconds, list(leads)
        alike: list[str] = []
        self._is_thorough = seconds > 0
        while waiting and len(self.faults) < MOST_FAULTS:
            if self.faults and processor_seconds() >= deadline:
                break
            lead = waiting.pop(0)
            if (case := self._still_failing(lead)) is None:
                continue
            share = (deadline - processor_seconds()) * (_SHARE_FOR_ONE if waiting else 1)
            is_avoided = self._look_into(lead, head(lead.rig, case), share)
            if is_avoided:
                waiting.insert(0, lead)
            elif is_avoided is None:
                alike.append(lead.name)
        if left := list(dict.fromkeys([*alike, *(lead.name for lead in waiting)])):
            listed = ", ".join(left[:6]) + f" and {len(left) - 6} more" * (len(left) > 6)
            self.notes.append(f"Other faults may hide in {listed}, which were not looked into.")
        elif len(leads) > len(self.faults):
            self.notes.append("With the faults below avoided, no other run fails.")

    def _still_failing(self, lead: Lead) -> Case | None:
        if not self._known and not self._relief:
            return lead.case
        for pace in (replace(pace, **self._relief) for pace in lead.paces):
            ops = without(lead.rig, lead.case.ops, pace, self._known)
            if len(ops) and (failure := lead.rig.verify(whole(ops), pace).failure):
                return Case(ops, pace, failure)
        return None

    def _look_into(
        self, lead: Lead, found: Case, seconds: float, is_aside: bool = False
    ) -> bool | None:
        """Add the fault. Gives whether it can now be avoided, or None if it may be an old one."""
        rig, trials = lead.rig, Trials(lead.rig, self.max_run, self._known)
        deadline = processor_seconds() + seconds
        trials.keep_to([found.pace], timing.calm(found.pace) if found.pace.stall else None)
        trials.allow(seconds)
        shrinker = Shrinker(
            trials, found, set().union(*(x.landmarks for x in self._clean)), is_aside
        )
        with suppress(OutOfTime):
            shrinker.isolate_segments()
        isolated, condition = timing.simplify(trials, shrinker.best)
        if (family(isolated.failure), condition.words) in self._unexplained:
            return None

        log.info("shrinking the %s in %s", found.failure.kind, lead.name)
        shrinker.best = isolated
        trials.allow((deadline - processor_seconds()) * (1 - _SHARE_FOR_WORDS))
        shrinker.shrink()
        case, likeness = shrinker.best, (family(isolated.failure), condition.words)
        if not shrinker.run and self._has_known_run(case):
            return None
        condition = condition if condition.words else timing.of_full_rate(rig, case)
        trials.allow(deadline - processor_seconds())
        cause = shrinker.run and trigger.of_run(shrinker.run)
        cause = cause or trigger.find(trials, case, self._clean, self._fresh, lead.name)
        if cause and case.pace.starved and trigger.is_refuted(trials, cause):
            cause = None

        words = ", ".join(filter(None, [cause.words if cause else "", condition.words]))
        evidence = cause.evidence if cause else None
        if not cause and condition.words:
            evidence = f"the same operations pass otherwise; among them, {NO_TRIGGER}"
            words = f"{trigger.of_size(rig.params, case.ops)}, {words}"
        elif not cause and trials.failed and not (trials.passed or self._passed):
            words = "on every stimulus that was tried: check the description first"
        elif not cause:
            outcome = NO_TRIGGER if seconds > 0 else "no trigger was looked for"
            words = f"{trigger.of_size(rig.params, case.ops)}; {outcome}"
        fault = self.document(lead, case, f"fails {words}", isolated)
        is_shrunk = len(case.ops) < len(found.ops) and seconds > 0
        place = len(self.faults)
        if cause and len(cause.trigger) == 1 and cause.trigger[0].is_limit:
            # A wider limit of the same kind is the same fault, better known.
            kind = cause.trigger[0].phrase, likeness[0], condition.words
            place = self._places.setdefault(kind, place)
        self.faults[place : place + 1] = [replace(fault, evidence=evidence, shrunk=is_shrunk)]

        # Avoiding this fault would hide those that other lengths of run have shown.
        for other in shrinker.others.values() if shrinker.run and not is_aside else ():
            self._look_into(lead, other, seconds * _SHARE_FOR_ONE, is_aside=True)

        # Stalls shift about as stimulus changes, so a fault that needs them is avoided by the pace.
        if cause and not likeness[1]:
            self._known.append(cause.trigger)
        elif condition.relief and not condition.relief.items() <= self._relief.items():
            self._relief |= condition.relief
        else:
            self._unexplained.add(likeness)
            return False
        return True

    def _has_known_run(self, case: Case) -> bool:
        """A run that goes on into a flush is longer than its feature says, so it is not avoided."""
        limits = [one.values[0] for one, *more in self._known if one.phrase == RUN and not more]
        is_alike = any(fault.failure.kind is case.failure.kind for fault in self.faults)
        return is_alike and bool(limits) and longest_run(self.rig.params, case.ops) >= min(limits)

    def document(self, lead: Lead, case: Case, words: str, longer: Case | None = None) -> Fault:
        """Run the case once more, to record it and to save it with its waveform."""
        rig, case, replay = self._replayed(lead.rig, case)
        # Verilator would have to build the core again, to dump it.
        dumper = (
            self.other(rig) if replay and "too" in replay and rig.simulator == "verilator" else None
        )
        name = re.sub(r"[^\w-]+", "_", lead.stem)[-120:]
        repeats = self._saved[name]
        self._saved[name] += 1
        wanted = self.output and self.output / f"{name}{f'-{repeats + 1}' * bool(repeats)}.csv"
        with free_name(wanted, ".vcd", ".gtkw") if wanted else nullcontext() as path:
            source = whole(case.ops, "the shrunk stimulus")
            if path:
                write_stimulus(rig.params, case.ops, path)
                lines = read_stimulus(rig.params, path).line_of
                source = replace(source, name=path.name, line_of=lines)
            recording, failure = record(rig, source, case.pace)
            failure = failure or case.failure  # a core that calls $random need not repeat itself
            if waveform := path and path.with_suffix(".vcd"):
                (dumper or rig).write_waveform(case.ops, case.pace, failure.cycle or 0, waveform)
        how, is_pattern = _how(rig, case)
        if longer and not is_pattern and (in_longer := _how(lead.rig, longer))[1]:
            how = f"before shrinking, {in_longer[0]}"
        return Fault(
            found_by=lead.name,
            failure=failure,
            ops=case.ops,
            simulator=rig.simulator,
            trigger=words,
            register=self.probes.first_wrong(recording) if recording.widths else None,
            stall=case.pace.stall,
            seed=case.pace.seed,
            stimulus=path,
            waveform=waveform,
            excerpt=recording.excerpt(failure.cycle or 0, self.probes.probes),
            symptom=how,
            replay=replay,
            pace=case.pace.settings(),
            implied=rig.inputs.implied(case.ops),
        )

    def _replayed(self, rig: Rig, case: Case) -> tuple[Rig, Case, str | None]:
        """What a second simulator makes of a case. A wrong byte in Verilator may be an X there."""
        wanted = self._is_thorough or rig.simulator == "verilator"
        other = self.other(rig) if wanted and case.failure.kind is not Kind.UNKNOWN else None
        if other is None:
            return rig, case, None
        failure = other.verify(whole(case.ops), case.pace).failure
        if failure and failure.kind is Kind.UNKNOWN and rig.simulator == "verilator":
            return other, case._replace(failure=failure), f"a {case.failure.kind} under verilator"
        if failure:
            return rig, case, f"it fails under {other.simulator} too"
        causes = "a race, a register without a reset, or a construct that one of them misreads"
        return (
            rig,
            case,
            f"the simulators disagree: it passes under {other.simulator}. Look for {causes}",
        )


def _how(rig: Rig, case: Case) -> tuple[str | None, bool]:
    if case.failure.kind in (Kind.UNKNOWN, Kind.ERROR, Kind.REGISTER):
        return None, True
    stimulus = whole(case.ops)
    truth, playlist = rig.truth(stimulus), rig.playlist(stimulus, case.pace)
    size = len(truth.ops) * rig.monitor.units if rig.params.decoder else len(truth.coded.data)
    output = rig.output(playlist, 2 * size + 64)
    if len(playlist.last_ops) and not output.words_taken:
        return "no input is ever taken: check the reset, `ready`, and what starts the core", True
    if isinstance(rig.monitor, Answers):
        expected = Expected(rig.monitor, truth, playlist.last_ops)
        return wrong_answers(
            rig.monitor, expected, truth.piece(case.pace.ending, True), output.data
        )
    return symptom(rig.description, truth, output.data, not case.pace.stall)
