"""Ways to hold synthesis to the order in which signals arrive."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

from amaranth import Value


def pick(late: Value, one: Value, zero: Value) -> Value:
    """`Mux` as plain gates.

    Behind a multiplexer, Yosys merges two reads of a memory into one, and makes a clock enable of
    a register that may keep its value. Both would put more logic after `late`.
    """
    mask = late.replicate(max(len(one), len(zero)))
    return one & mask | zero & ~mask


def select(index: Value, values: Iterable[Value]) -> Value:
    """`values[index]` as a sum of masked terms, which is shallow for values that come late."""
    return reduce(or_, (x & (index == k).replicate(len(x)) for k, x in enumerate(values)))
