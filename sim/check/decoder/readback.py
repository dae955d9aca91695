"""The coded data that a dump shows a decoder taking, and what the golden decoder makes of it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, as_ops
from renorm.host.errors import InputError
from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.ports.sides import FORK_FIELDS
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.check.waves.captured import Captured, Stretch
from renorm.sim.check.waves.levels import Levels, numbers
from renorm.sim.check.waves.readback import Lane
from renorm.sim.decoding.cases import Piece, replay_of

_READ_AHEAD = 16  # bytes, which the golden decoder may want before the core has


class Part(NamedTuple):
    """Coded data in which a segment begins."""

    data: bytes
    is_whole: bool  # its end was marked


class Decoded(NamedTuple):
    piece: Piece  # traced, and closed even if the dump is not
    last_ops: Numbers
    is_open: bool
    is_starving: bool  # the dump ends with the core given no data, and more to come
    trouble: tuple[int, str] | None  # the word at which decoding had to stop, and why


class Intake:
    """`there` and `moves` say for each clock edge what the adapter's own signals would."""

    def __init__(self, captured: Captured, requests: Requests) -> None:
        if requests.is_gapless:
            raise InputError("nothing marks a request, so a dump does not show which cycles count")
        self.captured, self.requests, self.source = captured, requests, requests.source
        source, size = self.source, len(captured.edges)
        levels = {name: captured.traces[name].before(captured.edges) for name in source.moves.names}
        self.ports = {key: self._port(key) for key in source.ports}
        wanted = np.broadcast_to(numbers(source.moves.levels(levels or self.ports)), size)
        valid = self.ports["valid"][:, 0] == 1 if "valid" in self.ports else np.ones(size, bool)
        is_reply = source.style == "request" and "valid" in self.ports
        self.there, self.latency = valid, source.latency * (not is_reply)
        self.moves = valid * (1 if is_reply else wanted)
        self.is_owed = np.cumsum(wanted) > np.cumsum(valid) if is_reply else ~valid

    def _port(self, key: str) -> Levels:
        captured = self.captured
        taps = reversed(self.source.ports[key])
        return np.hstack([captured.tapped(tap).before(captured.edges) for tap in taps])

    def _restarts(self, stretch: Stretch, closing: Numbers) -> list[int]:
        """The edges at which a segment's data begins to move."""
        segment = self.requests.segment
        steps = [*segment.before_load, *segment.after_load]
        pulses = [step for step in steps[: self.requests.flows_from] if step.pulse][-1:]
        late = int(bool(pulses))  # otherwise the data moves with the first pulse
        pulses = pulses or [step for step in steps if step.pulse][:1]
        if not self.requests.restarts or (pulses and pulses[0].resets):
            return [stretch.opens]
        if not pulses:
            return [stretch.opens, *(stretch.first + closing + 1).tolist()]
        active = self.captured.active(pulses[0].pulse)[stretch.opens : stretch.stop]
        edges = np.diff(active.astype(int), prepend=0, append=0)
        return (stretch.opens + np.flatnonzero(edges == 1 - 2 * late)).tolist()

    def _bits(self, at: Numbers) -> tuple[Levels, Numbers]:
        """The data at these edges, first bit first, and how many bits of each word count."""
        ports, order = self.ports, self.source.order
        bits = ports["data"][at, ::-1] & 1
        counts = np.full(len(at), width := bits.shape[1])
        if width % 8 == 0:
            octets, index = bits.reshape(len(at), width // 8, 8), np.arange(width // 8)
            if "count" in ports or "keep" in ports:
                key = "count" if "count" in ports else "keep"
                sizes = numbers(ports[key][at]) if key == "count" else (ports[key][at] == 1).sum(1)
                counts = 8 * np.minimum(sizes, len(index))
            if order == "big-right":
                turned = (index - counts[:, None] // 8) % len(index)
                octets = np.take_along_axis(octets, turned[..., None], axis=1)
            bits = (octets[:, ::-1] if order == "little" else octets).reshape(len(at), width)
        return bits.astype(np.uint8), counts

    def _parts(self, start: int, stop: int) -> Iterator[Part]:
        ports, is_window = self.ports, self.source.style == "used"
        at = start + np.flatnonzero(self.moves[start:stop])
        # A core may use what it is shown before it moves past it.
        after = int(at.max(initial=start - 1)) + 1
        shown = after + np.flatnonzero(self.there[after:stop])[: int(not self.latency)]
        rows = np.append(at, shown) + self.latency
        rows = rows[rows < len(self.moves)]
        bits, counts = self._bits(rows)
        if is_window:
            counts[: len(at)] = self.moves[at]
            bits = np.pad(bits, ((0, 0), (0, int(counts.max(initial=0)))))
        first = ports["first"][max(start - 1, 0), ::-1] & 1 if "first" in ports else bits[:0, 0]
        stream = np.append(first, bits[np.arange(bits.shape[1]) < counts[:, None]])
        ones = np.full(-len(stream) % 8, self.requests.replay.padding & 1, np.uint8)
        data, ends = np.packbits(np.append(stream, ones)).tobytes(), len(first) + np.cumsum(counts)
        begin = word = 0
        if "last" in ports:
            for end in (ends[ports["last"][rows, 0] == 1] // 8).tolist():
                yield Part(data[begin:end], True)
                begin = end
        while "last" not in ports and "length" in ports and word < len(rows):
            size = int(numbers(ports["length"][rows[word : word + 1] - self.latency])[0])
            if begin + size > len(data):
                break
            yield Part(data[begin : begin + size], True)
            word = int(np.searchsorted(ends, 8 * (begin + max(size, 1)))) + 1
            begin = int(ends[min(word, len(ends)) - 1]) // 8
        yield Part(data[begin:], False)

    def decoded(self, stretch: Stretch, asked: Ops, last_ops: Numbers) -> Decoded:
        """`asked` has the requests of a stretch, with no values and no fixed states."""
        requests, params = self.requests, self.requests.params
        words = np.searchsorted(last_ops[:-1], np.arange(len(asked)))
        edges = stretch.first + stretch.accepted[words] if len(last_ops) else words
        flushed = stretch.accepted[params.ends_segment(asked)[last_ops]]
        starts = self._restarts(stretch, np.union1d(flushed, stretch.flushes))
        chapters = [list(self._parts(*span)) for span in pairwise([*starts, stretch.stop])]
        forks = np.zeros((len(asked), len(FORK_FIELDS)), np.int64)
        if "forked" in requests.uses:
            fields = Lane(requests, 0, self.captured.bus(stretch.first + stretch.accepted)).fields
            firsts = last_ops - fields["last"]
            forks[firsts] = np.column_stack([fields[name] for name in FORK_FIELDS])
        run = _Decoding(requests, chapters)
        numbers_of = np.searchsorted(starts, edges, "right") - 1
        places, trouble = [], None
        try:
            for row, fork, chapter in zip(
                asked.tolist(), forks.tolist(), numbers_of.tolist(), strict=True
            ):
                run.step(row, fork, chapter)
                places.append(len(run.rows) - 1)
        except InputError as error:
            trouble = int(words[len(places)]), str(error)
            places += [len(run.rows) - 1] * run.has_stand_in
        is_signalled = params.is_symbol(as_ops([params.CLOSE]))[0] or "flush" in requests.sent
        is_signalled |= "last" in requests.uses or any(step.pulse for step in requests.segment.end)
        is_open, is_whole = (
            run.part is not None and bool(is_signalled),
            run.part and run.part.is_whole,
        )
        is_starving = bool(self.is_owed[stretch.stop - 1]) and not is_whole
        kept = np.array(places, np.int64)[last_ops[last_ops < len(places)]]
        return Decoded(run.piece(), kept, is_open, is_starving, trouble)


class _Decoding:
    """The golden decoder, over chapters of data that each hold one segment or all."""

    def __init__(self, requests: Requests, chapters: list[list[Part]]) -> None:
        self.requests, self.params, self.chapters = requests, requests.params, chapters
        self.replay = replay_of(self.params)
        self.column = self.params.COLUMNS.index(self.replay.VALUE)
        self.rows: list[Sequence[int]] = []
        self.steps: list[Sequence[int]] = []
        self.segments: list[bytes] = []
        self.part: Part | None = None  # of the open segment
        self.has_stand_in = False
        self._chapter, self._latest, self._asking = -1, 0, requests.asking
        self._kinds = {requests.side.codes.get(name): kind for name, kind in requests.sent.items()}
        self.replay.start(b"")
        self._fix_states()

    def _fix_states(self) -> None:
        params: Any = self.params
        for ctx, state in enumerate(self.requests.side.initial_states):
            self._take(list(params.init_row(ctx, state)))

    def _take(self, row: list[int]) -> None:
        step = self.replay.step(*row)
        if row[0] in self._asking and not self.replay.TOLD:
            if step[0] < 0:
                raise InputError("the data is corrupt: its value falls in no symbol's interval")
            row[self.column] = self._latest = step[0]
        self.rows.append(row)
        self.steps.append(step[1:])

    def step(self, row: list[int], fork: list[int], chapter: int) -> None:
        close = self.params.CLOSE
        if fork[0] and self._latest:
            if fork[1] not in self._kinds:
                raise InputError("`input.op1` has a value that no operation gives it")
            row[:2] = self._kinds[fork[1]], fork[2] * (self._kinds[fork[1]] == 0)
        if row[0] == close[0] and close[0] not in self.requests.sent.values():
            # A pulse stood for it, and that may lie in any chapter.
            chapter = self._chapter + (not self.part) if self.requests.restarts else 0
        if self.part and chapter != self._chapter:
            if close[0] in self._asking:
                raise InputError("the next segment starts before this one has ended")
            self.step(list(close), [0], self._chapter)
        if not self.part and (row[0] in self._asking or row[0] == close[0]):
            self._begin(chapter)
        try:
            self._take(row)
        except InputError:
            if self.replay.TOLD:  # the masses may be those of a wrong answer
                self._take([row[0], 1, self.replay.step(close[0], 0, 0)[0]])
                self.has_stand_in = True
            raise
        if row[0] == close[0] and (close[0] not in self._asking or row[self.column]):
            self._end()

    def _begin(self, chapter: int) -> None:
        if chapter not in range(len(self.chapters)) or not self.chapters[chapter]:
            raise InputError("a request comes before the steps that start its segment")
        loading, self._chapter = self.requests.loading, chapter
        if self.segments and loading and loading.each_segment:
            self._fix_states()
        self.part = part = self.chapters[chapter].pop(0)
        trailer, padding = self.requests.source.trailer, bytes([self.replay.padding])
        if trailer and not (part.is_whole or self.replay.is_delimited) and trailer in part.data:
            part = Part(part.data[: part.data.index(trailer)], True)
        self._data = part.data
        self.replay.start(part.data + padding * _READ_AHEAD * (not part.is_whole))

    def _end(self) -> None:
        assert self.part
        (data, was_whole), self.part = self.part, None
        size = len(self._data)
        if not was_whole and size == len(data):
            size = self.replay.length(data, self.steps[-1])
        if not was_whole and not self.requests.restarts:
            rest = data[size + len(self.requests.source.trailer) :]
            self.chapters[self._chapter].append(Part(rest, False))
        self.segments.append(data[:size])

    def piece(self) -> Piece:
        if self.part:
            self.rows.append(self.params.CLOSE)
            self.steps.append(self.steps[-1] if self.steps else [0] * len(self.replay.TRACED))
            self.segments.append(self._data)
        steps = np.array(self.steps, np.int64).reshape(len(self.rows), len(self.replay.TRACED))
        trace = dict(zip(self.replay.TRACED, steps.T, strict=True))
        ends = np.cumsum(list(map(len, self.segments)), dtype=np.int64)
        ops = as_ops(self.rows, self.params)
        return Piece(self.params, 0, ops, b"".join(self.segments), ends, trace)
