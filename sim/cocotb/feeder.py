"""Coded data for a decoder: by handshake, on request, or as a window."""

from collections import deque

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers
from renorm.sim.cocotb.streams import Signal, Stream, read
from renorm.sim.decoding.cases import STARVED, STARVED_CYCLES, Piece, endings, replay_of

Levels = list[tuple[Signal, int]]


@plain_integers
class Feeder(Stream):
    """Shows a decoder its bytes, with gaps at the chance `stall` if there is a `valid`.

    One signal says how the core moves on. With `ready` or `request` it takes a word, the first byte
    in the lowest bits, whose size `count` or `keep` may give. The word comes `latency` cycles
    later and stays, and `valid` then marks the reply to a `request`. With `used` it takes so many
    bits of a window, the first highest.

    `last` marks a segment's last word. `start` is a pulse before each segment, which drops what the
    one before has left, and during which `first` has the leading bits. With neither, segments
    follow each other unmarked.
    """

    def __init__(
        self,
        params: Params,
        clock: Signal,
        *,
        data: Signal,
        valid: Signal | None = None,
        ready: Signal | None = None,
        request: Signal | None = None,
        used: Signal | None = None,
        count: Signal | None = None,
        keep: Signal | None = None,
        last: Signal | None = None,
        start: Signal | None = None,
        first: Signal | None = None,
        latency: int = 0,
        stall: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__(clock, valid, ready, stall, seed)
        styles = [signal for signal in (ready, request, used) if signal is not None]
        if len(styles) != 1:
            raise InputError("name just one of `ready`, `request` and `used`")
        self.params, self.replay, self._moves = params, replay_of(params), styles[0]
        self.data, self.count, self.keep, self.last = data, count, keep, last
        self.start, self.first, self._is_window = start, first, used is not None
        self._replies = request is not None and valid is not None
        self.latency = max(latency, self._replies)
        self.is_marked = last is not None or start is not None
        self._check(latency)
        self._segments: deque[bytes] = deque()
        self._at = self._asked = self._still = 0  # the next bit; requests not yet answered
        self._is_starved = self._is_there = False
        self._coming: deque[Levels | None] = deque()
        for signal in (data, valid, count, keep, last, start, first):
            if signal is not None:
                signal.value = 0

    def _check(self, latency: int) -> None:
        check_range("latency", latency, 0, 64)
        of_words = any(each is not None for each in (self.count, self.keep, self.last)) or latency
        if self._is_window and of_words:
            raise InputError("a window has no `count`, `keep`, `last` or `latency`")
        if not self._is_window and len(self.data) % 8:
            raise InputError(f"`data` has {len(self.data)} bits, and must have whole bytes")
        if self.first is not None and not (self._is_window and self.start is not None):
            raise InputError("`first` goes with `start` and `used`")
        if not (self.is_marked or self.replay.is_delimited):
            raise InputError("nothing shows where a segment's bytes end: name `last` or `start`")

    def objection(self, ending: str, pace: str) -> str | None:
        """Why these signals cannot play a case."""
        if pace == STARVED and self.valid is None:
            return "a decoder cannot be starved without `valid`"
        if endings(self.params)[ending].trailing and not self.is_marked:
            return f"the ending {ending!r} needs `last` or `start`"
        return None

    def load(self, piece: Piece) -> None:
        segments = [segment.data for segment in piece.segments()]
        if self.start is not None or self.last is None:
            self._segments.clear()
            self._at = 0
        self._segments += segments if self.is_marked else [piece.data]
        self._is_starved = piece.pace == STARVED

    def _bits(self, at: int, count: int) -> int:
        size = (at % 8 + count + 7) // 8
        octets = self._segments[0][at // 8 :][:size].ljust(size, bytes([self.replay.padding]))
        return int.from_bytes(octets) >> -(at + count) % 8 & (1 << count) - 1

    def _levels(self) -> Levels:
        bits, size = self._bits(self._at, len(self.data)), len(self.data) // 8
        if self._is_window:
            return [(self.data, bits)]
        left = len(self._segments[0]) - self._at // 8
        filled = min(max(left, 0), size) if self.last is not None else size
        return [
            (self.data, int.from_bytes(bits.to_bytes(size), "little")),
            (self.count, filled),
            (self.keep, (1 << filled) - 1),
            (self.last, int(left <= size)),
        ]

    def pause(self) -> None:
        """Nothing moves until the next `drive`."""
        self._is_there = False
        _show([(self.valid, 0)])

    def begin_segment(self) -> None:
        """Drive the cycle of the `start` pulse."""
        self._at = 0 if self.first is None else len(self.first)
        self._asked = 0
        self._coming.clear()
        self.pause()
        _show([(self.start, 1), (self.first, self._bits(0, self._at))])
        _show([] if self.latency else self._levels())

    def end_segment(self) -> None:
        """With `start`, what is left of it is dropped."""
        self._segments.popleft()

    def drive(self) -> None:
        has_more = bool(self._segments) and not (self.last is not None and self._is_spent)
        is_due = self._still >= STARVED_CYCLES if self._is_starved else not self.stalls()
        self._is_there = has_more and (self._is_there or is_due or self.valid is None)
        reply = self._coming.popleft() if len(self._coming) == self.latency > 0 else None
        if self.latency:
            _show(reply or [])
        elif self._is_there:
            _show(self._levels())
        _show(
            [(self.start, 0), (self.valid, int(bool(reply) if self._replies else self._is_there))]
        )

    @property
    def _is_spent(self) -> bool:
        return self._at >= max(8 * len(self._segments[0]), 1)

    def sample(self, others_moved: bool) -> bool:
        """After the edge. Gives whether the core has moved on within its data."""
        wanted = read(self._moves) if self._is_there or self._replies else 0
        self._asked += wanted * self._replies
        moves = self._is_there and bool(self._asked if self._replies else wanted)
        self._still = 0 if moves or others_moved else self._still + 1
        if self.latency:
            self._coming.append(self._levels() if moves else None)
        if not moves:
            return False
        was_spent, self._is_there = self._is_spent, False
        self._asked -= self._replies
        self._at += wanted if self._is_window else len(self.data)
        self.transfers += 1
        if self.start is None and self.last is not None and self._is_spent:
            self._segments.popleft()
            self._at = 0
        return not was_spent


def _show(levels: Levels) -> None:
    for signal, level in levels:
        if signal is not None:
            signal.value = level
