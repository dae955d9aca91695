"""Coverage points of VVC."""

from collections.abc import Iterator

import numpy as np

from renorm.golden.coders import vvc
from renorm.golden.coders.base import Mask, Ops
from renorm.golden.coders.vvc import STANDARD_SHIFT_INDICES, VvcEncoder, VvcParams
from renorm.sim.coders.cabac.coverage import CabacFacts, shared_points
from renorm.sim.coders.vvc.script import VvcScript
from renorm.sim.corners.runs import Ending
from renorm.sim.coverage import runs
from renorm.sim.coverage.contexts import INIT
from renorm.sim.coverage.points import Numbers, Point, conditions, crossed, numbered, position_in


class VvcFacts(CabacFacts):
    INDEX = "level"

    def look_up(self, ops: Ops, is_bin: Mask) -> Numbers:
        indices = VvcEncoder.INDICES
        self.follow_contexts(ops, is_bin, ~self.is_symbol, is_bin, vvc.next_state, indices)
        self.probability, self.index = vvc.probability(self.state), vvc.lps_level(self.state)
        self.shift_idx = vvc.shift_index(self.state)
        self.column = self.width >> 5 & 7
        self.is_adapted = is_bin & (self.last_kind != INIT)
        return np.asarray(vvc.lps_range(self.index, self.width))


FACTS = VvcFacts


def points(params: VvcParams) -> Iterator[Point]:
    pairs = numbered("shiftIdx", STANDARD_SHIFT_INDICES)

    def pair(facts: VvcFacts) -> Numbers:
        return position_in(STANDARD_SHIFT_INDICES, facts.shift_idx)

    yield crossed(
        "range-table",
        "Each level of probability with each column of the range, by an MPS and by an LPS",
        [numbered("level", range(32)), numbered("column", range(8)), ["MPS", "LPS"]],
        lambda f: (f.is_bin, f.index, f.column, f.kind),
    )
    yield crossed(
        "thresholds",
        "Each pair of shifts adapts a probability to a multiple of 512, and to one less",
        [pairs, ["at", "below"]],
        lambda f: (f.is_adapted, pair(f), position_in((0, 511), f.probability % 512)),
    )
    yield conditions(
        "even-chance",
        "A probability has adapted to each side of the change of MPS",
        {
            "16383": lambda f: f.is_adapted & (f.probability == 16383),
            "16384": lambda f: f.is_adapted & (f.probability == 16384),
        },
    )
    yield crossed(
        "limits",
        "Each pair of shifts has adapted until a 0, or a 1, changes nothing",
        [pairs, numbered("bin", (0, 1))],
        lambda f: (f.is_adapted & (f.adapted == f.state), pair(f), f.state & 1),
    )
    yield from shared_points(params.contexts, VvcScript.TABLE_COLUMNS)
    yield from runs.points(tuple(Ending))
