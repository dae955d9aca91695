"""Signals inside a core against the golden registers. They place a fault, and never judge one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, Params
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.check.ports.description import MAX_LATENCY, Probe
from renorm.sim.check.ports.monitor import Samples
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.check.waves.levels import numbers, unknown
from renorm.sim.decoding.cases import Piece
from renorm.sim.verification.report.timing import Excerpt

X = -1


class Recording:
    """The cycles of one run and its probes. `last_ops` has each word's last operation.

    `fed` gives a decoder's traced piece.
    """

    def __init__(
        self, params: Params, ops: Ops, last_ops: Numbers, fed: Callable[[], Piece] | None = None
    ) -> None:
        self.params, self.ops, self.last_ops, self._fed = params, ops, last_ops, fed
        self.widths: dict[str, int] = {}
        self._batches: list[Cycles] = []
        self._values: dict[str, list[Numbers]] = {}

    def watch(self, cycles: Cycles, samples: Samples) -> None:
        self._batches.append(cycles)
        for key, levels in samples.items():
            if key in ("bench fed", "bench moves"):
                self._values.setdefault(key, []).append(numbers(levels))
            elif key.startswith("probe "):
                key = key.removeprefix("probe ")
                self.widths[key] = min(levels.shape[1], 62)
                self._values.setdefault(key, []).append(
                    np.where(unknown(levels), X, numbers(levels))
                )

    @cached_property
    def cycles(self) -> Cycles:
        rows = np.concatenate([batch.rows for batch in self._batches])
        return Cycles(self._batches[0].interface, rows, self._batches[0].first)

    @cached_property
    def values(self) -> dict[str, Numbers]:
        return {key: np.concatenate(parts) for key, parts in self._values.items()}

    @cached_property
    def golden(self) -> dict[str, Numbers]:
        encoder = self.params.encoder()
        registers = encoder.run(self.ops, list(encoder.REGISTERS)).registers
        if self.params.decoder and self._fed:
            registers["offset"] = np.roll(self._fed().trace["offset"], -1)
        return registers

    def of_words(self, last_ops: Numbers) -> "Recording":
        """The same run, with only these first words to be compared."""
        shorter = copy(self)
        shorter.last_ops = last_ops
        return shorter

    def row(self, operation: int) -> str:
        return ",".join(self.params.describe(self.ops[operation]))

    def excerpt(self, cycle: int, probes: Mapping[str, Probe]) -> Excerpt | None:
        """The cycles around one, with the operations on offer and the probes."""
        if not self._batches:
            return None
        excerpt = Excerpt.around(self.cycles, cycle)
        excerpt = replace(excerpt, output="value") if self.params.decoder else excerpt
        rows = np.arange(len(excerpt.cycles)) + excerpt.cycles.first - self.cycles.first
        words = np.searchsorted(np.flatnonzero(self.cycles.accepted), rows)
        offered = excerpt.cycles.where(Flag.IN_VALID) & (words < len(self.last_ops))
        excerpt.inputs["operation"] = [
            self.row(self.last_ops[word]).replace(",", " ") if shown else None
            for word, shown in zip(words, offered, strict=True)
        ]
        if self.params.decoder:
            there, moves = (self.values[f"bench {name}"][rows] for name in ("fed", "moves"))
            labels = np.where(moves > 0, "taken", "there").tolist()
            excerpt.inputs["coded data"] = [
                x if at else None for x, at in zip(labels, there, strict=True)
            ]
        for register, probe in probes.items():
            values = self.values[probe.signal.key][rows]
            excerpt.registers[register] = ["X" if v == X else str(v) for v in values]
        return excerpt


class Timing(NamedTuple):
    """When a probe shows the register that an operation left."""

    latency: int = 0
    stalls: bool = False  # the latency counts only cycles in which the input is ready
    strobed: str | None = None  # the operations that the probe's valid strobe marks

    def __str__(self) -> str:
        if self.strobed:
            return f"at its strobe, which marks {self.strobed}"
        unit = ("ready " if self.stalls else "") + ("cycle" if self.latency == 1 else "cycles")
        return f"{self.latency} {unit} after an operation is taken"


class Readings(NamedTuple):
    operations: Numbers
    cycles: Numbers
    expected: Numbers
    actual: Numbers


def _timings(probe: Probe) -> Iterator[Timing]:
    if probe.valid:
        yield from (Timing(strobed=kind) for kind in ("every word", "symbols", "all but the ends"))
        yield Timing(strobed="symbols but not the ends")
        return
    latencies = range(MAX_LATENCY + 1) if probe.latency is None else [probe.latency]
    for stalls, latency in product((False, True), latencies):
        yield Timing(latency, stalls)


def _readings(recording: Recording, register: str, probe: Probe, timing: Timing) -> Readings:
    cycles, at = recording.cycles, recording.last_ops
    is_symbol = recording.params.is_symbol(recording.ops)
    closes = recording.params.ends_segment(recording.ops)
    rows = np.flatnonzero(cycles.accepted)
    if probe.valid and timing.strobed:
        rows = np.flatnonzero((recording.values[probe.valid.key] > 0) & ~cycles.where(Flag.RESET))
        at = at[is_symbol[at]] if "symbols" in timing.strobed else at
        at = at[~closes[at]] if "ends" in timing.strobed else at
    else:
        ticks = np.flatnonzero(cycles.where(Flag.IN_READY if timing.stalls else 0))
        later = np.searchsorted(ticks, rows) + timing.latency
        rows = ticks[later[later < len(ticks)]]
    at, rows = at[: len(rows)], rows[: len(at)]
    telling = is_symbol[at] & ~closes[at]
    at, rows = at[telling], rows[telling]
    expected = recording.golden[register][at] & (1 << recording.widths[probe.signal.key]) - 1
    return Readings(at, cycles.first + rows, expected, recording.values[probe.signal.key][rows])


@dataclass(frozen=True)
class Probes:
    """The probes that were seen to follow their registers, and when."""

    probes: Mapping[str, Probe]
    timings: dict[str, Timing]

    @classmethod
    def fit(
        cls, probes: Mapping[str, Probe], recordings: Sequence[Recording], agreement: float
    ) -> "Probes":
        """Give each probe its best timing, if that has this share of right values."""

        def share(register: str, timing: Timing) -> float:
            found = [_readings(each, register, probes[register], timing) for each in recordings]
            right = np.concatenate([[], *(each.expected == each.actual for each in found)])
            return float(right.sum()) / max(len(right), 1)

        timings = {}
        for register, probe in probes.items():
            shares = {timing: share(register, timing) for timing in _timings(probe)}
            best = max(shares, key=shares.__getitem__)
            if shares[best] >= agreement:
                timings[register] = best
        return cls(probes, timings)

    def notes(self) -> Iterator[str]:
        for register, probe in self.probes.items():
            if register in self.timings:
                yield f"The probe of {register} is read {self.timings[register]}."
            else:
                yield (
                    f"The probe {probe.signal.name} does not follow {register}, and was ignored: "
                    "compare it with `renorm trace`, or give the probe a `valid` strobe."
                )

    def first_wrong(self, recording: Recording) -> str | None:
        """A sentence on the first wrong register, if there are probes to tell."""
        wrong = []
        for register, timing in self.timings.items():
            found = _readings(recording, register, self.probes[register], timing)
            for k in np.flatnonzero(found.expected != found.actual)[:1]:
                at, actual = int(found.operations[k]), found.actual[k]
                text = (
                    f"{register} is wrong after operation {at} (`{recording.row(at)}`), "
                    f"in cycle {found.cycles[k]}: "
                    f"expected {found.expected[k]}, got {'X' if actual == X else actual}"
                )
                wrong.append((at, list(recording.golden).index(register), text))
        if wrong:
            return min(wrong)[2]
        return f"{', '.join(self.timings)}: right throughout" if self.timings else None
