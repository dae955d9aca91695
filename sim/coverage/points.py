"""Coverage points as data, and the arrays that they are found in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Coded, Mask, Ops

Numbers: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True)
class Point:
    """A point is reached when each of its cases has occurred.

    `count` takes the coder's `Facts` and gives the occurrences of each case. It is None for the
    point that depends on the bench.
    """

    name: str
    meaning: str
    cases: tuple[str, ...]
    count: Callable[[Any], NDArray[np.integer]] | None


def conditions(name: str, meaning: str, cases: dict[str, Callable[[Any], Mask]]) -> Point:
    """A point with a condition for each case."""
    return Point(
        name,
        meaning,
        tuple(cases),
        lambda facts: np.array([np.count_nonzero(holds(facts)) for holds in cases.values()]),
    )


def crossed(
    name: str,
    meaning: str,
    axes: Iterable[Iterable[str]],
    find: Callable[[Any], tuple[Any, ...]],
) -> Point:
    """A point with a case for each combination of labels.

    `find` gives a mask of the operations that count, then their positions along each axis.
    Positions beyond an axis are left out.
    """
    labels = [tuple(axis) for axis in axes]
    cases = tuple(", ".join(case) for case in product(*labels))

    def count(facts: Any) -> NDArray[np.integer]:
        mask, *positions = find(facts)
        at = np.flatnonzero(mask)
        case, inside = np.zeros(len(at), np.int64), np.ones(len(at), bool)
        for axis, position in zip(labels, positions, strict=True):
            chosen = position[at]
            inside &= (chosen >= 0) & (chosen < len(axis))
            case = case * len(axis) + chosen
        return np.bincount(case[inside], minlength=len(cases))

    return Point(name, meaning, cases, count)


def numbered(word: str, numbers: Iterable[int]) -> list[str]:
    return [f"{word} {number}" for number in numbers]


def bit_length(values: NDArray[np.integer]) -> Numbers:
    """Exact below 2^53."""
    return np.frexp(values)[1].astype(np.int64)


def position_in(choices: Iterable[int], values: NDArray[np.integer]) -> Numbers:
    """Each value's index among the rising `choices`, or -1."""
    known = np.array(list(choices))
    at = np.minimum(np.searchsorted(known, values), len(known) - 1)
    return np.where(known[at] == values, at, -1)


class Facts:
    """What each operation of the newest piece did, as arrays. Subclasses add their coder's."""

    REGISTERS: ClassVar[tuple[str, ...]]

    def __init__(self, params: Any) -> None:
        self.params = params
        self._carried: dict[str, int] = {}

    def update(self, ops: Ops, coded: Coded) -> None:
        self.after = coded.registers
        self.is_symbol = self.params.is_symbol(ops)
        self.closes = self.params.ends_segment(ops)
        self.symbols = self.tally("symbols", self.is_symbol & ~self.closes, self.closes)
        self.after_close = self.previous("closes", self.closes.astype(np.int64), 0) == 1
        # These two have an entry for each segment that ends.
        self.end_bits = coded.end_bits
        self.sizes = coded.ends - self.previous("ends", coded.ends, 0)

    def before(self, register: str, initial: int) -> Numbers:
        return self.previous(register, self.after[register], initial)

    def previous(self, key: str, values: Numbers, initial: int) -> Numbers:
        """Each entry's predecessor. The piece before supplies the first, remembered by `key`."""
        joined = np.concatenate([[self._carried.get(key, initial)], values])
        self._carried[key] = int(joined[-1])
        return joined[:-1]

    def tally(self, key: str, amounts: NDArray[Any], restarts: Mask) -> Numbers:
        """The sum of `amounts` so far, which starts again after each entry in `restarts`."""
        sums = self._carried.get(key, 0) + np.cumsum(amounts, dtype=np.int64)
        bases = np.maximum.accumulate(np.concatenate([[0], np.where(restarts, sums, 0)]))
        if len(sums):
            self._carried[key] = int(sums[-1] - bases[-1])
        return sums - bases[:-1]

    def streak(self, key: str, holds: Mask) -> Numbers:
        """How many symbols in a row, up to each, have met a condition."""
        counted = holds & self.is_symbol
        return self.tally(key, counted, self.is_symbol & ~holds) * counted


SEGMENT_POINTS = (
    conditions(
        "short-segments",
        "Segments of up to three symbols, and a segment's end right after another",
        {
            "empty": lambda f: f.closes & (f.symbols == 0),
            "1 symbol": lambda f: f.closes & (f.symbols == 1),
            "2 symbols": lambda f: f.closes & (f.symbols == 2),
            "3 symbols": lambda f: f.closes & (f.symbols == 3),
            "back to back": lambda f: f.closes & f.after_close,
        },
    ),
    crossed(
        "segment-bytes",
        "Each length of a segment modulo 8 bytes, which is each fill of a last output word",
        [[f"8n+{rest} bytes" for rest in range(8)]],
        lambda f: (f.sizes > 0, f.sizes % 8),
    ),
)


def burst_point(large: str) -> Point:
    return conditions(
        "bursts",
        f"Symbols in a row that each shift {large}",
        {f"{n} in a row": lambda f, n=n: f.burst == n for n in (2, 4, 16, 64)},  # type: ignore[misc]
    )
