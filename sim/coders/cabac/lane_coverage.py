"""Coverage of the hazards between the lanes of a CABAC core."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.lanes import group_operations
from renorm.sim.coders.cabac.lane_corners import MAX_BYPASS, SURE_SHIFT, partitions
from renorm.sim.coders.cabac.script import LAST
from renorm.sim.corners.contexts import HAZARD_DISTANCES
from renorm.sim.coverage.points import Numbers, Point, conditions, crossed, numbered, position_in


def _sharing(contexts: Numbers) -> Numbers:
    """For each row of contexts a number that tells which of them are equal, and no more."""
    key = np.zeros(len(contexts), np.int64)
    for later in range(contexts.shape[1]):
        first = (contexts == contexts[:, [later]]).argmax(axis=1)
        key = key * contexts.shape[1] + first
    return key


class Words:
    """The input words that a piece is packed into. Most arrays have an entry for each word."""

    def __init__(self, facts: Any, ops: Ops) -> None:
        lanes = facts.params.lanes
        lasts = group_operations(facts.params, ops).end - 1
        sizes = np.diff(lasts, prepend=-1)
        firsts = lasts - sizes + 1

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

        # These have an entry for each operation.
        each = np.ones(len(lasts), bool)
        word = np.repeat(facts.tally("words", each, ~each), sizes)
        self.lane = np.arange(len(ops)) - np.repeat(firsts, sizes)
        self.last_lane = facts.at_last_use("lane", np.where(facts.is_bin, self.lane, -1))
        self.distance = word - facts.at_last_use("word", word)


def points(params: CabacParams) -> Iterator[Point]:
    lanes = numbered("lane", range(params.lanes))
    yield crossed(
        "word-shapes",
        "Words of each number of lanes in use, with each number of bypass bins after them",
        [numbered("lanes", range(params.lanes + 1)), numbered("bypass", range(MAX_BYPASS + 1))],
        # An init is the word with neither.
        lambda f: (f.words.bins >= 0, f.words.bins, f.words.bypass),
    )
    yield crossed(
        "lane-flushes", "A flush in each lane", [lanes], lambda f: (f.closes, f.words.lane)
    )
    shared = [groups for groups in partitions(params.lanes) if max(groups) < params.contexts]
    keys = _sharing(np.array(shared)).tolist()
    yield crossed(
        "lane-sharing",
        "Each way for a full word's lanes to share contexts, with each pattern of MPS and LPS, "
        "from a low, a middle and a high state",
        [
            ["contexts " + "".join("abcd"[group] for group in groups) for groups in shared],
            ["".join(kinds) for kinds in product("ML", repeat=params.lanes)],
            ["state 0 or 1", "state 2 to 60", "state 61 or 62"],
        ],
        lambda f: (f.words.full, position_in(keys, f.words.sharing), f.words.pattern, f.words.near),
    )
    yield crossed(
        "lane-pairs",
        "One context in each pair of lanes, 1 to 8 words apart",
        [numbered("distance", HAZARD_DISTANCES), lanes, [f"then {lane}" for lane in lanes]],
        lambda f: (f.is_bin, f.words.distance - 1, f.words.last_lane, f.words.lane),
    )
    yield crossed(
        "lane-mps",
        "Full words of nothing but MPS, up to 8 in a row",
        [[f"{count} in a row" for count in range(1, 9)]],
        lambda f: (f.words.full, f.words.mps_row - 1),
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
