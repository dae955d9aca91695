"""Steering the CABAC encoder."""

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

from renorm.golden.coders.cabac import CabacEncoder, CabacOp, CabacParams
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.sim.corners.contexts import LPS, MPS, ContextScript
from renorm.sim.corners.runs import Ending, Move, RunScript
from renorm.sim.corners.script import Row

LAST = 62


def _renormalised(rows: tuple[Row, ...], width: int, added: int) -> Move:
    shift = 9 - width.bit_length()
    return Move(rows, width << shift, shift, added << shift)


def bypass_move(width: int, value: int) -> Move:
    return Move(((CabacOp.BYPASS, 0, value),), width, 1, value * width)


class CabacScript(RunScript[CabacParams, CabacEncoder], ContextScript[CabacParams, CabacEncoder]):
    params: Any
    encoder: CabacEncoder
    UNCOUNTED = 1
    BIN = CabacOp.BIN
    INIT = CabacOp.INIT
    INDICES = LAST + 1
    SUREST = LAST
    LIVELY: ClassVar[tuple[int, ...]] = (0, 3, 4, 7, 12, 20, 31)
    # The table of LPS ranges: a state index for each row, and the least range of each column.
    TABLE_ROWS = range(LAST + 1)
    TABLE_COLUMNS = range(256, 512, 64)

    @classmethod
    def lps_range(cls, state: int, width: int) -> int:
        return CABAC_LPS_RANGE[state // 2][cls.column(width)]

    @classmethod
    def column(cls, width: int) -> int:
        return (width - 256) // cls.TABLE_COLUMNS.step

    @classmethod
    def bin_move(cls, width: int, state: int, kind: int) -> Move:
        rows = ((CabacOp.INIT, 0, state), (CabacOp.BIN, 0, state & 1 ^ kind))
        lps = cls.lps_range(state, width)
        if kind == LPS:
            return _renormalised(rows, lps, width - lps)
        return _renormalised(rows, width - lps, 0)

    @classmethod
    @cache
    def all_moves(cls, width: int) -> list[Move]:
        """Everything that one bin can do to this range."""
        states = (cls.state_at(index, row % 2) for row, index in enumerate(cls.TABLE_ROWS))
        bins = (cls.bin_move(width, state, kind) for state in states for kind in (MPS, LPS))
        terminate = _renormalised(((CabacOp.TERMINATE, 0, 0),), width - 2, 0)
        return [*bins, bypass_move(width, 0), bypass_move(width, 1), terminate]

    @classmethod
    @cache
    def _hurry(cls, width: int, gap: int, carries: bool) -> Move | None:
        """An LPS shifts most, but holds the point only when that is near the top of the interval.

        If no carry is to come, the point may be the top itself, where every LPS leaves it.
        """

        def room(move: Move) -> int:
            return move.width - ((gap << move.shift) - move.added)

        if not carries:
            on_top = [move for move in cls.all_moves(width) if room(move) == 0]
            return max(on_top, key=lambda move: move.shift, default=None)
        keeping = [move for move in cls.all_moves(width) if 0 < room(move) < move.width]
        return max(
            keeping, key=lambda move: (2 * move.shift - room(move).bit_length(), -room(move))
        )

    @property
    def low_bits(self) -> int:
        return 9

    @property
    def interval(self) -> tuple[int, int]:
        return self.encoder.low, self.encoder.width

    def span(self, width: int) -> int:
        return width

    def moves(self, width: int) -> list[Move]:
        return self.all_moves(width)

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
        # An LPS or a flush keeps only the top of the interval, and an MPS only its bottom. The
        # first two bins make each end depend on both; the third lifts that above the stop bit.
        for value in (1, 0, 1):
            self.bypass(value)
        # In a decoder an error shows only once it has doubled its way up through the offset.
        for _ in range(9 * self.params.decoder):
            self.bypass()

    def reach_column(self, column: int, spare: int | None) -> None:
        """Put the range in a column of the table, by a spare context if there is one."""
        while self.column(self.encoder.width) != column:
            if spare is None:
                self.add(CabacOp.TERMINATE)
                continue
            width = self.encoder.width
            fitting = [
                move for move in self.all_moves(width)[:-3] if self.column(move.width) == column
            ]
            self.extend((op, spare, value) for op, _, value in self.dice.pick(fitting).rows)

    def seek(self, wanted: Callable[[int, Move], bool]) -> None:
        """Stir until some move is `wanted` from the low register as it stands, and make it."""
        while True:
            low, width = self.interval
            if found := [move for move in self.all_moves(width) if wanted(low, move)]:
                self.extend(self.dice.pick(found).rows)
                return
            self.extend(self.dice.pick(self.all_moves(width)).rows)

    def wander(self, width: int, gap: int, most: int) -> Move:
        if self.dice.below(2):
            return bypass_move(width, int(2 * gap >= width))
        return self.dice.pick(self.all_moves(width))

    def hurry(self, width: int, gap: int, carries: bool) -> Move | None:
        return self._hurry(width, gap, carries)

    def ending(self, width: int, low: int, ending: Ending) -> tuple[Row, ...] | None:
        if ending.flushes:
            if (low + width - 2 >= 512) == ending.carries:
                return (self.params.CLOSE,)
            # An MPS that shifts nothing can lower the top of the interval below the carry.
            found = [m for m in self.moves(width) if not m.shift and low + m.width <= 513]
            usable = found and not ending.carries
            return (*self.dice.pick(found).rows, self.params.CLOSE) if usable else None
        options = self.all_moves(width)[-3:-1] if self.dice.below(2) else self.moves(width)
        lowest, highest = (512, 1023) if ending.carries else (0, 255)
        found = [m for m in options if m.shift and lowest <= low + (m.added >> m.shift) <= highest]
        return self.dice.pick(found).rows if found else None
