"""How syntax reads its bins: from a golden decoder, which leaves each on a tape.

Functions that take a `State` may be compiled, which confines them to a small part of Python:
integers, the fields of their state, tables that are tuples, enums, other such functions, and
errors with constant messages. A list in a state has its length in its annotation.
"""

from dataclasses import dataclass, field
from typing import Any

from renorm.media.engine.words import BYPASS, CTX, ELEMENT, TERMINATE
from renorm.media.errors import Damaged

PAUSE = 1 << 17  # words on the tape, after which Python gets its turn


@dataclass(slots=True)
class State:
    """Base of all that a format remembers while it parses."""

    decoder: Any = None
    tape: Any = field(default_factory=list)


def zeros(count: int) -> Any:
    """The default of a list in a state."""
    return field(default_factory=lambda: [0] * count)


def decision(s: State, element: int, ctx: int) -> int:
    value: int = s.decoder.bin(ctx)
    s.tape.append(element << ELEMENT | ctx << CTX | value)
    return value


def bypass(s: State, element: int) -> int:
    value: int = s.decoder.bypass()
    s.tape.append(element << ELEMENT | BYPASS | value)
    return value


def terminate(s: State, element: int) -> int:
    """A segment's end is followed on the tape by `~size`, for the raw bytes after it."""
    value: int = s.decoder.terminate()
    s.tape.append(element << ELEMENT | TERMINATE | value)
    if value:
        s.tape.append(~0)
    return value


def skip_pcm(s: State, size: int) -> None:
    """Pass over the `size` bytes of samples after a segment."""
    s.decoder.skip(size)
    s.tape[-1] = ~size


def must_pause(s: State) -> bool:
    return len(s.tape) >= PAUSE


def bypass_bits(s: State, element: int, count: int) -> int:
    value = 0
    for _ in range(count):
        value = 2 * value + bypass(s, element)
    return value


def bypass_unary(s: State, element: int, limit: int) -> int:
    value = 0
    while value < limit and bypass(s, element):
        value += 1
    return value


def exp_golomb(s: State, element: int, k: int) -> int:
    """EGk, in bypass bins."""
    ones = bypass_unary(s, element, 32 - k)
    if ones + k >= 32:
        raise Damaged("an Exp-Golomb code has over 32 bits")
    return ((1 << ones) - 1 << k) + bypass_bits(s, element, k + ones)


def unary(s: State, element: int, ctx: int, last_ctx: int, limit: int) -> int:
    """Truncated unary, whose bins take the contexts from `ctx` up to `last_ctx` and stay there."""
    value = 0
    while value < limit and decision(s, element, min(ctx + value, last_ctx)):
        value += 1
    return value
