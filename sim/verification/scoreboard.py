"""Judges recorded cycles against what the golden model expects, a piece at a time."""

import enum
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from renorm.sim.bench.cycles import COUNT_SHIFT, Cycles, Flag, Interface, used_bytes

PATIENCE = 2000  # cycles with the output ready and no transfer on either stream: a hang
QUIET = 48  # such cycles after the last expected byte, in which no more may come
FREE = -1  # an expected register value that anything matches
_MAX_BYTES_PER_WORD = 64  # more output than this for each input word is a core running wild

Numbers = NDArray[np.int64]


class Kind(enum.StrEnum):
    UNKNOWN = "unknown value"
    HANDSHAKE = "broken handshake"
    REGISTER = "wrong register"
    BYTE = "wrong byte"
    VALUE = "wrong value"
    END = "wrong segment end"
    EXTRA = "extra output"
    ERROR = "error output"
    SILENT = "missing error"
    HANG = "hang"
    EXPECT = "differs from the expected file"


@dataclass(frozen=True)
class Finding:
    """A fault, placed at an input `word` or else at a `bit` of the output.

    That of a decoder is placed at the earliest of its `word`, `operation` and `symbol`.
    """

    kind: Kind
    cycle: int | None
    message: str
    word: int | None = None
    bit: int | None = None
    operation: int | None = None
    symbol: int | None = None


def byte_finding(kind: Kind, cycle: int | None, offset: int, expected: int, actual: int) -> Finding:
    message = f"byte {offset}: expected 0x{expected:02X}, got 0x{actual:02X}"
    return Finding(kind, cycle, message, bit=8 * offset + 8 - (expected ^ actual).bit_length())


class Comparison:
    """Two sequences that arrive in pieces, each at its own pace, and must be equal."""

    def __init__(self, dtype: type[np.integer]) -> None:
        self.expected: NDArray[np.integer] = np.empty(0, dtype)
        self.actual: NDArray[np.integer] = np.empty(0, dtype)
        self.cycles: Numbers = np.empty(0, np.int64)
        self.matched = 0

    def expect(self, values: NDArray[np.integer]) -> None:
        self.expected = np.concatenate([self.expected, values])

    def observe(self, values: NDArray[np.integer], cycles: Numbers) -> tuple[int, int, int] | None:
        """The cycle, expected value and actual value of a mismatch, which is at `matched`."""
        if len(self.actual):
            values = np.concatenate([self.actual, values])
            cycles = np.concatenate([self.cycles, cycles])
        size = min(len(values), len(self.expected))
        differing = np.flatnonzero(self.expected[:size] != values[:size])
        wrong = differing[self.expected[differing].astype(np.int64) != FREE]
        size = int(wrong[0]) if len(wrong) else size
        self.matched += size
        self.expected, self.actual, self.cycles = self.expected[size:], values[size:], cycles[size:]
        if len(wrong):
            return int(self.cycles[0]), int(self.expected[0]), int(self.actual[0])
        return None


