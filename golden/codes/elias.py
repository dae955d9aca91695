"""Elias coding in exact intervals, and the same with rescaling and pending bits.

The numbers grow with the message, so time grows with its square. That is what U and V cure.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from renorm.golden.binarisation import bits_of, digits
from renorm.golden.codes.measures import information_ceiling
from renorm.golden.codes.source import Source, as_source
from renorm.golden.pmf import Weights, whole_weights
from renorm.host.errors import InputError


@dataclass(frozen=True)
class Interval:
    """[low, low + width)"""

    low: Fraction = Fraction(0)
    width: Fraction = Fraction(1)

    @property
    def high(self) -> Fraction:
        return self.low + self.width

    def __contains__(self, bits: str) -> bool:
        """Whether the binary fraction 0.bits lies inside."""
        return self.low <= _value(bits) < self.high

    def codeword(self, prefix_free: bool = False) -> str:
        """ceil(-log2 width) bits of `low`, rounded up. With one more, anything may follow."""
        count = information_ceiling(self.width) + prefix_free
        return digits(math.ceil(self.low * (1 << count)), count)


def _value(bits: Iterable[int | str]) -> Fraction:
    text = "".join(map(str, bits_of(bits)))
    return Fraction(int("0" + text, 2), 1 << len(text))


class _IntervalCode:
    """Divides an interval among the letters. Zeros follow the bits given to `decode`."""

    def __init__(self, source: Source | Weights) -> None:
        self.source = as_source(source)
        self._bounds = [
            list(accumulate(whole_weights(row), initial=0))
            for row in (self.source.first, *(self.source.rows or ()))
        ]

    def _after(self, previous: int | None) -> list[int]:
        return self._bounds[0 if previous is None or self.source.rows is None else previous + 1]

    def _shares(self, symbols: Iterable[int]) -> Iterator[tuple[int, int, int]]:
        """Each symbol's share, as whole numbers: from, to, out of."""
        previous = None
        for symbol in map(int, symbols):
            bounds = self._after(previous)
            if not 0 <= symbol < self.source.letters:
                raise InputError(f"symbol {symbol} is outside the {self.source.letters} letters")
            if bounds[symbol] == bounds[symbol + 1]:
                raise InputError(f"symbol {symbol} has probability 0 where it occurs")
            yield bounds[symbol], bounds[symbol + 1], bounds[-1]
            previous = symbol

    def decode(self, bits: Iterable[int | str], count: int) -> list[int]:
        # offset / width is the codeword's place within the current interval.
        offset, width = _value(bits).as_integer_ratio()
        symbols: list[int] = []
        for _ in range(count):
            bounds = self._after(symbols[-1] if symbols else None)
            symbol = bisect_right(bounds, offset * bounds[-1] // width) - 1
            offset = offset * bounds[-1] - width * bounds[symbol]
            width *= bounds[symbol + 1] - bounds[symbol]
            symbols.append(symbol)
        return symbols


class EliasCode(_IntervalCode):
    """`prefix_free` adds the bit that lets codewords follow each other."""

    def __init__(self, source: Source | Weights, *, prefix_free: bool = False) -> None:
        super().__init__(source)
        self.prefix_free = prefix_free

    def intervals(self, symbols: Iterable[int]) -> Iterator[Interval]:
        """[0, 1), then the interval after each symbol."""
        interval = Interval()
        yield interval
        for start, end, total in self._shares(symbols):
            step = interval.width / total
            interval = Interval(interval.low + step * start, step * (end - start))
            yield interval

    def interval(self, symbols: Iterable[int]) -> Interval:
        """The last of `intervals`, without reducing a fraction at every step."""
        low, width, one = 0, 1, 1
        for start, end, total in self._shares(symbols):
            low, width, one = low * total + width * start, width * (end - start), one * total
        return Interval(Fraction(low, one), Fraction(width, one))

    def encode(self, symbols: Iterable[int]) -> str:
        return self.interval(symbols).codeword(self.prefix_free)


class RescalingCode(_IntervalCode):
    """Doubles [a, b) while it lies in a half or in [1/4, 3/4). Anything may follow a codeword.

    Rescaling changes when bits are known, not the interval, so the decoder is Elias's.
    """

    def encode(self, symbols: Iterable[int]) -> str:
        a, b, one = 0, 1, 1  # a and b in units of 1 / one
        bits, pending = [], 0
        for start, end, total in self._shares(symbols):
            a, b, one = a * total + (b - a) * start, a * total + (b - a) * end, one * total
            while True:
                if 2 * b <= one:
                    bits.append("0" + "1" * pending)
                    a, b, pending = 2 * a, 2 * b, 0
                elif 2 * a >= one:
                    bits.append("1" + "0" * pending)
                    a, b, pending = 2 * a - one, 2 * b - one, 0
                elif 4 * a >= one and 4 * b <= 3 * one:
                    a, b, one, pending = 4 * a - one, 4 * b - one, 2 * one, pending + 1
                else:
                    break
        # What is left holds the whole second or third quarter.
        bits.append("01" + "1" * pending if 4 * a <= one else "10" + "0" * pending)
        return "".join(bits)
