"""What a dump holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.sim.check.waves.levels import UNKNOWN, Levels

Times: TypeAlias = NDArray[np.uint64]
FOREVER = (1 << 64) - 1
NOT_BITS = "is not made of bits"
# VHDL's weak levels count as their strong ones.
_LEVELS = bytes({"0": 0, "l": 0, "1": 1, "h": 1}.get(chr(k).lower(), UNKNOWN) for k in range(256))


@dataclass(frozen=True)
class Variable:
    identity: tuple[object, ...]  # equal for two names of one signal
    width: int
    flaw: str | None = None  # why its values cannot be had, to follow its name


@dataclass(frozen=True)
class Trace:
    """A signal's changes. `levels` starts with an unknown row, for the time before the first."""

    times: Times
    levels: Levels

    @classmethod
    def of(cls, width: int, pieces: Sequence[tuple[Times, Levels]]) -> "Trace":
        first = np.empty(0, np.uint64), np.full((1, width), UNKNOWN, np.uint8)
        times, levels = zip(first, *pieces, strict=True)
        return cls(np.concatenate(times), np.concatenate(levels))

    @classmethod
    def joined(cls, parts: Sequence["Trace"]) -> "Trace":
        """A bus from its parts, the lowest first."""
        if len(parts) == 1:
            return parts[0]
        times = np.unique(np.concatenate([part.times for part in parts]))
        levels = np.hstack([part.before(times + np.uint64(1)) for part in parts])
        return cls.of(levels.shape[1], [(times, levels)])

    @property
    def width(self) -> int:
        return int(self.levels.shape[1])

    def before(self, times: Times) -> Levels:
        """The value just before each time. What a clock edge causes has the edge's own time."""
        return self.levels[np.searchsorted(self.times, times, "left")]

    def settled(self) -> tuple[Times, Levels]:
        """The first value and each true change. A glitch of no length is none."""
        final = np.append(self.times[1:] != self.times[:-1], True)[: len(self.times)]
        times, levels = self.times[final], self.levels[1:][final]
        differs = np.append(True, (levels[1:] != levels[:-1]).any(axis=1))[: len(times)]
        return times[differs], levels[differs]

    def rising_edges(self) -> Times:
        """The times at which the lowest bit goes from 0 to 1."""
        times, levels = self.settled()
        return times[1:][(levels[:-1, 0] == 0) & (levels[1:, 0] == 1)]


@dataclass
class Excerpt:
    """Some signals of a dump, and what was learnt of the whole on the way."""

    traces: dict[str, Trace] = field(default_factory=dict)
    start: int | None = None
    end: int = 0
    step: int = 0  # every time is `start` plus a multiple of this
    gaps: list[tuple[int, int]] = field(default_factory=list)  # where dumping was off
    is_cut: bool = False  # in the middle of a line, as by a full disk or a killed simulator

    def saw(self, times: Times) -> None:
        if len(times):
            self.start = int(times[0]) if self.start is None else self.start
            self.end = int(times[-1])
            self.step = int(np.gcd.reduce(times - np.uint64(self.start), initial=self.step))


def spelled(values: Sequence[bytes], width: int) -> Levels:
    """The levels of values that are written highest bit first, and may lack their leading bits."""
    # Few values differ, so each is spelled out once.
    distinct = {value: index for index, value in enumerate(set(values))}
    texts = (text.rjust(width, b"0" if text[:1] in b"01" else text[:1]) for text in distinct)
    table = np.frombuffer(b"".join(text[-width:] for text in texts).translate(_LEVELS), np.uint8)
    return table.reshape(-1, width)[:, ::-1][[distinct[value] for value in values]]
