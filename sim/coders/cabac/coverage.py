"""Coverage points of CABAC."""

from collections.abc import Iterator

import numpy as np

from renorm.golden.coders.base import Coded, Mask, Ops
from renorm.golden.coders.cabac import INITIAL_RANGE, CabacOp, CabacParams, next_state
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.sim.coders.cabac import lane_coverage
from renorm.sim.coders.cabac.script import LAST, CabacScript
from renorm.sim.corners.runs import Ending
from renorm.sim.coverage import contexts, runs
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

_LPS_RANGE = np.array(CABAC_LPS_RANGE)
_GROUPS = (*range(1, 18), 32, 64)


class CabacFacts(runs.RunFacts, contexts.ContextFacts):
    REGISTERS = ("range", "low", "outstanding")

    def look_up(self, ops: Ops, is_bin: Mask) -> Numbers:
        """Follow the contexts, and give the LPS range of each bin."""
        self.follow_contexts(ops, is_bin, ~self.is_symbol, is_bin, next_state, len(_LPS_RANGE))
        self.quarter = self.width >> 6 & 3
        return np.asarray(_LPS_RANGE[self.index, self.quarter])

    def update(self, ops: Ops, coded: Coded) -> None:
        super().update(ops, coded)
        kind, one = ops[:, 0], ops[:, 2] == 1
        is_bin = kind == CabacOp.BIN
        self.is_bypass, self.is_terminate = kind == CabacOp.BYPASS, kind == CabacOp.TERMINATE
        self.width, self.standard_low = self.before("range", INITIAL_RANGE), self.before("low", 0)
        low = self.standard_low % 512

        upper = np.where(is_bin, self.look_up(ops, is_bin), 2 * self.is_terminate)
        takes_upper = self.is_lps | self.closes
        self.shift = 9 - bit_length(np.where(takes_upper, upper, self.width - upper))
        self.shift += self.is_bypass
        # Twice the sum, so that it is whole for a bypass bin as well.
        added = 2 * (self.width - upper) * takes_upper + self.width * (self.is_bypass & one)
        self.adds, self.doubled = added > 0, 2 * low + added
        self.find_runs(self.shift, self.doubled >= 1024)

        self.burst = self.streak("burst", self.is_lps & (self.shift >= 5))
        self.group = self.tally("group", self.is_bypass, ~self.is_bypass)
        if getattr(self.params, "lanes", 1) > 1:
            self.words = lane_coverage.Words(self, ops)

    def longest_run(self) -> Numbers:
        """As the standard counts it, bit by bit: a run can grow and end within one operation."""
        low = self.doubled + 1024 * (self.standard_low >= 512)  # doubled, as for a bypass bin
        run, longest = self.run, np.zeros_like(self.run)
        shift = np.where(self.closes, 8, self.shift)  # a flush shifts seven bits, and puts one
        for step in range(8):
            grows = (low >= 512) & (low < 1024) & (step < 7)
            longest = np.maximum(longest, run * (~grows & (step < shift)))
            run, low = (run + 1) * grows, 2 * (low % 1024 - 512 * grows)
        return longest


FACTS = CabacFacts


def points(params: CabacParams) -> Iterator[Point]:
    states = numbered("state", range(LAST + 1))
    yield crossed(
        "range-table",
        "Each entry of rangeTabLPS, by an MPS and by an LPS",
        [states, numbered("column", range(4)), ["MPS", "LPS"]],
        lambda f: (f.is_bin, f.index, f.quarter, f.kind),
    )
    yield crossed(
        "transitions",
        "Each state transition, with each valMPS",
        [states, numbered("valMPS", (0, 1)), ["MPS", "LPS"]],
        lambda f: (f.is_bin, f.index, f.state & 1, f.kind),
    )
    yield from shared_points(params.contexts, CabacScript.TABLE_COLUMNS)
    if params.lanes > 1:
        yield from lane_coverage.points(params)
    yield from runs.points(tuple(Ending))


def shared_points(count: int, columns: range) -> Iterator[Point]:
    """Those that VVC has too, for `count` contexts and a table with these columns."""
    edges = (256, 257, *(edge + step for edge in columns[1:] for step in (-1, 0)), 510)
    yield crossed(
        "shifts",
        "Each shift of a context-coded bin",
        [numbered("shift", range(7))],
        lambda f: (f.is_bin, f.shift),
    )
    yield crossed(
        "ranges",
        "A context-coded, a bypass and a terminate bin at the edges of the table's columns",
        [numbered("range", edges), ["bin", "bypass", "terminate"]],
        lambda f: (
            f.is_symbol,
            position_in(edges, f.width),
            f.is_bypass + 2 * f.is_terminate,
        ),
    )
    yield conditions(
        "exact-sums",
        "An LPS, a bypass bin and a flush each just carry, and just do not",
        {
            "LPS, 511": lambda f: f.is_lps & (f.doubled == 1022),
            "LPS, 512": lambda f: f.is_lps & (f.doubled == 1024),
            "bypass, 1023": lambda f: f.is_bypass & f.adds & (f.doubled == 1023),
            "bypass, 1024": lambda f: f.is_bypass & f.adds & (f.doubled == 1024),
            "flush, 511": lambda f: f.closes & (f.doubled == 1022),
            "flush, 512": lambda f: f.closes & (f.doubled == 1024),
        },
    )
    yield crossed(
        "bypass-groups",
        "Groups of exactly 1 to 17, 32 and 64 bypass bins",
        [[f"{count} bins" for count in _GROUPS]],
        lambda f: (~f.is_bypass & (f.group > 0), position_in(_GROUPS, f.group)),
    )
    yield from contexts.points(count)
    yield from SEGMENT_POINTS
    yield burst_point("5 bits or more")
