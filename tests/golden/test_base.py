"""What all coders share."""

import numpy as np
import pytest

from renorm.golden import CabacParams, InputError, MqParams, TableParams, UvOp, UvParams, encode
from renorm.sim.corners import random_ops


@pytest.mark.parametrize("params", [UvParams(U=24, V=24), CabacParams(), MqParams(), TableParams()])
def test_numpy_integers_step_like_python_ones(params):
    ops, encoder = random_ops(params, 1000), params.encoder()
    for op in ops:
        encoder.step(*op)
    assert encoder.run([]).data == encode(params, ops)


def test_parameters_are_the_same_however_they_are_given():
    given = UvParams(U=np.int32(24), termination="shortest")
    assert repr(given) == repr(UvParams(U=24, termination=type(given.termination).SHORTEST))
    assert given.flags() == ["uv", "-U", "24", "--termination", "shortest"]


@pytest.mark.parametrize(
    ("ops", "words"),
    [
        ([(UvOp.SYMBOL, 1, 0)], "still open: end it with `flush,,`"),
        ([(UvOp.SYMBOL, 1)], "a whole number for each column"),
        ([(UvOp.SYMBOL, 1.5, 0)], "a whole number for each column"),
        ([(UvOp.FLUSH, 0, 0), (UvOp.SYMBOL, 2**32 + 1, 0)], "operation 1: a field exceeds"),
        ([(7, 1, 0)], "operation 0: unknown operation code 7"),
    ],
)
def test_bad_operations(ops, words):
    with pytest.raises(InputError, match=words):
        encode(UvParams(), ops)
