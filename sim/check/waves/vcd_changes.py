"""The body of a VCD file, sifted a block at a time for the changes of a few signals."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from renorm.host.errors import InputError
from renorm.sim.check.waves.levels import Levels
from renorm.sim.check.waves.trace import FOREVER, NOT_BITS, Excerpt, Times, Trace, spelled

BLOCK = 1 << 20
_LONGEST_STATEMENT = 1 << 24
_LEVEL_LETTERS = b"01xXzZuUwWlLhH-"
_OTHER, _SCALAR, _VECTOR, _TIME, _KEYWORD = range(5)
_KINDS = np.full(256, _OTHER, np.uint8)
for _kind, _letters in enumerate((_LEVEL_LETTERS, b"bBrRsS", b"#", b"$"), _SCALAR):
    _KINDS[list(_letters)] = _kind
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_COMMENT = re.compile(rb"\$(?:comment|attrbegin)\s.*?(\$end(?=\s)|\Z)", re.DOTALL)
_WHOLE_TIME = re.compile(rb"#([0-9]{1,19})(?:\.0*)?")


class _Words:
    """The words of a block, and its statements: each is a word, or a value and then a code."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        letters = np.frombuffer(text, np.uint8)
        is_blank = (letters == 32) | (letters - np.uint8(9) < 5)
        borders = np.flatnonzero(np.diff(is_blank, prepend=True, append=True))
        starts, stops = borders[0::2], borders[1::2]
        kinds = _KINDS[letters[starts]]
        kinds[(kinds == _SCALAR) & (stops - starts == 1)] = _VECTOR
        # A code may look like a value, so in a row of such words every second one is a code.
        index = np.arange(len(starts))
        row_start = np.maximum.accumulate(np.where(kinds == _VECTOR, 0, index + 1))
        is_value = (kinds == _VECTOR) & ((index - row_start) & 1 == 0)
        heads = np.flatnonzero(~np.append(False, is_value)[:-1])
        self.kinds, self.starts, self.stops = kinds[heads], starts[heads], stops[heads]
        tails = heads + is_value[heads]
        self.code_starts = np.append(starts, len(text))[tails] + (self.kinds == _SCALAR)
        self.code_stops = np.append(stops, len(text))[tails]

    def drop_last(self) -> None:
        self.kinds = self.kinds[:-1]

    def of_kind(self, kind: int) -> NDArray[np.intp]:
        return np.flatnonzero(self.kinds == kind)

    def _slices(self, starts: NDArray[np.intp], stops: NDArray[np.intp]) -> list[bytes]:
        text = self.text
        return [text[a:b] for a, b in zip(starts.tolist(), stops.tolist(), strict=True)]

    def heads(self, at: NDArray[np.intp]) -> list[bytes]:
        return self._slices(self.starts[at], self.stops[at])

    def codes(self, at: NDArray[np.intp]) -> list[bytes]:
        return self._slices(self.code_starts[at], self.code_stops[at])

    def values(self, at: NDArray[np.intp]) -> list[bytes]:
        starts = self.starts[at]
        return self._slices(starts, np.where(self.kinds[at] == _SCALAR, starts + 1, self.stops[at]))

    def changes_of(self, codes: Collection[bytes]) -> dict[bytes, NDArray[np.intp]]:
        at = np.flatnonzero((self.kinds == _SCALAR) | (self.kinds == _VECTOR))
        sizes = self.code_stops[at] - self.code_starts[at]
        octets = np.ndarray(len(self.text) + 1, "<u8", self.text + bytes(8), strides=(1,))
        keys = octets[self.code_starts[at]] & _MASKS[np.minimum(sizes, 8)]
        found = {}
        for code in codes:
            hits = at[keys == np.uint64(int.from_bytes(code[:8], "little"))]
            if len(code) >= 8:
                hits = hits[[other == code for other in self.codes(hits)]]
            found[code] = hits
        return found


