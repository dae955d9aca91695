"""Turns what a foreign core's ports showed into the cycles that the scoreboard judges."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Mask, Params
from renorm.host.errors import InputError
from renorm.sim.bench.cycles import COUNT_SHIFT, Cycles, Flag, Interface
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.expression import Expression, Node
from renorm.sim.check.waves.levels import Levels, numbers, unknown
from renorm.sim.coders import coder_of
from renorm.sim.verification.result import Failure
from renorm.sim.verification.scoreboard import Kind

# Ports by their names, probes as "probe KEY", and what the bench did as "bench reset", "bench
# offered", "bench taken", "bench ready" (of the output) and "bench mark" (a segment is out).
Samples: TypeAlias = Mapping[str, Levels]

MAX_DATA_BITS = 512
UNKNOWN_STATE = -2
_MALFORMED = 0xFF  # a byte count that no word can hold


class Monitor:
    """Call `start` before each stream, and give `cycles` all its samples in order.

    With `marked`, the bench's marks stand in for a `last` that the core lacks, where one is needed.
    """

    def __init__(
        self, description: Description, params: Params, widths: Mapping[str, int], marked: bool
    ) -> None:
        self.side = side = description.output
        self.signals = dict(side.signals)
        self.form: Any = coder_of(params).states
        if description.input.ready:
            self.signals["input ready"] = description.input.ready
        named, bits = side.signals, widths["output.data"]
        self.unit = 1 if "bits" in named or bits == 1 else 8
        self.units = bits // self.unit
        self.order = side.order or ("big-right" if self.unit == 1 else "little")
        self.size = side.size
        if bits > MAX_DATA_BITS:
            raise InputError(f"`output.data` has {bits} bits, and the limit is {MAX_DATA_BITS}")
        if bits % self.unit:
            raise InputError(
                f"`output.data` has {bits} bits, not whole bytes: "
                "take a slice of it, or name the port that counts its bits as `output.bits`"
            )
        if self.units > 1 and not self.size:
            raise InputError(
                f"`output.data` has {self.units} bytes: name `output.count` or `output.keep` "
                f"too, or take one byte, as in {named['data'].names[0]}[7:0]"
            )
        if widths.get("output.keep", self.units) != self.units:
            raise InputError(f"`output.keep` must have a bit for each of the {self.units} bytes")

        needs_ends = description.any_ending or side.skip
        if needs_ends and "last" not in named and not marked:
            raise InputError(
                "the end of a segment's output must be known: "
                "name `output.last`, or let `input.idle_after_end` be more than 0"
            )
        self.marked = marked and "last" not in named and bool(needs_ends or self.unit == 1)
        self.joins = self.unit == 1 or bool(side.skip)
        word_bytes = (bits + 14) // 8 if self.joins else self.units
        ends = "last" in named or self.marked
        self.interface = Interface(0, word_bytes, marks_ends=ends, whole_words=False)
        self.padding = sum(params.encoder().run([params.CLOSE]).data[-1:]) & 1
        self._depth = max(each.depth for each in self.signals.values()) + side.latency
        self.start()

    def start(self) -> None:
        self._partial = self._fill = 0  # the bits of an unfinished byte, and their number
        self._skip = self.side.skip
        self._resets = self._begun = 0  # cycles of reset so far, and before the latest word
        self.is_lazy = False  # the bench's ready waits for valid, so silence counts as readiness
        self._unknown: Expression | None = None
        self._before: dict[str, Levels] = {}
        self.returned: list[tuple[int, int]] = []  # of the newest cycles: each state given back

    def _read(self, samples: Samples) -> dict[str, Levels]:
        """Each signal of the description, and the bench's own."""
        length = len(samples["bench reset"])
        if self._depth:
            samples = {
                key: np.concatenate([self._before.get(key, levels[:0]), levels])
                for key, levels in samples.items()
            }
            self._before = {key: levels[-self._depth :] for key, levels in samples.items()}
        read = {**samples, **{role: each.levels(samples) for role, each in self.signals.items()}}
        if cycles := self.side.latency:  # what is read now comes later, and cannot be refused
            past = Expression("", "", Node("past", (Node("name", name="x"),), number=cycles))
            taken = read["valid"] * read["bench ready"] * (1 - read["bench reset"])
            read |= {"valid": past.levels({"x": taken}), "bench ready": np.ones_like(taken)}
        return {key: levels[-length:] for key, levels in read.items()}

    def cycles(self, samples: Samples, first: int) -> Cycles:
        read = self._read({key: each for key, each in samples.items() if "probe " not in key})
        length = len(read["data"])

        def high(role: str) -> Mask:
            return (read[role] == 1).any(axis=1) if role in read else np.zeros(length, bool)

        running, valid_role = ~high("bench reset"), "valid" if "valid" in read else str(self.size)
        filled, mark = high(valid_role) & running, high("bench mark") & running & self.marked
        valid, ready = filled | mark, high("bench ready") | mark
        ready |= ~valid & self.is_lazy
        offered, last = high("bench offered") & running, high("last") & filled | mark
        at = np.flatnonzero(valid)
        counts, units = self._units(read, at, filled[at])

        # X is a fault wherever a receiver would look.
        looks = dict.fromkeys(("last", str(self.size)), filled) | {"input ready": offered}
        looks |= dict.fromkeys(("error", "next_valid", valid_role), running)
        looks["moves"] = high("bench fed")
        returning = high("next_valid") & running if "next_valid" in read else None
        seen = {role: unknown(read[role]) & looks[role] for role in looks if role in self.signals}
        seen["data"] = np.zeros(length, bool)
        seen["data"][at] = unknown(units)
        is_unknown = np.logical_or.reduce(list(seen.values()))
        if is_unknown.any() and not self._unknown:
            self._unknown = next(self.signals[r] for r in seen if seen[r][is_unknown.argmax()])

        rows = np.zeros((length, self.interface.columns), np.uint32)
        for flag, mask in (
            (Flag.IN_VALID, offered),
            (Flag.IN_READY, np.where(offered, high("bench taken"), self._would_take(read))),
            (Flag.OUT_VALID, valid),
            (Flag.OUT_READY, ready),
            (Flag.LAST, last),
            (Flag.ERROR, high("error") & running),
            (Flag.UNKNOWN, is_unknown),
            (Flag.RESET, ~running),
        ):
            rows[:, 0] |= mask * np.uint32(flag)
        if self.joins:
            resets = self._resets + np.cumsum(~running)
            self._resets = int(resets[-1])
            counts, data = self._join_bits(counts, units, last[at], ready[at], resets[at])
        else:
            data = np.packbits(units == 1, axis=1, bitorder="little")
        rows[at, 0] |= np.minimum(counts, _MALFORMED).astype(np.uint32) << COUNT_SHIFT
        rows.view(np.uint8)[at, 4 : 4 + data.shape[1]] = data
        if self.side.returned:
            self._note_states(
                read, offered & high("bench taken") if returning is None else returning
            )
        return Cycles(self.interface, rows, first)

    @staticmethod
    def _would_take(read: Samples) -> Mask | bool:
        return read["input ready"][:, 0] == 1 if "input ready" in read else True

    def _note_states(self, read: Samples, shown: Mask) -> None:
        rows = np.flatnonzero(shown)
        levels = {name: read[f"next_{name}"][rows] for name in self.side.returned}
        states = self.form.returned({name: numbers(each) for name, each in levels.items()})
        states = np.where(unknown(np.hstack([*levels.values()])), UNKNOWN_STATE, states)
        self.returned = list(zip(rows.tolist(), states.tolist(), strict=True))

    def _units(
        self, read: Samples, at: NDArray[np.intp], filled: Mask
    ) -> tuple[NDArray[np.int64], Levels]:
        """How many bytes or bits these words hold, and those in order. The rest are 0."""
        data = read["data"][at].reshape(len(at), self.units, self.unit)
        index = np.arange(self.units)
        if self.size == "keep":
            used = (read["keep"][at] == 1) & filled[:, None]
            counts = used.sum(axis=1)
        else:
            counts = (numbers(read[self.size][at]) if self.size else 1) * filled.astype(np.int64)
            used = (index[::-1] if self.order == "big" else index) < counts[:, None]
        data = data * used[..., None]
        if self.order != "little":
            data, used = data[:, ::-1], used[:, ::-1]
        if self.units > 1:
            data = np.take_along_axis(data, np.argsort(~used, 1, kind="stable")[..., None], 1)
        return counts, data.reshape(len(at), self.units * self.unit)

    def _join_bits(
        self,
        counts: NDArray[np.int64],
        bits: Levels,
        last: Mask,
        taken: Mask,
        resets: NDArray[np.int64],
    ) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
        """The bytes that each word of bits completes. A last word is padded."""
        size, words = self.interface.word_bytes, []
        packed = np.packbits(bits == 1, axis=1, bitorder="big" if self.unit == 1 else "little")
        spare, sizes = 8 * packed.shape[1], np.minimum(counts, self.units) * self.unit
        columns = (each.tolist() for each in (sizes, packed, last, taken, resets))
        for count, row, ends, moves, begun in zip(*columns, strict=True):
            if begun != self._begun:
                self._partial, self._fill, self._skip, self._begun = 0, 0, self.side.skip, begun
            skipped = min(self._skip, count)
            fresh = int.from_bytes(row) >> spare - count & (1 << count - skipped) - 1
            value, fill = self._partial << count - skipped | fresh, self._fill + count - skipped
            if ends and self.unit == 8 and not value & (1 << fill % 8) - 1:
                value, fill = value >> fill % 8, fill - fill % 8  # the core's own padding
            if ends:
                padding = -fill % 8
                value, fill = value << padding | self.padding * ((1 << padding) - 1), fill + padding
            whole, fill = divmod(fill, 8)
            words.append(bytes([whole]) + (value >> fill).to_bytes(whole).ljust(size, b"\0"))
            if moves:
                self._partial, self._fill = value & (1 << fill) - 1, fill
                self._skip = self.side.skip if ends else self._skip - skipped
        table = np.frombuffer(b"".join(words), np.uint8).reshape(-1, 1 + size)
        return np.where(counts > self.units, _MALFORMED, table[:, 0]), table[:, 1:]

    def name_port(self, failure: Failure) -> Failure:
        """The failure of the latest stream, with the port's name if it is an X."""
        if failure.kind is not Kind.UNKNOWN or not self._unknown:
            return failure
        return replace(failure, message=f"{' or '.join(self._unknown.names)} is X or Z")
