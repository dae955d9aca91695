"""Runs variants of a description on a short stream, and says how far each gets."""

from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from renorm.host.errors import InputError, ToolError
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.bench.drive import Drive, SimulationStopped
from renorm.sim.check.decoder.judge import DecoderJudge
from renorm.sim.check.draft.edits import Tables
from renorm.sim.check.draft.streams import short_stream
from renorm.sim.check.ports.description import Description, parse_description
from renorm.sim.check.ports.expression import Expression, Node
from renorm.sim.check.ports.monitor import Samples
from renorm.sim.check.ports.truth import Numbers, Truth
from renorm.sim.check.rig.adapter import check_ports
from renorm.sim.check.rig.elaborate import Elaborated
from renorm.sim.check.rig.playlist import Pace, Playlist, drain_cycles
from renorm.sim.check.rig.rig import Rig, judge_of, monitor_of, whole
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification.scoreboard import QUIET

_CHANCE = 3  # fewer right bytes than this may be luck
_SLACK = 300  # cycles that a core may stall, beyond the longest stall that it has ended
_MOST_CYCLES = 60_000
_WATCHED_BITS = 600


class Score(NamedTuple):
    passed: bool
    segments: int  # that are right
    octets: int  # that are right in the next one
    later: int  # bytes that open further segments rightly, wherever they come
    tidiness: int  # less for each stray byte, once all segments are nearly right
    life: int  # 1 if input is taken, 2 if varied output comes too, and 3 if that is no flood

    @property
    def is_blank(self) -> bool:
        return not (self.segments or self.octets or self.later)


class Recording(NamedTuple):
    rig: Rig
    truth: Truth
    last_ops: Numbers
    samples: Samples


@dataclass(frozen=True)
class Trial:
    description: Description
    recording: Recording  # perhaps made under another reading of the output
    score: Score
    wanted: list[bytes]  # each segment's bytes, from the first that is wrong
    got: bytes  # the output from there on

    @property
    def tables(self) -> Tables:
        return self.description.written


def stream_for(rig: Rig, number: int) -> Stimulus:
    ops = short_stream(rig.params, number, rig.description.max_run)
    return whole(rig.inputs.admit(ops), "the short stream")


