"""What happens in a decoder at each operation, in the form of faults/features.py."""

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renorm.sim.coders import coder_of

_OFFSET_BITS = range(6, 48)


def of_decoding(facts: Any, kinds: NDArray[np.str_]) -> Iterator[tuple[Any, ...]]:
    """`facts.fed` is a traced piece, and `kinds` names each operation."""
    trace, closes = facts.fed.trace, facts.closes
    coding = facts.is_symbol & ~closes
    own = importlib.import_module(f"{coder_of(facts.params).decoding.__name__}.coverage")
    side = own.side(facts)
    for at, where in ((1, "exactly on"), (0, "just below")):
        yield f"an offset {where} the boundary", facts.is_symbol & (side == at)
        yield f"a {{}} with the offset {where} the boundary", facts.is_symbol & (side == at), kinds
    yield "a {} that renormalises", coding & (facts.shift > 0), kinds

    used, goes_on = (trace["bits"] - 1) % 8 + 1, np.arange(len(closes)) < len(closes) - 1
    yield "a segment that ends with {} bits of a byte used", closes, used
    yield "a segment that ends with {} bits of a byte used, and has a next", closes & goes_on, used

    left = -(trace["bits"] - facts.shift) % 8
    yield "a shift that needs a new byte", coding & (facts.shift > left)
    yield "a shift that needs two new bytes", coding & (facts.shift > left + 8)
    yield "a shift that uses up a byte", coding & (facts.shift > 0) & (used == 8)
    yield "a shift of {} bits or more with {} left in the byte", coding, facts.shift, left
    sizes = np.append(facts.sizes, 0)[np.cumsum(closes) - closes]
    yield (
        "a read past the end of the data",
        coding & (facts.shift > 0) & (trace["bits"] > 8 * sizes),
    )
    for bit in _OFFSET_BITS:
        yield (
            f"a {{}} with an offset of at least {1 << bit}",
            coding & (trace["offset"] >> bit > 0),
            kinds,
        )
