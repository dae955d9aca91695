"""Outstanding runs of any length, for the coders that count them.

Take a point whose binary digits are some lead bits, a 1, and zeros for ever. While the interval
holds that point, its lower end reads: the lead bits, a 0, and ones. So a run is as long as the
number of bits that we let the encoder shift, and its alignment is the number of lead bits.
"""

import enum
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise, product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, Params
from renorm.host.errors import InputError
from renorm.sim.corners.script import E, OutOfReach, P, Recipe, Row, Script
from renorm.sim.stimulus import as_stimulus

# Past 2^16 bits, with enough to spare for a counter of whole bytes or words to pass its own power.
DEFAULT_MAX_RUN = (1 << 16) + 256
SHORTEST_CAP = 8  # CABAC's empty segment has a run of 7
LONGEST_RUN = (1 << 22) + 256
LONGEST_CROSSED = (1 << 18) + 256
ALIGNED_FROM = 32  # from this length, coverage tells runs apart by their alignment
CROSSED_UP_TO = 129  # every ending at every alignment
EVERY_ENDING_UP_TO = 1025
MAX_LEAD = 31
FRACTION = MAX_LEAD + 1  # the point may have digits below the register
RANDOM_TAIL = 160  # bits at the end of a long run that are steered at leisure


class Ending(enum.StrEnum):
    CARRY = "carry"
    NO_CARRY = "no-carry"
    FLUSH = "flush"
    FLUSH_CARRY = "flush-carry"  # the flush itself carries

    @property
    def carries(self) -> bool:
        return self in (Ending.CARRY, Ending.FLUSH_CARRY)

    @property
    def flushes(self) -> bool:
        return self in (Ending.FLUSH, Ending.FLUSH_CARRY)


class Move(NamedTuple):
    """Operations, and the interval after them: low = (low << shift) + added."""

    rows: tuple[Row, ...]
    width: int
    shift: int
    added: int