class Scoreboard:
    """Call `expect` ahead of the simulator, `close` at the end of the input, and `observe` on all
    cycles until `done`. Then `finding` is the first fault, or None.
    """

    def __init__(
        self,
        interface: Interface,
        patience: int = PATIENCE,
        sink: Callable[[bytes], object] | None = None,
    ) -> None:
        self.interface = interface
        self.patience = patience
        self.sink = sink  # takes the core's own bytes as they come
        self.finding: Finding | None = None
        self.done = False
        self.words = self.accepted = self.delivered = 0
        self.first_input: int | None = None
        self.last_transfer = self.cycle = 0
        self._closed = False
        self._idle = 0
        self._bytes = Comparison(np.uint8)
        self._ends = Comparison(np.int64)
        self._registers = {register: Comparison(np.int64) for register in interface.probes}
        self._previous = Cycles(interface, np.empty((0, interface.columns), np.uint32))

    @property
    def cycles(self) -> int:
        """From the first input to the last transfer, both included."""
        return 0 if self.first_input is None else self.last_transfer - self.first_input + 1

    @property
    def right_bytes(self) -> int:
        return self._bytes.matched

    def expect(self, words: int, data: bytes, ends: Numbers, registers: dict[str, Numbers]) -> None:
        """Announce `words` more input words, with the output and registers that they lead to."""
        self.words += words
        self._bytes.expect(np.frombuffer(data, np.uint8))
        if self.interface.marks_ends:
            self._ends.expect(ends)
        for register, comparison in self._registers.items():
            comparison.expect(registers[register])

    def close(self) -> None:
        self._closed = True

    def observe(self, cycles: Cycles) -> None:
        if not len(cycles):
            return
        accepted = np.flatnonzero(cycles.accepted)
        delivered = np.flatnonzero(cycles.delivered)
        findings = [
            *self._check_signals(cycles, accepted),
            *self._check_holding(cycles, accepted),
            *self._check_registers(cycles),
            *self._check_output(cycles, delivered),
        ]
        self.accepted += len(accepted)
        self.cycle = cycles.first + len(cycles)
        if self.first_input is None and len(accepted):
            self.first_input = cycles.first + int(accepted[0])
        # An empty word is no progress, or a core that gave nothing else would never be a hang.
        filled = delivered[cycles.flags[delivered] >> COUNT_SHIFT & 0xFF != 0]
        self._count_idle(cycles, [int(at[-1]) for at in (accepted, filled) if len(at)])

        if findings:
            self.finding = min(findings, key=lambda finding: finding.cycle or 0)
        elif self._idle >= self.patience:
            self.finding = self.missing()
        self.done = self.finding is not None or (self._idle >= QUIET and not self.missing())

    def missing(self) -> Finding | None:
        """What the core still owes, described as if it will never come."""
        cycle, offset = self.last_transfer + 1, self._bytes.matched
        if not self._closed or self.accepted < self.words:
            message = f"the core stopped taking input, after {offset} bytes of output"
            return Finding(Kind.HANG, cycle, message, word=self.accepted)
        if owed := len(self._bytes.expected):
            message = f"the core stopped after {offset} of {offset + owed} bytes"
            return Finding(Kind.HANG, cycle, message, bit=8 * offset)
        if len(self._ends.expected):
            end = int(self._ends.expected[0])
            message = f"the segment that ends after byte {end - 1} was never marked"
            return Finding(Kind.END, cycle, message, bit=8 * end - 1)
        for register, comparison in self._registers.items():
            if (comparison.expected != FREE).any():
                message = f"{register} was shown for {comparison.matched} of {self.words} words"
                return Finding(Kind.REGISTER, cycle, message, word=comparison.matched)
        return None

    def _count_idle(self, cycles: Cycles, latest: list[int]) -> None:
        if latest:
            self.last_transfer = cycles.first + max(latest)
            cycles, self._idle = cycles[max(latest) + 1 :], 0
        self._idle += int(np.count_nonzero(cycles.where(Flag.OUT_READY)))

    def _at_row(
        self, kind: Kind, message: str, cycles: Cycles, row: int, accepted: NDArray[np.intp]
    ) -> Finding:
        """A fault of the moment, placed at the newest word that the core had taken by then."""
        word = max(self.accepted + int(np.searchsorted(accepted, row)) - 1, 0)
        return Finding(kind, cycles.first + row, message, word=word)

    def _check_signals(self, cycles: Cycles, accepted: NDArray[np.intp]) -> Iterator[Finding]:
        for flag, kind, message in (
            (Flag.UNKNOWN, Kind.UNKNOWN, "an output of the core is X or Z"),
            (Flag.ERROR, Kind.ERROR, "the core raised its error output"),
        ):
            if (raised := cycles.where(flag)).any():
                yield self._at_row(kind, message, cycles, int(raised.argmax()), accepted)

    def _check_holding(self, cycles: Cycles, accepted: NDArray[np.intp]) -> Iterator[Finding]:
        """A word that is offered and not taken must be offered again, unchanged."""
        seam = self._previous.followed_by(cycles[:1])
        self._previous = cycles[-1:]
        for span in (seam, cycles):
            held = np.flatnonzero((span.where(Flag.OUT_VALID) & ~span.where(Flag.OUT_READY))[:-1])
            if not len(held):
                continue
            (counts, data), (next_counts, next_data) = span.words(held), span.words(held + 1)
            flipped = span.flags[held] ^ span.flags[held + 1]
            withdrawn = flipped & Flag.OUT_VALID.value != 0
            changed = (flipped & Flag.LAST.value != 0) | (counts != next_counts)
            broken = withdrawn | changed | (data != next_data).any(axis=1)
            if broken.any():
                what = "withdrawn" if withdrawn[broken.argmax()] else "changed"
                message = f"an output word was {what} before it was taken"
                row = span.first + int(held[broken.argmax()]) + 1 - cycles.first
                yield self._at_row(Kind.HANDSHAKE, message, cycles, row, accepted)

    def _check_registers(self, cycles: Cycles) -> Iterator[Finding]:
        findings = []
        for register, comparison in self._registers.items():
            rows, values = cycles.probe(register)
            if wrong := comparison.observe(values, cycles.first + rows):
                cycle, expected, actual = wrong
                message = f"{register}: expected {expected}, got {actual}"
            elif len(comparison.actual):
                cycle, message = int(comparison.cycles[0]), f"{register} was shown once too often"
            else:
                continue
            findings.append(Finding(Kind.REGISTER, cycle, message, word=comparison.matched))
        # Stages lie cycles apart, so the earliest word tells more than the earliest cycle.
        yield from sorted(findings, key=lambda finding: finding.word or 0)[:1]

    def _check_output(self, cycles: Cycles, rows: NDArray[np.intp]) -> Iterator[Finding]:
        size, times = self.interface.word_bytes, cycles.first + rows
        counts, words = cycles.words(rows)
        last = cycles.flags[rows] & Flag.LAST.value != 0
        sizes = np.minimum(counts, size)
        offsets = self.delivered + np.cumsum(sizes, dtype=np.int64)
        malformed = counts > size
        if self.interface.whole_words:
            malformed |= (counts == 0) | ((counts < size) & ~last)
        if malformed.any():
            at = malformed.argmax()
            message = f"an output word has a byte count of {counts[at]}"
            bit = 8 * int(offsets[at] - sizes[at])
            yield Finding(Kind.HANDSHAKE, int(times[at]), message, bit=bit)

        data = used_bytes(counts, words)
        self.delivered += len(data)
        if self.sink:
            self.sink(data.tobytes())
        yield from self._check_bytes(data, np.repeat(times, sizes))
        if self.interface.marks_ends:
            yield from self._check_ends(offsets[last], times[last])

    def _check_bytes(self, data: NDArray[np.uint8], times: Numbers) -> Iterator[Finding]:
        if wrong := self._bytes.observe(data, times):
            yield byte_finding(Kind.BYTE, wrong[0], self._bytes.matched, *wrong[1:])
        elif len(self._bytes.actual) > (0 if self._closed else _MAX_BYTES_PER_WORD * self.words):
            offset = self._bytes.matched
            message = f"byte {offset}: expected no more, got 0x{self._bytes.actual[0]:02X}"
            yield Finding(Kind.EXTRA, int(self._bytes.cycles[0]), message, bit=8 * offset)

    def _check_ends(self, ends: Numbers, times: Numbers) -> Iterator[Finding]:
        if wrong := self._ends.observe(ends, times):
            cycle, expected, actual = wrong
            got = f"after byte {actual - 1}" if actual else "before any byte"
            message = f"expected the end after byte {expected - 1}, got it {got}"
            yield Finding(Kind.END, cycle, message, bit=max(8 * min(expected, actual) - 1, 0))
        elif self._closed and len(self._ends.actual):
            end = int(self._ends.actual[0])
            message = f"expected no more segments, got an end after byte {end - 1}"
            yield Finding(Kind.END, int(self._ends.cycles[0]), message, bit=8 * end - 1)
