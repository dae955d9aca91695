"""When a dump is sampled, and where it shows nothing."""

import math
from collections.abc import Collection

import numpy as np

from renorm.host.errors import InputError
from renorm.sim.check.waves.dump import Dump
from renorm.sim.check.waves.levels import UNKNOWN
from renorm.sim.check.waves.trace import FOREVER, Excerpt, Trace

MAX_SAMPLES = 1 << 25
_NAME_THE_CLOCK = "name its `clock`, as only a capture of one sample a cycle can do without"


def window_marks(dump: Dump) -> list[str]:
    """The signals with which Vivado's logic analyser marks the breaks in a capture."""
    return [name for name in dump.names if name.endswith(("._WINDOW", "._GAP"))]


class Clocking:
    """The edges of `clock`, or without one, an edge just after each sample of a capture."""

    def __init__(
        self, dump: Dump, excerpt: Excerpt, ports: Collection[Trace], clock: Trace | None
    ) -> None:
        self.dump, self._ports = dump, ports
        self.is_capture = clock is None
        start, self._step = excerpt.start or 0, excerpt.step or 1
        # A simulation that is dumped from time 0 starts with the core, and anything else may not.
        self.starts_late = self.is_capture or start > 0
        gaps = excerpt.gaps + _blackouts(clock or Trace.joined(list(ports)))
        for name in window_marks(dump):
            gaps += [(time, time) for time in excerpt.traces[name].settled()[0][1:].tolist()]
        self.gaps = _merged(gaps)
        if clock:
            self.edges = clock.rising_edges()
        elif (excerpt.end - start) // self._step < MAX_SAMPLES:
            self.edges = np.arange(start + 1, excerpt.end + 2, self._step, dtype=np.uint64)
        else:
            raise InputError(f"{dump.path} has over {MAX_SAMPLES:,} samples: {_NAME_THE_CLOCK}")
        if self.gaps:
            borders = np.array(self.gaps, np.uint64).ravel()
            self.edges = self.edges[np.searchsorted(borders, self.edges) % 2 == 0]
        # Each gap, by the number of the first edge after it.
        after = np.searchsorted(self.edges, np.array([a for a, _ in self.gaps], np.uint64), "right")
        self.breaks = dict(zip(after.tolist(), map(self._gap_name, self.gaps), strict=True))

    def time(self, edge: int) -> str:
        return self.dump.time(int(edge) - self.is_capture)

    def _gap_name(self, gap: tuple[int, int]) -> str:
        start, stop = map(self.dump.time, gap)
        span = f"at {start}" if start == stop else f"from {start} to {stop}"
        return f"a gap ($dumpoff, or no clock) {f'from {start} on' if gap[1] == FOREVER else span}"

    def notes(self) -> list[str]:
        notes = [f"The dump has {gap}." for gap in self.breaks.values()]
        if len(notes) > 5:
            notes[4:] = [f"It has {len(notes) - 4:,} more gaps."]
        if self.is_capture:
            notes.append(f"With no `clock`, a cycle is taken to be {self.dump.time(self._step)}.")
        return notes

    def refuse_oversampling(self) -> None:
        """Before a capture's failure is believed: is a cycle perhaps several of its samples?"""
        if self.is_capture:
            holds = [np.diff(port.settled()[0][1:]) for port in self._ports]
            samples = math.gcd(*np.unique(np.concatenate(holds)).tolist()) // self._step
            if samples > 1:
                raise InputError(
                    f"{self.dump.path} holds every value for a multiple of {samples:,} samples: "
                    + _NAME_THE_CLOCK
                )


def _blackouts(trace: Trace) -> list[tuple[int, int]]:
    """Where a signal that was known is wholly unknown, which is how FST shows `$dumpoff`."""
    times, levels = trace.settled()
    ends = np.append(times, np.uint64(FOREVER))
    dark = np.flatnonzero((levels[1:] == UNKNOWN).all(axis=1)) + 1
    return list(zip(ends[dark].tolist(), ends[dark + 1].tolist(), strict=True))


def _merged(gaps: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(gaps):
        if merged and start <= merged[-1][1]:
            start, earlier_stop = merged.pop()
            stop = max(stop, earlier_stop)
        merged.append((start, stop))
    return merged
