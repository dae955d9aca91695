"""The expressions of a description, against Python's own arithmetic."""

import numpy as np
import pytest

from renorm.host.errors import InputError
from renorm.sim.check.ports.expression import Expression
from renorm.sim.check.waves.levels import UNKNOWN, numbers

A, B = (each.ravel() for each in np.meshgrid(range(16), range(8)))
SIGNALS = {
    name: (values[:, None] >> np.arange(bits) & 1).astype(np.uint8)
    for name, values, bits in (("a", A, 4), ("b", B, 3))
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 2", A + B * 2),
        ("a << 7 - b", A << 7 - B),
        ("a - b", (A - B) % 32),
        ("{a[1:0], 2'b10, ~b}", (A & 3) << 5 | 16 | 7 - B),
        (
            "a == 3 || !b && a > 0x8 ? a ^ b : 3'd5",
            np.where((A == 3) | (B == 0) & (A > 8), A ^ B, 5),
        ),
        ("!a", 15 - A),
        ("a[2 * 1 + 1]", A >> 3),
        ("past(a + 1, 2)", np.append([0, 0], A[:-2] + 1)),
        (r"\a ", A),
    ],
)
def test_values(text, expected):
    assert numbers(Expression.parse("key", text).levels(SIGNALS)).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("x && no", 0),
        ("x || !no", 1),
        ("no ? x : 1", 1),
        ("x & no", 0),
        ("x == 1", UNKNOWN),
        ("x ? 0 : 1", UNKNOWN),
    ],
)
def test_an_x_counts_only_where_it_decides(text, level):
    signals = {"x": np.full((1, 1), UNKNOWN, np.uint8), "no": np.zeros((1, 1), np.uint8)}
    assert Expression.parse("key", text).levels(signals).tolist() == [[level]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a +", "ends too soon"),
        ("a); $finish; //", "out of place"),
        ("{a, 1}", "needs its size"),
        ("2'b111", "does not fit 2 bits"),
        ("a[b]", "must be constant"),
        ("past(a, 0)", "1 to 64 cycles"),
        ("(" * 140 + "a" + ")" * 140, "must name a signal"),
        ("a + " * 400 + "a", "more than 300 parts"),
        ("a[9]", "bit 9 of a"),
        ("wide + 1", "more than 62 bits"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=f"`key`.*{message}"):
        Expression.parse("key", text).width({"a": 4, "b": 3, "wide": 64})
