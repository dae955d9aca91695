"""Coverage points that all decoders share.

They are counted in a coder's usual `Facts`, whose `fed` is the piece with the decoder's trace.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from renorm.golden.coders.base import Params
from renorm.sim.coverage.points import Numbers, Point, crossed, numbered, position_in
from renorm.sim.decoding.cases import PACES, endings
from renorm.sim.decoding.corners import FILLS

SIDES = ("just below", "exactly on")


def from_encoder(points: Iterable[Point], names: Collection[str]) -> Iterator[Point]:
    """Those of an encoder's points that the operations alone decide, and a decoder has too."""
    shared = {"hazards", "persistence", "context-bits", "short-segments", "segment-bytes", "bursts"}
    return (point for point in points if point.name in {*shared, *names})


def pace(facts: Any) -> Numbers:
    return np.full(len(facts.closes), PACES.index(facts.fed.pace))


def buffer_points(params: Params, shifts: Iterable[int], longest: int) -> Iterator[Point]:
    shifts = list(shifts)

    def before(facts: Any) -> Numbers:
        taken: Numbers = facts.fed.trace["bits"] - facts.shift
        return taken

    yield crossed(
        "fills",
        "Each shift from each bit of a byte",
        [numbered("shift", shifts), numbered("bit", range(8))],
        lambda f: (f.is_symbol & ~f.closes, position_in(shifts, f.shift), before(f) % 8),
    )
    yield crossed(
        "longest-shift",
        f"The longest shift from each fill of a {FILLS}-bit buffer, with bytes at hand and starved",
        [numbered("bit", range(FILLS)), PACES],
        lambda f: (f.is_symbol & ~f.closes & (f.shift == longest), before(f) % FILLS, pace(f)),
    )
    yield crossed(
        "last-bit",
        "A segment ends with the decoder at each bit of a byte",
        [numbered("bit", range(8)), PACES],
        lambda f: (f.closes, f.fed.trace["bits"] % 8, pace(f)),
    )
    names = list(endings(params))
    yield crossed(
        "endings",
        "Each legal form of ending, with another segment behind it",
        [names, PACES],
        lambda f: (f.after_close, np.full(len(f.closes), names.index(f.fed.ending)), pace(f)),
    )


def byte_runs() -> Point:
    runs = {"8 of 0x00": bytes(8), "8 of 0xFF": b"\xff" * 8}
    return Point(
        "byte-runs",
        "Coded bytes that are all zeros, and all ones",
        tuple(runs),
        lambda f: np.array([f.fed.data.count(run) for run in runs.values()]),
    )
