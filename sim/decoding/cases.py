"""A case is what every bench for decoders plays: a stimulus, an ending and a pace.

The bytes follow from the stimulus and the ending's name alone, so a case can be shrunk by its
operations and saved as an ordinary stimulus file.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from renorm.golden import bulk
from renorm.golden.coders.base import Mask, Ops, OpsLike, Params, as_ops
from renorm.host.errors import InputError, MismatchError, OperationError
from renorm.sim.coders import coder_of
from renorm.sim.decoding.replay import GOLDEN, Closed, Form, Numbers, Replay
from renorm.sim.stimulus import Stimulus, as_stimulus

# When a bench offers coded data. At `full` pace it is as early as the decoder takes it. A `starved`
# decoder gets each word only after STARVED_CYCLES in which no stream has moved.
FULL, STARVED = PACES = ("full", "starved")
STARVED_CYCLES = 12


def replay_of(params: Params) -> Replay:
    replay: Replay = coder_of(params).decoding.REPLAY(params)
    return replay


def endings(params: Params) -> dict[str, Form]:
    """The legal ways to end a segment, by name."""
    golden = Form("The golden encoder's bytes.", lambda _, segment: segment.data)
    return {GOLDEN: golden, **replay_of(params).ENDINGS}


class Segment(NamedTuple):
    ops: slice  # of its piece's operations
    data: bytes


@dataclass(frozen=True, eq=False)
class Piece:
    """Whole segments. Only a stream's last piece can have more: operations that code nothing.

    `ends` has the offset in `data` at which each segment ends. `trace` has an entry for every
    operation in each array that `Replay.TRACED` names, or is empty if it was not asked for.
    """

    params: Params
    first: int  # the index in the stream of its first operation
    ops: Ops
    data: bytes
    ends: Numbers
    trace: dict[str, Numbers]
    ending: str = GOLDEN
    pace: str = FULL

    @cached_property
    def asks(self) -> Mask:
        """The operations that a decoder answers with a value."""
        return self.params.is_symbol(self.ops)

    @cached_property
    def closes(self) -> Mask:
        return self.params.ends_segment(self.ops)

    @cached_property
    def values(self) -> Numbers:
        """The answer to each operation that `asks`."""
        return self.ops[self.asks, _value_column(self.params)].astype(np.int64)

    @cached_property
    def spread(self) -> Numbers:
        """An answer is right from `values` to `values + spread - 1`. It is 1 but for `uv`."""
        return replay_of(self.params).spread(self.ops[self.asks])

    @cached_property
    def requests(self) -> Ops:
        return requests_of(self.params, self.ops)

    @cached_property
    def read(self) -> Numbers:
        """After each operation, how far into `data` the standard's decoder has read."""
        segment: Numbers = np.cumsum(self.closes) - self.closes
        read: Numbers = np.append(0, self.ends)[segment] + self.trace["bytes"]
        return read

    def segments(self) -> list[Segment]:
        stops = (np.flatnonzero(self.closes) + 1).tolist()
        spans = zip(pairwise([0, *stops]), pairwise([0, *self.ends.tolist()]), strict=True)
        return [Segment(slice(*ops), self.data[start:end]) for ops, (start, end) in spans]


@dataclass(frozen=True)
class Case:
    params: Params
    stimulus: Stimulus
    ending: str = GOLDEN
    pace: str = FULL

    def __post_init__(self) -> None:
        for kind, name, known in (
            ("ending", self.ending, endings(self.params)),
            ("pace", self.pace, PACES),
        ):
            if name not in known:
                raise InputError(
                    f"{self.params.NAME} has no {kind} {name!r}: there are {', '.join(known)}"
                )

    @property
    def trailing(self) -> bool:
        """Whether segments have bytes that a decoder passes over only if it is told their end."""
        return endings(self.params)[self.ending].trailing

    def pieces(self, traced: bool = True, notice: bool = False) -> Iterator[Piece]:
        """The stream, in memory that grows only with its longest segment.

        If `traced`, the golden decoder runs on the bytes, at a few microseconds an operation.
        """
        return self._coded(_whole_segments(self.params, self.stimulus, notice), traced)

    def load(self, traced: bool = True) -> Piece:
        """The whole stream as one piece."""
        pieces = [as_ops([], self.params), *self.stimulus.closed(self.params, notice=False)]
        return next(self._coded(iter([np.concatenate(pieces)]), traced))

    def _coded(self, batches: Iterator[Ops], traced: bool) -> Iterator[Piece]:
        params, first = self.params, 0
        bulk.expect(self.stimulus.size)
        writer, replay = _Writer(params, self.ending), replay_of(params)
        for ops in batches:
            try:
                piece = Piece(params, first, ops, *writer.write(ops), {}, self.ending, self.pace)
                if traced:
                    piece.trace.update(_trace(replay, piece))
            except OperationError as error:
                raise InputError(f"{self.stimulus.where(error.index)}: {error.reason}") from None
            first += len(ops)
            yield piece


