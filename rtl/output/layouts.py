"""What flows into the packer, and from it to the carry resolver."""

from amaranth.lib import data


def bits_layout(max_bits: int) -> data.StructLayout:
    """The bits that leave a low register in one step.

    `bits` has the first bit at the top; only `count` of them matter, and `count` may be 0.
    `carry` adds one to the bits that the segment has had before this item. As in any arithmetic
    coder, at most one carry ever crosses a given point of a segment, and none crosses its start.
    `last` ends the segment, which must have at least one bit.
    """
    return data.StructLayout(
        {"bits": max_bits, "count": range(max_bits + 1), "carry": 1, "last": 1}
    )


def packed_layout(word_bytes: int) -> data.StructLayout:
    """A word of `bits`, the first at the top, whose `carry` adds one to the words before it.

    `count` and `last` are as in `word_layout`.
    """
    return data.StructLayout(
        {"bits": 8 * word_bytes, "count": range(word_bytes + 1), "carry": 1, "last": 1}
    )