class RunScript(Script[P, E]):
    # How many bits of a run, at its head, the coder's `outstanding` register does not count.
    UNCOUNTED: ClassVar[int]
    # After so many random moves in a row that lose the point, no move is thought to hold it.
    MOST_MISSES: ClassVar[int] = 1 << 24

    @property
    @abstractmethod
    def low_bits(self) -> int:
        """The size of the low register."""

    @property
    @abstractmethod
    def interval(self) -> tuple[int, int]:
        """The low and width registers."""

    @abstractmethod
    def span(self, width: int) -> int:
        """A width in the units of the low register."""

    @abstractmethod
    def wander(self, width: int, gap: int, most: int) -> Move:
        """A random move, likely to shift at most `most` bits and keep the point `gap` above low."""

    @abstractmethod
    def hurry(self, width: int, gap: int, carries: bool) -> Move | None:
        """A move that keeps the point and shifts much, if there is a good one."""

    @abstractmethod
    def ending(self, width: int, low: int, ending: Ending) -> tuple[Row, ...] | None:
        """Operations that end a run from here in this way, if any do."""

    def take(self, move: Move) -> None:
        """A run is planned before it is added. For scripts whose moves depend on earlier ones."""

    def mark(self) -> Any:
        """What `rewind` needs to undo every `take` from now on."""

    def rewind(self, mark: Any) -> None:
        """Go back to a `mark`."""

    @classmethod
    def endings(cls, params: Any) -> tuple[Ending, ...]:
        return tuple(Ending)

    def run(self, length: int, ending: Ending, lead: int) -> None:
        """Shift out `lead` bits, then grow a run to exactly `length` bits, and end it."""
        if ending not in self.endings(self.params):
            raise InputError(f"with these parameters no run can end in {ending}")
        low, width = self.interval
        bits = lead + self.UNCOUNTED + length
        rows: list[Row] = []
        gap, start = None, self.mark()
        if bits > RANDOM_TAIL + lead:
            gap = self._point(low, width, lead)
            while bits > RANDOM_TAIL:
                whole, fraction = divmod(gap, 1 << FRACTION)
                quick = None if fraction else self.hurry(width, whole, ending.carries)
                move = quick or self._wander(width, gap, bits)
                self.take(move)
                rows += move.rows
                width, gap, bits = move.width, _after(gap, move), bits - move.shift
        before_tail = self.mark()
        for _ in range(1000):
            self.rewind(before_tail)
            if tail := self._tail(width, gap or self._point(low, width, lead), bits, ending):
                self.rewind(start)
                self.extend(rows + tail)
                return
        raise OutOfReach(f"no run of {length} bits after {lead} lead bits can end in {ending}")

    def _point(self, low: int, width: int, lead: int) -> int:
        """The gap from low up to a random odd multiple of 2^-(lead + 1) inside the interval."""
        unit = 1 << (self.low_bits + FRACTION - lead - 1)
        bottom, top = low << FRACTION, (low + self.span(width)) << FRACTION
        odd = range((bottom // unit + 1) | 1, (top - 1) // unit + 1, 2)
        return self.dice.pick(odd) * unit - bottom

    def _wander(self, width: int, gap: int, most: int) -> Move:
        # A point that `hurry` has put on the interval's very top may stay there.
        on_top = gap == self.span(width) << FRACTION
        for _ in range(self.MOST_MISSES):
            move = self.wander(width, gap >> FRACTION, most)
            limit = (self.span(move.width) << FRACTION) + on_top
            if move.shift <= most and 0 < _after(gap, move) < limit:
                return move
        raise OutOfReach("no move holds the run")

    def _tail(self, width: int, gap: int, bits: int, ending: Ending) -> list[Row] | None:
        rows: list[Row] = []
        while bits:
            try:
                move = self._wander(width, gap, bits)
            except OutOfReach:
                return None
            self.take(move)
            rows += move.rows
            width, gap, bits = move.width, _after(gap, move), bits - move.shift
        last = self.ending(width, (1 << self.low_bits) - (gap >> FRACTION), ending)
        return None if last is None else [*rows, *last]

    def run_segment(self, length: int, ending: Ending, lead: int) -> None:
        self.run(length, ending, lead)
        if not ending.flushes:
            self.stir(self.dice.below(3))
            self.close()


def _after(gap: int, move: Move) -> int:
    return (gap << move.shift) - (move.added << FRACTION)


def recipes(endings: tuple[Ending, ...], max_run: int) -> Iterator[Recipe]:
    """A corner for each power of two, in rising order."""
    yield Recipe(
        "first-carry",
        "Carries into the first bits of a segment, before any byte is out.",
        _first_carry,
        aims=["first-carry"],
    )
    powers = [1 << k for k in range(1, max_run.bit_length())]
    done = 0
    for power in powers:
        lengths = [n for n in (power - 1, power, power + 1) if done < n <= max_run]
        if lengths:
            done = lengths[-1]
            span = f"{lengths[0]} to {done}" if len(lengths) > 1 else str(done)
            description = f"Outstanding runs of {span} bits."
            usual, crossed = (partial(write, lengths, endings) for write in (_runs, _crossed))
            yield Recipe(
                f"run-{power}", description, usual, write_crossed=crossed, aims=_aims(lengths)
            )
        if power == min(256, powers[-1]):
            yield Recipe(
                "run-trains",
                "Runs that follow each other, and large shifts, while a run drains.",
                partial(_trains, done),
            )
    if done < max_run:
        description = f"Outstanding runs of {max_run} bits, the longest in the suite."
        usual, crossed = partial(_longest, max_run, endings), partial(_crossed, [max_run], endings)
        yield Recipe(
            f"run-{max_run}", description, usual, write_crossed=crossed, aims=_aims([max_run])
        )


def _aims(lengths: list[int]) -> tuple[str, ...]:
    order = (1 << (lengths[0] + 1).bit_length() - 1) - 1
    aligned = ALIGNED_FROM <= lengths[-1] <= CROSSED_UP_TO and len(lengths) > 1
    return (
        *(f"run-lengths: {length} bits" for length in lengths),
        f"run-endings: {order} to *",
        *["run-alignment"] * aligned,
    )


def _first_carry(script: RunScript[Any, Any]) -> None:
    for lead, length in product(range(8), range(1, 9)):
        script.run_segment(length, Ending.CARRY, lead)


def _crossed(lengths: list[int], endings: tuple[Ending, ...], script: RunScript[Any, Any]) -> None:
    for length, ending, alignment in product(lengths, endings, range(8)):
        script.run_segment(length, ending, alignment + 8 * script.dice.below(4))


def _runs(lengths: list[int], endings: tuple[Ending, ...], script: RunScript[Any, Any]) -> None:
    if lengths[0] <= CROSSED_UP_TO:
        return _crossed(lengths, endings, script)
    cases = list(product(lengths, endings))
    if lengths[0] > EVERY_ENDING_UP_TO:
        # The shorter lengths have shown the endings, so only the counter is in question.
        cases = list(
            zip(lengths[::-1], (Ending.CARRY, Ending.NO_CARRY, Ending.FLUSH), strict=False)
        )
    for length, ending in sorted(cases):
        script.run_segment(length, ending, script.dice.below(MAX_LEAD + 1))


def _longest(length: int, endings: tuple[Ending, ...], script: RunScript[Any, Any]) -> None:
    if length <= EVERY_ENDING_UP_TO:
        _runs([length], endings, script)
    else:
        ending = Ending.NO_CARRY if length == DEFAULT_MAX_RUN else Ending.CARRY
        script.run_segment(length, ending, script.dice.below(MAX_LEAD + 1))


def _trains(longest: int, script: RunScript[Any, Any]) -> None:
    dice = script.dice
    for _ in range(12):
        for _ in range(6):
            length = dice.between(1, dice.pick((min(longest, 40), longest)))
            with suppress(OutOfReach):
                script.run(length, dice.pick((Ending.CARRY, Ending.NO_CARRY)), dice.between(2, 9))
        script.stir(20)
        script.close()


def within_cap(params: Params, ops: Ops, max_run: int, uncounted: int) -> Ops:
    """`ops` with those segments emptied in which a run, counted bit by bit, passes `max_run`."""
    while True:
        pieces = [coded for _, coded in as_stimulus(ops).encoded(params, ["outstanding"])]
        outstanding = np.concatenate([coded.registers["outstanding"] for coded in pieces])
        closes = params.ends_segment(ops)
        segments = np.cumsum(closes, dtype=np.int64) - closes.astype(np.int64)
        too_long = set(segments[outstanding > max_run].tolist())

        # A run can also grow and end within one operation. It then shows as ones in the bytes.
        data = b"".join(coded.data for coded in pieces)
        bits = np.unpackbits(np.frombuffer(data, np.uint8)).tobytes()
        ends = [end for coded in pieces for end in coded.end_bits.tolist()]
        for segment, (previous, end) in enumerate(pairwise([0, *ends])):
            if b"\1" * (max_run + uncounted) in bits[previous + -previous % 8 : end]:
                too_long.add(segment)

        if not too_long:
            return ops
        # Later segments now start from other context states, so they are checked again.
        ops = ops[~(np.isin(segments, list(too_long)) & params.is_symbol(ops) & ~closes)]
