"""Steering the CABAC encoder by bins alone."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, ClassVar

from renorm.golden.coders.cabac import CabacEncoder, CabacOp, CabacParams, next_state
from renorm.sim.coders.cabac.script import CabacScript, bypass_move
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.runs import Ending, Move
from renorm.sim.corners.script import OutOfReach
from renorm.sim.corners.steered import SteeredScript

STRIDE = 64  # bypass bins that hurry a run along in one move
SEEK_STEPS = 400
POOL = 8  # contexts that are loaded, where they can be, to choose moves from
_BYPASS_ROWS = ((CabacOp.BYPASS, 0, 0), (CabacOp.BYPASS, 0, 1))


@cache
def _stride(width: int, gap: int) -> Move | None:
    """The bypass bins that hold a point are the binary digits of gap / width."""
    digits, rest = divmod(gap << STRIDE, width)
    rows = tuple(_BYPASS_ROWS[int(digit)] for digit in f"{digits:0{STRIDE}b}")
    return Move(rows, width, STRIDE, digits * width) if rest else None


class SteeredCabac(SteeredScript[CabacParams, CabacEncoder], CabacScript):
    """Steers without terminate bins of 0 where it can, as some cores lack them."""

    NEXT_STATE: ClassVar[Any] = next_state
    MOST_MISSES = 32
    overrun = False  # whether this segment has had a run of more than `max_run` bits

    @classmethod
    @lru_cache(1 << 16)
    def context_move(cls, width: int, ctx: int, state: int, kind: int) -> Move:
        rows = ((CabacOp.BIN, ctx, state & 1 ^ kind),)
        return cls.bin_move(width, state, kind)._replace(rows=rows)

    def add(self, *row: int) -> None:
        if row in _BYPASS_ROWS:  # long runs are little else, and these touch no context
            self.encoder.bypass(row[2])
            self.fields.extend(row + (0,) * (len(self.params.COLUMNS) - 3))
        else:
            super().add(*row)
        if self.max_run and self.encoder.output.outstanding > self.max_run + self.UNCOUNTED:
            self.overrun = True

    def end_segment(self) -> None:
        # Dropped now and not later, as the next segments are steered from the states it leaves.
        data = self.encoder.output.take()[0]
        if self.max_run:
            ones = "1" * (self.max_run + self.UNCOUNTED)
            if self.overrun or ones in f"{int.from_bytes(data):b}":
                self.rewind(self.at_start)
        self.overrun = False
        super().end_segment()

    def pause(self, count: int) -> None:
        for _ in range(count):
            self.bypass()

    def adapt(self, ctx: int, kind: int) -> None:
        self.code(ctx, kind)
        if kind == LPS:  # an unbroken row of LPS is one long run
            self.bypass(0)

    def moves(self, width: int) -> list[Move]:
        present = self.present().items()
        bins = (
            self.context_move(width, ctx, state, kind)
            for state, ctx in present
            for kind in (MPS, LPS)
        )
        return [*bins, bypass_move(width, 0), bypass_move(width, 1)]

    def reach_column(self, column: int, spare: int | None = None) -> None:
        """By any spare contexts. Failing those, by terminate bins."""
        for _ in range(24):
            width = self.encoder.width
            if self.column(width) == column or not (spares := self.spares(3)):
                break
            options = [
                self.context_move(width, c, self.states[c], kind)
                for c in spares
                for kind in (MPS, LPS)
            ]
            fitting = [move for move in options if self.column(move.width) == column]
            self.extend(self.dice.pick(fitting or options[::2]).rows)
        super().reach_column(column, None)

    def seek(self, wanted: Callable[[int, Move], bool]) -> None:
        stirred = self.spares(POOL)[:3]
        for _ in range(SEEK_STEPS):
            low, width = self.interval
            if found := [move for move in self.moves(width) if wanted(low, move)]:
                self.extend(self.dice.pick(found).rows)
                return
            if self.dice.below(4):  # seldom an LPS, since only high states leave a wide range
                self.code(self.dice.pick(stirred), MPS if self.dice.below(12) else LPS)
            else:
                self.bypass()

    def wander(self, width: int, gap: int, most: int) -> Move:
        if self.dice.below(2):
            return bypass_move(width, int(2 * gap >= width))
        ctx = self.dice.below(min(len(self.states), POOL) if self.loadable else len(self.states))
        lower = self.context_move(width, ctx, self.states[ctx], MPS)
        holds = gap << lower.shift < lower.width
        return lower if holds else self.context_move(width, ctx, self.states[ctx], LPS)

    def hurry(self, width: int, gap: int, carries: bool) -> Move | None:
        return _stride(width, gap) if self.dice.below(4) else None

    def take(self, move: Move) -> None:
        op, ctx, value = move.rows[0]
        if op == CabacOp.BIN:
            self.states[ctx] = type(self).NEXT_STATE(*divmod(self.states[ctx], 2), value)

    def run(self, length: int, ending: Ending, lead: int) -> None:
        self.spares(POOL)
        start = self.mark()
        for _ in range(3):
            with suppress(OutOfReach):
                super().run(length, ending, lead)
                return
            self.rewind(start)
        raise OutOfReach(f"no run of {length} bits can end in {ending}")

    def run_segment(self, length: int, ending: Ending, lead: int) -> None:
        """Nothing, if the contexts' states or `max_run` rule the run out."""
        before = self.length
        for _ in range(4):  # the bits after a run may lengthen it past `max_run`
            try:
                super().run_segment(length, ending, lead)
            except OutOfReach:
                self.rewind(self.at_start)
                return
            if self.length > before:
                return
