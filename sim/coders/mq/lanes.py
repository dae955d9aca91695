"""Corners and coverage of an MQ core with two lanes.

An init is alone in its word, so the bin after it is in lane 0.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.mq import CARRY, MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.coders.mq.script import RAREST, MqScript
from renorm.sim.corners.contexts import HAZARD_DISTANCES, LPS, MPS
from renorm.sim.corners.script import Recipe
from renorm.sim.coverage import lanes
from renorm.sim.coverage.points import Point, crossed, numbered, position_in

INDICES = range(len(MQ_QE))
INDEX_BY_SHIFT = {0: RAREST} | {16 - qe.bit_length(): index for index, qe in enumerate(MQ_QE)}
SHIFTS = sorted(INDEX_BY_SHIFT)
ONE_BYTE_OUT = 7  # a word that shifts no more has one at most
NEAR = 32  # after any such shift, a Qe that does not renormalise can still cross this gap
MOST_STEPS = 120
KINDS = ["MPS", "LPS"]


def flushes(script: MqScript) -> None:
    for before in [*range(5)] * 12:
        script.init_lively(0)
        for _ in range(2):
            for _ in range(before):
                script.code(0)
            script.close()


def sharing(script: MqScript) -> None:
    for index, *kinds, wide in product(INDICES, (MPS, LPS), (MPS, LPS), (False, True)):
        for onward in (MPS, LPS):
            script.reach_width(0xFFFE) if wide else script.narrow()
            script.init(0, 2 * index + script.dice.below(2))
            script.code(0, kinds[0])
            script.code(0, kinds[1])
            script.code(0, onward)
            script.probe(0)
        script.finish()


def _in_second_lane(script: MqScript, width: int, state: int, kind: int) -> None:
    """Code a bin of context 0 at this A, behind one that only takes 1 off it."""
    script.reach_width(width + 1)
    script.init(0, state)
    script.init(script.spare, 2 * RAREST)
    script.code(script.spare, MPS)
    script.code(0, kind)


def second_lane(script: MqScript) -> None:
    for index, kind, onward in product(INDICES, (MPS, LPS), (MPS, LPS)):
        _in_second_lane(script, 0x8000, 2 * index + script.dice.below(2), kind)
        script.code(0, onward)
        script.probe(0)
        script.finish()
    for qe, less, kind in product(sorted(set(MQ_QE)), (0, 1), (MPS, LPS)):
        for edge in (edge for edge in (0x8000 + qe, 2 * qe, 0x4000 + qe) if edge > 0x8000):
            _in_second_lane(script, edge - less, 2 * MQ_QE.index(qe), kind)
            script.code(0, MPS)
            script.finish()


def pairs(script: MqScript) -> None:
    for distance, first, second in product(HAZARD_DISTANCES, (0, 1), (0, 1)):
        for kind in (MPS, LPS) * 3:
            ctx, *others = script.some_contexts(3)
            for each in (ctx, *others):
                script.init_lively(each)
            for gap, step in ((first, kind), (2 * distance + second - first - 1, None)):
                for _ in range(gap):
                    script.code(script.dice.pick(others))
                script.code(ctx, step)
            script.probe(ctx)
        script.finish()


def forwarding(script: MqScript) -> None:
    """A state in each lane, which an MPS leaves alone, goes on to each lane of the next word."""
    for index, first, second in product(INDICES, (0, 1), (0, 1)):
        script.reach_width(0xFFFE)
        script.init(0, 2 * index + script.dice.below(2))
        script.init(script.spare, 2 * RAREST)
        for lane in range(2 + second):
            script.code(0 if lane == first else script.spare, MPS)
        script.code(0, LPS)
        script.finish()


def shifts(script: MqScript) -> None:
    for first, second in product(SHIFTS, SHIFTS):
        for _ in range(3 if first + second <= ONE_BYTE_OUT else 1):
            script.stir(5)
            # From here neither bin exchanges, and an MPS of the rarest state does not shift.
            script.reach_width(script.dice.between(0xC000, 0xFFFE))
            exchanges = second == 1 and MQ_QE[INDEX_BY_SHIFT[first]] << first < 2 * MQ_QE[0]
            words = [(0, first, bool(first)), (script.spare, second, second and not exchanges)]
            for ctx, shift, _ in words:
                script.init(ctx, 2 * INDEX_BY_SHIFT[shift])
            for ctx, _, is_lps in words:
                script.code(ctx, LPS if is_lps else MPS)
        script.finish()


def _take(script: MqScript, qe: int, upper: bool) -> int:
    """Code the bin that takes the part above `qe`, or below it. Gives its shift."""
    width = script.encoder.width
    script.init(0, 2 * MQ_QE.index(qe))
    script.code(0, LPS if upper == (width < 2 * qe) else MPS)
    return 16 - (width - qe if upper else qe).bit_length()


def _approach_carry(script: MqScript, countdown: int) -> int:
    """Bring C just below a carry, with CT at most `countdown`. Gives how far below it is."""
    encoder = script.encoder
    while True:
        script.stir(8)
        # Aim at a point of the interval where a byte to come will roll over.
        step = 1 << 8 + (11 - encoder.countdown) % 8
        gap = step - encoder.low % step
        for _ in range(MOST_STEPS):
            is_next = gap == (CARRY >> encoder.countdown) - encoder.low
            if is_next and gap <= NEAR and encoder.countdown <= countdown:
                return gap
            qe = max(qe for qe in MQ_QE if qe < gap) if gap > NEAR // 2 else MQ_QE[0]
            gap = gap - qe * (qe < gap) << _take(script, qe, qe < gap)
        script.close()


def late_carries(script: MqScript) -> None:
    for shift, countdown in product(range(1, ONE_BYTE_OUT + 1), repeat=2):
        for _ in range(2 * (countdown <= shift)):
            gap = _approach_carry(script, countdown)
            lower = MQ_QE[INDEX_BY_SHIFT[shift]]
            script.init(0, 2 * INDEX_BY_SHIFT[shift])
            script.init(script.spare, 2 * MQ_QE.index(min(q for q in MQ_QE if q >= gap << shift)))
            script.code(0, LPS if script.encoder.width >= 2 * lower else MPS)
            script.code(script.spare, MPS)
            script.stir(8)
            script.close()


def recipes(params: MqParams) -> Iterator[Recipe]:
    yield Recipe("lane-flushes", "A flush in each lane.", flushes, aims=["lane-flushes"])
    yield Recipe(
        "lane-sharing",
        "Both lanes on one context, in every state, by MPS and LPS.",
        sharing,
        aims=["shared-states"],
    )
    if params.contexts == 1:
        return
    yield Recipe(
        "lane-second",
        "Every state, and both sides of every comparison, in the second lane.",
        second_lane,
        aims=["second-states", "second-comparisons"],
    )
    yield Recipe(
        "lane-pairs",
        "One context in each pair of lanes, 1 to 8 words apart.",
        pairs,
        aims=["lane-pairs"],
    )
    yield Recipe("lane-forwarding", "Every state, unchanged, from word to word.", forwarding)
    yield Recipe("lane-shifts", "Every two shifts in one word.", shifts, aims=["pair-shifts"])
    yield Recipe(
        "lane-carries",
        "The second lane carries into a 0xFF that the first has just cut.",
        late_carries,
        aims=["late-carries"],
    )


class Words(lanes.Words):
    """Each array is of a bin in the second lane. `first` gives a fact of the bin before it."""

    def __init__(self, facts: Any, ops: Ops) -> None:
        super().__init__(facts, ops)
        self.second = facts.is_bin & (self.lane == 1)
        self.shared = self.second & (facts.ctx == self.first(facts.ctx))
        cut_ff = self.first(facts.once & (facts.first.held == 0xFF))
        is_short = self.first(facts.shift) + facts.shift <= ONE_BYTE_OUT
        self.late = self.second & cut_ff & is_short & facts.adds_carry

    @staticmethod
    def first(values: Any) -> Any:
        return np.roll(values, 1)


def points(params: MqParams) -> Iterator[Point]:
    indices, then = numbered("index", INDICES), [f"then {kind}" for kind in KINDS]
    yield crossed(
        "shared-states",
        "Both lanes have one context, and the first adapts it: from each state, by each two bins",
        [indices, KINDS, then],
        lambda f: (
            f.words.shared & (f.words.first(f.shift) > 0),
            f.words.first(f.index),
            f.words.first(f.kind),
            f.kind,
        ),
    )
    flushes, pairs = lanes.points(params.lanes)
    yield flushes
    if params.contexts == 1:
        return
    yield pairs
    yield crossed(
        "second-states",
        "Each state transition in the second lane, with a context of its own",
        [indices, KINDS],
        lambda f: (f.words.second & ~f.words.shared & (f.shift > 0), f.index, f.kind),
    )
    yield crossed(
        "second-comparisons",
        "In the second lane, A - Qe just below Qe and equal to it, and at 0x7FFF and 0x8000",
        [["just below Qe", "Qe", "0x7FFF", "0x8000"]],
        lambda f: (
            f.words.second,
            np.select([f.rest == x for x in (f.qe - 1, f.qe, 0x7FFF, 0x8000)], range(4), -1),
        ),
    )
    yield crossed(
        "pair-shifts",
        "Each two shifts in one word, of which the first is under 15",
        [numbered("shift", SHIFTS[:-1]), numbered("then", SHIFTS)],
        lambda f: (
            f.words.second,
            position_in(SHIFTS, f.words.first(f.shift)),
            position_in(SHIFTS, f.shift),
        ),
    )
    yield crossed(
        "late-carries",
        "The first lane cuts 0xFF and the second carries into it, at each shift of the first",
        [numbered("shift", range(1, ONE_BYTE_OUT + 1))],
        lambda f: (f.words.late, f.words.first(f.shift) - 1),
    )
