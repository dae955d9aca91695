"""Checking a foreign core from the waveform dump of any simulator."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from renorm.golden.coders.base import Ops, as_ops, leaves_open
from renorm.host.errors import InputError, RenormError
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike, free_name
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.bench.drive import NEVER
from renorm.sim.check import reach
from renorm.sim.check.decoder.feed import Feed
from renorm.sim.check.decoder.judge import DecoderJudge
from renorm.sim.check.decoder.playlist import bins_in_words
from renorm.sim.check.decoder.readback import Decoded, Intake
from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.decoder.symptom import wrong_answers
from renorm.sim.check.faults.investigation import Investigation, Lead, calibrate
from renorm.sim.check.faults.probes import Probes, Recording
from renorm.sim.check.faults.symptom import symptom
from renorm.sim.check.faults.trials import Case, closed
from renorm.sim.check.ports.description import Description, mistakes_in, read_description
from renorm.sim.check.ports.judge import SPARE_NOTE, Judge
from renorm.sim.check.ports.monitor import Samples
from renorm.sim.check.ports.truth import Numbers, Truth
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import judge_of, whole
from renorm.sim.check.rig.simulators import Simulators
from renorm.sim.check.simulated import DEFAULT_STALL, SHRINK_SECONDS, check_options
from renorm.sim.check.verdict import Fault, Run, Verdict
from renorm.sim.check.waves.captured import Captured, Stretch
from renorm.sim.check.waves.dump import Dump
from renorm.sim.coverage import Coverage, Scorer, measure
from renorm.sim.stimulus.file import write_stimulus
from renorm.sim.verification.scoreboard import Finding, Kind, Scoreboard

_SHORTEST_HANG = 32  # cycles
_TELLING_BYTES = 4  # that so many are right shows that the core's state was the model's
_MOST_SAVED = 8  # faults, since a dump may have thousands of stretches


@plain_integers
def check_dump(
    description: Description | PathLike,
    dump: PathLike,
    *,
    scope: str | None = None,
    partial: bool = False,
    output: PathLike | None = None,
    shrink_seconds: float = SHRINK_SECONDS,
) -> Verdict:
    """Recover both streams from a VCD, FST or GHW file, and judge the output by the input.

    A dump that is right so far but stops before its last segment is out raises `InputError`,
    unless `partial` allows it. If `output` names a folder, the stimulus of a failure is saved
    there, and if the description has sources too, it is shrunk and explained in a simulator.
    """
    if not isinstance(description, Description):
        description = read_description(description)
    check_options(shrink_seconds, output)
    reader = (_DecoderReader if description.source else _Reader)(description, Dump(dump), scope)
    name = description.sources.top or reader.scope.path.rpartition(".")[2] or description.name
    verdict = Verdict(name, reader.params, f"{reader.dump.format} dump")
    verdict.notes.append(f"The ports were read from {reader.scope.path or 'the top scope'}.")
    verdict.notes.extend(reader.clocking.notes())
    stretches, shortfalls = list(reader.stretches()), []
    for stretch in stretches:
        ops, unfinished = reader.judge(stretch, verdict, len(stretches) > 1)
        stop = stretch.stop
        if unfinished and len(ops) and stop in reader.clocking.breaks:
            shortfalls.append(f"loses the end of a segment in {reader.clocking.breaks[stop]}")
        elif unfinished and len(ops) and stop < len(reader.edges):
            verdict.notes.append(
                f"A reset cut a segment short at {reader.clocking.time(stretch.edges[-1])}."
            )
        elif unfinished:
            shortfalls.append(unfinished)
        scored = reach.at_ports(reader.inputs, reader.coverage(ops))
        verdict = replace(
            verdict, coverage=scored + verdict.coverage if verdict.coverage else scored
        )

    unfinished = ", and ".join(
        ["is cut short in the middle of a line"] * reader.is_cut + shortfalls[:3]
    )
    if not stretches:
        raise InputError(
            f"{dump} {unfinished + ', and ' if unfinished else ''}shows no input in its "
            f"{len(reader.edges):,} clock cycles: check `clock`, `reset` and `input.valid`"
            + "".join(f"\n{note}" for note in reader.clocking.notes())
        )
    if not verdict.runs:
        raise InputError(f"{dump} {unfinished}")
    if unfinished and verdict.passed:
        count = sum(run.result.bytes for run in verdict.runs)
        right = f"The {reader.OUTPUT} so far ({count:,}) are right"
        if not partial:
            raise InputError(f"{dump} {unfinished}.\n{right}: --partial accepts that.")
        verdict.notes.append(f"The dump {unfinished}. {right}.")
    if output is not None and verdict.faults:
        _explain(description, verdict, Path(output), shrink_seconds)
    return verdict


def _explain(description: Description, verdict: Verdict, output: Path, seconds: float) -> None:
    """Save each failure's stimulus. Those that a simulator repeats are looked into there."""
    stems = [re.sub(r"[^\w-]+", "_", f"{verdict.core}-{f.found_by}") for f in verdict.faults]
    for index, fault in enumerate(verdict.faults[:_MOST_SAVED]):
        with free_name(output / f"{stems[index][-120:]}.csv") as path:
            write_stimulus(verdict.params, fault.ops, path)
        verdict.faults[index] = replace(fault, stimulus=path)
    if not (description.sources.files and seconds):
        verdict.notes.append(
            "With `top` and `sources`, a failure is shrunk and its trigger sought."
        )
        return
    try:
        simulators = Simulators(description, "auto")
    except RenormError as refusal:
        verdict.notes.append(f"No trigger was sought: {str(refusal).splitlines()[0]}")
        return
    rig, leads = simulators.first, []
    paces = [Pace(), *(Pace(DEFAULT_STALL, seed) for seed in range(3))]
    for fault, stem in zip(verdict.faults[:_MOST_SAVED], stems, strict=False):
        ops = closed(rig, fault.ops)
        failures = ((pace, rig.verify(whole(ops), pace).failure) for pace in paces)
        if case := next((Case(ops, pace, failure) for pace, failure in failures if failure), None):
            leads.append(Lead(fault.found_by, f"{stem}-shrunk", rig, case, paces[:2]))
    if not leads:
        verdict.notes.append(
            f"The same operations pass under {rig.simulator}: the failure needs the timing of "
            "that testbench, or the sources differ from what was dumped."
        )
        return
    probes = calibrate(rig, paces[:2])
    investigation = Investigation(rig, [], probes, simulators.other, output=output)
    investigation.follow(leads, seconds)
    verdict.faults.extend(investigation.faults)


