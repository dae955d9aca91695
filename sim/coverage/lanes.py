"""Coverage that the cores with several lanes share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.lanes import group_operations
from renorm.sim.corners.contexts import HAZARD_DISTANCES
from renorm.sim.coverage.points import Point, crossed, numbered


class Words:
    """The input words that a piece is packed into. `firsts` has each one's first operation."""

    def __init__(self, facts: Any, ops: Ops) -> None:
        self.firsts, _, ends = group_operations(facts.params, ops)
        sizes, each = ends - self.firsts, np.ones(len(ends), bool)
        # These have an entry for each operation.
        word = np.repeat(facts.tally("words", each, ~each), sizes)
        self.lane = np.arange(len(ops)) - np.repeat(self.firsts, sizes)
        self.last_lane = facts.at_last_use("lane", np.where(facts.is_bin, self.lane, -1))
        self.distance = word - facts.at_last_use("word", word)


def points(lane_count: int) -> Iterator[Point]:
    lanes = numbered("lane", range(lane_count))
    yield crossed(
        "lane-flushes", "A flush in each lane", [lanes], lambda f: (f.closes, f.words.lane)
    )
    yield crossed(
        "lane-pairs",
        "One context in each pair of lanes, 1 to 8 words apart",
        [numbered("distance", HAZARD_DISTANCES), lanes, [f"then {lane}" for lane in lanes]],
        lambda f: (f.is_bin, f.words.distance - 1, f.words.last_lane, f.words.lane),
    )
