"""What codeword lengths allow, and what a given code is."""

import enum
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from renorm.golden.binarisation import PrefixCode, digits
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain

MAX_LENGTH = 1 << 16


def kraft_sum(lengths: Iterable[int | None]) -> Fraction:
    """At most 1 for every uniquely decodable code. None stands for a letter with no codeword."""
    given = [plain(length) for length in lengths if length is not None]
    for length in given:
        check_range("a codeword length", length, 0, MAX_LENGTH)
    longest = max(given, default=0)
    return Fraction(sum(1 << longest - length for length in given), 1 << longest)


def code_from_lengths(lengths: Sequence[int | None]) -> PrefixCode:
    """The canonical prefix code: shorter codewords first, and equal lengths in letter order."""
    if (total := kraft_sum(lengths)) > 1:
        raise InputError(f"no prefix code has these lengths: their Kraft sum is {total}, above 1")
    codewords: list[str | None] = [None] * len(lengths)
    value = previous = 0
    for length, symbol in sorted((int(n), s) for s, n in enumerate(lengths) if n is not None):
        value <<= length - previous
        codewords[symbol] = digits(value, length)
        value, previous = value + 1, length
    return PrefixCode(codewords)


class CodeClass(enum.StrEnum):
    SINGULAR = "singular"
    AMBIGUOUS = "not uniquely decodable"
    UNIQUELY_DECODABLE = "uniquely decodable, not prefix"
    PREFIX = "prefix"


def classify(codewords: Iterable[str]) -> CodeClass:
    """The narrowest class that holds the code, by the test of Sardinas and Patterson."""
    ordered = sorted(codewords)
    words = set(ordered)
    if stray := [word for word in ordered if word.strip("01")]:
        raise InputError(f"a codeword is made of 0 and 1, but one is {stray[0]!r}")
    if len(words) < len(ordered):
        return CodeClass.SINGULAR
    if not any(longer.startswith(word) for word, longer in pairwise(ordered)):
        return CodeClass.PREFIX

    def dangling(start: str) -> Iterator[str]:
        """What is left over when `start` begins a codeword, or a codeword begins `start`."""
        longer = ordered[bisect_left(ordered, start + "0") : bisect_left(ordered, start + "2")]
        yield from (word[len(start) :] for word in longer)
        yield from (start[cut:] for cut in range(len(start)) if start[:cut] in words)

    seen: set[str] = set()
    suffixes = {suffix for word in words for suffix in dangling(word)}
    while suffixes:
        if suffixes & words:
            return CodeClass.AMBIGUOUS
        seen |= suffixes
        suffixes = {rest for suffix in suffixes for rest in dangling(suffix)} - seen
    return CodeClass.UNIQUELY_DECODABLE
