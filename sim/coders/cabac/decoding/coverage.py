"""Coverage points of CABAC's decoder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renorm.golden.coders.cabac import INITIAL_RANGE, CabacParams
from renorm.sim.coders.cabac import coverage as encoder
from renorm.sim.coders.cabac.decoding.corners import EDGE_RANGES
from renorm.sim.coders.cabac.script import LAST
from renorm.sim.coverage.points import Numbers, Point, conditions, crossed, numbered, position_in
from renorm.sim.decoding import coverage as shared
from renorm.sim.decoding.cases import PACES


def side(f: Any) -> Numbers:
    """0 where the offset is just below the boundary, 1 where it is on it, and otherwise -1."""
    offset, width = f.fed.trace["offset"], f.fed.trace["width"]
    # A bypass bin compares after it has shifted. The operation after it has what was left.
    shift = f.shift * ~f.is_bypass
    left, part = np.roll(offset, -1) >> shift, np.roll(width, -1) >> shift
    left = np.where(f.closes, offset - (width - 2), left)
    upper = np.where(f.is_bin, f.is_lps, f.fed.ops[:, 2] == 1)
    return np.select([upper & (left == 0), ~upper & (left == part - 1)], [1, 0], -1)


def binary_points(params: Any) -> Iterator[Point]:
    """Those that do not depend on how a context gives the range of its LPS."""

    def offset(f: Any) -> Numbers:
        found: Numbers = f.fed.trace["offset"]
        return found

    def on_edge(kind: str, width: int, at: int) -> Any:
        return lambda f: getattr(f, f"is_{kind}") & (f.width == width) & (side(f) == at)

    yield conditions(
        "edges",
        "A bypass and a terminate bin with the offset on each side of the boundary, at extreme "
        "ranges. The stop bit makes the last offset odd",
        {
            f"{kind}, range {width}, {name}": on_edge(kind, width, at)
            for kind in ("bypass", "terminate")
            for width in EDGE_RANGES
            for at, name in enumerate(shared.SIDES)
            if (kind, at, width % 2) != ("terminate", 1, 0)
        },
    )
    yield crossed(
        "offset-ends",
        "Each kind of bin with an offset of 0, and of the range less 1",
        [["bin", "bypass", "terminate"], ["0", "range - 1"]],
        lambda f: (
            f.is_symbol,
            f.is_bypass + 2 * f.is_terminate,
            np.select([offset(f) == 0, offset(f) == f.width - 1], [0, 1], -1),
        ),
    )
    yield crossed(
        "first-bits",
        "A segment begins with the least and the greatest legal nine bits",
        [["0", str(INITIAL_RANGE - 1)]],
        lambda f: (
            f.is_symbol & (f.symbols == ~f.closes),
            position_in((0, INITIAL_RANGE - 1), offset(f)),
        ),
    )
    yield crossed(
        "terminate-shifts",
        "A terminate bin of 0 that renormalises, and one that just does not, at each bit of a byte",
        [numbered("range", (256, 257, 258)), numbered("bit", range(8)), PACES],
        lambda f: (
            f.is_terminate & ~f.closes,
            f.width - 256,
            (f.fed.trace["bits"] - f.shift) % 8,
            shared.pace(f),
        ),
    )
    yield from shared.buffer_points(params, range(1, 7), 6)
    yield shared.byte_runs()


def points(params: CabacParams) -> Iterator[Point]:
    yield crossed(
        "boundaries",
        "The offset just below the boundary and exactly on it, for each entry of rangeTabLPS",
        [numbered("state", range(LAST + 1)), numbered("column", range(4)), shared.SIDES],
        lambda f: (f.is_bin, f.index, f.quarter, side(f)),
    )
    yield from binary_points(params)
    yield from shared.from_encoder(
        encoder.points(params), ("transitions", "ranges", "bypass-groups")
    )
