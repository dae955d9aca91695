"""Coverage points of VVC's decoder."""

from collections.abc import Iterator

from renorm.golden.coders.vvc import VvcParams
from renorm.sim.coders.cabac.decoding.coverage import binary_points, side
from renorm.sim.coders.vvc import coverage as encoder
from renorm.sim.coverage.points import Point, crossed, numbered
from renorm.sim.decoding import coverage as shared


def points(params: VvcParams) -> Iterator[Point]:
    yield crossed(
        "boundaries",
        "The offset just below the boundary and exactly on it, for each level and column",
        [numbered("level", range(32)), numbered("column", range(8)), shared.SIDES],
        lambda f: (f.is_bin, f.index, f.column, side(f)),
    )
    yield from binary_points(params)
    yield from shared.from_encoder(
        encoder.points(params), ("thresholds", "even-chance", "limits", "ranges", "bypass-groups")
    )
