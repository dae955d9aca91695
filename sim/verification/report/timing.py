"""A few cycles of a simulation, laid out as a timing diagram."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Mask
from renorm.sim.bench.cycles import Cycles, Flag

BEFORE, AFTER = 13, 3  # cycles around the marked one
LANE_PITCH, LANE_HEIGHT, MARGIN, HEADER = 28, 18, 92, 26
_CHARACTER, _SLOPE = 6.7, 3

Labels = Sequence[str | None]  # a bus in each cycle, or None where it carries nothing


class Box(NamedTuple):
    outline: str
    middle: float
    label: str


class Lane(NamedTuple):
    name: str
    line: str  # as an SVG path
    boxes: list[Box]
    shade: str = ""  # where a single bit is high


@dataclass(frozen=True)
class Excerpt:
    """`inputs` and `registers` take further buses to draw, with a label for each cycle."""

    cycles: Cycles
    mark: int
    inputs: dict[str, Labels] = field(default_factory=dict)
    registers: dict[str, Labels] = field(default_factory=dict)
    output: str = "bytes"  # the name of its bus

    @classmethod
    def around(cls, cycles: Cycles, mark: int) -> "Excerpt":
        row = min(mark - cycles.first, len(cycles) - 1)
        start = max(row - BEFORE, 0)
        return cls(cycles[start : start + BEFORE + AFTER + 1], mark)

    @property
    def pitch(self) -> int:
        """The width of a cycle, which fits the longest label."""
        buses = [self._data(), *self.inputs.values(), *self.registers.values()]
        longest = max(len(label or "") for bus in buses for label in bus)
        return max(48, round(_CHARACTER * longest) + 4 * _SLOPE)

    def lanes(self) -> Iterator[Lane]:
        cycles, pitch = self.cycles, self.pitch
        yield Lane("clock", "M0 18" + f"V0h{pitch / 2}V18h{pitch / 2}" * len(cycles), [])
        if cycles.where(Flag.RESET).any():
            yield _wire("reset", cycles.where(Flag.RESET), pitch)
        yield _wire("in valid", cycles.where(Flag.IN_VALID), pitch)
        yield _wire("in ready", cycles.where(Flag.IN_READY), pitch)
        for name, labels in self.inputs.items():
            yield _bus(name, labels, pitch, cycles.accepted)
        yield _wire("out valid", cycles.where(Flag.OUT_VALID), pitch)
        yield _wire("out ready", cycles.where(Flag.OUT_READY), pitch)
        yield _bus(self.output, self._data(), pitch, cycles.delivered)
        if cycles.interface.marks_ends:
            yield _wire("last", cycles.where(Flag.LAST | Flag.OUT_VALID), pitch)
        for name, flag in (("error", Flag.ERROR), ("X or Z", Flag.UNKNOWN)):
            if cycles.where(flag).any():
                yield _wire(name, cycles.where(flag), pitch)
        for name, labels in (self._probes() | self.registers).items():
            yield _bus(name, labels, pitch, np.zeros(len(cycles), bool))

    def _data(self) -> Labels:
        counts, data = self.cycles.words(np.arange(len(self.cycles)))
        return [
            (word[:count].tobytes().hex().upper() or "-") if valid else None
            for valid, count, word in zip(
                self.cycles.where(Flag.OUT_VALID), counts, data, strict=True
            )
        ]

    def _probes(self) -> dict[str, Labels]:
        buses: dict[str, Labels] = {}
        for register in self.cycles.interface.probes:
            shown = dict(zip(*self.cycles.probe(register), strict=True))
            buses[register] = [
                str(shown[k]) if k in shown else None for k in range(len(self.cycles))
            ]
        return buses


def _wire(name: str, levels: Mask, pitch: int) -> Lane:
    heights = [0 if level else LANE_HEIGHT for level in levels]
    steps = "".join(f"V{y}h{pitch}" for y in heights)
    return Lane(name, f"M0 {heights[0]}{steps}", [], f"M0 {LANE_HEIGHT}{steps}V{LANE_HEIGHT}z")


def _bus(name: str, labels: Labels, pitch: int, transfers: Mask) -> Lane:
    """Equal neighbours share a box, unless a transfer parts them."""
    line, left, half = "", 0, LANE_HEIGHT / 2
    boxes: list[Box] = []
    earlier_transfers: list[int] = (np.cumsum(transfers) - transfers).tolist()
    for (label, _), run in groupby(zip(labels, earlier_transfers, strict=True)):
        width = pitch * len(list(run))
        if label is None:
            line += f"M{left} {half}h{width}"
        else:
            flat = width - 2 * _SLOPE
            outline = (
                f"M{left} {half}l{_SLOPE} {-half}h{flat}l{_SLOPE} {half}l{-_SLOPE} {half}h{-flat}z"
            )
            boxes.append(Box(outline, left + width / 2, label))
        left += width
    return Lane(name, line, boxes)
