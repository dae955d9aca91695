"""Corners of CABAC. State 63, which the standards keep for terminate bins, is on request."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.contexts import BinaryParams
from renorm.sim.coders.cabac import lane_corners
from renorm.sim.coders.cabac.script import LAST, CabacScript
from renorm.sim.corners import contexts, runs
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.runs import Move
from renorm.sim.corners.script import EMPTY, LENGTHS, TINY, Recipe


def one_bin(script: CabacScript) -> None:
    for row in ((CabacOp.BYPASS, 0, 0), (CabacOp.BYPASS, 0, 1), (CabacOp.TERMINATE, 0, 0)):
        script.add(*row)
        script.close()
    for index, mps, kind in product((0, script.SUREST), (0, 1), (MPS, LPS)):
        script.extend(script.bin_move(510, script.state_at(index, mps), kind).rows)
        script.close()


def bypass_groups(script: CabacScript) -> None:
    for count in (*range(1, 35), 48, 64, 65, 300):
        for value in (None, 0, 1, None):
            script.code(0)
            for _ in range(count if value is None else min(count, 34)):
                script.bypass(value)
            if value:
                script.close()
        script.close()


def terminates(script: CabacScript) -> None:
    for stirred in range(5):  # from odd ranges and even ones, down through 256
        script.stir(stirred)
        for _ in range(130):
            script.add(CabacOp.TERMINATE)
        script.finish()


def range_table(script: CabacScript) -> None:
    for index in script.TABLE_ROWS:
        for column, kind, mps in product(range(len(script.TABLE_COLUMNS)), (MPS, LPS), (0, 1)):
            script.reach_column(column, 0)
            script.init(0, script.state_at(index, mps))
            script.code(0, kind)
            script.expose()
        script.close()


def transitions(script: CabacScript) -> None:
    # Neighbouring states can share an entry in a column, but never in all four.
    spare = 1 if script.params.contexts > 1 else None
    for index in range(LAST + 1):
        for kind, mps, quarter in product((MPS, LPS), (0, 1), range(4)):
            script.init(0, 2 * index + mps)
            script.code(0, kind)
            script.reach_column(quarter, spare)
            script.code(0)
            script.expose()
        script.close()


def _range_is(width: int, shifted: bool, low: int, move: Move) -> bool:
    return move.width == width and bool(move.shift) == shifted


def _lps_sum_is(total: int, low: int, move: Move) -> bool:
    is_lps = move.rows[-1][0] == CabacOp.BIN and move.added > 0
    return is_lps and low + (move.added >> move.shift) == total


def _leaves(total: int, lows: int, low: int, move: Move) -> bool:
    """Whether `lows` times low, plus the range, is `total` after the move."""
    return lows * (((low << move.shift) + move.added) % 512) + move.width == total


def extremes(script: CabacScript) -> None:
    edges = (256, 257, 258, *(edge + step for edge in script.TABLE_COLUMNS[1:] for step in (-1, 0)))
    goals = [
        *(partial(_range_is, width, False) for width in edges),
        *(partial(_range_is, width, True) for width in (256, 508, 510)),
        *(partial(_lps_sum_is, total) for total in (255, 256, 511, 512, 767, 768)),
        *(partial(_leaves, total, 2) for total in (511, 512, 1023, 1024)),  # a bypass bin's sum
    ]
    for goal in goals:
        for following in (0, 1, -3, -2, -1):  # one of each kind
            script.seek(goal)
            script.extend(script.all_moves(script.encoder.width)[following].rows)
            script.finish()


def flushes(script: CabacScript) -> None:
    for total in (256, 510, 511, 512, 513, 767, 768) * 3:
        script.seek(partial(_leaves, total + 2, 1))
        script.close()
    for count in [*range(40)] * 4:
        for _ in range(count):
            script.bypass()
        script.stir(script.dice.below(2))
        script.close()


def bursts(script: CabacScript) -> None:
    for count in (*range(1, 20), 64, 300):
        chosen = script.some_contexts(count)
        script.bypass(0)
        for _ in range(count // len(chosen)):
            for ctx in chosen:
                script.init(ctx, script.state_at(script.SUREST, ctx % 2))
            for done, ctx in enumerate(chosen, 1):
                script.code(ctx, LPS)
                if done % 8 == 0 and count > 64:  # an unbroken row of LPS is one long run
                    script.code(ctx, MPS)
        script.close()


def reserved_state(script: CabacScript) -> None:
    for quarter, kind, mps in product(range(4), (MPS, LPS), (0, 1)):
        script.reach_column(quarter, 0)
        script.init(0, 2 * (LAST + 1) + mps)
        script.code(0, kind)
        script.probe(0)
        script.finish()
    for count in range(1, 40):
        for _ in range(count):
            script.code(0, LPS if script.dice.below(8) else MPS)
        for _ in range(script.dice.pick((0, 16))):
            script.bypass()
    script.close()


def random(script: CabacScript) -> None:
    script.extend(random_ops(script.params, 12_000, script.dice, 300, type(script)).tolist())


def random_ops(
    params: BinaryParams,
    count: int,
    dice: Dice,
    segment: int,
    script: type[CabacScript] = CabacScript,
) -> Ops:
    ops, rolls = contexts.random_bins(script, params, count, dice)
    free = rolls < 100
    # Bypass bins come alone, and in groups.
    grouped = np.repeat(dice.array(8, count // 8 + 1) == 0, 8)[:count]
    bypass = free & (grouped | (rolls < 10))
    ops[bypass | (rolls == 99)] = 0
    ops[bypass, 0] = CabacOp.BYPASS
    ops[bypass, 2] = dice.array(2, int(bypass.sum()))
    ops[rolls == 99, :3] = (CabacOp.TERMINATE, 0, 0)
    ops[free & (dice.array(segment, count) == 0)] = params.CLOSE
    ops[-1] = params.CLOSE
    return ops


SCRIPT = CabacScript


def recipes(params: CabacParams, max_run: int) -> Iterator[Recipe]:
    of_states = [
        Recipe(
            "transitions",
            "Every state transition, and a bin that shows it.",
            transitions,
            aims=["transitions"],
        )
    ]
    further = [Recipe("state-63", "State 63, with its shift of 7.", reserved_state, reserved=True)]
    further += lane_corners.RECIPES if params.lanes > 1 else []
    return shared_recipes(params, max_run, of_states, further)


def shared_recipes(
    params: BinaryParams, max_run: int, of_states: list[Recipe], further: list[Recipe]
) -> Iterator[Recipe]:
    """The corners that VVC has too, with a coder's own in their places."""
    yield Recipe(
        "one-bin", "Segments of one bin of each kind.", one_bin, aims=["short-segments: 1 symbol"]
    )
    yield EMPTY
    yield Recipe("terminate", "Terminate bins of 0, until the range renormalises.", terminates)
    yield contexts.ADAPTATION
    yield Recipe(
        "range-table",
        "Every entry of the table of LPS ranges, by MPS and by LPS.",
        range_table,
        aims=["range-table", "shifts"],
    )
    yield from of_states
    yield Recipe(
        "extremes",
        "Range and low on both sides of each comparison.",
        extremes,
        aims=["ranges", "exact-sums: LPS*", "exact-sums: bypass*"],
    )
    yield Recipe(
        "flushes",
        "Flushes at every alignment, and on both sides of a carry.",
        flushes,
        aims=["exact-sums: flush*", "end-alignment"],
    )
    yield LENGTHS
    yield TINY
    yield from contexts.recipes(params.contexts)
    yield Recipe(
        "bypass",
        "Groups of 1 to 300 bypass bins: zeros, ones and mixed.",
        bypass_groups,
        aims=["bypass-groups"],
    )
    yield contexts.LULLS
    yield Recipe(
        "bursts", "The largest shifts back to back, which fill any FIFO.", bursts, aims=["bursts"]
    )
    yield from further
    yield Recipe("random", "Random operations of every kind.", random)
    yield from runs.recipes(CabacScript.endings(params), max_run)
