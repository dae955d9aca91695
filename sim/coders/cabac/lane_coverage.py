"""Coverage of the hazards between the lanes of a CABAC core."""

from collections.abc import Iterator
from itertools import product
from string import ascii_lowercase
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacParams
from renorm.sim.coders.cabac.lane_corners import LPS_DISTANCES, MAX_BYPASS, SURE_SHIFT, partitions
from renorm.sim.coders.cabac.script import LAST
from renorm.sim.coverage import lanes as shared
from renorm.sim.coverage.points import Numbers, Point, conditions, crossed, numbered, position_in


def _sharing(contexts: Numbers) -> Numbers:
    """For each row of contexts a number that tells which of them are equal, and no more."""
    key = np.zeros(len(contexts), np.int64)
    for later in range(contexts.shape[1]):
        first = (contexts == contexts[:, [later]]).argmax(axis=1)
        key = key * contexts.shape[1] + first
    return key


class Words(shared.Words):
    """Its own arrays have an entry for each word."""

    def __init__(self, facts: Any, ops: Ops) -> None:
        super().__init__(facts, ops)
        lanes, firsts = facts.params.lanes, self.firsts

        def total(values: np.ndarray) -> Numbers:
            return np.add.reduceat(values.astype(np.int64), firsts)

        self.bypass = total(facts.is_bypass)
        self.bins = total(facts.is_symbol) - self.bypass
        self.full = total(facts.is_bin) == lanes
        self.largest = (total(facts.is_lps & (facts.shift >= 5)) == lanes) & self.full
        self.shift = total(facts.shift * facts.is_bin)
        self.closes = total(facts.closes) > 0
        all_mps = self.full & (total(facts.is_lps) == 0)
        self.mps_row = facts.tally("all-MPS words", all_mps, ~all_mps) * all_mps

        slots = np.minimum(firsts[:, None] + np.arange(lanes), len(ops) - 1)
        self.sharing = _sharing(facts.ctx[slots])
        self.pattern = facts.is_lps[slots] @ (1 << np.arange(lanes)[::-1])
        index = facts.index[firsts]
        self.near = np.select([index <= 1, index >= LAST - 1], [0, 2], 1)

        # To the range, the end of a segment is an LPS, and a terminate bin of 0 an MPS.
        narrows = (facts.is_symbol & ~facts.is_bypass)[slots] & (
            self.lane[slots] == np.arange(lanes)
        )
        begun = np.logical_or.accumulate(narrows & (facts.is_lps | facts.closes)[slots], axis=1)
        self.lead = ((narrows & ~begun) * np.arange(1, lanes + 1)).max(axis=1)
        self.since_lps = facts.tally("words since an LPS", np.ones(len(firsts)), begun[:, -1])


def points(params: CabacParams) -> Iterator[Point]:
    flushes, pairs = shared.points(params.lanes)
    yield crossed(
        "word-shapes",
        "Words of each number of lanes in use, with each number of bypass bins after them",
        [numbered("lanes", range(params.lanes + 1)), numbered("bypass", range(MAX_BYPASS + 1))],
        # An init is the word with neither.
        lambda f: (f.words.bins >= 0, f.words.bins, f.words.bypass),
    )
    yield flushes
    ways = [groups for groups in partitions(params.lanes) if max(groups) < params.contexts]
    keys = _sharing(np.array(ways)).tolist()
    yield crossed(
        "lane-sharing",
        "Each way for a full word's lanes to share contexts, with each pattern of MPS and LPS, "
        "from a low, a middle and a high state",
        [
            ["contexts " + "".join(ascii_lowercase[group] for group in groups) for groups in ways],
            ["".join(kinds) for kinds in product("ML", repeat=params.lanes)],
            ["state 0 or 1", "state 2 to 60", "state 61 or 62"],
        ],
        lambda f: (f.words.full, position_in(keys, f.words.sharing), f.words.pattern, f.words.near),
    )
    yield pairs
    yield crossed(
        "lane-mps",
        "Full words of nothing but MPS, up to 8 in a row",
        [[f"{count} in a row" for count in range(1, 9)]],
        lambda f: (f.words.full, f.words.mps_row - 1),
    )
    yield crossed(
        "lane-leads",
        "Each number of lanes up to a word's last MPS before any LPS, 1 to 4 words after an LPS",
        [numbered("distance", LPS_DISTANCES), numbered("lanes", range(params.lanes + 1))],
        lambda f: (f.words.bins > 0, f.words.since_lps - 1, f.words.lead),
    )
    if params.contexts >= params.lanes:
        totals = range(params.lanes, SURE_SHIFT * params.lanes + 1)
        yield crossed(
            "lane-shifts",
            "Each shift of a full word's lanes, with each number of bypass bins after them",
            [numbered("shift", totals), numbered("bypass", range(MAX_BYPASS + 1))],
            lambda f: (f.words.full, f.words.shift - totals[0], f.words.bypass),
        )
        yield crossed(
            "flush-shifts",
            "Each shift of the lanes before a flush",
            [numbered("shift", range(SURE_SHIFT * (params.lanes - 1) + 1))],
            lambda f: (f.words.closes, f.words.shift),
        )
        yield conditions(
            "lane-largest",
            "Each lane shifts 5 bits or more, and 16 bypass bins follow",
            {"largest": lambda f: f.words.largest & (f.words.bypass == MAX_BYPASS)},
        )
