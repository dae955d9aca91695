"""Probabilities and counts as people write them: 0.25, 0,25, 25 %, 1/4, 2.5e-1 and 1,250."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction

from renorm.host.errors import InputError

MAX_DIGITS = 400  # of a number, and of its power of ten

_DECIMAL = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e([-+]?\d+))?"
_NUMBER = re.compile(rf"[-+]?({_DECIMAL})(?:/({_DECIMAL}))?(%?)", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?!\1)([.,]\d+)?", re.ASCII)

log = logging.getLogger(__name__)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().strip().lstrip("'")
    text = text.translate({0x2212: "-", 0x2044: "/", 0x2019: "'"})
    return re.sub(r" ?([/%]) ?", r"\1", text)


def _may_be_grouped(text: str) -> bool:
    """1,250 and 1.250 are a count or a decimal."""
    return bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text))


def _ungrouped(text: str) -> str:
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped else text


def is_number(text: str) -> bool:
    """Also true of the numbers that `number` refuses, so that none is taken for a title."""
    text = _ungrouped(_plain(text)[: 2 * MAX_DIGITS])
    return bool(_NUMBER.fullmatch(text)) or text.lstrip("+-") in ("nan", "inf", "infinity")


def number(cell: str) -> Fraction:
    text, shown = _plain(cell), repr(cell.strip()[:40])
    if len(text) > MAX_DIGITS:
        raise InputError(f"{shown}... is too long: a number has {MAX_DIGITS} digits at most")
    match = _NUMBER.fullmatch(text if _may_be_grouped(text) else _ungrouped(text))
    if not match:
        raise InputError(f"{shown} is not a probability: write 0.25, 25%, 1/4 or a count")
    top, top_power, bottom, bottom_power, percent = match.groups()
    if any(abs(int(power or 0)) > MAX_DIGITS for power in (top_power, bottom_power)):
        raise InputError(f"{shown} is out of range: an exponent is {MAX_DIGITS} at most")
    value, divisor = (Fraction((part or "1").replace(",", ".")) for part in (top, bottom))
    if not divisor:
        raise InputError(f"{shown} divides by zero")
    if value and text.startswith("-"):
        raise InputError(f"a probability cannot be negative, but this is {shown}")
    return value / divisor / (100 if percent else 1)


def is_whole(values: Sequence[Fraction]) -> bool:
    """Whether they sum to 1, or to 100, but for rounding."""
    total = sum(float(min(value, Fraction(1000))) for value in values)
    return abs(total - 1) < 0.025 or abs(total - 100) < 2.5


def numbers(cells: Sequence[tuple[str, str]]) -> list[Fraction]:
    """The value of each (place, text). The others decide what 1,250 and 1.250 mean."""
    values = []
    for place, text in cells:
        try:
            values.append(number(text))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    doubtful = {k for k, (_, text) in enumerate(cells) if _may_be_grouped(_plain(text))}
    others = [value for k, value in enumerate(values) if k not in doubtful]
    if not doubtful or not any(others) or is_whole(values):
        return values
    if any(value.denominator > 1 for value in others):
        return values
    place, text = cells[min(doubtful)]
    if "." in text:
        raise InputError(
            f"{place}: {text.strip()} among whole numbers may be a count or a decimal: "
            f"write {text.strip().replace('.', '')} or {text.strip()}0"
        )
    return [value * 1000 if k in doubtful else value for k, value in enumerate(values)]


def rough(cells: Sequence[str]) -> list[float]:
    """Values good enough to tell what a column is. A cell that holds no number gives 0."""

    def value(cell: str) -> float:
        try:
            return float(number(cell))
        except (InputError, OverflowError):
            return 0.0

    return list(map(value, cells))


def sums_to_one(values: Sequence[float]) -> bool:
    """As probabilities do, and a lone count of 1 does not."""
    return any(value % 1 for value in values) and abs(sum(values) - 1) < 0.025


def is_sum(total: Fraction, parts: Sequence[Fraction]) -> bool:
    """Exactly so for counts, and but for rounding otherwise."""
    if all(part.denominator == 1 for part in parts):
        return total == sum(parts)
    return abs(sum(map(_coarse, parts)) - total) <= total / 40


def _coarse(value: Fraction) -> Fraction:
    """Many different denominators would make a sum slow."""
    return Fraction((value.numerator << 64) // value.denominator, 1 << 64)


def notice_scaling(name: str, weights: Sequence[Fraction]) -> None:
    if not is_whole(weights) and any(weight.denominator > 1 for weight in weights):
        log.warning("%s: probabilities that do not sum to 1 have been scaled", name)
