"""Corners of the U/V decoder behind a table, whose live entries must not overlap."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from renorm.golden.coders.table import TableEncoder, TableOp, TableParams
from renorm.sim.coders.uv import corners as uv_encoder
from renorm.sim.coders.uv.decoding import corners as uv
from renorm.sim.coders.uv.script import UvScript
from renorm.sim.coders.uv_table.corners import random_ops
from renorm.sim.corners.contexts import HAZARD_DISTANCES
from renorm.sim.corners.script import EMPTY, LENGTHS, TINY, Recipe, Script
from renorm.sim.decoding import corners as shared

MOST_LETTERS = 256
MOST_ROWS = 4
# The coder's own corners need a load for most symbols, which may take a decoder long.
_THROUGH_TABLE = ("one-symbol", "shifts", "widths", "products")


class WholeRows(Script[TableParams, TableEncoder]):
    """Loads each row in one go, and codes only what it has loaded."""

    letters: Sequence[int] = ()

    @property
    def whole(self) -> int:
        return 1 << self.params.V

    def some_letters(self, count: int) -> list[int]:
        return self.dice.shuffled(range(self.params.letters))[: min(count, self.whole)]

    def load(self, letters: Sequence[int], masses: Sequence[int], row: int | None = None) -> None:
        """Into one row, or into each that these letters lead to."""
        rows = {0, *(letter % self.params.rows for letter in letters)} if row is None else {row}
        for each in sorted(rows, reverse=True):
            self.add(TableOp.ROW, each)
            self.extend((TableOp.LOAD, *entry) for entry in zip(letters, masses, strict=True))
        self.letters = [letter for letter, p in zip(letters, masses, strict=True) if p]

    def split(self, count: int) -> list[int]:
        """Random masses that sum to 2^V."""
        cuts = {self.dice.between(1, self.whole - 1) for _ in range(count - 1)}
        masses = [high - low for low, high in pairwise([0, *sorted(cuts), self.whole])]
        return masses + [0] * (count - len(masses))

    def stir(self, count: int = 1) -> None:
        if not self.letters:
            letters = self.some_letters(MOST_ROWS if self.params.table_order else 12)
            self.load(letters, self.split(len(letters)))
        for _ in range(count):
            self.add(TableOp.SYMBOL, self.dice.pick(self.letters))

    def expose(self) -> None:
        self.stir(8)

    def use(self, row: int, letter: int) -> None:
        if self.encoder.row != row:
            self.add(TableOp.ROW, row)
        self.add(TableOp.SYMBOL, letter)


def _shapes(script: WholeRows, count: int) -> Iterator[list[int]]:
    """Masses that are powers of two, as only those use the top of their part, and sum to 2^V."""
    for choose in (max, min, script.dice.pick):
        masses = [script.whole // 2] * 2
        while (
            len(masses) < count
        ):  # halving the largest gives a flat row, and the least a steep one
            at = masses.index(choose([p for p in masses if p > 1]))
            masses[at : at + 1] = [masses[at] // 2] * 2
        yield script.dice.shuffled(masses)


def boundaries(script: WholeRows) -> None:
    count = min(script.params.letters, script.whole, MOST_LETTERS)
    for shape, masses in enumerate(_shapes(script, count)):
        letters = script.some_letters(count)
        letters = letters if shape == 2 else sorted(letters)
        # The pinning letters, first and last, are the lightest: then few of them are needed.
        for end, lightest in zip((0, -1), sorted(masses), strict=False):
            at = masses.index(lightest, -end)
            masses[end], masses[at] = masses[at], masses[end]
        row = script.dice.below(script.params.rows)
        script.load(letters, masses, row)
        for done, (letter, end) in enumerate(product(letters, (0, -1)), 1):
            script.use(row, letter)
            bits = script.params.V + 1 - masses[end].bit_length()
            for _ in range(-(-(script.params.U + script.params.V) // bits)):
                script.use(row, letters[end])
            if done % 16 == 0:
                script.close()
        script.close()


def sparse(script: WholeRows) -> None:
    whole = script.whole
    for masses in ([whole - 1], [1], [0, 1, 0, 0, whole - 1], [whole - 2, 0, 1, 1], [1, 0, 2]):
        letters = sorted(script.some_letters(len(masses)))
        if any(masses := masses[: len(letters)]):
            script.load(letters, masses)
            script.stir(24)
            script.close()


def hazards(script: WholeRows) -> None:
    for distance, _ in product(HAZARD_DISTANCES, range(2)):
        letter = script.dice.below(script.params.letters)
        other = letter ^ 1 << script.dice.below(script.params.symbol_bits)
        row = other % script.params.rows  # so that `other` leads back to its own row
        for _ in range(2):
            most = max(script.whole // 16, 1)
            script.load([other, letter], [script.dice.between(1, most) for _ in range(2)], row)
            for _ in range(distance - 1):
                script.use(row, other)
            script.use(row, letter)
        script.close()


def orders(script: WholeRows) -> None:
    """All in row 0, to which both letter 0 and a flush lead."""
    rows = {
        TableOp.SYMBOL: (TableOp.SYMBOL, 0),
        TableOp.FLUSH: script.params.CLOSE,
        TableOp.ROW: (TableOp.ROW, 0),
        TableOp.LOAD: (TableOp.LOAD, 1, 0),
    }
    for first, second in product(rows, rows):
        script.load([0], [script.dice.between(1, max(script.whole // 16, 1))], 0)
        script.extend([rows[first], rows[second], rows[TableOp.SYMBOL]])
        script.close()


def memory(script: WholeRows) -> None:
    letters, size = script.params.letters, script.params.letters * script.params.rows
    walking = [a for bit in range(size.bit_length() - 1) for a in (1 << bit, size - 1 ^ 1 << bit)]
    rows: dict[int, list[int]] = {}
    for address in sorted({0, size - 1, *walking}):
        rows.setdefault(address // letters, []).append(address % letters)
    for row, used in rows.items():
        del used[script.whole :]
        script.load(
            used, [script.dice.between(1, script.whole // len(used) - 1 or 1) for _ in used], row
        )
    for row, letter in script.dice.shuffled((r, k) for r in rows for k in rows[r] * 3):
        script.use(row, letter)
    script.close()


def random(script: WholeRows) -> None:
    script.extend(random_ops(script.params, 12_000, script.dice, 150).tolist())


def recipes(params: TableParams, max_run: int) -> Iterator[Recipe]:
    for recipe in (EMPTY, LENGTHS, TINY):
        yield recipe._replace(script=WholeRows)
    for name, description, write in (
        ("table-boundaries", "Each letter of flat and steep rows, at both its ends.", boundaries),
        ("table-sparse", "Rows with one letter, with letters of no mass, and with a gap.", sparse),
        ("table-hazards", "A symbol 1 to 8 operations after the load of its entry.", hazards),
        ("table-order", "Each kind of operation right after each kind.", orders),
        ("table-memory", "Entries whose addresses differ in each bit.", memory),
    ):
        yield Recipe(name, description, write, script=WholeRows, aims=[name])
    for recipe in uv_encoder.recipes(params.uv, max_run):
        if recipe.name in _THROUGH_TABLE:
            yield recipe
    yield from shared.at_each_pace(
        Recipe("bursts", "Symbols of V bits each, back to back.", _bursts, aims=["bursts"])
    )
    yield from uv.own_recipes(params)
    yield Recipe("random", "Random symbols under a random table.", random, script=WholeRows)


def _bursts(script: UvScript) -> None:
    places = [script.dice.below(script.whole) for _ in range(2)]
    for _ in range(300):
        script.symbol(1, script.dice.pick(places))
    script.close()