class Changes:
    """`wanted` gives the name and width of each code to keep, and `declared` has every code."""

    def __init__(
        self, path: Path, wanted: Mapping[bytes, tuple[str, int]], declared: Collection[bytes]
    ) -> None:
        self.path, self.wanted, self.declared = path, wanted, declared
        self.excerpt = Excerpt()
        self._pieces: dict[bytes, list[tuple[Times, Levels]]] = defaultdict(list)
        self._line = 1

    def read(self, offset: int, line: int) -> dict[bytes, Trace]:
        self._line, rest = line, b""
        with self.path.open("rb") as file:
            file.seek(offset)
            while block := file.read(BLOCK):
                rest = self._take(rest + block, is_last=False)
                if len(rest) > _LONGEST_STATEMENT:
                    raise InputError(f"{self.path}, line {self._line}: a statement has no end")
        self._take(rest, is_last=True)
        return {code: Trace.of(size, self._pieces[code]) for code, (_, size) in self.wanted.items()}

    def _take(self, text: bytes, is_last: bool) -> bytes:
        """Gives back the end of the text, which the next block may continue."""
        open_comment = b""

        def blanked(comment: re.Match[bytes]) -> bytes:
            nonlocal open_comment
            open_comment = b"" if comment[1] else comment[0]
            return b"\n" * comment[0].count(b"\n") + b" " if comment[1] else b""

        words = _Words(text := _COMMENT.sub(blanked, text))
        used = len(text)
        if len(words.kinds) and not (is_last and self._ends_whole(words)):
            used = int(words.starts[-1])
            words.drop_last()
        self._check(words)
        self._keep(words)
        self._line += text.count(b"\n", 0, used)
        return text[used:] + open_comment

    def _ends_whole(self, words: _Words) -> bool:
        """Whether the last statement of the file can be believed."""
        last = np.array([len(words.kinds) - 1])
        kind, (code,) = words.kinds[-1], words.codes(last)
        if code and words.text[-1:].isspace():
            return True
        if kind == _TIME:
            time = _WHOLE_TIME.fullmatch(code)
            self.excerpt.is_cut = not time or int(time[1]) < self.excerpt.end
        else:
            self.excerpt.is_cut = code != b"$end" and code not in self.declared
        may_go_on = any(other != code and other.startswith(code) for other in self.declared)
        return not self.excerpt.is_cut and not (may_go_on and kind != _TIME)

    def _error(self, words: _Words, at: int, reason: str) -> InputError:
        start = words.starts[at]
        line = self._line + words.text.count(b"\n", 0, start)
        word = words.text[start : words.stops[at]][:40].decode(errors="replace")
        return InputError(f"{self.path}, line {line}: {word!r} {reason}")

    def _check(self, words: _Words) -> None:
        vectors = words.of_kind(_VECTOR)
        after = np.frombuffer(words.text, np.uint8)[words.stops[vectors]]
        apart = vectors[(after != 32) | (words.code_starts[vectors] > words.stops[vectors] + 1)]
        for at, code in zip(apart, words.codes(apart), strict=True):
            if code not in self.declared:
                raise self._error(words, at, "is a value without a signal's identifier")
        for at in words.of_kind(_OTHER)[:1]:
            raise self._error(words, at, "is no time, value or command: the dump is corrupt")

    def _times(self, words: _Words, stamps: NDArray[np.intp]) -> Times:
        """The time at which the block starts, and then those of its stamps."""
        times = [self.excerpt.end]
        for at, stamp in zip(stamps.tolist(), words.heads(stamps), strict=True):
            if not (time := _WHOLE_TIME.fullmatch(stamp)):
                raise self._error(words, at, "is not a whole time")
            times.append(int(time[1]))
            if times[-1] < times[-2]:
                raise self._error(words, at, f"goes back in time, from #{times[-2]}")
        return np.array(times, np.uint64)

    def _keep(self, words: _Words) -> None:
        stamps = words.of_kind(_TIME)
        times = self._times(words, stamps)
        for code, at in words.changes_of(self.wanted).items():
            if len(at):
                if self.excerpt.start is None and not (len(stamps) and stamps[0] < at[0]):
                    self.excerpt.start = 0
                when = times[np.searchsorted(stamps, at)]
                self._pieces[code].append((when, self._levels(words, at, *self.wanted[code])))
        self.excerpt.saw(times[1:])

        gaps, keywords = self.excerpt.gaps, words.of_kind(_KEYWORD)
        for time, keyword in zip(
            times[np.searchsorted(stamps, keywords)].tolist(), words.heads(keywords), strict=True
        ):
            is_off = bool(gaps) and gaps[-1][1] == FOREVER
            if keyword == b"$dumpoff" and not is_off:
                gaps.append((time, FOREVER))
            elif keyword == b"$dumpon" and is_off:
                gaps[-1] = gaps[-1][0], time

    def _levels(self, words: _Words, at: NDArray[np.intp], name: str, width: int) -> Levels:
        values, bits = words.values(at), {}
        for value in dict.fromkeys(values):
            bits[value] = text = value[1:] if value[0] in b"bB" else value
            if not text or text.strip(_LEVEL_LETTERS):
                reason = f"is a value of {name}, which {NOT_BITS}"
            elif len(text.lstrip(b"0")) > width:
                reason = f"is too long for the {width} bits of {name}"
            else:
                continue
            raise self._error(words, at[values.index(value)], reason)
        return spelled([bits[value] for value in values], width)