class _Reader(Captured):
    OUTPUT = "bytes"

    def coverage(self, ops: Ops) -> Coverage:
        return measure(self.params, ops)

    def _truth(self, stretch: Stretch, name: str) -> tuple[Truth, Numbers, bool]:
        """Of a stretch. Also each word's last operation, and whether a segment is left open."""
        ops, last_ops = self.operations(stretch)
        is_open = leaves_open(self.params, ops, False)
        # Bytes that are out before a segment ends do not depend on how it does.
        ops = np.concatenate([ops, as_ops([self.params.CLOSE] if is_open else [], self.params)])
        return Truth(self.params, whole(ops, name)), last_ops, is_open

    def _finding(self, cycles: Cycles, board: Judge, due: int, is_open: bool) -> Finding | None:
        return board.finding or self._hang(cycles, board, due, is_open)

    def _can_blame(self, stretch: Stretch, finding: Finding, right_bytes: int) -> bool:
        """Whether the core is known to have started this stretch as the golden model did."""
        side = self.description.input
        if not stretch.unseen:
            return True
        if side.initial_states and not side.reinitialise:
            return False
        offers = np.flatnonzero(stretch.offered[: (finding.cycle or NEVER) - stretch.first + 1])
        return right_bytes >= _TELLING_BYTES or stretch.quiet >= np.diff(offers).max(initial=1)

    def judge(self, stretch: Stretch, verdict: Verdict, several: bool) -> tuple[Ops, str | None]:
        """Add a run to the verdict. Gives its closed operations, and how it is unfinished."""
        unjudged = f"cannot be judged after {stretch.unseen}, which may hide a segment's beginning"
        name = self.dump.path.name + (
            f" from {self.clocking.time(stretch.edges[0])}" if several else ""
        )
        try:
            truth, last_ops, is_open = self._truth(stretch, name)
        except InputError as error:
            self.clocking.refuse_oversampling()
            if not stretch.unseen:
                raise
            return as_ops([]), f"{unjudged} ({str(error).removeprefix(f'{self.dump.path}, ')})"
        ops = truth.ops
        board = judge_of(self.description)(self.description, self.monitor, truth, last_ops, NEVER)
        recording = Recording(self.params, ops, last_ops, truth.piece)
        self._replay(stretch, board, recording)
        ends = truth.coded.ends[:-1] if is_open else truth.coded.ends
        finding = self._finding(recording.cycles, board, int(ends.max(initial=0)), is_open)
        if finding:
            self.clocking.refuse_oversampling()
            if not self._can_blame(stretch, finding, board.right_bytes):
                return as_ops([]), f"{unjudged} ({finding.message})"
            if stretch.unseen:
                verdict.notes.append(f"A segment is taken to begin after {stretch.unseen}.")

        result = board.result(verdict.simulator, finding)
        if board.spare_endings and SPARE_NOTE not in verdict.notes:
            verdict.notes.append(SPARE_NOTE)
        symbols = int(self.params.is_symbol(ops[:-1] if is_open else ops).sum())
        result = replace(result, symbols=symbols, segments=len(ends))
        if failure := result.failure:
            cycle = min(failure.cycle or 0, stretch.first + len(stretch.edges) - 1)
            when = self.clocking.time(stretch.edges[cycle - stretch.first])
            result = replace(
                result, failure=replace(failure, message=f"{failure.message}, at {when}")
            )
            verdict.faults.append(
                Fault(
                    name,
                    result.failure or failure,
                    ops,
                    verdict.simulator,
                    time=when,
                    register=self._first_wrong(recording, failure.operation, verdict),
                    excerpt=recording.excerpt(cycle, self.probes),
                    symptom=self._symptom(stretch, board, failure.kind),
                    implied=self.inputs.implied(ops),
                )
            )
        verdict.runs.append(Run(name, "", 0.0, result))
        if is_open:
            return ops, "ends in the middle of a segment"
        if board.missing() or not len(last_ops):
            return ops, "ends before the last segment is out"
        return ops, None

    def _closing(self, stretch: Stretch, board: Judge) -> Numbers:
        words = self.params.ends_segment(board.truth.ops)[board.last_ops]
        return np.union1d(stretch.accepted[words], stretch.flushes)

    def _batches(self, stretch: Stretch, board: Judge) -> Iterator[tuple[Samples, int]]:
        return self.samples(stretch, self._closing(stretch, board))

    def _replay(self, stretch: Stretch, board: Judge, recording: Recording) -> None:
        for samples, first in self._batches(stretch, board):
            recording.watch(board.watch(samples, first), samples)
            if board.finding:
                return

    def _symptom(self, stretch: Stretch, board: Judge, kind: Kind) -> str | None:
        if kind not in (Kind.BYTE, Kind.VALUE, Kind.EXTRA, Kind.END):
            return None
        self.monitor.start()
        batches = self._batches(stretch, board)
        data = b"".join(self.monitor.cycles(*batch).output() for batch in batches)
        if isinstance(board, DecoderJudge):
            return wrong_answers(board.monitor, board.expected, board.truth.piece(), data)[0]
        return symptom(self.description, board.truth, data)[0]

    def _hang(self, cycles: Cycles, board: Scoreboard, due: int, is_open: bool) -> Finding | None:
        """A core that owes something has hung if its last pause is far its longest."""
        moves = cycles.accepted | cycles.delivered
        waits = np.cumsum(cycles.where(Flag.OUT_READY) & ~moves)
        refusals = np.cumsum(cycles.where(Flag.OUT_READY | Flag.IN_VALID) & ~moves)
        at = np.flatnonzero(moves)
        # A pause is the core's own if it refused input, or if it ended in output.
        pauses = np.where(
            cycles.delivered[at], *(np.diff(n[at], prepend=0) for n in (waits, refusals))
        )
        limit = self.description.hang_cycles or max(_SHORTEST_HANG, 4 * int(pauses.max(initial=0)))
        waited, refused = (int(n[-1] - (n[at[-1]] if len(at) else 0)) for n in (waits, refusals))
        if refused >= limit:
            message = (
                f"the core stopped taking input, after {board.delivered} {self.OUTPUT} of output"
            )
            cycle = cycles.first + (int(at[-1]) + 1 if len(at) else 0)
            return Finding(Kind.HANG, cycle, message, word=board.accepted)
        # Of an open segment, no byte is due yet.
        return (
            board.missing() if waited >= limit and (not is_open or board.delivered < due) else None
        )

    def _first_wrong(self, recording: Recording, operation: int, verdict: Verdict) -> str | None:
        """The probes get their timing from the words before the failure."""
        words = recording.last_ops[recording.last_ops <= operation]
        probes = Probes.fit(self.probes, [recording.of_words(words)], agreement=0.5)
        missing = self.description.probes.keys() - self.probes.keys()
        notes = [
            *probes.notes(),
            *(f"The dump lacks the probe of {name}." for name in sorted(missing)),
        ]
        verdict.notes.extend(note for note in notes if note not in verdict.notes)
        return probes.first_wrong(recording)


