"""PMFs and Markov sources, typed on the command line or saved as CSV or JSON."""

import csv
import json
import logging
import os
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from renorm.golden.codes.source import Source
from renorm.golden.pmf import Pmf
from renorm.host.errors import InputError
from renorm.host.output import PathLike
from renorm.host.text import read_text
from renorm.study.numbers import is_number, is_whole, numbers

MAX_CHARACTERS = 1 << 24

_LETTER_COLUMN = re.compile(r"(letter|sym(bol)?|char(acter)?|byte|name|key|x)s?")
_WEIGHT_COLUMN = re.compile(r"(p|pmf|pr|n|%)(\W.*)?|(prob|count|freq|weight|percent|mass|share).*")

log = logging.getLogger(__name__)


class _Entry(NamedTuple):
    place: str
    letter: str | None  # None where the letters are only counted: 0, 1, 2, ...
    weight: str


def load_pmf(given: str) -> Pmf:
    """What `--pmf` names: a file, or the PMF itself."""
    return read_pmf(given) if _is_file_name(given) else parse_pmf(given)


def parse_pmf(text: str) -> Pmf:
    """`M=1/11,I=4/11,...`, or the probabilities alone."""
    return _pmf("--pmf", _from_json("--pmf", text) if _is_json(text) else _inline("--pmf", text))


def read_pmf(path: PathLike) -> Pmf:
    name, text = str(path), _read(path)
    return _pmf(name, _from_json(name, text) if _is_json(text) else _from_table(name, text))


def load_markov(given: str) -> Source:
    """Rows of transition probabilities: a file's lines, or typed with `;` or ` / ` between."""
    name, text = (given, _read(given)) if _is_file_name(given) else ("--markov", given)
    if _is_json(text):
        lines = re.findall(r"\[([^][]*)\]", text)
    else:
        lines = re.split(r"[;\n]|\s/\s" if name == "--markov" else "\n", text)
    cells = [_bare_numbers(line.partition("#")[0]) for line in lines]
    size = len(cells := [row for row in cells if any(map(is_number, row))])
    # Titles and headers have no number, and a row may start with its letter's name.
    cells = [row[1:] if len(row) > size and not is_number(row[0]) else row for row in cells]
    rows = [numbers([(f"{name}, row {k}", c) for c in row]) for k, row in enumerate(cells, 1)]
    for row in rows:
        _notice_scaling(name, row)
    try:
        return Source.markov(rows)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _read(path: PathLike) -> str:
    """The text, without invisible characters, `//` comment lines and Markdown fences."""
    text = re.sub("[\0\x1a\u200b\ufeff]", "", read_text(path, MAX_CHARACTERS))
    return re.sub(r"(?m)^(```\w*|[ \t]*// .*)$", "", text)


def _is_file_name(given: str) -> bool:
    looks_like_one = re.fullmatch(r"[^=,]*(\.[a-zA-Z]{2,4}|/[a-zA-Z][^=,]*)", given)
    return bool(looks_like_one) or os.path.exists(given)


def _is_json(text: str) -> bool:
    return bool(re.match(r"\s*(\{\s*[\"'}]|\[\s*[-+.\d\"\[\]{N])", text))


def _pmf(name: str, entries: list[_Entry]) -> Pmf:
    if not entries:
        raise InputError(f"{name} holds no probabilities")
    weights = numbers([(entry.place, entry.weight) for entry in entries])
    if (entries[-1].letter or "").lower() in ("total", "sum"):
        entries, weights = entries[:-1], weights[:-1]
    letters: dict[str, None] = {}
    for index, (place, letter, _) in enumerate(entries):
        if letter == "":
            raise InputError(f"{place}: the letter is missing")
        if letter in letters:
            raise InputError(f"{place}: the letter {letter!r} is given twice")
        letters[letter or str(index)] = None
    try:
        pmf = Pmf(tuple(letters), tuple(weights))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    _notice_scaling(name, weights)
    return pmf


