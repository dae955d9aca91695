"""Probability mass functions, held exactly, and their V-bit masses."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers

Weight: TypeAlias = int | float | Fraction | Decimal
Weights: TypeAlias = Iterable[Weight]

MAX_EXACT_BITS = 1 << 28  # of all weights together, over their common denominator


def exact(weight: Weight) -> Fraction:
    """A weight as a fraction. A float counts as the decimal that it prints as, so 0.1 is 1/10."""
    try:
        value = weight if isinstance(weight, Fraction) else Fraction(str(weight))
    except ValueError:
        raise InputError(f"a probability must be a finite number, not {weight}") from None
    if value < 0:
        raise InputError(f"a probability cannot be negative, but one is {weight}")
    return value


def whole_weights(weights: Weights) -> list[int]:
    """Whole numbers in the same proportions as `weights`, of which at least one is positive."""
    values = [w if type(w) is int and w >= 0 else exact(w) for w in weights]
    if not any(values):
        raise InputError("a PMF needs at least one letter with a probability above 0")
    denominator = 1
    for other in {value.denominator for value in values}:
        denominator = math.lcm(denominator, other)
        if denominator.bit_length() * len(values) > MAX_EXACT_BITS:
            raise InputError("the probabilities have too many different denominators: use decimals")
    return [value.numerator * (denominator // value.denominator) for value in values]


def normalise(weights: Weights) -> tuple[Fraction, ...]:
    """Probabilities that sum to exactly 1, from counts, percentages or rounded probabilities."""
    whole = whole_weights(weights)
    total = sum(whole)
    return tuple(Fraction(weight, total) for weight in whole)


@dataclass(frozen=True)
class Pmf:
    """Named letters and their probabilities. Symbol s stands for `letters[s]`."""

    letters: tuple[str, ...]
    probabilities: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "probabilities", normalise(self.probabilities))
        if len(self.letters) != len(self.probabilities):
            raise InputError("a PMF needs one probability for each letter")
        letter, times = Counter(self.letters).most_common(1)[0]
        if times > 1:
            raise InputError(f"the letter {letter!r} is given {times} times")

    @classmethod
    def of(cls, weights: Mapping[str, Weight]) -> "Pmf":
        return cls(tuple(weights), tuple(map(exact, weights.values())))


def check_room(possible: int, V: int) -> None:
    """Every possible letter needs a mass of at least 1."""
    check_range("V", V, 2, 24)
    if possible > 1 << V:
        raise InputError(
            f"{possible} letters do not fit V = {V}, which holds {1 << V}: "
            f"V must be at least {int(possible - 1).bit_length()}"
        )


@plain_integers
def quantise(weights: Weights, V: int) -> list[int]:
    """The V-bit masses that give the shortest expected codeword.

    A letter of probability 0 gets 0, any other from 1 to 2^V - 1. The expected length is a sum of
    convex terms, so handing out units one by one, each where it saves most, is optimal. Starting
    from masses that cannot exceed the optimal ones leaves at most two units a letter to hand out.
    """
    whole = whole_weights(weights)
    total, possible = sum(whole), sum(map(bool, whole))
    check_room(possible, V)
    if possible == 1:
        return [(1 << V) - 1 if weight else 0 for weight in whole]
    spare = (1 << V) - possible
    masses = [weight and max(1, weight * spare // total) for weight in whole]

    def offer(symbol: int) -> tuple[float, int]:
        return -(whole[symbol] / total) * math.log1p(1 / masses[symbol]), symbol

    offers = [offer(symbol) for symbol, mass in enumerate(masses) if mass]
    heapq.heapify(offers)
    for _ in range((1 << V) - sum(masses)):
        best = offers[0][1]
        masses[best] += 1
        heapq.heapreplace(offers, offer(best))
    return masses
