"""Callers may give numpy's integers, which wrap around, so Python's own take their place."""

from collections.abc import Callable
from functools import wraps
from numbers import Integral
from typing import Any, TypeVar, cast

from renorm.host.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])


def plain(value: Any) -> Any:
    """An integer of any kind as Python's, and anything else as it is."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, int) else value


def plain_integers(target: F) -> F:
    """Make each argument of a function, or of a class's constructor, `plain`."""
    if isinstance(target, type):
        target.__init__ = plain_integers(target.__init__)  # type: ignore[misc]
        return cast(F, target)

    @wraps(target)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        return target(*map(plain, args), **{name: plain(value) for name, value in kwargs.items()})

    return cast(F, wrapper)


def plain_bytes(data: Any) -> bytes:
    """Coded data, which may come as an array with an integer of any width for each byte."""
    import numpy as np

    if isinstance(data, list | tuple):
        data = np.array(data)
    if not isinstance(data, np.ndarray):
        return cast(bytes, data)
    if data.dtype.itemsize > 1 and (data != data.astype("uint8")).any():
        raise InputError("coded data must be bytes: whole numbers from 0 to 255")
    return bytes(data.astype("uint8").tobytes())
