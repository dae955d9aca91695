"""Ways to hold synthesis to the order in which signals arrive."""

from amaranth import Module, Signal, Value


def kept(m: Module, name: str, value: Value) -> Signal:
    """`value` as a wire that synthesis keeps, so that no later signal is folded in before it."""
    signal = Signal(len(value), name=name, attrs={"keep": 1})
    m.d.comb += signal.eq(value)
    return signal


def pick(late: Value, one: Value, zero: Value) -> Value:
    """`Mux` as plain gates.

    Behind a multiplexer, Yosys merges two reads of a memory into one, and makes a clock enable of
    a register that may keep its value. Both would put more logic after `late`.
    """
    mask = late.replicate(max(len(one), len(zero)))
    return one & mask | zero & ~mask