def _notice_scaling(name: str, weights: list[Fraction]) -> None:
    if not is_whole(weights) and any(weight.denominator > 1 for weight in weights):
        log.warning("%s: probabilities that do not sum to 1 have been scaled", name)


def _letter(cell: str) -> str:
    """Trimmed and unquoted, but a blank is a letter too."""
    letter = cell.strip() or cell[:1]
    return letter[1:-1] if len(letter) > 2 and letter[0] == letter[-1] in "'\"" else letter


def _bare_numbers(text: str) -> list[str]:
    """Where blanks or semicolons part the numbers, a comma between digits is a decimal comma."""
    text = re.sub(r"(?<=\d) ?([/%]) ?(?=[\d,;]|$)", r"\1", text.replace('"', "").strip())
    cells = re.split(r"[\s;]+|,\s+", text)
    if len(cells) == 1 or any(re.search(r",.*[,.]|\..*,", cell) for cell in cells):
        cells = re.split(r"[\s;,]+", text)
    return [cell for cell in cells if cell]


def _inline(name: str, text: str) -> list[_Entry]:
    if "=" not in text:
        return [_Entry(name, None, cell) for cell in _bare_numbers(text)]
    # A letter may itself be a comma or an equals sign, and a number may hold a decimal comma.
    weight = r"[^\s,;=]*(?:,\d[\deE+%-]*(?![^\s,;=]*\s*=)|\s?/\s?[\d.]+)?(?:\s%(?!\s*=))?"
    item = re.compile(rf"(\s*(?:'.'|\".\"|[,;=]|[^,;=]*))\s*=\s*({weight})(?:\s*[,;]|\s|$)")
    entries, position = [], 0
    while text[position : position + 80].strip():
        match = item.match(text, position)
        if not match:
            raise InputError(f"{name}: write LETTER=PROBABILITY, not {text[position:][:40]!r}")
        letter = _letter(match[1])
        entries.append(_Entry(f"{name}, letter {letter!r}", letter, match[2]))
        position = match.end()
    return entries


class _Object(list[tuple[str, Any]]):
    """A JSON object as its pairs, so that a repeated key is not lost."""


def _from_json(name: str, text: str) -> list[_Entry]:
    try:
        value = json.loads(
            text, object_pairs_hook=_Object, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a PMF") from None
    if isinstance(value, _Object):
        nested = [(key, inner) for key, inner in value if isinstance(inner, list)]
        if len(nested) == 1:  # {"pmf": ...}
            value = nested[0][1]
        elif len(nested) == 2 and (columns := _columns([key for key, _ in nested])):
            if len(nested[0][1]) != len(nested[1][1]):
                raise InputError(f"{name}: the two lists differ in length")
            value = list(zip(*(nested[k or 0][1] for k in columns), strict=True))
    return [_json_entry(f"{name}, entry {k}", item) for k, item in enumerate(value, 1)]


def _json_entry(place: str, item: Any) -> _Entry:
    if isinstance(item, str):
        return _Entry(place, None, item)
    if isinstance(item, _Object) and (columns := _columns([key for key, _ in item])):
        if columns[0] is None:
            return _Entry(place, None, str(item[columns[1]][1]))
        item = item[columns[0]][1], item[columns[1]][1]
    if isinstance(item, list | tuple) and [type(part) for part in item] == [str, str]:
        return _Entry(place, item[0], item[1])
    raise InputError(f"{place}: expected a letter and its probability")


def _columns(header: list[str]) -> tuple[int | None, int] | None:
    """The columns of the letters and of the weights, if this row names them."""
    names = [cell.strip().lower() for cell in header]
    weights = [k for k, cell in enumerate(names) if _WEIGHT_COLUMN.fullmatch(cell)]
    if not weights or any(map(is_number, names)):
        return None
    others = [k for k, cell in enumerate(names) if k not in weights and cell]
    others = [k for k in others if _LETTER_COLUMN.fullmatch(names[k])] or others
    if not others and weights[0] and not names[0]:  # an index column without a name
        others = [weights[0] - 1]
    return others[0] if others else None, weights[0]


def _delimiter(lines: list[str]) -> str:
    """The first that splits most lines. Commas come late, because they may be decimal commas."""
    sample = [re.sub(r'"[^"]*"', "_", line) for line in lines if line.strip()][-50:]
    if sum(bool(re.fullmatch(r"\s*0,\d+\s*", line)) for line in sample) > max(1, len(sample) / 2):
        return ";"
    for delimiter in "\t;|=,: ":
        if 2 * sum(delimiter in line.strip(" ") for line in sample) >= len(sample):
            return delimiter
    return ";"


def _rows(name: str, lines: list[str]) -> Iterator[tuple[str, list[str]]]:
    delimiter = _delimiter([line for line in lines if not line.startswith("#")])
    for index, line in enumerate(lines, 1):
        place = f"{name}, line {index}"
        line = re.sub(r"(?<=[\d%])\s+#.*", "", line.strip() if delimiter == " " else line)
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"{place}: {error}") from None
        if cells and not cells[0] and line[0] == " ":
            cells[0] = " "
        while cells and not cells[-1].strip():
            cells.pop()
        is_comment = line.lstrip().startswith("#") and not (
            cells[0].strip() == "#" and cells[1:] and all(map(is_number, cells[1:]))
        )
        if cells and not is_comment and not line.lower().startswith("sep="):
            yield place, cells


