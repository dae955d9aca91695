"""From the rows of a PMF's table to its entries: which way it runs, and where its header is."""

import logging
import re
import unicodedata
from itertools import takewhile
from typing import NamedTuple

from renorm.host.errors import InputError
from renorm.study.tables.columns import Column, Heading, choose
from renorm.study.tables.numbers import is_number, rough, sums_to_one
from renorm.study.tables.sheet import Row, letter_of

_HEADER = "a header such as `letter,probability`"

log = logging.getLogger(__name__)


class Entry(NamedTuple):
    place: str
    letter: str | None  # None where the letters are only counted: 0, 1, 2, ...
    weight: str


def entries_of(name: str, rows: list[Row]) -> list[Entry]:
    header, body = _header_and_body(name, _upright(name, rows))
    return entries_under(name, header, body)


def entries_under(name: str, header: list[str], body: list[Row]) -> list[Entry]:
    if not body or not header:
        return []
    table = [_filled(row, len(header)) for row in body]
    columns = [Column(k, cell.strip(), [row[k] for row in table]) for k, cell in enumerate(header)]
    letters, weights = choose(name, columns)
    entries = []
    for (place, _), cells in zip(body, table, strict=True):
        if not cells[weights.place].strip():
            raise InputError(f"{place}: the probability is missing")
        letter = letter_of(cells[letters.place]) if letters else None
        entries.append(Entry(place, letter, cells[weights.place]))
    if letters and not letters.is_text:  # numbers, which may be typed in another script's digits
        plain = [unicodedata.normalize("NFKC", entry.letter or "") for entry in entries]
        if len(set(plain)) == len(plain):
            return [entry._replace(letter=x) for entry, x in zip(entries, plain, strict=True)]
    return entries


def _filled(row: Row, width: int) -> list[str]:
    cells = row.cells
    if len(cells) == width + 1 and cells[-2].strip() == "0":
        cells = [*cells[:-2], ",".join(cells[-2:])]  # a decimal comma, not quoted
    if len(cells) > width:
        raise InputError(
            f"{row.place}: {len(cells)} cells where {width} are expected: "
            f"quote decimal commas, and name the columns in {_HEADER}"
        )
    return cells + [""] * (width - len(cells))


def _names_weights(cell: str) -> bool:
    return Heading.of(cell) in (Heading.WEIGHT, Heading.EITHER)


def _upright(name: str, rows: list[Row]) -> list[Row]:
    """A table that has a column for each letter is turned."""
    titles = list(takewhile(lambda row: len(row.cells) != len(rows[-1].cells), rows))
    table = rows[len(titles) :]
    if any(len(row.cells) != len(table[0].cells) for row in table):
        return rows
    if len(table) < 2 or not all(_is_title(row.cells) for row in titles):
        return rows
    top, *below = (row.cells for row in table)
    turned = [
        Row(f"{name}, column {k}", list(cells))
        for k, cells in enumerate(zip(top, *below, strict=True), 1)
    ]
    if len(top) < 2 or not all(is_number(cell) for cells in below for cell in cells[1:]):
        return rows
    is_header = all(Heading.of(cell) is not Heading.UNKNOWN for cell in top)
    if len(below) == 1 and is_number(below[0][0]) and top[0].strip():  # no row has a name
        if len(top) == 2 and is_number(top[1]):
            if sums_to_one(rough(turned[1].cells)) or not sums_to_one(rough(below[0])):
                return rows
        elif is_header and (max(map(len, top)) > 1 or not sums_to_one(rough(below[0]))):
            return rows
        turned.insert(0, Row(name, ["letter", "probability"]))
    elif len(top) < 3 or is_header:
        return rows
    elif len(below) == 1 and (not top[0].strip() or not any(map(is_number, top))):
        turned[0] = Row(name, ["letter", "probability"])
    elif (
        not any(_names_weights(cells[0]) for cells in below)
        or any(len(cells[0].strip()) == 1 and not _names_weights(cells[0]) for cells in below)
        or any(Heading.of(cell) is Heading.WEIGHT and len(cell) > 1 for cell in top[1:])
    ):
        return rows
    log.warning("%s: each column is read as a letter, named by the first row", name)
    return turned


def _is_title(cells: list[str]) -> bool:
    """Words, as against a letter whose probability is missing or mistyped."""
    mistyped = len(cells) == 2 and re.match(r"\s*[-+.,]?\d", cells[1])
    names_columns = len(cells) > 2 or (
        len(cells) == 2 and any(Heading.of(cell) is not Heading.UNKNOWN for cell in cells)
    )
    words = len(cells[0].strip()) > 1 or names_columns or _names_weights(cells[0])
    return words and not mistyped and not any(map(is_number, cells))


def _is_numbered_header(row: Row, rest: list[Row]) -> bool:
    """Whether a first row with numbers in it names the columns, as `,0` from pandas does."""
    first, *others = cells = [cell.strip() for cell in row.cells]
    if not first and others and rough(others) == list(range(len(others))):
        return all(map(is_number, others))
    counts_columns = cells == ["0", "1"]
    if not rest or not (counts_columns or (len(first) > 1 and Heading.of(first) is Heading.LETTER)):
        return False
    if sums_to_one(rough([each.cells[-1] for each in rest])):
        return True
    if counts_columns and any(is_number(each.cells[0]) for each in rest):
        return False
    raise InputError(f"{row.place} may be a header or a letter: begin the table with {_HEADER}")


def _header_and_body(name: str, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Columns without a header get empty names."""
    width = 1 if all(len(row.cells) == 1 for row in rows[len(rows) // 2 :]) else 2
    for index, (_, cells) in enumerate(rows):
        if _is_header(cells) and len(cells) >= width:
            below = rows[index + 1 :]
            if not below or not _is_header(below[0].cells) or below[0].cells == cells:
                _refuse_entries_in(rows[:index], cells)
                return cells, [row for row in below if row.cells != cells]
    start = next((k for k, row in enumerate(rows) if not _is_title(row.cells)), len(rows))
    body = rows[start:]
    if body and _is_numbered_header(body[0], body[1:]):
        header, body = body[0].cells, body[1:]
    elif start and len(rows[start - 1].cells) >= width:
        header = rows[start - 1].cells
    else:
        header = [""] * width
        if start:
            log.warning("%s is read as a title", rows[start - 1].place)
    return header, [row for row in body if row.cells != header or not _is_title(header)]


def _is_header(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and Heading.WEIGHT in map(Heading.of, cells)


def _refuse_entries_in(titles: list[Row], header: list[str]) -> None:
    """What looks like a header may be a damaged row in the middle of a table."""
    for place, cells in titles:
        if len(cells) == len(header) and any(map(is_number, cells)) and len(cells[0].strip()) == 1:
            raise InputError(f"{place} stands above the header `{','.join(header)[:60]}`")
