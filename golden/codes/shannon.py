"""The prefix codes of Shannon, Fano, and Shannon-Fano-Elias."""

import math
from bisect import bisect_left
from fractions import Fraction
from itertools import accumulate

from renorm.golden.binarisation import PrefixCode, digits
from renorm.golden.codes.measures import information_ceiling
from renorm.golden.pmf import Weights, normalise, whole_weights


def truncated(value: Fraction, count: int) -> str:
    """The first `count` binary places of a value below 1."""
    return digits(math.floor(value * (1 << count)), count)


def _by_falling_weight(weights: list[int]) -> list[int]:
    return sorted((s for s, weight in enumerate(weights) if weight), key=lambda s: -weights[s])


def shannon_code(weights: Weights) -> PrefixCode:
    """The first ceil(-log2 p) bits of the sum of the likelier letters' probabilities."""
    whole = whole_weights(weights)
    probabilities = normalise(whole)
    codewords: list[str | None] = [None] * len(whole)
    before = Fraction(0)
    for symbol in _by_falling_weight(whole):
        codewords[symbol] = truncated(before, information_ceiling(probabilities[symbol]))
        before += probabilities[symbol]
    return PrefixCode(codewords)


def fano_code(weights: Weights) -> PrefixCode:
    """Split the letters, likeliest first, into halves of nearest weight, again and again."""
    whole = whole_weights(weights)
    order = _by_falling_weight(whole)
    sums = list(accumulate((2 * whole[symbol] for symbol in order), initial=0))
    codewords: list[str | None] = [None] * len(whole)
    groups = [(0, len(order), "")]
    while groups:
        start, end, word = groups.pop()
        if end - start == 1:
            codewords[order[start]] = word
            continue
        middle = (sums[start] + sums[end]) // 2
        cut = bisect_left(sums, middle, start + 1, end - 1)
        if cut > start + 1 and middle - sums[cut - 1] <= sums[cut] - middle:
            cut -= 1
        groups += [(start, cut, word + "0"), (cut, end, word + "1")]
    return PrefixCode(codewords)


def shannon_fano_elias_code(weights: Weights) -> PrefixCode:
    """The first ceil(-log2 p) + 1 bits of the middle of each letter's interval."""
    probabilities = normalise(weights)
    return PrefixCode(
        truncated(upper - p / 2, information_ceiling(p) + 1) if p else None
        for p, upper in zip(probabilities, accumulate(probabilities), strict=True)
    )
