"""Rows that sum up the others, and are no letters."""

import logging
import re
from fractions import Fraction

from renorm.host.errors import InputError
from renorm.study.tables.layout import Entry
from renorm.study.tables.numbers import is_number, is_sum, rough, sums_to_one

_WORD = r"(?i:totals?|sum|summe|gesamt|insgesamt|somme|suma|totale|totaal)|All"
_NO_WORD = r"(?i:(grand|sub)\W?total|total\W.*|sum\sof\s.*|gesamt(summe|ergebnis)|__all__)"
_STATISTIC = r"(?i:mean|average|entropy|max|min)"

log = logging.getLogger(__name__)


def names_total(label: str) -> bool:
    return bool(re.fullmatch(f"{_WORD}|{_NO_WORD}", label.strip(" *:")))


def _is_character(letter: str | None) -> bool:
    """As against a word."""
    return not letter or is_number(letter) or bool(re.fullmatch(r"(?is).|0x\w+|space", letter))


def letter_rows(entries: list[Entry], weights: list[Fraction], *, typed: bool) -> list[int]:
    """The entries that are letters. One is a total only if its label and its value both say so."""
    labels = [(entry.letter or "").strip(" *:") for entry in entries]
    marked = {k for k, x in enumerate(labels) if names_total(x) or re.fullmatch(_STATISTIC, x)}
    plain = [entry.letter for k, entry in enumerate(entries[:-1]) if k not in marked]
    has_words = not all(map(_is_character, plain)) or not plain
    kept, last = list(range(len(entries))), len(entries) - 1
    is_complete = sums_to_one(rough([entry.weight for entry in entries]))

    def sums_up(row: int) -> bool:
        return not is_complete and is_sum(weights[row], [weights[k] for k in kept if k != row])

    for row in (last, 0):
        is_labelled = names_total(labels[row]) or entries[row].letter == ""
        if is_labelled and len(kept) > 1 and sums_up(row):
            log.warning("%s is the total of the others, and no letter", entries[row].place)
            kept.remove(row)
    for row in sorted(marked & set(kept)):
        place, letter, _ = entries[row]
        may_be_total = row == last and names_total(labels[row])
        if is_complete or (typed and not may_be_total):
            continue
        too_large = may_be_total and weights[row] > sum(weights[:row]) > 0
        if not has_words or too_large or re.fullmatch(_NO_WORD, labels[row]):
            raise InputError(
                f"{place}: {letter!r} looks like no letter, but is not the sum of the others: "
                "correct it or take it out"
            )
        if may_be_total:
            log.warning("%s: %r is not the sum of the others, so it is a letter", place, letter)
    place, letter, _ = entries[last]
    stands_out = letter is None or not _is_character(letter)
    if not typed and len(kept) == len(entries) > 2 and stands_out and sums_up(last):
        if letter and not has_words:
            raise InputError(
                f"{place}: {letter!r} is the sum of the others: "
                "name it `Total`, or move it up if it is a letter"
            )
        log.warning("%s is read as a letter, though it is the sum of the others", place)
    return kept
