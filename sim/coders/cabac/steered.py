"""Corners of CABAC for a core that takes no init inside a segment."""

from itertools import product

from renorm.sim.coders.cabac import steered_lanes
from renorm.sim.coders.cabac.script import LAST
from renorm.sim.coders.cabac.steered_script import SteeredCabac
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.steered import SHARED, Steering, either_mps


def range_table(script: SteeredCabac) -> None:
    columns = range(len(script.TABLE_COLUMNS))
    for index, kind, column in product(script.TABLE_ROWS, (LPS, MPS), columns):
        with script.goal():
            ctx = script.at_index(index)
            script.reach_column(column)
            script.code(ctx, kind)


def transitions(script: SteeredCabac) -> None:
    # Neighbouring states can share an entry in a column, but never in all four.
    for mps, index, kind, half in product((0, 1), range(LAST + 1), (LPS, MPS), (0, 2)):
        with script.goal():
            ctx = script.obtain(2 * index + mps)
            script.code(ctx, kind)
            script.reach_column(half + mps)
            script.code(ctx, MPS)


def bursts(script: SteeredCabac) -> None:
    for count in (*range(1, 20), 64):
        with script.goal():
            chosen = script.obtain_many(count, *(script.state_at(script.SUREST, k) for k in (0, 1)))
            script.bypass(0)
            for ctx in chosen:
                script.code(ctx, LPS)


def reserved_state(script: SteeredCabac) -> None:
    for quarter, kind, state in product(range(4), (MPS, LPS), either_mps(LAST + 1)):
        with script.goal():
            ctx = script.obtain(state)
            script.reach_column(quarter)
            script.code(ctx, kind)
            script.probe(ctx)
    for count in range(1, 40):
        with script.goal():
            ctx = script.obtain(*either_mps(LAST + 1))
            for _ in range(count):
                script.code(ctx, LPS if script.dice.below(8) else MPS)


SCRIPT = SteeredCabac
STEERING = {
    **SHARED,
    **steered_lanes.STEERING,
    "range-table": Steering(range_table, 45_000),
    "transitions": Steering(transitions, 45_000),
    "bursts": Steering(bursts, 20_000),
    "state-63": Steering(reserved_state, 5_000),
}
