"""Corners of the U/V coder behind a table: those of the table, then those of the coder."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from renorm.golden.coders.base import Ops, as_ops
from renorm.golden.coders.table import TableEncoder, TableOp, TableParams
from renorm.golden.coders.uv import UvOp
from renorm.sim.coders.uv import corners as uv
from renorm.sim.coders.uv.script import UvScript
from renorm.sim.corners.contexts import HAZARD_DISTANCES, SWEPT_CONTEXTS
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Recipe, Row, Script


def _entry(row: int, letter: int, p: int, c: int) -> list[Row]:
    """Operations that give one entry any masses. The first load only moves the sum on to c."""
    moving = [(TableOp.LOAD, letter, c)] if c else []
    return [(TableOp.ROW, row, 0), *moving, (TableOp.LOAD, letter, p)]


class ThroughTable(UvScript):
    """Steers the coder behind the table, then loads the masses in batches ahead of their use."""

    def __init__(self, params: TableParams, dice: Dice) -> None:
        super().__init__(params.uv, dice)
        self.table = params

    def ops(self) -> Ops:
        wanted, letters = super().ops().tolist(), self.table.letters
        rows: list[Row] = []
        done = row = 0
        while done < len(wanted):
            base, used = self.dice.below(letters), Counter[int]()
            entries: dict[tuple[int, int, int], int] = {}
            batch: list[Row] = [(TableOp.ROW, row, 0)]
            while done < len(wanted):
                op, p, c = wanted[done]
                if op == UvOp.FLUSH:
                    batch.append(self.table.CLOSE)
                    row = 0
                else:
                    if (row, p, c) not in entries:
                        if used[row] == letters or self._ambiguous(entries, row, p, c):
                            break
                        entries[row, p, c] = letter = (base + used[row]) % letters
                        used[row] += 1
                        rows += _entry(row, letter, p, c)
                    batch.append((TableOp.SYMBOL, entries[row, p, c], 0))
                    row = entries[row, p, c] % self.table.rows
                done += 1
            rows += batch
        return as_ops(rows)

    def _ambiguous(self, entries: Iterable[tuple[int, ...]], row: int, p: int, c: int) -> bool:
        """A decoder cannot tell entries apart that overlap."""
        return self.table.decoder and any(
            other == row and start < c + p and c < start + mass for other, mass, start in entries
        )


class TableScript(Script[TableParams, TableEncoder]):
    def mass(self) -> int:
        return self.dice.between(1, 1 << self.dice.below(self.params.V))

    def enter(self, row: int, letter: int) -> None:
        """Give an entry random masses. Its row is left selected."""
        p = self.mass()
        self.extend(_entry(row, letter, p, self.dice.between(0, (1 << self.params.V) - p)))

    def use(self, row: int, letter: int) -> None:
        if self.encoder.row != row:
            self.add(TableOp.ROW, row)
        self.add(TableOp.SYMBOL, letter)

    def stir(self, count: int = 1) -> None:
        for _ in range(count):
            letter = self.dice.below(self.params.letters)
            self.enter(self.encoder.row, letter)
            self.add(TableOp.SYMBOL, letter)

    def expose(self) -> None:
        for _ in range(1 - -self.params.U // self.params.V):
            self.extend(_entry(0, 0, 1, self.dice.below(1 << self.params.V) | 1))
            self.add(TableOp.SYMBOL)


def sums(script: TableScript) -> None:
    whole, letters = 1 << script.params.V, script.params.letters
    halving = [1 << bit for bit in range(script.params.V)]
    for masses in ([1, whole - 1], [whole - 1, 0, 1], [1, *halving], [*halving[::-1], 1]):
        script.add(TableOp.ROW)
        for letter, p in enumerate(masses):
            script.add(TableOp.LOAD, letter % letters, p)
        for (row, letter), (p, _) in script.encoder.entries.items():
            if p:
                script.use(row, letter)
        script.finish()


def memory(script: TableScript) -> None:
    letters = script.params.letters
    size = letters * script.params.rows
    walking = [a for bit in range(size.bit_length() - 1) for a in (1 << bit, size - 1 ^ 1 << bit)]
    addresses = {0, size - 1, *walking, *script.dice.shuffled(range(size))[:SWEPT_CONTEXTS]}
    for order in (sorted(addresses), sorted(addresses, reverse=True)):
        for address in order:
            script.enter(*divmod(address, letters))
        for address in script.dice.shuffled(order):
            script.use(*divmod(address, letters))
        script.finish()


def hazards(script: TableScript) -> None:
    letters, rows = script.params.letters, script.params.rows
    for distance, _ in product(HAZARD_DISTANCES, range(8)):
        letter = script.dice.below(letters)
        other = letter ^ 1 << script.dice.below(script.params.symbol_bits)
        row = other % rows  # so that `other` leads back to its own row
        script.enter(row, other)
        for _ in range(3):
            script.enter(row, letter)
            for _ in range(distance - 1):
                script.use(row, other)
            script.use(row, letter)
        script.finish()


def crowded(script: TableScript) -> None:
    dice, encoder = script.dice, script.encoder
    script.add(TableOp.ROW)
    for _ in range(30):
        letters = [0, *(dice.below(script.params.letters) for _ in range(2))]
        for _ in range(200):
            if script.fields[-3] == TableOp.FLUSH:
                # A cap may empty a segment, whose loads then reach other rows: so rely on none.
                encoder.entries.clear()
            letter, roll = dice.pick(letters), dice.below(16)
            room = (1 << script.params.V) - encoder.loaded
            if roll < 8 and encoder.entries.get((encoder.row, letter), (0, 0))[0]:
                script.add(TableOp.SYMBOL, letter)
            elif roll < 13 and room:
                script.add(TableOp.LOAD, letter, min(script.mass(), room))
            elif roll < 15:
                script.add(TableOp.ROW, letter % script.params.rows)
            else:
                script.close()
        script.finish()


def random_ops(params: TableParams, count: int, dice: Dice, segment: int) -> Ops:
    """A random table over some of the letters, then random symbols."""
    most = round((count / 8) ** (0.5 if params.table_order else 1))
    letters = dice.shuffled(range(params.letters))[: max(1, min(most, 1 << params.V - 1, 256))]
    loads: list[Row] = []
    for row in sorted({0, *(letter % params.rows for letter in letters)}):
        loads.append((TableOp.ROW, row, 0))
        room = (1 << params.V) - 1 - len(letters)
        for letter in letters:
            extra = dice.below(room + 1) >> dice.below(params.V)
            room -= extra
            loads.append((TableOp.LOAD, letter, 1 + extra))
    ops = np.zeros((count, 3), np.int32)
    ops[:, 1] = np.array(letters)[dice.array(len(letters), count)]
    ops[dice.array(segment, count) == 0] = params.CLOSE
    head = as_ops([*loads, (TableOp.ROW, 0, 0)])[:count]
    ops[: len(head)] = head
    ops[-1] = params.CLOSE
    return ops


SCRIPT = ThroughTable


def recipes(params: TableParams, max_run: int) -> Iterator[Recipe]:
    for name, description, write in (
        ("table-sums", "Rows whose masses carry through every bit and sum to 2^V.", sums),
        ("table-hazards", "A symbol 1 to 8 operations after the load of its entry.", hazards),
        ("table-crowd", "Every order of operations on a few entries.", crowded),
        ("table-memory", "Every entry loaded, then read.", memory),
    ):
        yield Recipe(name, description, write, script=TableScript)
    yield from uv.recipes(params.uv, max_run)
