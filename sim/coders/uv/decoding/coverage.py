"""Coverage points of the U/V decoder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renorm.golden.coders.uv import UvParams
from renorm.sim.coders.uv import coverage as encoder
from renorm.sim.coverage.points import Numbers, Point, bit_length, crossed
from renorm.sim.decoding import coverage as shared


def side(f: Any) -> Numbers:
    """0 where the offset is just below a boundary, 1 where it is on one, and otherwise -1."""
    inside = f.fed.trace["offset"] - f.width * f.c
    return np.select([inside == 0, inside == f.width * f.p - 1], [1, 0], -1)


def points(params: UvParams) -> Iterator[Point]:
    yield crossed(
        "boundaries",
        "The offset just below A*(c + p), and exactly on A*c, for each length of p",
        [[f"p of {bits} bits" for bits in range(1, params.V + 1)], shared.SIDES],
        lambda f: (f.is_symbol, bit_length(f.p) - 1, side(f)),
    )
    yield from shared.buffer_points(params, range(1, params.V + 1), params.V)
    yield shared.byte_runs()
    yield from shared.from_encoder(encoder.points(params), ("shifts", "products", "extremes"))