def _from_table(name: str, text: str) -> list[_Entry]:
    lines = text.split("\n")
    filled = [line for line in lines if line.strip() and not line.startswith("# ")]
    if len(filled) == 1 and (filled[0].count("=") > 1 or is_number(filled[0].split()[0][:1] + "0")):
        return _inline(name, filled[0])
    rows = list(_rows(name, lines))
    margin = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    rows = [(place, cells[margin:]) for place, cells in rows]
    if across := _across(rows):
        return across
    for index, (_, header) in enumerate(rows[:-1]):
        if (columns := _columns(header)) and (len(header) > 1 or len(rows[-1][1]) == 1):
            body = [row for row in rows[index + 1 :] if row[1] != header]
            return [_entry(place, cells, *columns, len(header)) for place, cells in body]
    while rows and _is_title(rows[0][1]):
        del rows[0]
    if all(len(cells) == 1 for _, cells in rows):
        return [_Entry(place, None, cells[0]) for place, cells in rows]
    if all(len(cells) == 2 and not is_number(cells[1]) for _, cells in rows):
        return [_entry(place, cells, 1, 0, 2) for place, cells in rows]
    return [_entry(place, cells, 0, 1, 2) for place, cells in rows]


def _across(rows: list[tuple[str, list[str]]]) -> list[_Entry]:
    """A row of letters above a row of weights."""
    if len(rows) != 2 or len(rows[0][1]) != len(rows[1][1]):
        return []
    (_, letters), (place, weights) = rows
    if not all(map(is_number, weights)):
        return []
    if len(letters) < 3 and (is_number(letters[-1]) or max(map(len, letters)) > 1):
        return []
    return [_Entry(place, _letter(a), b) for a, b in zip(letters, weights, strict=True)]


def _is_title(cells: list[str]) -> bool:
    """Words, as against a letter whose probability is missing or mistyped."""
    mistyped = len(cells) == 2 and re.match(r"\s*[-+.,]?\d", cells[1])
    return len(cells[0].strip()) > 1 and not mistyped and not any(map(is_number, cells))


def _entry(place: str, cells: list[str], letter: int | None, weight: int, width: int) -> _Entry:
    if len(cells) == width + 1 == weight + 2 and cells[weight].strip() == "0":
        cells = [*cells[:weight], ",".join(cells[weight:])]  # a decimal comma, not quoted
    if len(cells) > width:
        raise InputError(
            f"{place}: {len(cells)} cells where {width} are expected: "
            "quote decimal commas, and name the columns in a header such as `letter,probability`"
        )
    cells = cells + [""] * (width - len(cells))
    if not cells[weight].strip():
        raise InputError(f"{place}: the probability is missing")
    return _Entry(place, None if letter is None else _letter(cells[letter]), cells[weight])
