"""Stimulus files: CSV with a header and one operation a row."""

import csv
import gzip
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BufferedIOBase
from itertools import chain
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from renorm.golden.coders.base import ListColumn, Ops, OpsLike, Params, as_ops
from renorm.host.errors import InputError
from renorm.host.output import PathLike, output_file
from renorm.host.text import GZIP_MAGIC, SPREADSHEET_ERROR, open_text
from renorm.media.signatures import identify
from renorm.sim.stimulus import CHUNK, Stimulus, as_stimulus

if TYPE_CHECKING:
    from renorm.media.file import CodedFile

VERSION = 1
MAX_LINE = 1 << 16
MAX_TITLE_LINES = 1000
_BYTES_PER_ROW = 10


def read_stimulus(params: Params, path: PathLike, *, blanks: bool = False) -> Stimulus:
    """A stimulus file, or a video or picture.

    It is read as it is used, so a bad row raises `InputError` only then. With `blanks`, the value
    of a symbol may be left empty, and is then 0.
    """
    if file := coded_file(path):
        from renorm.sim.stimulus.coded import coded_stimulus

        return coded_stimulus(params, file)

    def chunks() -> Iterator[Ops]:
        return (rows[rows[:, 0] >= 0] for _, rows in _blocks(params, path, blanks))

    def line_of(operation: int) -> int:
        for first_line, rows in _blocks(params, path, blanks):
            offsets = np.flatnonzero(rows[:, 0] >= 0)
            if operation < len(offsets):
                return first_line + int(offsets[operation])
            operation -= len(offsets)
        return first_line + len(rows)  # the operation that closed an open segment

    return Stimulus(str(path), chunks, _text_size(path) // _BYTES_PER_ROW, line_of=line_of)


def coded_file(path: PathLike) -> "CodedFile | None":
    """The video or picture that `path` is, if it is one."""
    with _opened(path) as file:
        if not (kind := identify(file)):
            return None
    from renorm.media.file import CodedFile

    return CodedFile(path, kind)


def write_stimulus(params: Params, source: Stimulus | OpsLike, path: PathLike) -> None:
    """Write a stimulus file, gzipped if its name ends in `.gz`."""
    with stimulus_output(path, params.header()) as file:
        for ops in as_stimulus(source).chunks():
            rows = list(map(tuple, as_ops(ops, params).tolist()))
            lines = {row: ",".join(params.describe(row)) + "\n" for row in set(rows)}
            file.write("".join(map(lines.__getitem__, rows)).encode())


@contextmanager
def stimulus_output(path: PathLike, columns: Sequence[str]) -> Iterator[BufferedIOBase]:
    """Gives a file that has its header, for the rows."""
    with output_file(path) as draft, draft.open("wb") as raw:
        zipped = os.fspath(path).endswith(".gz")
        with gzip.GzipFile("", "wb", 6, raw, mtime=0) if zipped else raw as file:
            file.write(f"# renorm stimulus {VERSION}\n{','.join(columns)}\n".encode())
            yield file


@contextmanager
def _opened(path: PathLike) -> Iterator[BinaryIO]:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} must be a regular file, because it may be read more than once")
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def _text_size(path: PathLike) -> int:
    with _opened(path) as file:
        zipped = file.read(2) == GZIP_MAGIC
        size = file.seek(0, os.SEEK_END)
        if not zipped or size < 4:
            return size
        file.seek(-4, os.SEEK_END)  # gzip ends with the length of its content, modulo 2^32
        return max(size, int.from_bytes(file.read(4), "little"))


def _line_blocks(path: PathLike) -> Iterator[list[str]]:
    # Letters outside ASCII can stand only in titles and comments, so their encoding is no matter.
    with open_text(path, errors="replace") as file:
        while block := file.read(CHUNK * _BYTES_PER_ROW):
            rest = file.readline(MAX_LINE)
            if len(rest) == MAX_LINE:
                raise InputError(f"{path} is not CSV: it has a line of over {MAX_LINE} characters")
            yield (block + rest).removesuffix("\n").split("\n")


def _blocks(params: Params, path: PathLike, blanks: bool) -> Iterator[tuple[int, Ops]]:
    """Blocks of one row for every line, each with the number of its first line."""
    blocks = _line_blocks(path)
    lines = next(blocks, [])
    parser, skipped = _find_header(params, path, lines)
    if blanks:
        parser.allow_blanks(params)
    number = skipped + 1
    for block in chain([lines[skipped:]], blocks):
        # Few lines differ, so each is parsed once.
        distinct = dict.fromkeys(block, 0)
        fields: list[int] = []
        for index, line in enumerate(distinct):
            distinct[line] = index
            try:
                fields += parser.parse(line)
            except InputError as error:
                raise InputError(f"{path}, line {number + block.index(line)}: {error}") from None
        order = np.fromiter(map(distinct.__getitem__, block), np.intp, len(block))
        yield (
            number,
            np.array(fields, np.int32)
            .reshape(len(distinct), len(params.COLUMNS))
            .take(order, axis=0),
        )
        number += len(block)


def _cells(line: str, delimiter: str) -> list[str]:
    text = unicodedata.normalize("NFKC", line).partition("#")[0].lower()
    text = re.sub("[\0\x1a\u200b\ufeff]", "", text)[:MAX_LINE]
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _items(text: str, listed: ListColumn) -> list[str]:
    """The numbers of a list, which may be written as in Python or C."""
    bare = " ".join(text.strip("[](){}, ").split())
    if len(set(re.findall("[ ,;]+", bare))) > 1:  # some may separate thousands
        raise InputError(f"{listed.name} must be numbers with spaces between, not {text[:40]!r}")
    items = re.split("[ ,;]+", bare)
    if len(items) > len(listed.entries):
        raise InputError(
            f"{listed.name} has {len(items)} numbers, and the limit is {len(listed.entries)}"
        )
    return items


