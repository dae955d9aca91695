"""Operations that each break one rule, and only just or in one bit."""

from collections.abc import Iterator

from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE, Av1Op
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Row

NO_ALPHABET = (0, 1, 17, 18, 20, 24, 31)


def out_of_order(dice: Dice) -> Iterator[tuple[int, int]]:
    """A probability and a greater one, for each bit in which they can first differ."""
    for bit in range(15):
        greater = (dice.below(WHOLE) >> bit | 1) << bit
        yield greater - 1, greater


def booleans(value_bits: int) -> list[tuple[int, int]]:
    return [(0, 0), (1, 0), (3, 1), *((1 << bit, WHOLE // 2) for bit in range(1, value_bits))]


def rows(dice: Dice) -> Iterator[Row]:
    def f() -> int:
        return dice.below(WHOLE)

    symbols = [(0, WHOLE, 0, nsyms) for nsyms in NO_ALPHABET]
    symbols += [(nsyms, f(), 0, nsyms) for nsyms in range(2, MAX_SYMBOLS)]
    symbols += [(value, f(), 0, 3) for value in (4, 8, 15)]
    symbols += [(1, fl, fh, 3) for fl, fh in out_of_order(dice)]
    symbols += [(0, fl, 0, 2) for fl in (0, WHOLE - 1, *(WHOLE | 1 << bit for bit in range(15)))]
    symbols += [(1 << bit, WHOLE, f(), MAX_SYMBOLS) for bit in range(4)]
    symbols += [(1, WHOLE + 1, 0, 2)]
    symbols += [(bit + 1, WHOLE - 1, 1 << bit, bit + 2) for bit in range(15)]
    yield from ((Av1Op.SYMBOL, *symbol, 0) for symbol in symbols)
    yield from ((Av1Op.BOOL, value, 0, 0, 0, f) for value, f in booleans(4))
    yield len(Av1Op), 0, WHOLE, 0, 2, WHOLE // 2
