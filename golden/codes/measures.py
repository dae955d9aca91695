"""Information measures, in bits. Weights may be counts or probabilities."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from renorm.golden.codes.source import Source
from renorm.golden.pmf import Weight, Weights, exact, normalise, whole_weights
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers


def _log_ratio(top: int, bottom: int) -> float:
    """log2(top / bottom), even where the quotient is too large or small for a float."""
    shift = top.bit_length() - bottom.bit_length()
    if abs(shift) < 1000:
        return math.log2(top / bottom)
    return math.log2(top) - math.log2(bottom)


def information(probability: Weight) -> float:
    p = exact(probability)
    if p > 1:
        raise InputError(f"a probability cannot be above 1, but this is {probability}")
    return _log_ratio(p.denominator, p.numerator) if p else math.inf


def information_ceiling(probability: Fraction) -> int:
    """ceil(-log2 p), exactly."""
    return (math.ceil(1 / probability) - 1).bit_length()


def entropy(weights: Weights) -> float:
    whole = whole_weights(weights)
    total = sum(whole)
    return math.fsum(weight / total * _log_ratio(total, weight) for weight in whole if weight)


def conditional_entropy(joint: Iterable[Weights]) -> float:
    """H(column | row), from the joint weights."""
    rows = [[w if type(w) is int and w >= 0 else exact(w) for w in row if w] for row in joint]
    shares = normalise(map(sum, rows))
    return math.fsum(share * entropy(row) for share, row in zip(shares, rows, strict=True) if share)


def entropy_rate(source: Source) -> float:
    """Bits per letter in the long run."""
    if source.rows is None:
        return entropy(source.first)
    shares = Source.markov(source.rows).first
    return math.fsum(share * entropy(row) for share, row in zip(shares, source.rows, strict=True))


@plain_integers
def block_entropy(source: Source, size: int) -> float:
    """The entropy of the first `size` letters together, by the chain rule."""
    check_range("the block size", size, 1, 1 << 20)
    if source.rows is None:
        return size * entropy(source.first)
    total, shares = entropy(source.first), [float(p) for p in source.first]
    entropies = [entropy(row) for row in source.rows]
    columns = [[float(p) for p in column] for column in zip(*source.rows, strict=True)]
    for _ in range(size - 1):
        total += _dot(shares, entropies)
        shares = [_dot(shares, column) for column in columns]
    return total


def _dot(left: Sequence[float], right: Sequence[float]) -> float:
    return math.fsum(a * b for a, b in zip(left, right, strict=True))


def divergence(true: Weights, assumed: Weights) -> float:
    """The bits a letter lost by coding for `assumed` when the letters follow `true`."""
    ps, qs = normalise(true), normalise(assumed)
    if len(ps) != len(qs):
        raise InputError(f"the two PMFs have {len(ps)} and {len(qs)} letters")
    terms = (p * (information(q) - information(p)) for p, q in zip(ps, qs, strict=True) if p)
    return math.inf if any(p and not q for p, q in zip(ps, qs, strict=True)) else math.fsum(terms)


def mean_length(weights: Weights, lengths: Sequence[int]) -> Fraction:
    whole = whole_weights(weights)
    if len(whole) != len(lengths):
        raise InputError(f"there are {len(whole)} letters but {len(lengths)} codeword lengths")
    return Fraction(sum(w * int(n) for w, n in zip(whole, lengths, strict=True)), sum(whole))


def redundancy(weights: Sequence[Weight], lengths: Sequence[int]) -> float:
    """The mean length less the entropy."""
    return mean_length(weights, lengths) - entropy(weights)


def efficiency(weights: Sequence[Weight], lengths: Sequence[int]) -> float:
    """The entropy over the mean length."""
    mean = mean_length(weights, lengths)
    return entropy(weights) / mean if mean else 1.0