class _RowParser:
    def __init__(self, params: Params, header: list[str], delimiter: str) -> None:
        self.header = header
        self.delimiter = delimiter
        self.columns, self.own_columns, self.listed = params.COLUMNS, params.header(), params.LIST
        self.operations = {op.name.lower(): (op, used) for op, used in params.OPERATIONS.items()}
        # Rows as programs write them are read ten times faster, by their name and filled cells.
        self.clean_row = re.compile("([a-z]+)" + ",([0-9]{0,9})" * len(params.header()[1:]))
        self.clean_codes = {
            (name, *(column in used for column in params.header()[1:])): int(op)
            for name, (op, used) in self.operations.items()
            if (tuple(header), delimiter) == (params.header(), ",")
            and not (self.listed and self.listed.entries[0] in used)
        }
        self.unlisted = (0,) * (len(self.columns) - len(params.header()))
        self.defaults: dict[str, dict[str, str]] = {}  # for the empty cells of an operation

    def allow_blanks(self, params: Params) -> None:
        for name, (op, _) in self.operations.items():
            if params.is_symbol(as_ops([[op, *[0] * len(self.columns[1:])]]))[0]:
                self.defaults[name] = {params.DECODED: "0"}

    def parse(self, line: str) -> tuple[int, ...]:
        if match := self.clean_row.fullmatch(line):
            name, *cells = match.groups()
            if (code := self.clean_codes.get((name, *map(bool, cells)))) is not None:
                return code, *[int(cell or 0) for cell in cells], *self.unlisted
        return self._parse_freely(line)

    def _parse_freely(self, line: str) -> tuple[int, ...]:
        if failed := SPREADSHEET_ERROR.match(line.lstrip(' "')):
            raise InputError(f"{failed[0]} is a spreadsheet's error, and no comment")
        cells = _cells(line, self.delimiter)
        if not any(cells) or cells == self.header:  # files joined end to end repeat the header
            return -1, *[0] * len(self.columns[1:])
        if any(cells[len(self.header) :]):
            raise InputError(f"the row has more cells than the header's {len(self.header)}")
        row = dict(zip(self.header, cells, strict=False))
        name = row.get("op", "")
        if name not in self.operations:
            raise InputError(f"unknown operation {name[:40]!r}: use {', '.join(self.operations)}")
        code, used = self.operations[name]
        row = self.defaults.get(name, {}) | {column: cell for column, cell in row.items() if cell}
        numbers = {
            column: self._number(self._cell(row, column), column)
            for column in used
            if column in self.own_columns
        }
        if (listed := self.listed) and listed.entries[0] in used:
            text = self._cell(row, listed.name)
            items = _items(text, listed) if listed.length in used else [text]
            numbers[listed.length] = len(items)
            for entry, item in zip(listed.entries, items, strict=False):
                numbers[entry] = self._number(item, listed.name)
        return code, *(numbers.get(c, 0) if c in used else 0 for c in self.columns[1:])

    def _cell(self, row: dict[str, str], column: str) -> str:
        if not (text := row.get(column, "")):
            raise InputError(f"`{row['op']}` needs a number in the column `{column}`")
        return text

    def _number(self, text: str, column: str) -> int:
        digits = re.sub(r"[.,]00?$", "", text)  # a spreadsheet's decimal places
        if power := re.fullmatch(r"(\d)(?:\.(\d+))?e\+?(\d\d?)", text):  # as numpy.savetxt writes
            fraction, places = power[2] or "", int(power[3])
            if len(fraction.rstrip("0")) <= places <= len(fraction):  # whole, and not rounded
                digits = power[1] + fraction[:places]
        separator = "[ ',]" if self.delimiter == "," else "[ ']"
        if re.fullmatch(rf"\d{{1,3}}({separator}\d{{3}})+", digits):
            digits = re.sub(separator, "", digits)
        try:
            value = int(digits, 0 if digits.startswith(("0x", "0b")) else 10)
        except ValueError:
            raise InputError(f"{column} must be a plain whole number, not {text[:40]!r}") from None
        if abs(value) >= 1 << 31:
            raise InputError(f"{column} is out of range: {text[:40]}")
        return value


def _find_header(params: Params, path: PathLike, lines: list[str]) -> tuple[_RowParser, int]:
    """The parser that the header calls for, and the number of lines up to and including it."""
    names = {op.name.lower() for op in params.OPERATIONS}
    wanted = f"the header `{','.join(params.header())}` of a stimulus for {params.NAME}"
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        version = re.match(r"\W*renorm stimulus (\d{1,9})\b", line)
        if version and int(version[1]) > VERSION:
            raise InputError(
                f"{path} is in stimulus format {version[1]}: upgrade renorm to read it"
            )
        for delimiter in ",;\t| ":
            cells = _cells(line, delimiter)
            if all(cells.count(column) == 1 for column in params.header()):
                return _RowParser(params, cells, delimiter), number
            if names.intersection(cells) and all(c in names or c.isdigit() for c in cells if c):
                raise InputError(f"{path}, line {number}: an operation stands before {wanted}")
    raise InputError(f"{path} lacks {wanted}")
