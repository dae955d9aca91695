"""The record of a core's ports that every simulator produces, one row a clock cycle."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Code, Mask

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class Flag(Code):
    """The low byte of a row. The byte count follows it, then a valid bit for each probe."""

    IN_VALID = 1
    IN_READY = 2
    OUT_VALID = 4
    OUT_READY = 8
    LAST = 16
    ERROR = 32
    UNKNOWN = 64  # an X or Z on a handshake signal, or in a valid word
    RESET = 128


COUNT_SHIFT = 8
PROBE_SHIFT = 16
QUEUE_WORDS = 128  # of coded data, in front of a decoder


def pieces(bits: int) -> int:
    """How many 32-bit pieces hold this many bits."""
    return (bits + 31) // 32


def used_bytes(counts: NDArray[np.uint8], words: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The first `counts[k]` bytes of each word k, in a row."""
    used = np.ones(words.shape, np.bool_)
    partial = np.flatnonzero(counts < words.shape[1])
    used[partial] = np.arange(words.shape[1]) < counts[partial, None]
    return words.ravel()[used.ravel()]


@dataclass(frozen=True)
class Interface:
    """The shape of a core's ports, and the rules that its output keeps."""

    payload_bits: int
    word_bytes: int
    probes: dict[str, int] = field(default_factory=dict)  # golden register: bits, at most 63
    marks_ends: bool = True  # `last` marks the end of each segment
    whole_words: bool = True  # only such a word can be partly filled, and none is empty
    # The ports of a decoder inside its `ClosedLoop`.
    request_bits: int = 0
    coded_bytes: int = 0
    value_bits: int = 0
    forks: bool = False

    @classmethod
    def of(cls, core: "Core") -> "Interface":
        from amaranth import Value

        outer = cls(len(Value.cast(core.i.payload)), core.word_bytes, dict(core.probes))
        if (decoder := getattr(core, "decoder", None)) is None:
            return outer
        return replace(
            outer,
            request_bits=len(Value.cast(decoder.i.payload)),
            coded_bytes=decoder.word_bytes,
            value_bits=len(decoder.o.payload.value),
            forks=decoder.forks,
        )

    @property
    def probe_columns(self) -> dict[str, slice]:
        """Where each probe lies in a row, after the flags and the output data."""
        columns, start = {}, 1 + pieces(8 * self.word_bytes)
        for register, bits in self.probes.items():
            columns[register] = slice(start, start := start + pieces(bits))
        return columns

    @property
    def columns(self) -> int:
        return 1 + pieces(8 * self.word_bytes) + sum(map(pieces, self.probes.values()))


@dataclass(frozen=True)
class Cycles:
    """Consecutive cycles from number `first` on, as sampled by the rising edge that ends each."""

    interface: Interface
    rows: NDArray[np.uint32]
    first: int = 0

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, span: slice) -> "Cycles":
        return Cycles(self.interface, self.rows[span], self.first + span.indices(len(self))[0])

    def followed_by(self, later: "Cycles") -> "Cycles":
        rows = np.concatenate([self.rows, later.rows])
        return Cycles(self.interface, rows, later.first - len(self))

    @cached_property
    def flags(self) -> NDArray[np.uint32]:
        """The first column. A copy of its own is many times faster to search."""
        return np.ascontiguousarray(self.rows[:, 0])

    def where(self, flags: int) -> Mask:
        """The cycles in which all of `flags` are set."""
        return self.flags & np.uint32(flags) == np.uint32(flags)

    @property
    def accepted(self) -> Mask:
        return self.where(Flag.IN_VALID | Flag.IN_READY)

    @property
    def delivered(self) -> Mask:
        return self.where(Flag.OUT_VALID | Flag.OUT_READY)

    def words(self, at: NDArray[np.intp]) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """The byte counts and the bytes on the output in these rows. Unused bytes are 0."""
        octets = self.rows.take(at, axis=0).view(np.uint8)
        size = self.interface.word_bytes
        # Copying a word as one item is much faster than copying it byte by byte.
        data = octets[:, 4 : 4 + size].view(f"V{size}").copy().view(np.uint8)
        counts = octets[:, 1].copy()
        partial = np.flatnonzero(counts < size)
        data[partial] *= np.arange(size) < counts[partial, None]
        return counts, data

    def output(self) -> bytes:
        return used_bytes(*self.words(np.flatnonzero(self.delivered))).tobytes()

    def probe(self, register: str) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        """The rows in which a probe is valid, and its values there."""
        index = list(self.interface.probes).index(register)
        at = np.flatnonzero(self.where(1 << (PROBE_SHIFT + index)))
        span = self.interface.probe_columns[register]
        rows = self.rows if len(at) == len(self) else self.rows.take(at, axis=0)
        values = rows[:, span.start].astype(np.int64)
        if span.stop - span.start > 1:
            values |= rows[:, span.start + 1].astype(np.int64) << 32
        return at, values
