"""Corners of CABAC. No context is given state 63, which the standards keep for terminate bins."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import CabacEncoder, CabacOp, CabacParams
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.sim.corners import contexts, runs
from renorm.sim.corners.contexts import LPS, MPS, ContextScript
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.runs import Ending, Move, RunScript
from renorm.sim.corners.script import EMPTY, LENGTHS, TINY, Recipe, Row

LAST = 62


def _renormalised(rows: tuple[Row, ...], width: int, added: int) -> Move:
    shift = 9 - width.bit_length()
    return Move(rows, width << shift, shift, added << shift)


def bin_move(width: int, state: int, kind: int) -> Move:
    rows = ((CabacOp.INIT, 0, state), (CabacOp.BIN, 0, state & 1 ^ kind))
    lps = CABAC_LPS_RANGE[state // 2][width >> 6 & 3]
    if kind == LPS:
        return _renormalised(rows, lps, width - lps)
    return _renormalised(rows, width - lps, 0)


def bypass_move(width: int, value: int) -> Move:
    return Move(((CabacOp.BYPASS, 0, value),), width, 1, value * width)


@cache
def moves(width: int) -> list[Move]:
    """Everything that one bin can do to this range."""
    bins = (bin_move(width, 2 * k + k % 2, kind) for k in range(LAST + 1) for kind in (MPS, LPS))
    terminate = _renormalised(((CabacOp.TERMINATE, 0, 0),), width - 2, 0)
    return [*bins, bypass_move(width, 0), bypass_move(width, 1), terminate]


@cache
def _hurry(width: int, gap: int, carries: bool) -> Move | None:
    """An LPS shifts most, but holds the point only when that is near the top of the interval.

    If no carry is to come, the point may be the top itself, where every LPS leaves it.
    """

    def room(move: Move) -> int:
        return move.width - ((gap << move.shift) - move.added)

    if not carries:
        on_top = [move for move in moves(width) if room(move) == 0]
        return max(on_top, key=lambda move: move.shift, default=None)
    keeping = [move for move in moves(width) if 0 < room(move) < move.width]
    return max(keeping, key=lambda move: (2 * move.shift - room(move).bit_length(), -room(move)))


class CabacScript(RunScript[CabacParams, CabacEncoder], ContextScript[CabacParams, CabacEncoder]):
    params: CabacParams
    encoder: CabacEncoder
    UNCOUNTED = 1
    BIN = CabacOp.BIN
    INIT = CabacOp.INIT
    INDICES = LAST + 1
    LIVELY = (0, 3, 4, 7, 12, 20, 31)

    @property
    def low_bits(self) -> int:
        return 9

    @property
    def interval(self) -> tuple[int, int]:
        return self.encoder.low, self.encoder.width

    def span(self, width: int) -> int:
        return width

    def bypass(self, value: int | None = None) -> None:
        self.add(CabacOp.BYPASS, 0, self.dice.below(2) if value is None else value)

    def pause(self, count: int) -> None:
        for _ in range(count):
            if self.dice.below(4):
                self.bypass()
            else:
                self.add(CabacOp.TERMINATE)

    def stir(self, count: int = 1) -> None:
        for _ in range(count):
            if self.dice.below(3):
                self.code(self.dice.below(min(self.params.contexts, 8)))
            else:
                self.pause(1)

    def expose(self) -> None:
        self.bypass(1)  # the stop bit hides only the last bit of low

    def reach_quarter(self, quarter: int, spare: int | None) -> None:
        """Put the range in a column of the table, by a spare context if there is one."""
        while self.encoder.width >> 6 & 3 != quarter:
            if spare is None:
                self.add(CabacOp.TERMINATE)
                continue
            width = self.encoder.width
            fitting = [move for move in moves(width)[:-3] if move.width >> 6 & 3 == quarter]
            self.extend((op, spare, value) for op, _, value in self.dice.pick(fitting).rows)

    def seek(self, wanted: Callable[[int, Move], bool]) -> None:
        """Stir until some move is `wanted` from the low register as it stands, and make it."""
        while True:
            low, width = self.interval
            if found := [move for move in moves(width) if wanted(low, move)]:
                self.extend(self.dice.pick(found).rows)
                return
            self.extend(self.dice.pick(moves(width)).rows)

    def wander(self, width: int, gap: int, most: int) -> Move:
        if self.dice.below(2):
            return bypass_move(width, int(2 * gap >= width))
        return self.dice.pick(moves(width))

    def hurry(self, width: int, gap: int, carries: bool) -> Move | None:
        return _hurry(width, gap, carries)

    def ending(self, width: int, low: int, ending: Ending) -> tuple[Row, ...] | None:
        if ending.flushes:
            if (low + width - 2 >= 512) == ending.carries:
                return (self.params.CLOSE,)
            # An MPS that shifts nothing can lower the top of the interval below the carry.
            found = [move for move in moves(width) if not move.shift and low + move.width <= 513]
            usable = found and not ending.carries
            return (*self.dice.pick(found).rows, self.params.CLOSE) if usable else None
        options = moves(width)[-3:-1] if self.dice.below(2) else moves(width)
        lowest, highest = (512, 1023) if ending.carries else (0, 255)
        found = [m for m in options if m.shift and lowest <= low + (m.added >> m.shift) <= highest]
        return self.dice.pick(found).rows if found else None


def one_bin(script: CabacScript) -> None:
    for row in ((CabacOp.BYPASS, 0, 0), (CabacOp.BYPASS, 0, 1), (CabacOp.TERMINATE, 0, 0)):
        script.add(*row)
        script.close()
    for state, kind in product((0, 1, 2 * LAST, 2 * LAST + 1), (MPS, LPS)):
        script.extend(bin_move(510, state, kind).rows)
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
    for index in range(LAST + 1):
        for quarter, kind, mps in product(range(4), (MPS, LPS), (0, 1)):
            script.reach_quarter(quarter, 0)
            script.init(0, 2 * index + mps)
            script.code(0, kind)
        script.finish()


def transitions(script: CabacScript) -> None:
    # Neighbouring states can share an entry in a column, but never in all four.
    spare = 1 if script.params.contexts > 1 else None
    for index in range(LAST + 1):
        for kind, mps, quarter in product((MPS, LPS), (0, 1), range(4)):
            script.init(0, 2 * index + mps)
            script.code(0, kind)
            script.reach_quarter(quarter, spare)
            script.code(0)
        script.finish()


def _range_is(width: int, shifted: bool, low: int, move: Move) -> bool:
    return move.width == width and bool(move.shift) == shifted


def _lps_sum_is(total: int, low: int, move: Move) -> bool:
    is_lps = move.rows[-1][0] == CabacOp.BIN and move.added > 0
    return is_lps and low + (move.added >> move.shift) == total


def _leaves(total: int, lows: int, low: int, move: Move) -> bool:
    """Whether `lows` times low, plus the range, is `total` after the move."""
    return lows * (((low << move.shift) + move.added) % 512) + move.width == total


def extremes(script: CabacScript) -> None:
    edges = (256, 257, 258, 319, 320, 383, 384, 447, 448)
    goals = [
        *(partial(_range_is, width, False) for width in edges),
        *(partial(_range_is, width, True) for width in (256, 508, 510)),
        *(partial(_lps_sum_is, total) for total in (255, 256, 511, 512, 767, 768)),
        *(partial(_leaves, total, 2) for total in (511, 512, 1023, 1024)),  # a bypass bin's sum
    ]
    for goal in goals:
        for following in (0, 1, -3, -2, -1):  # one of each kind
            script.seek(goal)
            script.extend(moves(script.encoder.width)[following].rows)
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
        for ctx in chosen:
            script.init(ctx, 2 * LAST + ctx % 2)
        script.bypass(0)
        for done, ctx in enumerate(chosen, 1):
            script.code(ctx, LPS)
            if done % 8 == 0 and count > 64:  # an unbroken row of LPS is one long run
                script.code(ctx, MPS)
        script.close()


def lulls(script: CabacScript) -> None:
    for mps in (0, 1):
        script.init(0, 2 * LAST + mps)
        for _ in range(400):
            script.code(0, MPS)
        script.finish()
    for _ in range(100):
        script.init(0)
    script.stir(3)
    script.close()


def random(script: CabacScript) -> None:
    script.extend(random_ops(script.params, 12_000, script.dice, 300).tolist())


def random_ops(params: CabacParams, count: int, dice: Dice, segment: int) -> Ops:
    ops, rolls = contexts.random_bins(CabacScript, params.contexts, count, dice)
    free = rolls < 100
    # Bypass bins come alone, and in groups.
    grouped = np.repeat(dice.array(8, count // 8 + 1) == 0, 8)[:count]
    bypass = free & (grouped | (rolls < 10))
    ops[bypass] = (CabacOp.BYPASS, 0, 0)
    ops[bypass, 2] = dice.array(2, int(bypass.sum()))
    ops[rolls == 99] = (CabacOp.TERMINATE, 0, 0)
    ops[free & (dice.array(segment, count) == 0)] = params.CLOSE
    ops[-1] = params.CLOSE
    return ops


SCRIPT = CabacScript


def recipes(params: CabacParams, max_run: int) -> Iterator[Recipe]:
    yield Recipe("one-bin", "Segments of one bin of each kind.", one_bin)
    yield EMPTY
    yield Recipe("terminate", "Terminate bins of 0, until the range renormalises.", terminates)
    yield contexts.ADAPTATION
    yield Recipe("range-table", "Every entry of rangeTabLPS, by MPS and by LPS.", range_table)
    yield Recipe("transitions", "Every state transition, and a bin that shows it.", transitions)
    yield Recipe("extremes", "Range and low on both sides of each comparison.", extremes)
    yield Recipe("flushes", "Flushes at every alignment, and on both sides of a carry.", flushes)
    yield LENGTHS
    yield TINY
    yield from contexts.recipes(params.contexts)
    yield Recipe("bypass", "Groups of 1 to 300 bypass bins: zeros, ones and mixed.", bypass_groups)
    yield Recipe("lulls", "Hundreds of operations that shift next to nothing.", lulls)
    yield Recipe("bursts", "The largest shifts back to back, which fill any FIFO.", bursts)
    yield Recipe("random", "Random operations of every kind.", random)
    yield from runs.recipes(CabacScript.endings(params), max_run)
