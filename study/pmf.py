"""PMFs and Markov sources, typed on the command line or saved as CSV or JSON."""

import logging
import re
from typing import Any

from renorm.golden.codes.source import Source
from renorm.golden.pmf import Pmf
from renorm.host.errors import InputError
from renorm.host.output import PathLike
from renorm.host.text import SPREADSHEET_ERROR
from renorm.study.tables import sheet
from renorm.study.tables.columns import MAX_COLUMNS
from renorm.study.tables.layout import Entry, entries_of, entries_under
from renorm.study.tables.markov import read_transitions
from renorm.study.tables.numbers import is_number, notice_scaling, numbers
from renorm.study.tables.sheet import JsonObject, Row
from renorm.study.tables.totals import letter_rows

log = logging.getLogger(__name__)


def load_pmf(given: str) -> Pmf:
    """What `--pmf` names: a file, or the PMF itself."""
    return read_pmf(given) if sheet.is_file_name(given) else parse_pmf(given)


def parse_pmf(text: str) -> Pmf:
    """`M=1/11,I=4/11,...`, or the probabilities alone."""
    return _pmf("--pmf", (_from_json if sheet.is_json(text) else _inline)("--pmf", text), True)


def read_pmf(path: PathLike) -> Pmf:
    name, text = str(path), sheet.read(path)
    if sheet.is_json(text):
        return _pmf(name, _from_json(name, text), typed=True)
    filled = [line for line in text.split("\n") if line.strip() and not line.startswith("# ")]
    if len(filled) == 1 and (filled[0].count("=") > 1 or is_number(filled[0].split()[0][:1] + "0")):
        return _pmf(name, _inline(name, filled[0]), typed=True)
    delimiter = sheet.delimiter_of(text, "\t;|=,: ")  # commas late: they may be decimal commas
    rows = sheet.rows_of(name, text, lambda line: sheet.split(line, delimiter))
    return _pmf(name, entries_of(name, rows), typed=False)


def load_markov(given: str) -> Source:
    """Rows of transition probabilities: a file's lines, or typed with `;` or ` / ` between."""
    return load_chain(given)[1]


def load_chain(given: str, start: Pmf | None = None) -> tuple[tuple[str, ...], Source]:
    """The same with its letters, if the table names them, and the first letter's PMF if given."""
    name, table = given if sheet.is_file_name(given) else "--markov", read_transitions(given)
    if start and (shared := set(table.letters) & set(start.letters)):
        if len(shared) == len(table.letters) == len(start.letters):
            table = table.in_order(start.letters)
        elif start.letters != tuple(map(str, range(len(table.letters)))):
            raise InputError(f"{name} and --pmf must name the same letters")
    try:
        return table.letters, Source.markov(table.rows, start.probabilities if start else None)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _pmf(name: str, entries: list[Entry], typed: bool) -> Pmf:
    if not entries:
        raise InputError(f"{name} holds no probabilities")
    values = numbers([(entry.place, entry.weight) for entry in entries])
    weights = {}
    for index in letter_rows(entries, values, typed=typed):
        place, letter, _ = entries[index]
        if letter == "" or SPREADSHEET_ERROR.fullmatch(letter or ""):
            raise InputError(f"{place}: the letter is missing")
        letter = letter or str(index)
        if letter in weights:
            raise InputError(f"{place}: the letter {letter!r} is given twice")
        weights[letter] = values[index]
    try:
        pmf = Pmf(tuple(weights), tuple(weights.values()))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    notice_scaling(name, list(weights.values()))
    return pmf


def _inline(name: str, text: str) -> list[Entry]:
    if "=" not in text:
        return [Entry(name, None, cell) for cell in sheet.bare_numbers(text)]
    # A letter may itself be a comma or an equals sign, and a number may hold a decimal comma.
    weight = r"[^\s,;=]*(?:,\d[\deE+%-]*(?![^\s,;=]*\s*=)|\s?/\s?[\d.]+)?(?:\s%(?!\s*=))?"
    item = re.compile(rf"(\s*(?:'.'|\".\"|[,;=]|[^,;=]*))\s*=\s*({weight})(?:\s*[,;]|\s|$)")
    entries, position = [], 0
    while text[position : position + 80].strip():
        match = item.match(text, position)
        if not match:
            raise InputError(f"{name}: write LETTER=PROBABILITY, not {text[position:][:40]!r}")
        letter = sheet.letter_of(match[1])
        entries.append(Entry(f"{name}, letter {letter!r}", letter, match[2]))
        position = match.end()
    return entries


def _from_json(name: str, text: str) -> list[Entry]:
    value = sheet.parse_json(name, text)
    while isinstance(value, JsonObject):
        nested = [(key, inner) for key, inner in value if isinstance(inner, list)]
        if len(nested) != 1:
            break
        if len(value) > 1:
            log.warning("%s: the probabilities are from the key %r", name, nested[0][0])
        value = nested[0][1]  # {"pmf": ...}
    if isinstance(value, JsonObject) and nested:
        header, table = _side_by_side(name, nested)
    elif value and all(isinstance(item, JsonObject) for item in value):
        header = list(dict.fromkeys(key for record in value for key, _ in record))
        if any(len(record) != len(dict(record)) for record in value):
            raise InputError(f"{name}: an entry has a key twice")
        if len(header) == len(value) > 1 and all(len(record) == 1 for record in value):
            return [_json_entry(f"{name}, entry {k}", *item) for k, item in enumerate(value, 1)]
        header = header[: MAX_COLUMNS + 1]
        table = [[record.get(key) for key in header] for record in map(dict, value)]
    else:
        return [_json_entry(f"{name}, entry {k}", item) for k, item in enumerate(value, 1)]
    rows = [
        Row(f"{name}, entry {k}", [cell if isinstance(cell, str) else "" for cell in cells])
        for k, cells in enumerate(table, 1)
    ]
    return entries_under(name, header, rows)


def _side_by_side(name: str, columns: list[tuple[str, Any]]) -> tuple[list[str], list[Any]]:
    """The table of columns that are lists, or objects with the same keys as pandas writes them."""
    header, lists = [key for key, _ in columns], [inner for _, inner in columns]
    if all(isinstance(inner, JsonObject) for inner in lists):
        keys = [key for key, _ in lists[0]]
        if any([key for key, _ in inner] != keys for inner in lists):
            raise InputError(f"{name} holds several tables: keep one")
        header.append("")
        lists = [*([cell for _, cell in inner] for inner in lists), keys]
    if len(set(map(len, lists))) > 1:
        raise InputError(f"{name}: the lists differ in length")
    return header, list(zip(*lists, strict=True))


def _json_entry(place: str, item: Any) -> Entry:
    if isinstance(item, str):
        return Entry(place, None, item)
    if isinstance(item, list | tuple) and [type(part) for part in item] == [str, str]:
        return Entry(place, item[0], item[1])
    raise InputError(f"{place}: expected a letter and its probability")
