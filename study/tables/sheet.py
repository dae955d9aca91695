"""From text to rows of cells, before anything is known of what they mean."""

import csv
import json
import logging
import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from renorm.host.errors import InputError
from renorm.host.output import PathLike
from renorm.host.text import SPREADSHEET_ERROR, read_text
from renorm.study.tables.numbers import is_number

MAX_CHARACTERS = 1 << 24

log = logging.getLogger(__name__)


class Row(NamedTuple):
    place: str
    cells: list[str]


class JsonObject(list[tuple[str, Any]]):
    """A JSON object as its pairs, so that a repeated key is not lost."""


def read(path: PathLike) -> str:
    """The text, without invisible characters, `//` comment lines and Markdown fences."""
    text = re.sub("[\0\x1a\u200b\ufeff]", "", read_text(path, MAX_CHARACTERS))
    return re.sub(r"(?m)^(```\w*|[ \t]*// .*)$", "", text)


def is_file_name(given: str) -> bool:
    looks_like_one = re.fullmatch(r"[^=,]*(\.[a-zA-Z]{2,4}|/[a-zA-Z][^=,]*)", given)
    return bool(looks_like_one) or os.path.exists(given)


def is_json(text: str) -> bool:
    return bool(re.match(r"\s*(\{\s*[\"'}]|\[\s*[-+.\d\"\[\]{N])", text))


def parse_json(name: str, text: str) -> Any:
    """Numbers stay text, so that they are read exactly."""
    try:
        return json.loads(
            text, object_pairs_hook=JsonObject, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a table") from None


def letter_of(cell: str) -> str:
    """Trimmed and unquoted, but a blank is a letter too."""
    letter = cell.strip() or cell[:1]
    return letter[1:-1] if len(letter) > 2 and letter[0] == letter[-1] in "'\"" else letter


def bare_numbers(text: str) -> list[str]:
    """Where blanks or semicolons part the numbers, a comma between digits is a decimal comma."""
    text = re.sub(r"(?<=\d) ?([/%]) ?(?=[\d,;]|$)", r"\1", text.replace('"', "").strip())
    cells = re.split(r"[\s;]+|,\s+", text)
    if len(cells) == 1 or any(re.search(r",.*[,.]|\..*,", cell) for cell in cells):
        cells = re.split(r"[\s;,]+", text)
    return [cell for cell in cells if cell]


def delimiter_of(text: str, choices: str) -> str:
    """The first that splits most lines, or else a semicolon, which leaves numbers whole."""
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    sample = [re.sub(r'"[^"]*"', "_", line) for line in lines[-50:]]
    if sum(bool(re.fullmatch(r"\s*0,\d+\s*", line)) for line in sample) > max(1, len(sample) / 2):
        return ";"
    for delimiter in choices:
        if 2 * sum(delimiter in line.strip(" ") for line in sample) >= len(sample):
            return delimiter
    return ";"


def split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    if cells and not cells[0] and line[0] == " ":
        cells[0] = " "
    return cells


def _is_data(cells: list[str]) -> bool:
    """Of a row that starts with #: the letter itself, or a failed formula."""
    first = cells[0].strip()
    return len(cells) > 1 and bool(
        SPREADSHEET_ERROR.fullmatch(first) or (first == "#" and all(map(is_number, cells[1:])))
    )


def rows_of(name: str, text: str, cells_of: Callable[[str], list[str]]) -> list[Row]:
    """The rows that hold something, without comments, rules and the empty columns around them."""
    rows = []
    for index, line in enumerate(text.split("\n"), 1):
        place = f"{name}, line {index}"
        try:
            cells = cells_of(re.sub(r"(?<=[\d%])\s+#.*", "", line))
        except csv.Error as error:
            raise InputError(f"{place}: {error}") from None
        while cells and not cells[-1].strip():
            cells.pop()
        if not cells or re.fullmatch(r"(?i)sep=.*|(?=.*(--|==))[-=+|:\s]+", line):
            continue
        if not line.lstrip().startswith("#") or _is_data(cells):
            rows.append(Row(place, cells))
        elif len(cells) > 1 and is_number(cells[-1]) and not line.lstrip().startswith("# "):
            log.warning("%s is read as a comment: quote a letter that starts with #", place)
    margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(place, cells[margin:]) for place, cells in rows]
