"""Coverage points of the U/V decoder behind a table."""

from collections.abc import Iterator

from renorm.golden.coders.table import TableParams
from renorm.sim.coders.uv.decoding import coverage as uv
from renorm.sim.coders.uv_table import coverage as encoder
from renorm.sim.coders.uv_table.decoding.corners import MOST_LETTERS
from renorm.sim.coverage.points import Point, crossed, numbered
from renorm.sim.decoding.coverage import SIDES


def points(params: TableParams) -> Iterator[Point]:
    if params.letters <= min(MOST_LETTERS, 1 << params.V):
        yield crossed(
            "table-boundaries",
            "The offset at the top and at the bottom of each letter's part",
            [numbered("letter", range(params.letters)), SIDES],
            lambda f: (f.is_symbol, f.address % params.letters, uv.side(f)),
        )
    yield from (point for point in encoder.points(params) if point.name.startswith("table-"))
    yield from uv.points(params)