def case(
    params: Params,
    source: Stimulus | OpsLike,
    ending: str = GOLDEN,
    pace: str = FULL,
    name: str = "input",
) -> Case:
    return Case(params, as_stimulus(source, name), ending, pace)


def requests_of(params: Params, ops: Ops) -> Ops:
    """`ops` without the answers. A decoder of `uv` is told c once it has answered."""
    requests = ops.copy()
    if not replay_of(params).TOLD:
        requests[params.is_symbol(ops), _value_column(params)] = 0
    return requests


def _value_column(params: Params) -> int:
    return params.COLUMNS.index(replay_of(params).VALUE)


def _whole_segments(params: Params, stimulus: Stimulus, notice: bool) -> Iterator[Ops]:
    held: list[Ops] = []
    for ops in stimulus.closed(params, notice):
        if len(closes := np.flatnonzero(params.ends_segment(ops))):
            yield np.concatenate([*held, ops[: closes[-1] + 1]])
            held, ops = [], ops[closes[-1] + 1 :]
        held.append(ops)
    if sum(map(len, held)):
        yield np.concatenate(held)


class _Writer:
    """The golden encoder, with each segment's ending rewritten."""

    def __init__(self, params: Params, ending: str) -> None:
        self.params, self.encoder, self.replay = params, params.encoder(), replay_of(params)
        self.form = self.replay.ENDINGS.get(ending)
        self.written = 0

    def write(self, ops: Ops) -> tuple[bytes, Numbers]:
        if not self.form:
            data, bits = self._run(ops)
            return data, (bits + 7) // 8
        *closed, rest = np.split(ops, np.flatnonzero(self.params.ends_segment(ops)) + 1)
        segments = []
        for each in closed:
            states = self.replay.states(self.encoder)
            data, bits = self._run(each)
            segments.append(self.form.write(self.params, Closed(each, data, int(bits[0]), states)))
        self._run(rest)
        return b"".join(segments), np.cumsum(list(map(len, segments)), dtype=np.int64)

    def _run(self, ops: Ops) -> tuple[bytes, Numbers]:
        coded = self.encoder.run(ops)
        self.written += len(coded.data)
        return coded.data, coded.end_bits - 8 * (self.written - len(coded.data))


def _trace(replay: Replay, piece: Piece) -> dict[str, Numbers]:
    segments = piece.segments()
    rest = Segment(slice(segments[-1].ops.stop if segments else 0, len(piece.ops)), b"")
    steps = np.zeros((len(piece.ops), 1 + len(replay.TRACED)), np.int64)
    trace = dict(zip(replay.TRACED, steps.T[1:], strict=True))
    # What each operation must answer: anything, unless it asks.
    lowest, beyond = np.zeros(len(piece.ops), np.int64), np.full(len(piece.ops), 1 << 62)
    lowest[piece.asks], beyond[piece.asks] = piece.values, piece.values + piece.spread
    for span, data in (*segments, rest):
        replay.start(data)
        taken: list[Sequence[int]] = []
        columns = (each[span].tolist() for each in (piece.requests, lowest, beyond))
        for row, least, limit in zip(*columns, strict=True):
            step = replay.step(*row)
            if not least <= step[0] < limit:
                at = piece.first + span.start + len(taken)
                reason = f"it was {least}, and decodes otherwise"
                if replay.AMBIGUITY:
                    raise OperationError(at, f"{reason}: {replay.AMBIGUITY}")
                raise MismatchError(f"the golden models disagree at operation {at}: {reason}")
            taken.append(step)
        if taken:
            steps[span] = taken
            trace["bytes"][span] = np.minimum(trace["bytes"][span], len(data))
    return trace
