"""A quick lower bound of offset / width, through a reciprocal from two small tables."""

from amaranth import Cat, Const, Value

from renorm.rtl.contexts import look_up

WIDTH_BITS = 12
OFFSET_BITS = 18
RECIPROCAL_BITS = 17
# The width's bits below its top one: the middle ones and the low ones each share the high ones.
MIDDLE_BITS, LOW_BITS = 3, 3
# The product of the offset's top bits and the reciprocal is a fraction of this many bits.
FRACTION_BITS = OFFSET_BITS + 15


def _top(value: Value, bits: int) -> Value:
    return Cat(Const(0, bits), value)[-bits:]


class Estimator:
    """For a normalised width of U bits, and an offset of U + V bits that is below width * 2^V.

    The estimate is never above offset / width, and at most `margin` below it.
    """

    def __init__(self, U: int, V: int) -> None:
        one = 1 << FRACTION_BITS - OFFSET_BITS + WIDTH_BITS
        widths = range(1 << WIDTH_BITS - 1, 1 << WIDTH_BITS)
        # A longer width may be almost 1 more than its top bits.
        exact = [one // (width + (U > WIDTH_BITS)) for width in widths]
        piece, part = 1 << MIDDLE_BITS + LOW_BITS, 1 << LOW_BITS

        self.slopes = [
            (exact[first] - exact[first + piece - 1]) * (part - 1 - low) // (piece - 1)
            for first in range(0, len(exact), piece)
            for low in range(part)
        ]
        slope = [self.slopes[k // piece * part + k % part] for k in range(len(exact))]
        self.bases = [
            min(exact[k] - slope[k] for k in range(first, first + part))
            for first in range(0, len(exact), part)
        ]
        loss = max(one - (self.bases[k // part] + slope[k]) * a for k, a in enumerate(widths))
        loss += 2 * one >> OFFSET_BITS  # the offset's low bits, over a width of a half
        self.margin = -(-(loss << V) // one)

    def reciprocal(self, width: Value) -> Value:
        bits = _top(width, WIDTH_BITS)[:-1]
        slope = look_up(self.slopes, Cat(bits[:LOW_BITS], bits[LOW_BITS + MIDDLE_BITS :]))
        return (look_up(self.bases, bits[LOW_BITS:]) + slope)[:RECIPROCAL_BITS]

    def quotient(self, offset: Value, reciprocal: Value, bits: int) -> Value:
        """The top `bits` of the estimate's V bits."""
        return (_top(offset, OFFSET_BITS) * reciprocal)[FRACTION_BITS - bits : FRACTION_BITS]
