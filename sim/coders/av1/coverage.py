"""Coverage points of AV1's arithmetic."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from renorm.golden.coders.av1 import MAX_SHIFT, MAX_SYMBOLS, WHOLE, Av1Op
from renorm.golden.coders.base import Coded, Ops
from renorm.sim.coders.av1.corners import EXTREME_RANGES, PATTERNS, WIDTH_EDGES
from renorm.sim.coders.av1.script import TOP
from renorm.sim.corners.runs import Ending
from renorm.sim.coverage import runs
from renorm.sim.coverage.points import (
    SEGMENT_POINTS,
    Numbers,
    Point,
    bit_length,
    burst_point,
    conditions,
    crossed,
    numbered,
    position_in,
)


class Av1Facts(runs.RunFacts):
    REGISTERS: ClassVar[tuple[str, ...]] = ("u", "v", "range", "low", "outstanding")

    def update(self, ops: Ops, coded: Coded) -> None:
        super().update(ops, coded)
        self.is_bool = ops[:, 0] == Av1Op.BOOL
        self.value, self.fl, self.fh, self.nsyms, self.f = self.symbol_columns(ops)
        self.is_tabled = self.is_symbol & ~self.is_bool
        self.width, self.low = self.before("range", WHOLE), self.before("low", 0)
        self.narrowed = (self.after["u"] - self.after["v"]) * self.is_symbol
        self.total = (self.low + self.width - self.after["u"]) * self.is_symbol
        self.shift = (16 - bit_length(self.narrowed)) * self.is_symbol
        self.burst = self.streak("burst", self.shift == MAX_SHIFT)
        self.find_runs(self.shift, (self.total > 0xFFFF) | self.closes & (self.low > 0xC000))

    def longest_run(self) -> Numbers:
        """The operation that ends a run may first add ones to it."""
        ones = np.minimum(16 - bit_length(~self.total & 0xFFFF), self.shift)
        ones = np.where(self.closes, 2 * (self.low > 0x4000), ones)
        return (self.run + ones * ~self.carries) * self.run_ends

    def symbol_columns(self, ops: Ops) -> Any:
        """`value`, `fl`, `fh`, `nsyms` and `f`."""
        return ops[:, 1:].T.astype(np.int64)


FACTS = Av1Facts


def points(params: Any) -> Iterator[Point]:
    patterns = [f"{bits:09b}" for bits in PATTERNS]
    sizes = range(2, MAX_SYMBOLS + 1)
    yield crossed(
        "alphabets",
        f"Each symbol of each alphabet of 2 to {MAX_SYMBOLS}",
        [[f"symbol {value} of {nsyms}" for nsyms in sizes for value in range(nsyms)]],
        lambda f: (f.is_tabled, f.nsyms * (f.nsyms - 1) // 2 - 1 + f.value),
    )
    yield crossed(
        "shifts",
        f"Each shift from 0 to {MAX_SHIFT} bits",
        [numbered("shift", range(MAX_SHIFT + 1))],
        lambda f: (f.is_symbol, f.shift),
    )
    yield conditions(
        "probabilities",
        "The top nine bits of fl and of fh are all zeros, all ones, or differ from that in one bit",
        {
            f"{name} {bits:09b}": lambda f, name=name, bits=bits: (  # type: ignore[misc]
                f.is_tabled & (getattr(f, name) >> 6 == bits)
            )
            for name in ("fl", "fh")
            for bits in PATTERNS
        },
    )
    yield crossed(
        "booleans",
        "A boolean of each value, with the same patterns in f",
        [[f"f {bits}" for bits in patterns], numbered("value", (0, 1))],
        lambda f: (f.is_bool, position_in(PATTERNS, f.f >> 6), f.value),
    )
    yield crossed(
        "multipliers",
        "Each top byte of the range",
        [numbered("byte", range(128, 256))],
        lambda f: (f.is_symbol, (f.width >> 8) - 128),
    )
    yield crossed(
        "widths",
        "A new range of 2^k - 1 and of 2^k, before its shift",
        [numbered("width", WIDTH_EDGES)],
        lambda f: (f.is_symbol, position_in(WIDTH_EDGES, f.narrowed)),
    )
    symbols = {
        "widest first": lambda f: (f.value == 0) & (f.fh < 64) & (f.nsyms == 2),
        "narrowest first": lambda f: (f.value == 0) & (f.fh >> 6 == TOP) & (f.nsyms == MAX_SYMBOLS),
        "widest last": lambda f: (f.value == f.nsyms - 1) & (f.fl >> 6 == TOP),
        "narrowest last": lambda f: (f.value == f.nsyms - 1) & (f.fl < 64),
    }
    yield conditions(
        "extremes",
        "The widest and the narrowest first and last symbol, at the least and the greatest range",
        {
            f"{name}, range {width}": lambda f, holds=holds, width=width: (  # type: ignore[misc]
                f.is_tabled & (f.width == width) & holds(f)
            )
            for name, holds in symbols.items()
            for width in EXTREME_RANGES
        },
    )
    yield conditions(
        "exact-sums",
        "The low register just carries, and just does not",
        {"2^16": lambda f: f.total == 0x10000, "2^16 - 1": lambda f: f.total == 0xFFFF},
    )
    yield crossed(
        "flushes",
        "A flush from each quarter of the low register, which drops 0, 1 or all ones",
        [numbered("quarter", range(4)), ["0", "1", "all ones"]],
        lambda f: (f.closes, f.low >> 14, position_in((0, 1, 0x3FFF), f.low & 0x3FFF)),
    )
    yield from SEGMENT_POINTS
    yield burst_point(f"{MAX_SHIFT} bits")
    yield from runs.points(tuple(Ending))
