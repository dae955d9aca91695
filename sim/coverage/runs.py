"""Coverage of outstanding runs, for the coders that count them."""

import math
from collections.abc import Iterator

import numpy as np

from renorm.golden.coders.base import Mask
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.corners.runs import ALIGNED_FROM, Ending
from renorm.sim.coverage.points import (
    Facts,
    Numbers,
    Point,
    bit_length,
    conditions,
    crossed,
    numbered,
    position_in,
)

POWERS = [1 << k for k in range(1, 17)]
LENGTHS = sorted({power + step for power in POWERS for step in (-1, 0, 1)})
DRAINS_FROM = 128
ENDINGS = [Ending.CARRY.value, Ending.NO_CARRY.value, Ending.FLUSH.value]
BACK_PRESSURE = Point(
    "back-pressure",
    f"The output is held up while a run of {DRAINS_FROM} bits or more drains, after each ending",
    tuple(ENDINGS),
    None,
)


class RunFacts(Facts):
    def find_runs(self, shift: Numbers, carries: Mask) -> None:
        self.carries = carries
        self.run = self.before("outstanding", 0)
        grows = self.after["outstanding"] == self.run + shift
        self.run_ends = (self.run > 0) & (carries | self.closes | ~grows)
        self.ending = np.where(self.closes, 2, np.where(carries, 0, 1))
        self.run_start = self.before("settled", 0)
        moved = self.after["settled"] - self.run_start
        self.settled_here = self.tally("settled here", moved, self.closes) - moved

    def longest_run(self) -> Numbers:
        """Of the runs that each operation ends."""
        return self.run * self.run_ends


def points(endings: tuple[Ending, ...]) -> Iterator[Point]:
    yield crossed(
        "end-alignment",
        "A codeword ends at each bit of a byte",
        [numbered("bit", range(8))],
        lambda f: (f.end_bits > 0, (f.end_bits - 1) % 8),
    )
    yield conditions(
        "first-carry",
        "A carry before a segment's first byte is out",
        {"carry": lambda f: f.carries & (f.settled_here < 8)},
    )
    yield crossed(
        "run-lengths",
        "Outstanding runs of 2^k - 1, 2^k and 2^k + 1 bits, up to k = 16",
        [[f"{length} bits" for length in LENGTHS]],
        lambda f: (f.run_ends, position_in(LENGTHS, f.run)),
    )
    yield crossed(
        "run-endings",
        "A carry, no carry and a flush end a run of each order of length",
        [[f"{power - 1} to {2 * power - 2} bits" for power in POWERS], ENDINGS],
        lambda f: (f.run_ends, bit_length(f.run + 1) - 2, f.ending),
    )
    yield crossed(
        "run-alignment",
        f"Runs of {ALIGNED_FROM} bits or more start at each bit of a byte, with each ending",
        [numbered("bit", range(8)), endings],
        lambda f: (
            f.run_ends & (f.run >= ALIGNED_FROM),
            f.run_start % 8,
            f.ending + (f.closes & f.carries),
        ),
    )
    yield BACK_PRESSURE


class Drains:
    """Where in the output the long runs lie, and which of them met back-pressure."""

    def __init__(self) -> None:
        self.spans = np.empty((0, 3), np.int64)  # first byte, last byte, ending
        self.delivered = 0
        self.counts = np.zeros(len(ENDINGS), np.int64)

    def add(self, facts: RunFacts, stall: float | None) -> None:
        at = np.flatnonzero(facts.run_ends & (facts.run >= DRAINS_FROM))
        start, length, ending = facts.run_start[at], facts.run[at], facts.ending[at]
        if stall is None:
            spans = np.column_stack([start // 8 + 1, (start + length) // 8 - 1, ending])
            self.spans = np.concatenate([self.spans, spans])
        elif stall > 0:
            # Without cycles to look at, count the runs that even 8 bytes a word cannot drain
            # unstalled, except with a chance of one in a million.
            certain = length // 64 * math.log1p(-stall) < math.log(1e-6)
            self.counts += np.bincount(ending[certain], minlength=len(ENDINGS))

    def watch(self, cycles: Cycles) -> None:
        rows = np.flatnonzero(cycles.delivered)
        offsets = self.delivered + np.cumsum(np.append(0, cycles.words(rows)[0]), dtype=np.int64)
        self.delivered = int(offsets[-1])
        held = np.flatnonzero(cycles.where(Flag.OUT_VALID) & ~cycles.where(Flag.OUT_READY))
        waiting = offsets[np.searchsorted(rows, held)]
        first, last, ending = self.spans.T
        hit = np.searchsorted(waiting, first) < np.searchsorted(waiting, last)
        self.counts += np.bincount(ending[hit], minlength=len(ENDINGS))
        self.spans = self.spans[~hit & (last > self.delivered)]
