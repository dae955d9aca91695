"""Running the same work through the plain models and through the kernels."""

import os
from contextlib import contextmanager
from unittest import mock

import numpy as np

from renorm.host.errors import InputError


@contextmanager
def compiled(wanted):
    with mock.patch.dict(os.environ, RENORM_COMPILED=f"{wanted:d}"):
        yield


def outcome(wanted, function, *arguments):
    """What the call gives, or the message of its refusal."""
    with compiled(wanted):
        try:
            return state_of(function(*arguments))
        except InputError as error:
            return str(error)


def state_of(thing):
    """Every attribute, to any depth, in a form that compares with `==`."""
    if isinstance(thing, np.ndarray):
        return thing.tolist()
    if isinstance(thing, dict):
        return {name: state_of(value) for name, value in thing.items()}
    if hasattr(thing, "__dict__") and not isinstance(thing, int | str):
        return state_of(vars(thing))
    return bytes(thing) if isinstance(thing, bytearray) else thing


@contextmanager
def counting(owner, method):
    """Counts the calls of a plain method, to show who did the work."""
    with mock.patch.object(owner, method, autospec=True, side_effect=getattr(owner, method)) as spy:
        yield spy


def assert_alike(params, pieces, kernel_on=lambda number: True, traced=True):
    plain, mixed = params.encoder(), params.encoder()
    trace = ["settled", *plain.REGISTERS] if traced else []
    for number, ops in enumerate(pieces):
        expected = outcome(False, plain.run, ops, trace)
        assert outcome(kernel_on(number), mixed.run, ops, trace) == expected
        assert state_of(mixed) == state_of(plain)
