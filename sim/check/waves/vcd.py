"""Reading some signals of a VCD file. No other signal's declaration or values can spoil that."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from renorm.host.errors import InputError
from renorm.sim.check.waves.trace import NOT_BITS, Excerpt, Trace, Variable
from renorm.sim.check.waves.vcd_changes import Changes

MAX_WIDTH = 1 << 16
_LONGEST_LINE = 1 << 24
_EXPONENTS = {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12, "fs": -15}
_INDEXED = re.compile(r"(.+?) ?\[(-?\d{1,9})(?: ?: ?(-?\d{1,9}))?\]")


class _Part(NamedTuple):
    """A declaration: a whole signal, or the bits of a bus from `lowest` up."""

    lowest: int | None
    width: int
    code: bytes
    flaw: str | None


class Vcd:
    format = "VCD"

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tick: tuple[int, int] | None = None
        self._body = 0, 1  # its offset and line
        self._codes: set[bytes] = set()
        scopes: list[str] = []
        declared: dict[str, list[_Part]] = defaultdict(list)
        for keyword, *words in self._commands():
            if keyword == "$scope":
                scopes.append(" ".join(words[1:]).lstrip("\\"))
            elif keyword == "$upscope":
                del scopes[-1:]
            elif keyword == "$timescale":
                scale = re.fullmatch(r"(\d{1,9})(?:\.0*)?([munpf]?s)", "".join(words).lower())
                self.tick = (int(scale[1]), _EXPONENTS[scale[2]]) if scale else None
            elif keyword == "$var" and len(words) >= 4:
                name, part = self._declaration(*words)
                declared[".".join([*filter(None, scopes), name])].append(part)
                self._codes.add(part.code)
        self._parts = {name: _bus(parts) for name, parts in declared.items()}
        self.variables = {name: _variable(parts) for name, parts in self._parts.items()}

    def _commands(self) -> Iterator[list[str]]:
        """The words of each command of the header."""
        words: list[str] = []
        with self.path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
                for word in re.finditer(rb"[^\0- ]+", line.replace(b"\xef\xbb\xbf", b"   ")):
                    if word[0] != b"$end":
                        if words or word[0].startswith(b"$"):
                            words.append(word[0].decode(errors="surrogateescape"))
                    elif words[:1] == ["$enddefinitions"]:
                        self._body = file.tell() - len(line) + word.end(), number
                        return
                    elif words:
                        if words[:2] == ["$var", "port"]:
                            raise InputError(
                                f"{self.path}, line {number}: this is an extended VCD, as "
                                "$dumpports writes: dump with $dumpvars instead"
                            )
                        yield words
                        words = []
        raise InputError(f"{self.path} is cut short or corrupt: it has no $enddefinitions")

    @staticmethod
    def _declaration(kind: str, size: str, code: str, *reference: str) -> tuple[str, _Part]:
        name, lowest = " ".join(reference).lstrip("\\"), None
        width = int(size) if re.fullmatch("[0-9]{1,9}", size) else 0
        if indexed := _INDEXED.fullmatch(name):
            low, high = sorted((int(indexed[2]), int(indexed[3] or indexed[2])))
            if high - low + 1 == width:
                name, lowest = indexed[1], low
            elif indexed[3]:  # otherwise it is one word of an array
                name = indexed[1]
        flaw = NOT_BITS if not width or "real" in kind or kind == "string" else None
        if width > MAX_WIDTH:
            flaw = f"has over {MAX_WIDTH:,} bits"
        return name, _Part(lowest, width, code.encode(errors="surrogateescape"), flaw)

    def read(self, names: Sequence[str]) -> Excerpt:
        wanted = {part.code: (name, part.width) for name in names for part in self._parts[name]}
        changes = Changes(self.path, wanted, self._codes)
        traces = changes.read(*self._body)
        for name in names:
            changes.excerpt.traces[name] = Trace.joined([traces[p.code] for p in self._parts[name]])
        return changes.excerpt


def _bus(parts: list[_Part]) -> list[_Part]:
    """Of the declarations of one name, those that make up the signal, the lowest bits first."""
    widest = max(parts, key=lambda part: part.width)
    if any(part.lowest is None for part in parts):
        return [widest]
    slices = sorted({(part.lowest, part.width): part for part in reversed(parts)}.values())
    spaces = [(b.lowest or 0) - (a.lowest or 0) - a.width for a, b in pairwise(slices)]
    if min(spaces, default=0) < 0:
        return [widest]
    return [widest._replace(flaw="lacks some of its bits")] if any(spaces) else slices


def _variable(parts: list[_Part]) -> Variable:
    flaw = next((part.flaw for part in parts if part.flaw), None)
    return Variable(tuple(part.code for part in parts), sum(part.width for part in parts), flaw)
