"""Coverage points of AV1's decoder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renorm.golden.coders.av1 import MAX_SHIFT
from renorm.golden.coders.av1_cdf import Av1CdfParams
from renorm.sim.coders.av1_cdf import coverage as encoder
from renorm.sim.coders.av1_cdf.corners import SIZES
from renorm.sim.coverage.points import Numbers, Point, crossed, numbered
from renorm.sim.decoding import coverage as shared

_INHERITED = ("counters", "rates", "saturation", "shifts", "probabilities", "booleans")


def side(f: Any) -> Numbers:
    """0 where the offset is just below a boundary, 1 where it is on one, and otherwise -1."""
    offset = f.fed.trace["offset"]
    return np.select([offset == f.after["v"], offset == f.after["u"] - 1], [1, 0], -1)


def points(params: Av1CdfParams) -> Iterator[Point]:
    yield crossed(
        "boundaries",
        "The offset just below u, and exactly on v, for each symbol of each alphabet",
        [[f"symbol {value} of {n}" for n in SIZES for value in range(n)], shared.SIDES],
        lambda f: (f.is_tabled, f.nsyms * (f.nsyms - 1) // 2 - 1 + f.value, side(f)),
    )
    yield crossed(
        "boolean-boundaries",
        "The same for a boolean of each value",
        [numbered("value", (0, 1)), shared.SIDES],
        lambda f: (f.is_bool, f.value, side(f)),
    )
    yield from shared.buffer_points(params, range(1, MAX_SHIFT + 1), MAX_SHIFT)
    yield shared.byte_runs()
    yield from shared.from_encoder(
        encoder.points(params), (*_INHERITED, "multipliers", "widths", "extremes")
    )
