"""The transition table of a Markov source, with or without labels."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from renorm.golden.codes.source import MAX_STATES
from renorm.host.errors import InputError
from renorm.study.tables import sheet
from renorm.study.tables.columns import Heading
from renorm.study.tables.numbers import is_number, is_sum, notice_scaling, number, numbers
from renorm.study.tables.sheet import JsonObject, Row, letter_of
from renorm.study.tables.totals import names_total

Table = list[list[Fraction]]

_FROM, _TO = r"from|prev(ious)?|current|source|state", r"to|next|target"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Transitions:
    """Row s has the weights after letter s. `letters` is empty if the table names none."""

    letters: tuple[str, ...]
    rows: Table

    def in_order(self, letters: Sequence[str]) -> "Transitions":
        order = list(map(self.letters.index, letters))
        return Transitions(tuple(letters), [[self.rows[s][t] for t in order] for s in order])


def read_transitions(given: str) -> Transitions:
    """What `--markov` names: a file, or rows typed with `;` or ` / ` between."""
    typed = not sheet.is_file_name(given)
    name, text = ("--markov", given) if typed else (given, sheet.read(given))
    if sheet.is_json(text):
        rows = _json_rows(name, text)
    elif typed:
        lines = [line.partition("#")[0] for line in re.split(r"[;\n]|\s/\s", text)]
        rows = _numbered(name, list(map(sheet.bare_numbers, lines)))
    else:
        delimiter = sheet.delimiter_of(text, "\t;|, ")
        rows = sheet.rows_of(name, text, lambda line: _cells(line, delimiter))
    return _transitions(name, *_header_and_body(name, _square(name, rows)))


def _numbered(name: str, table: list[list[str]]) -> list[Row]:
    return [Row(f"{name}, row {k}", cells) for k, cells in enumerate(filter(None, table), 1)]


def _cells(line: str, delimiter: str) -> list[str]:
    decimal_commas = re.search(r"\d,\d+ ?%?,? +\d", line) and '"' not in line
    if delimiter == " " or (delimiter == "," and decimal_commas):
        return sheet.bare_numbers(line) if '"' not in line else sheet.split(line, " ")
    cells = []
    for cell in sheet.split(line, delimiter):
        parts = [] if is_number(cell) else sheet.bare_numbers(cell)
        cells += parts if parts and all(map(is_number, parts)) else [cell.strip()]
    return cells


def _json_rows(name: str, text: str) -> list[Row]:
    try:
        value = sheet.parse_json(name, text)
    except InputError:
        if "{" in text or text.count("[") != text.count("]"):
            raise
        # As numpy prints it, or with fractions.
        return _numbered(name, list(map(sheet.bare_numbers, re.findall(r"\[([^][]*)\]", text))))
    with suppress(TypeError, ValueError, KeyError, IndexError):
        table = _json_table(name, value)
        if all(isinstance(cell, str) for cells in table for cell in cells):
            return _numbered(name, table)
    raise InputError(f"{name}: expected a list of rows, or an object with a row for each letter")


def _json_table(name: str, value: Any) -> list[list[str]]:
    if not isinstance(value, JsonObject):
        if isinstance(value[0], JsonObject):  # records
            keys = [key for key, _ in value[0]]
            return [keys, *([dict(record)[key] for key in keys] for record in value)]
        return [row if isinstance(row, list) else [row] for row in value]
    lists = {key: inner for key, inner in value if isinstance(inner, list)}
    if tables := [key for key, inner in lists.items() if _holds_rows(inner)]:
        (key,) = tables
        table = _json_table(name, lists.pop(key))
        if lists.keys() == {"columns", "index"}:  # as pandas splits a table
            rows = zip(lists["index"], table, strict=True)
            return [["", *lists["columns"]], *([label, *row] for label, row in rows)]
        labels = [k for k in lists if k == "states" or Heading.of(k) is Heading.LETTER][:1]
        for unused in lists.keys() - labels:
            log.warning("%s: the table is %r, and %r is not used", name, key, unused)
        return [*(lists[k] for k in labels), *table]
    if all(isinstance(row, JsonObject) for _, row in value):
        pairs = [[a, b, weight] for a, row in value for b, weight in row]
        return [["from", "to", "probability"], *pairs]
    return [[key, *row] if isinstance(row, list) else [row] for key, row in value]


def _holds_rows(inner: list[Any]) -> bool:
    items = [item for _, item in inner] if isinstance(inner, JsonObject) else inner
    return bool(items) and all(isinstance(item, list) for item in items)


def _square(name: str, rows: list[Row]) -> list[Row]:
    """A table with a row for each transition becomes one with a row for each letter."""
    for index, (_, cells) in enumerate(rows):
        ends = [
            [k for k, cell in enumerate(cells) if re.fullmatch(end, cell.lower())]
            for end in (_FROM, _TO)
        ]
        weights = [k for k, cell in enumerate(cells) if Heading.of(cell) is Heading.WEIGHT]
        if len(ends[0]) == len(ends[1]) == len(weights) == 1:
            return _from_pairs(name, rows[index + 1 :], (ends[0][0], ends[1][0], weights[0]))
        if index > MAX_STATES:
            break
    return rows


def _from_pairs(name: str, rows: list[Row], columns: tuple[int, int, int]) -> list[Row]:
    weights: dict[tuple[str, str], str] = {}
    for place, cells in rows:
        if len(cells) <= max(columns):
            raise InputError(f"{place}: a cell is missing")
        a, b, weight = (cells[k] for k in columns)
        if (a, b) in weights:
            raise InputError(f"{place}: the step from {a!r} to {b!r} is given twice")
        weights[a, b] = weight
    letters = list(dict.fromkeys(pair[end] for end in (0, 1) for pair in weights))
    _check_size(name, len(letters))
    table = [
        Row(f"{name}, from {a!r}", [a, *(weights.get((a, b), "0") for b in letters)])
        for a in letters
    ]
    return [Row(name, ["", *letters]), *table]


def _check_size(name: str, size: int) -> None:
    if size > MAX_STATES + 2:  # a header and a total
        raise InputError(f"{name}: a Markov source has {MAX_STATES} letters at most, not {size}")


def _label(cell: str) -> str:
    """A numbered letter may have been saved as 1.0."""
    letter = letter_of(cell)
    with suppress(InputError):
        if re.fullmatch(r"\d+\.0+|\d[\d.]*[eE]\+\d+|[\uff10-\uff19]+", letter):
            return str(number(letter))
    return letter


def _counts_letters(cells: list[str]) -> bool:
    counts = ({str(k + first) for k in range(len(cells))} for first in (0, 1))
    return bool(cells) and set(cells) in counts


def _is_header(cells: list[str], rest: list[Row]) -> bool:
    """Whether a first row that has numbers in it names the columns."""
    firsts = {_label(row.cells[0]) for row in rest if not names_total(row.cells[0])}
    labels = [_label(cell) for cell in cells if not names_total(cell)]
    if len(cells) < len(rest[0].cells) or not cells[0]:
        return bool(firsts & set(labels)) or not (cells[0] or any(map(is_number, firsts)))
    if not is_number(cells[0]):
        return set(labels[1:]) == firsts
    return len(rest) == len(cells) and _counts_letters(cells)


def _is_title(cells: list[str], width: int) -> bool:
    """One such as "Table 1" has a number, but not the form of a row."""
    count, filled = sum(map(is_number, cells)), sum(map(bool, cells))
    return not count or (not is_number(cells[0]) and (len(cells) < width or 2 * count < filled))


def _header_and_body(name: str, rows: list[Row]) -> tuple[list[str], list[Row]]:
    body = [row for row in rows if any(map(is_number, row.cells))]
    if not body:
        raise InputError(f"{name} holds no probabilities")
    width = len(body[-1].cells)
    start = next((k for k, row in enumerate(rows) if not _is_title(row.cells, width)), 0)
    if rows[start] is not body[-1] and _is_header(rows[start].cells, rows[start + 1 :]):
        start += 1
    body = [row for row in rows[start:] if any(map(is_number, row.cells))]
    _check_size(name, len(body))
    for place, cells in body:
        if len(cells) != (width := len(body[0].cells)):
            raise InputError(f"{place}: {len(cells)} cells, where the first row has {width}")
    headers = [row.cells for row in rows[:start] if max(2, width - 1) <= len(row.cells) <= width]
    firsts = {row.cells[0] for row in body}
    return max(reversed(headers), key=lambda cells: len(firsts & set(cells)), default=[]), body


def _has_labels(header: list[str], rows: list[Row]) -> bool:
    """Whether each row starts with its letter, which may be a number."""
    firsts, width = [row.cells[0] for row in rows], len(rows[0].cells)
    if width == 1 or (width == len(rows) and set(firsts) == set(header)):
        return False
    if header and (not header[0] or set(firsts) <= set(header[1 - width :])):
        return True
    if width == len(rows) + 1:
        return _counts_letters(firsts) or not all(map(is_number, firsts))
    return not any(map(is_number, firsts))


def _transitions(name: str, header: list[str], rows: list[Row]) -> Transitions:
    margin = int(_has_labels(header, rows))
    table = [numbers([(place, cell) for cell in cells[margin:]]) for place, cells in rows]
    froms = [_label(row.cells[0]) for row in rows] if margin else []
    size = len(table[0])
    tos = list(map(_label, header[-size:])) if len(header) >= size else []

    froms, table = _without_total(name, froms, table)
    tos, columns = _without_total(name, tos, _turned(table))
    if len(table) != len(columns):
        raise InputError(
            f"{name}: a Markov source needs a row and a column for each letter, "
            f"and this has {len(table)} rows of {len(columns)} numbers"
        )
    if doubled := next((letter for letter in froms if froms.count(letter) > 1), None):
        raise InputError(f"{name}: the letter {doubled!r} is given twice")
    if froms and tos:
        columns = [columns[k] for k in _matched(name, froms, tos)]
    table = _turned(columns)
    said_so = header and re.fullmatch(rf"({_TO})\W+({_FROM})", header[0].lower())
    if said_so or (all(map(_is_pmf, columns)) and not all(map(_is_pmf, table))):
        log.warning("%s: each column, not each row, is read as the PMF after a letter", name)
        table = columns
    for row, weights in zip(rows, table, strict=False):
        notice_scaling(row.place, weights)
    letters = froms or (tos if len(set(tos)) == len(tos) else [])
    found = Transitions(tuple(letters), table)
    return found.in_order(sorted(letters, key=int)) if _counts_letters(letters) else found


def _is_pmf(weights: list[Fraction]) -> bool:
    return is_sum(Fraction(1), weights)


def _turned(table: Table) -> Table:
    return list(map(list, zip(*table, strict=True)))


def _without_total(name: str, labels: list[str], table: Table) -> tuple[list[str], Table]:
    if len(labels) > 1 and names_total(labels[-1]):
        if all(is_sum(column[-1], column[:-1]) for column in _turned(table)):
            log.warning("%s: %r is the total of the others, and no letter", name, labels[-1])
            return labels[:-1], table[:-1]
        log.warning("%s: %r is not the sum of the others, so it is a letter", name, labels[-1])
    return labels, table


def _keys(labels: list[str]) -> list[tuple[str, ...]]:
    """Without the words that all share, so that `P(a)` or `to a` is found under `from a`."""
    words = [re.findall(r"[^\W\d_]+|\d+|\S", label.lower()) for label in labels]
    shared = set.intersection(*map(set, words))
    return [tuple(word for word in each if word not in shared) for each in words]


def _matched(name: str, froms: list[str], tos: list[str]) -> Sequence[int]:
    """For each row, the column of the same letter."""
    pairs: list[tuple[list[Any], list[Any]]] = [(froms, tos), (_keys(froms), _keys(tos))]
    for rows, columns in pairs:
        if sorted(rows) == sorted(columns) and len(set(rows)) == len(rows):
            return list(map(columns.index, rows))
    if set(rows) & set(columns):
        raise InputError(
            f"{name}: the rows are {', '.join(froms)[:200]} and the columns "
            f"{', '.join(tos)[:200]}: both must name each letter once"
        )
    log.warning("%s: the columns are not named as the rows are, and are read in their order", name)
    return range(len(tos))
