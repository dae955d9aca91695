"""Which column of a table holds the probabilities, and which the letters."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import accumulate

from renorm.host.errors import InputError
from renorm.study.tables.numbers import is_number, rough, sums_to_one

MAX_COLUMNS = 64
_ROUNDING = 0.011  # of a probability that is given to two places

log = logging.getLogger(__name__)


class Heading(Enum):
    """What a column's name says that it is. The first that matches counts."""

    DERIVED = (
        r"(.*[\W_])?(cum|cumul\w*|cumsum|running|cdf|ln|log\d*|logp\w*|length|len|bits|entropy"
        r"|information|surprisal|notes?|comments?|remarks?)([\W_].*)?|.*(<|≤).*"
    )
    WEIGHT = (
        r"(p|pmf|pr|%)([\W_].*)?|(.*[\W_])?"
        r"(proba?|probab\w+|proportion|count|freq\w*|weight|percent\w*|mass|share)e?s?([\W\d_].*)?"
    )
    LETTER = r"(letter|sym(bol)?|char(acter)?|byte|name|key|word|token|label|outcome|event|x)s?"
    EITHER = r"n(\W.*)?|values?"
    INDEX = r"|#|rank|id|idx|index|row|no\.?|nr\.?|unnamed.*"
    UNKNOWN = r"(?s:.*)"

    @classmethod
    def of(cls, cell: str) -> "Heading":
        return next(kind for kind in cls if re.fullmatch(kind.value, cell.strip().lower()[:80]))


@dataclass(frozen=True, eq=False)
class Column:
    place: int
    name: str
    cells: list[str]

    def __str__(self) -> str:
        return f"column {self.name[:40]!r}" if self.name else f"column {self.place + 1}"

    @cached_property
    def heading(self) -> Heading:
        return Heading.of(self.name)

    @cached_property
    def values(self) -> list[float]:
        return rough(self.cells)

    @cached_property
    def is_numeric(self) -> bool:
        """Mostly so: a mistyped cell is to be reported, and not to change the choice."""
        filled = [cell for cell in self.cells[:1000] if cell.strip()]
        return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)

    @property
    def is_text(self) -> bool:
        return not all(map(is_number, self._above_total))

    @property
    def is_distinct(self) -> bool:
        return len(set(self._above_total) - {""}) == len(self._above_total)

    @property
    def counts_up(self) -> bool:
        cells = [cell.strip() for cell in self._above_total]
        return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))

    @property
    def is_pmf(self) -> bool:
        return sums_to_one(self.values) or (
            sums_to_one(self.values[:-1]) and abs(self.values[-1] - 1) < _ROUNDING
        )

    @property
    def _above_total(self) -> list[str]:
        """Only the last row may be a total, and have no letter or rank."""
        return self.cells if is_number(self.cells[-1]) else self.cells[:-1] or self.cells

    def agrees_with(self, other: "Column") -> bool:
        return _alike(self.values, other.values, sum)

    def accumulates(self, other: "Column") -> bool:
        sums = list(accumulate(other.values))
        return len(sums) > 2 and _alike(self.values, sums, max) and not self.agrees_with(other)


def _alike(one: list[float], other: list[float], scale: Callable[[list[float]], float]) -> bool:
    a, b = scale(one) or 1, scale(other) or 1
    return all(abs(x / a - y / b) <= _ROUNDING for x, y in zip(one, other, strict=True))


def _prefer(columns: list[Column], test: Callable[[Column], bool]) -> list[Column]:
    return list(filter(test, columns)) if len(columns) > 1 and any(map(test, columns)) else columns


def _weights(name: str, columns: list[Column]) -> Column:
    usable = [column for column in columns if column.heading is not Heading.DERIVED]
    found = _prefer(usable, lambda c: c.heading is Heading.WEIGHT and (c.is_numeric or c.place > 0))
    found = _prefer(found, lambda c: c.is_numeric)
    found = _prefer(found, lambda c: c.heading is not Heading.LETTER)
    found = _prefer(found, lambda c: c.heading is not Heading.INDEX or not c.name)
    derived = [c for c in columns if c.heading is Heading.DERIVED and c.is_numeric]
    if not found or (derived and not _may_weigh(found[0])):
        raise InputError(
            f"{name}: by its name, {(derived or columns)[0]} holds no probabilities: "
            "give each letter's own, in a column named `probability` or `count`"
        )
    found = _prefer(found, lambda c: not any(map(c.accumulates, found)))
    found = _prefer(found, lambda c: c.heading is Heading.WEIGHT or not _numbers_rows(c, found))
    if len(found) == 2 == len(columns) and found[0].heading is not Heading.WEIGHT:
        found = _prefer(found, lambda c: c.is_pmf)
        if not found[0].name or found[0].name.lower().startswith("value"):
            found = found[-1:]  # as in any table of two columns
    if not all(map(found[0].agrees_with, found[1:])):
        found = _prefer(found, lambda c: c.is_pmf)
    if other := next((c for c in found[1:] if not found[0].agrees_with(c)), None):
        raise InputError(
            f"{name}: {found[0]} and {other} may each hold the probabilities, and they differ: "
            "let only one be named `probability` or `count`"
        )
    return found[0]


def _may_weigh(column: Column) -> bool:
    named = column.heading in (Heading.WEIGHT, Heading.EITHER, Heading.UNKNOWN)
    return column.heading is Heading.WEIGHT or (named and column.is_numeric and column.place > 0)


def _numbers_rows(column: Column, among: list[Column]) -> bool:
    return column is not among[-1] and column.counts_up


def _letters(columns: list[Column], weights: Column) -> Column | None:
    found = [
        column
        for column in columns
        if column is not weights and any(column.cells)
        if column.heading is not Heading.DERIVED or (column.place == 0 and column.is_distinct)
        if column.heading is not Heading.WEIGHT or not column.is_numeric
    ]
    found = _prefer(found, lambda c: c.heading is Heading.LETTER)
    found = _prefer(found, lambda c: c.is_distinct)
    found = _prefer(found, lambda c: c.is_text)
    found = _prefer(found, lambda c: c.heading is not Heading.INDEX or not c.counts_up)
    return found[0] if found else None


def choose(name: str, columns: list[Column]) -> tuple[Column | None, Column]:
    """The columns of the letters, if they are given, and of their weights."""
    if len(columns) > MAX_COLUMNS:
        raise InputError(f"{name} has {len(columns)} columns, and the limit is {MAX_COLUMNS}")
    weights = _weights(name, columns)
    letters = _letters(columns, weights)
    in_order = weights is columns[-1] and not any(column.name for column in columns)
    by_name = weights.heading is Heading.WEIGHT and all(
        column.heading is Heading.LETTER or not column.is_numeric
        for column in columns
        if column is not weights
    )
    if len(columns) > 2 or not (in_order or by_name):
        source = f"from {letters}" if letters else "0, 1, 2, ..."
        log.warning("%s: the probabilities are from %s, the letters %s", name, weights, source)
    return letters, weights
