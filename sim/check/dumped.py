"""Checking a foreign core from the waveform dump of any simulator."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from renorm.golden.coders.base import Mask, Ops, as_ops, leaves_open
from renorm.host.errors import InputError, OperationError
from renorm.host.output import PathLike
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.bench.drive import NEVER
from renorm.sim.check.faults.probes import Probes, Recording
from renorm.sim.check.faults.trials import whole
from renorm.sim.check.ports.description import Description, mistakes_in, read_description
from renorm.sim.check.ports.inputs import Inputs, Numbers
from renorm.sim.check.ports.monitor import Monitor
from renorm.sim.check.ports.scope import Scope
from renorm.sim.check.verdict import Fault, Run, Verdict
from renorm.sim.check.waves.clocking import Clocking, window_marks
from renorm.sim.check.waves.dump import Dump
from renorm.sim.check.waves.levels import UNKNOWN
from renorm.sim.check.waves.trace import Times, Trace
from renorm.sim.coders.words import Pack, Words
from renorm.sim.coverage import measure
from renorm.sim.verification import Feed
from renorm.sim.verification.result import Result, explain
from renorm.sim.verification.scoreboard import Finding, Kind, Scoreboard

_BLOCK = 1 << 16  # cycles that are sampled at a time
_SHORTEST_HANG = 32  # cycles
_TELLING_BYTES = 4  # that so many are right shows that the core's state was the model's


@dataclass(frozen=True)
class _Stretch:
    """The clock edges between two resets or gaps, from number `first` of the dump on."""

    edges: Times
    first: int
    offered: Mask
    accepted: Numbers  # rows
    unseen: str | None  # what hides the core's state at the start, if anything does
    quiet: int  # the idle cycles with which the dump opens, if this is its first stretch


def check_dump(
    description: Description | PathLike,
    dump: PathLike,
    *,
    scope: str | None = None,
    partial: bool = False,
) -> Verdict:
    """Recover both streams from a VCD, FST or GHW file, and judge the output by the input.

    A dump that is right so far but stops before its last segment is out raises `InputError`,
    unless `partial` allows it.
    """
    if not isinstance(description, Description):
        description = read_description(description)
    reader = _Reader(description, Dump(dump), scope)
    verdict = Verdict(description.name, reader.params, f"{reader.dump.format} dump")
    verdict.notes.append(f"The ports were read from {reader.scope.path or 'the top scope'}.")
    verdict.notes.extend(reader.clocking.notes())
    stretches, shortfalls = list(reader.stretches()), []
    for stretch in stretches:
        ops, unfinished = reader.judge(stretch, verdict, len(stretches) > 1)
        stop = stretch.first + len(stretch.edges)
        if unfinished and len(ops) and stop in reader.clocking.breaks:
            shortfalls.append(f"loses the end of a segment in {reader.clocking.breaks[stop]}")
        elif unfinished and len(ops) and stop < len(reader.edges):
            verdict.notes.append(
                f"A reset cut a segment short at {reader.clocking.time(stretch.edges[-1])}."
            )
        elif unfinished:
            shortfalls.append(unfinished)
        scored = measure(reader.params, ops)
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
        right = f"The bytes so far ({sum(run.result.bytes for run in verdict.runs):,}) are right"
        if not partial:
            raise InputError(f"{dump} {unfinished}.\n{right}: --partial accepts that.")
        verdict.notes.append(f"The dump {unfinished}. {right}.")
    return verdict


class _Reader:
    def __init__(self, description: Description, dump: Dump, scope: str | None) -> None:
        self.description, self.dump = description, dump
        taps = description.taps
        self.scope = Scope(dump, list(taps.values()), description.sources.top, scope)
        self.probes = {
            register: probe
            for register, probe in description.probes.items()
            if all(self.scope.shows(tap) for tap in (probe.signal, probe.valid) if tap)
        }
        taps |= {t.key: t for p in self.probes.values() for t in (p.signal, p.valid) if t}
        names = {tap.name: str(self.scope.name_of(tap)) for tap in taps.values()}
        excerpt = dump.read([*names.values(), *window_marks(dump)])
        signals = {name: excerpt.traces[full_name] for name, full_name in names.items()}
        self.is_cut = excerpt.is_cut
        with mistakes_in(description.path):
            widths = description.widths({name: trace.width for name, trace in signals.items()})
            self.params = description.params(widths)
            self.inputs = Inputs(description.input, self.params, widths)
            self.monitor = Monitor(description, self.params, widths)
            self.traces = {
                role: Trace(signals[tap.name].times, tap.select(signals[tap.name].levels))
                for role, tap in taps.items()
            }
        ports = [self.traces[role] for role in description.taps]
        self.clocking = Clocking(dump, excerpt, ports, self.traces.get("clock"))
        self.edges = self.clocking.edges

    def _level(self, role: str, edges: Times, default: int) -> np.ndarray:
        if role not in self.traces:
            return np.full(len(edges), default, np.uint8)
        return self.traces[role].before(edges)[:, 0]

    def stretches(self) -> Iterator[_Stretch]:
        """Those in which input is offered."""
        running = self._level("reset", self.edges, 0) == 0
        bounds = {0, len(running), *(np.flatnonzero(running[1:] != running[:-1]) + 1).tolist()}
        if "reset" in self.traces:  # an asynchronous one may come and go between two edges
            bounds |= {
                *np.searchsorted(self.edges, self.traces["reset"].rising_edges(), "right").tolist()
            }
        bounds |= self.clocking.breaks.keys()
        strobes = ["valid", *self.description.input.without_valid]
        offered = np.any([self._level(f"input.{s}", self.edges, 0) == 1 for s in strobes], axis=0)
        ready = self._level("input.ready", self.edges, 1) == 1
        unsure = ready & (self._level("input.valid", self.edges, 0) == UNKNOWN)
        for start, stop in pairwise(sorted(bounds)):
            offers = start + np.flatnonzero(offered[start:stop])
            if not running[start] or not len(offers):
                continue
            for row in np.flatnonzero(unsure[offers[0] : offers[-1]])[:1]:
                when = self.clocking.time(self.edges[offers[0] + row])
                raise InputError(f"{self.dump.path}, at {when}: `input.valid` is X or Z")
            unseen, quiet = self.clocking.breaks.get(start), 0
            if not start and not unseen and self.clocking.starts_late:
                unseen = "a start that shows no reset"
                output = self.traces.get("output.valid") or self.traces[str(self.monitor.size)]
                busy = np.flatnonzero((output.before(self.edges[: offers[0]]) == 1).any(axis=1))
                quiet = int(offers[0] - 1 - busy.max(initial=-1))
            # Without a reset to start from, the outputs may be anything until the first input.
            rows = slice(start if start and not unseen else int(offers[0]), stop)
            accepted = np.flatnonzero(offered[rows] & ready[rows])
            yield _Stretch(self.edges[rows], rows.start, offered[rows], accepted, unseen, quiet)

    def _operations(self, stretch: _Stretch) -> tuple[Ops, Numbers]:
        times = stretch.edges[stretch.accepted]
        words = {field: self.traces[f"input.{field}"].before(times) for field in self.inputs.widths}
        last_ops = np.arange(len(times))
        try:
            ops, last_ops = self.inputs.recover(words)
            self.params.encoder().run(ops)
        except OperationError as error:
            when = self.clocking.time(
                times[min(int(np.searchsorted(last_ops, error.index)), len(times) - 1)]
            )
            raise InputError(
                f"{self.dump.path}, at {when}: the core's input is not legal: {error.reason}"
            ) from None
        return ops, last_ops

    def _can_blame(self, stretch: _Stretch, finding: Finding, right_bytes: int) -> bool:
        """Whether the core is known to have started this stretch as the golden model did."""
        side = self.description.input
        if not stretch.unseen:
            return True
        if side.initial_states and not side.reinitialise:
            return False
        offers = np.flatnonzero(stretch.offered[: (finding.cycle or NEVER) - stretch.first + 1])
        return right_bytes >= _TELLING_BYTES or stretch.quiet >= np.diff(offers).max(initial=1)

    def judge(self, stretch: _Stretch, verdict: Verdict, several: bool) -> tuple[Ops, str | None]:
        """Add a run to the verdict. Gives its closed operations, and how it is unfinished."""
        started = time.perf_counter()
        unjudged = f"cannot be judged after {stretch.unseen}, which may hide a segment's beginning"
        try:
            ops, last_ops = self._operations(stretch)
        except InputError as error:
            self.clocking.refuse_oversampling()
            if not stretch.unseen:
                raise
            return as_ops([]), f"{unjudged} ({str(error).removeprefix(f'{self.dump.path}, ')})"
        is_open = leaves_open(self.params, ops, False)
        # Bytes that are out before a segment ends do not depend on how it does.
        ops = np.concatenate([ops, as_ops([self.params.CLOSE] if is_open else [])])
        name = self.dump.path.name + (
            f" from {self.clocking.time(stretch.edges[0])}" if several else ""
        )
        stimulus = whole(ops, name)
        pack: Pack = lambda _: Words(np.empty((len(last_ops), 0), np.uint32), last_ops)  # noqa: E731

        board = Scoreboard(self.monitor.interface, patience=NEVER)
        feed = Feed(self.params, board, pack=pack)
        list(feed.payloads(stimulus))
        recording = Recording(self.params, ops, last_ops)
        self._replay(stretch, board, recording)
        closed = self.params.encoder().run(ops[:-1] if is_open else ops).ends
        finding = board.finding or self._hang(
            recording.cycles, board, int(closed.max(initial=0)), is_open
        )

        failure = None
        if finding:
            self.clocking.refuse_oversampling()
            if not self._can_blame(stretch, finding, board.right_bytes):
                return as_ops([]), f"{unjudged} ({finding.message})"
            if stretch.unseen:
                verdict.notes.append(f"A segment is taken to begin after {stretch.unseen}.")
            failure = self.monitor.name_port(explain(self.params, stimulus, finding, pack))
            cycle = min(failure.cycle or 0, stretch.first + len(stretch.edges) - 1)
            when = self.clocking.time(stretch.edges[cycle - stretch.first])
            failure = replace(failure, message=f"{failure.message}, at {when}")
            fault = Fault(name, failure, ops, verdict.simulator, time=when)
            register = self._first_wrong(recording, failure.operation, verdict)
            verdict.faults.append(
                replace(fault, register=register, excerpt=recording.excerpt(cycle, self.probes))
            )
        result = Result(
            params=self.params,
            input=name,
            simulator=verdict.simulator,
            symbols=int(self.params.is_symbol(ops[:-1] if is_open else ops).sum()),
            segments=len(closed),
            bits=feed.bits,
            bytes=board.delivered,
            cycles=board.cycles,
            seconds=time.perf_counter() - started,
            entropy=None,
            failure=failure,
        )
        verdict.runs.append(Run(name, "", 0.0, result))
        if is_open:
            return ops, "ends in the middle of a segment"
        if board.missing() or not len(last_ops):
            return ops, "ends before the last segment is out"
        return ops, None

    def _replay(self, stretch: _Stretch, board: Scoreboard, recording: Recording) -> None:
        self.monitor.start()
        watched = [
            role for role in self.traces if not role.startswith("input.") or role == "input.ready"
        ]
        for start in range(0, len(stretch.edges), _BLOCK):
            block = slice(start, start + _BLOCK)
            samples = {role: self.traces[role].before(stretch.edges[block]) for role in watched}
            samples["input.valid"] = stretch.offered[block, None].astype(np.uint8)
            cycles = self.monitor.cycles(samples, stretch.first + start)
            recording.watch(cycles, samples)
            board.observe(cycles)
            if board.finding:
                return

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
            message = f"the core stopped taking input, after {board.delivered} bytes of output"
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