class Trials:
    """A description that is not valid for the core gives no trial.

    Every run records the same ports, so that it can be read in many ways and builds are shared.
    """

    def __init__(self, description: Description, simulator: str, core: Elaborated) -> None:
        self.path, self.simulator, self.core = description.path, simulator, core
        self.widths = {name: port.width for name, port in core.ports.items()}
        self.params_type = description.params_type
        self.refusal = ""  # of the latest description that was not valid
        self._watched: dict[str, Expression] = {}
        room = _WATCHED_BITS
        for name in sorted(self.widths, key=self.widths.__getitem__):
            if (self.widths[name] == 1 or not core.ports[name].is_input) and room > 0:
                room -= self.widths[name]
                lowest = Node("slice", (Node("name", name=name),), bits=1)
                self._watched[f"port {name}"] = Expression("", name, Node("!", (lowest,)))

    def rig(self, tables: Tables) -> Rig:
        description = parse_description(self.path, tables)
        output = replace(description.output, signals=self._watched | description.output.signals)
        return Rig(replace(description, output=output), self.simulator, self.core)

    def run(self, tables: Tables, stream: int) -> Trial | None:
        try:
            rig = self.rig(tables)
            stimulus = stream_for(rig, stream)
            playlist = rig.playlist(stimulus, Pace())
        except (InputError, ToolError) as error:
            self.refusal = str(error).removeprefix(f"{self.path}: ")
            return None
        if not (samples := _record(rig, playlist)):
            self.refusal = "the simulation ends at once"
            return None
        return self.reread(tables, Recording(rig, rig.truth(stimulus), playlist.last_ops, samples))

    def reread(self, tables: Tables, recording: Recording) -> Trial | None:
        """The trial of `tables`, supposing that they drive the core as in the recording."""
        rig, truth, last_ops, samples = recording
        try:
            description = parse_description(self.path, tables)
            check_ports(description, self.core.ports)
            widths, marked = description.widths(self.widths), bool(drain_cycles(description))
            monitor = monitor_of(description, rig.params, widths, marked)
        except InputError:
            return None
        if not {name for each in description.read for name in each.names} <= samples.keys():
            return None
        judge = judge_of(description)(description, monitor, truth, last_ops, rig.patience)
        cycles = judge.watch(samples, 0)
        passed, data = not (judge.finding or judge.missing()), cycles.output()
        if isinstance(judge, DecoderJudge):
            return _of_decoder(description, recording, judge, passed)

        golden, ends = truth.output(description.output.trailer)
        wanted = [golden[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        right = judge.right_bytes if description.any_ending else _common(golden, data)
        ends = _marked_ends(cycles) if description.any_ending else ends
        segments = int(np.searchsorted(ends, right, "right"))
        wanted, got = wanted[segments:], data[[0, *ends][segments] :]
        octets = _common(b"".join(wanted[:1]), got)
        varied = len(set(data)) > _CHANCE
        life = bool(cycles.accepted.any()) * (
            1 + varied + (varied and len(data) <= 2 * len(golden))
        )
        bodies = [each.removesuffix(description.output.trailer) for each in wanted]
        found = [_found(body, got) for body in bodies]
        nearly = all(len(body) - size <= _CHANCE for body, size in zip(bodies, found, strict=True))
        stray = abs(len(data) - len(golden)) if nearly else _MOST_CYCLES
        stray -= bool(segments and description.output.trailer)
        score = Score(passed, segments, octets * (octets >= _CHANCE), sum(found), -stray, life)
        return Trial(description, recording, score, wanted, got)


def _of_decoder(
    description: Description, recording: Recording, judge: DecoderJudge, passed: bool
) -> Trial:
    """Right answers stand for right bytes."""
    ends = np.flatnonzero(judge.truth.params.ends_segment(judge.truth.ops))
    numbers = np.searchsorted(ends, judge.last_ops[judge.expected.words])
    sizes = np.bincount(numbers, minlength=len(ends))
    segments = int(np.searchsorted(np.cumsum(sizes), judge.right, "right"))
    right = judge.right - int(sizes[:segments].sum())
    luck = _CHANCE * (6 if judge.monitor.is_binary else 1)
    life = bool(judge.accepted) * (1 + bool(judge.answered))
    score = Score(passed, segments, right * (right >= luck), 0, 0, life)
    return Trial(description, recording, score, [bytes(n) for n in sizes[segments:].tolist()], b"")


def _common(right: bytes, data: bytes) -> int:
    differing = (k for k, (a, b) in enumerate(zip(right, data, strict=False)) if a != b)
    return next(differing, min(len(right), len(data)))


def _found(right: bytes, data: bytes) -> int:
    """How many of the first bytes of `right` come together in `data`, if that is no luck."""
    return next((size for size in range(len(right), _CHANCE, -1) if right[:size] in data), 0)


def _marked_ends(cycles: Cycles) -> Numbers:
    """Up to the first segment without a byte, which cannot be right."""
    rows = np.flatnonzero(cycles.delivered)
    ends = np.cumsum(cycles.words(rows)[0], dtype=np.int64)[cycles.where(Flag.LAST)[rows]]
    return ends[np.logical_and.accumulate(np.diff(ends, prepend=0) > 0)]


def _record(rig: Rig, playlist: Playlist) -> Samples:
    parts: list[Samples] = []
    runs = rig.bench.run(playlist.payloads(), Drive(files=playlist.files()))
    with suppress(SimulationStopped), closing(runs) as batches:
        for raw in (raw for raw in batches if len(raw)):
            parts.append(rig.adapter.samples(raw[:_MOST_CYCLES]))
            if (end := _end(rig, playlist, parts)) is not None:
                return {key: _joined(parts, key)[:end] for key in parts[0]}
    return {key: _joined(parts, key) for part in parts[:1] for key in part}


def _joined(parts: Iterable[Samples], key: str) -> np.ndarray:
    return np.concatenate([part[key] for part in parts])


def _end(rig: Rig, playlist: Playlist, parts: list[Samples]) -> int | None:
    """The cycle by which the core has stalled for good, or has had time to finish."""
    taken, offered = (_joined(parts, f"bench {key}")[:, 0] == 1 for key in ("taken", "offered"))
    moves = np.append(0, np.flatnonzero(taken))
    stalls = np.diff(moves, append=len(taken))
    # Before its first operation a core may be clearing a memory.
    woken = np.append(False, np.logical_or.accumulate(offered[moves[1:]]))
    longest = np.maximum.accumulate(np.append(0, stalls[:-1]))
    slack = rig.description.hang_cycles or _SLACK
    limits = np.where(woken, slack + longest, rig.patience) + playlist.longest_wait + QUIET
    ends = (moves + limits)[stalls >= limits].tolist() + [_MOST_CYCLES] * (
        len(taken) > _MOST_CYCLES
    )
    return min(ends, default=None)