class _DecoderReader(_Reader):
    """The golden decoder gets the same data and the same requests."""

    OUTPUT = "answers"

    def __init__(self, description: Description, dump: Dump, scope: str | None) -> None:
        super().__init__(description, dump, scope)
        assert isinstance(self.inputs, Requests)
        with mistakes_in(description.path):
            Feed(self.inputs, description.widths({n: t.width for n, t in self.traces.items()}))
            self.intake = Intake(self, self.inputs)
        self._decoded: Decoded

    def coverage(self, ops: Ops) -> Coverage:
        scorer = Scorer(self.params)
        if len(ops):
            scorer.observe_piece(
                reach.closed_part(self._decoded.piece, len(ops) - self._decoded.is_open)
            )
        return scorer.coverage()

    def _truth(self, stretch: Stretch, name: str) -> tuple[Truth, Numbers, bool]:
        self._decoded = decoded = self.intake.decoded(stretch, *self.operations(stretch))
        self._stretch = stretch
        truth = Truth(self.params, whole(decoded.piece.ops, name), decoded.piece)
        return truth, decoded.last_ops, decoded.is_open

    def _closing(self, stretch: Stretch, board: Judge) -> Numbers:
        return stretch.flushes

    def _batches(self, stretch: Stretch, board: Judge) -> Iterator[tuple[Samples, int]]:
        rows, answer = slice(stretch.first, stretch.stop), np.zeros(len(stretch.edges) + 1, bool)
        at = stretch.accepted[: len(board.last_ops)][bins_in_words(board.truth, board.last_ops) > 0]
        if done := self.description.input.done:
            ends = np.append(np.flatnonzero(self.holds(done)[rows]), len(stretch.edges))
            at = ends[np.searchsorted(ends, at, "right").clip(max=len(ends) - 1)]
        answer[at] = True
        # Before a core has been started, what it says of its data means nothing.
        fed = self.intake.there[rows] & np.logical_or.accumulate(answer[:-1])
        moves = self.intake.moves[rows] > 0
        return self.samples(stretch, stretch.flushes, answer=answer[:-1], fed=fed, moves=moves)

    def _finding(self, cycles: Cycles, board: Judge, due: int, is_open: bool) -> Finding | None:
        """Wrong answers may have led the testbench astray, so they come before its own mistakes."""
        finding, trouble, stretch = board.finding, self._decoded.trouble, self._stretch
        if trouble and not (finding and finding.kind in (Kind.VALUE, Kind.REGISTER)):
            when = self.clocking.time(stretch.edges[stretch.accepted[trouble[0]]])
            if stretch.unseen:
                return Finding(Kind.VALUE, None, trouble[1], trouble[0])
            raise InputError(
                f"{self.dump.path}, at {when}: the core's input is not legal: {trouble[1]}"
            )
        # A core that is given no data may wait for ever.
        return finding or (
            None if self._decoded.is_starving else self._hang(cycles, board, 0, False)
        )

    def _can_blame(self, stretch: Stretch, finding: Finding, right_bytes: int) -> bool:
        """Even a long pause does not show that the core held no data."""
        return not stretch.unseen or (right_bytes >= _TELLING_BYTES and finding.cycle is not None)
