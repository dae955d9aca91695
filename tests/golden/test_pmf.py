import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renorm.golden.pmf import Pmf, normalise, quantise
from renorm.host.errors import InputError
from support.messages import weights


def likelihood(counts, masses):
    """Exact, and greatest where the expected length is least."""
    return math.prod(mass**count for count, mass in zip(counts, masses, strict=True))


def test_mississippi():
    assert quantise([Fraction(k, 11) for k in (1, 4, 4, 2)], 4) == [1, 6, 6, 3]


@given(weights(4), st.integers(2, 3))
def test_no_masses_are_better(counts, V):
    every = (m for m in product(range(1 << V), repeat=len(counts)) if sum(m) <= 1 << V)
    assert likelihood(counts, quantise(counts, V)) == max(likelihood(counts, m) for m in every)


@given(weights(16), st.integers(4, 24))
def test_masses_are_legal_and_no_unit_is_better_elsewhere(counts, V):
    masses = quantise(counts, V)
    used = [(count, mass) for count, mass in zip(counts, masses, strict=True) if count]
    assert [mass > 0 for mass in masses] == [count > 0 for count in counts]
    assert max(masses) < 1 << V
    assert sum(masses) == (1 << V) - (len(used) == 1)
    best_gain = max(count * math.log1p(1 / mass) for count, mass in used)
    assert all(n * math.log1p(1 / (m - 1)) >= best_gain * (1 - 1e-12) for n, m in used if m > 1)


def test_extremes():
    assert quantise([1, 1e-300, 0], 24) == [(1 << 24) - 1, 1, 0]
    assert quantise([10**500, 1, 1, 1], 2) == [1, 1, 1, 1]
    assert quantise(np.array([0.15, 0.69, 0.15]), 4) == [3, 11, 2]
    masses = quantise([10**9 // k for k in range(1, 65537)], 24)
    assert sum(masses) == 1 << 24
    assert masses == sorted(masses, reverse=True)


def test_floats_count_as_decimals():
    assert normalise([0.1, 0.2, 0.7]) == (Fraction(1, 10), Fraction(1, 5), Fraction(7, 10))
    assert Pmf.of({"a": 0.33, "b": 0.66}).probabilities == (Fraction(1, 3), Fraction(2, 3))


@pytest.mark.parametrize(
    ("given_weights", "V", "cause"),
    [
        ([1, -1], 4, "negative"),
        ([1, math.nan], 4, "finite"),
        ([1, math.inf], 4, "finite"),
        ([0, 0], 4, "at least one letter"),
        ([], 4, "at least one letter"),
        ([1] * 5, 2, "V must be at least 3"),
        ([1, 1], 25, "V must be"),
        ([Fraction(1, k) for k in range(1, 100_000)], 24, "denominators"),
    ],
)
def test_refusals(given_weights, V, cause):
    with pytest.raises(InputError, match=cause):
        quantise(given_weights, V)
