"""Coverage points of the U/V coder."""

from collections.abc import Iterator

import numpy as np

from renorm.golden.coders.base import Coded, Ops
from renorm.golden.coders.uv import UvParams
from renorm.sim.coders.uv.script import UvScript
from renorm.sim.coverage import runs
from renorm.sim.coverage.points import (
    SEGMENT_POINTS,
    Point,
    bit_length,
    burst_point,
    conditions,
    crossed,
    numbered,
)


class UvFacts(runs.RunFacts):
    REGISTERS = ("A*p", "B+A*c", "y", "A", "B", "outstanding")

    def update(self, ops: Ops, coded: Coded) -> None:
        super().update(ops, coded)
        U, V, termination = self.params.U, self.params.V, self.params.termination
        self.width, self.low = self.before("A", (1 << U) - 1), self.before("B", 0)
        self.total = self.after["B+A*c"] * self.is_symbol
        self.p = self.after["A*p"] // self.width
        self.c = (self.total - self.low) // self.width
        self.shift = np.where(self.is_symbol, V - self.after["y"], 0)
        self.burst = self.streak("burst", self.shift == V)
        self.dropped = self.low % (1 << U + V - termination.bits)
        rounds_over = self.low > (1 << U + V) - (1 << U + V - termination.bits)
        flush_carries = self.closes & rounds_over & termination.rounds_up
        self.find_runs(self.shift, (self.total >> U + V > 0) | flush_carries)


FACTS = UvFacts


def points(params: UvParams) -> Iterator[Point]:
    U, V = params.U, params.V
    top, whole = 1 << U + V, 1 << V
    yield crossed(
        "shifts",
        "Each shift from 0 to V bits",
        [numbered("shift", range(V + 1))],
        lambda f: (f.is_symbol, f.shift),
    )
    yield crossed(
        "products",
        "A*p has the shorter and the longer of its two lengths, for each length of p",
        [[f"p of {bits} bits" for bits in range(2, V + 1)], ["short", "long"]],
        lambda f: (f.is_symbol, bit_length(f.p) - 2, f.after["y"] - bit_length(f.p) + 1),
    )
    masses = {
        "p = 1": lambda f: f.p == 1,
        "p = 2^V - 1": lambda f: f.p == whole - 1,
        "c = 0": lambda f: f.c == 0,
        "c + p = 2^V": lambda f: f.c + f.p == whole,
    }
    # Coarse masses cannot steer a fine width or low register to one exact value.
    widths = {"greatest A": (1 << U) - 1} | ({"least A": 1 << U - 1} if V > U else {})
    yield conditions(
        "extremes",
        "The extreme masses at the greatest and the least width",
        {
            f"{mass}, {name}": lambda f, holds=holds, width=width: (  # type: ignore[misc]
                f.is_symbol & (f.width == width) & holds(f)
            )
            for mass, holds in masses.items()
            for name, width in widths.items()
        },
    )
    if V > U and U <= 14:
        yield conditions(
            "exact-sums",
            "B + A*c just carries and just does not; a flush drops only zeros and only ones",
            {
                "2^(U+V)": lambda f: f.total == top,
                "2^(U+V) - 1": lambda f: f.total == top - 1,
                "zeros dropped": lambda f: f.closes & (f.low > 0) & (f.dropped == 0),
                "ones dropped": lambda f: f.closes & (f.low == top - 1),
            },
        )
    yield crossed(
        "flushes",
        "A flush from each quarter of B",
        [numbered("quarter", range(4))],
        lambda f: (f.closes, f.low >> U + V - 2),
    )
    yield from SEGMENT_POINTS
    yield burst_point("V bits")
    yield from runs.points(UvScript.endings(params))
