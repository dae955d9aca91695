"""Turns what a foreign core's ports showed into the cycles that the scoreboard judges."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Mask, Params
from renorm.host.errors import InputError
from renorm.sim.bench.cycles import COUNT_SHIFT, Cycles, Flag, Interface
from renorm.sim.check.ports.description import Description
from renorm.sim.check.waves.levels import Levels, numbers, unknown
from renorm.sim.verification.result import Failure
from renorm.sim.verification.scoreboard import Kind

# Signals by their role, as in `Description.taps`. "input.valid" is high while any word is offered.
Samples: TypeAlias = Mapping[str, Levels]

MAX_DATA_BITS = 512
_MALFORMED = 0xFF  # a byte count that no word can hold


class Monitor:
    """Call `start` before each stream, and give `cycles` all its samples in order."""

    def __init__(self, description: Description, params: Params, widths: Mapping[str, int]) -> None:
        self.taps = description.taps
        named, bits = description.output, widths["output.data"]
        self.unit = 1 if "bits" in named or bits == 1 else 8
        self.units = bits // self.unit
        self.order = description.order or ("big-right" if self.unit == 1 else "little")
        self.size = next((f"output.{k}" for k in ("count", "keep", "bits") if k in named), None)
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
                f"too, or take one byte, as in {named['data'].name}[7:0]"
            )
        if widths.get("output.keep", self.units) != self.units:
            raise InputError(f"`output.keep` must have a bit for each of the {self.units} bytes")
        word_bytes = self.units if self.unit == 8 else (bits + 14) // 8
        self.interface = Interface(0, word_bytes, marks_ends="last" in named, whole_words=False)
        self.padding = params.encoder().run([params.CLOSE]).data[-1] & 1
        self.start()

    def start(self) -> None:
        self._partial = self._fill = 0  # the bits of an unfinished byte, and their number
        self._unknown_role: str | None = None

    def cycles(self, samples: Samples, first: int) -> Cycles:
        length = len(samples["output.data"])

        def high(role: str, default: bool = False) -> Mask:
            return samples[role][:, 0] == 1 if role in samples else np.full(length, default)

        valid_role = "output.valid" if "output.valid" in samples else str(self.size)
        valid = np.asarray((samples[valid_role] == 1).any(axis=1))
        ready, last = high("output.ready", True), high("output.last") & valid
        at = np.flatnonzero(valid)
        counts, units = self._units(samples, at)

        # X is a fault wherever a receiver would look.
        unknowns = {role: unknown(levels) for role, levels in samples.items() if role in self.taps}
        unknowns["output.data"] = np.zeros(length, bool)
        unknowns["output.data"][at] = unknown(units)
        looks = dict.fromkeys(("output.data", "output.last", str(self.size)), valid)
        looks |= dict.fromkeys(("output.error", valid_role), np.ones(length, bool))
        looks["input.ready"] = high("input.valid")
        seen = {role: unknowns[role] & looks[role] for role in unknowns if role in looks}
        is_unknown = np.logical_or.reduce(list(seen.values())) & ~high("reset")
        if is_unknown.any() and not self._unknown_role:
            self._unknown_role = next(role for role in seen if seen[role][is_unknown.argmax()])

        rows = np.zeros((length, self.interface.columns), np.uint32)
        for flag, mask in (
            (Flag.IN_VALID, high("input.valid")),
            (Flag.IN_READY, high("input.ready", True)),
            (Flag.OUT_VALID, valid),
            (Flag.OUT_READY, ready),
            (Flag.LAST, last),
            (Flag.ERROR, high("output.error")),
            (Flag.UNKNOWN, is_unknown),
            (Flag.RESET, high("reset")),
        ):
            rows[:, 0] |= mask * np.uint32(flag)
        if self.unit == 8:
            data = np.packbits(units == 1, axis=1, bitorder="little")
        else:
            counts, data = self._join_bits(counts, units, last[at], (ready & ~high("reset"))[at])
        rows[at, 0] |= np.minimum(counts, _MALFORMED).astype(np.uint32) << COUNT_SHIFT
        rows.view(np.uint8)[at, 4 : 4 + data.shape[1]] = data
        return Cycles(self.interface, rows, first)

    def _units(self, samples: Samples, at: NDArray[np.intp]) -> tuple[NDArray[np.int64], Levels]:
        """How many bytes or bits these words hold, and those in order. The rest are 0."""
        data = samples["output.data"][at].reshape(len(at), self.units, self.unit)
        index = np.arange(self.units)
        if self.size == "output.keep":
            used = samples[self.size][at] == 1
        else:
            sizes = numbers(samples[self.size][at]) if self.size else np.ones(len(at), np.int64)
            used = (index[::-1] if self.order == "big" else index) < sizes[:, None]
        counts = used.sum(axis=1) if self.size == "output.keep" else sizes
        data = data * used[..., None]
        if self.order != "little":
            data, used = data[:, ::-1], used[:, ::-1]
        if self.units > 1:
            data = np.take_along_axis(data, np.argsort(~used, 1, kind="stable")[..., None], 1)
        return counts, data.reshape(len(at), self.units * self.unit)

    def _join_bits(
        self, counts: NDArray[np.int64], bits: Levels, last: Mask, taken: Mask
    ) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
        """The bytes that each word of bits completes. A last word is padded."""
        size, words = self.interface.word_bytes, []
        packed = np.packbits(bits == 1, axis=1)
        spare = 8 * packed.shape[1]
        for count, row, ends, moves in zip(
            np.minimum(counts, self.units).tolist(), packed.tolist(), last, taken, strict=True
        ):
            value = self._partial << count | int.from_bytes(row) >> spare - count
            fill = self._fill + count
            if ends:
                padding = -fill % 8
                value, fill = value << padding | self.padding * ((1 << padding) - 1), fill + padding
            whole, fill = divmod(fill, 8)
            words.append(bytes([whole]) + (value >> fill).to_bytes(whole).ljust(size, b"\0"))
            if moves:
                self._partial, self._fill = value & (1 << fill) - 1, fill
        table = np.frombuffer(b"".join(words), np.uint8).reshape(-1, 1 + size)
        return np.where(counts > self.units, _MALFORMED, table[:, 0]), table[:, 1:]

    def name_port(self, failure: Failure) -> Failure:
        """The failure of the latest stream, with the port's name if it is an X."""
        if failure.kind is not Kind.UNKNOWN or not self._unknown_role:
            return failure
        return replace(failure, message=f"{self.taps[self._unknown_role].name} is X or Z")
