"""Whether a codeword segment of the file is the one that the golden encoder makes of its bins.

An encoder may end a segment as it likes (D.4.2) and cut it after any pass, so the last bytes and
the length differ a little. Damage shows as a larger difference in length.
"""

import numpy as np

from renorm.media.errors import Damaged

# The most bytes by which a segment may be shorter than ours, longer, and longer if it was cut.
SHORTER, LONGER, LONGER_IF_CUT = 3, 3, 7
_FREE_BITS = 24  # at the end of our segment: the last interval is narrower than this


def with_our_ending(ours: bytes, theirs: bytes, is_cut: bool, ends_in_ones: bool) -> bytes:
    """`ends_in_ones` says that the codeword lies at the very top of its interval. It then goes on
    with ones, which an encoder may leave for the decoder to supply, however many they are."""
    if ours == theirs:
        return theirs
    excess = len(theirs) - len(ours)
    if excess > (LONGER_IF_CUT if is_cut else LONGER):
        raise Damaged(f"its passes end {excess:,} bytes before its data")
    if -excess > SHORTER and not ends_in_ones:
        raise Damaged(f"its passes need {-excess:,} more bytes than it has")
    # Compared as numbers, since a carry can reach far back from the ending.
    same = max(_common_length(ours, theirs) - 1, 0)
    precision = max(unstuffed(ours[same:], 0)[1] - _FREE_BITS, 0)
    if abs(unstuffed(ours[same:], precision)[0] - unstuffed(theirs[same:], precision)[0]) > 1:
        raise Damaged("its bins do not code back to its bytes")
    return theirs[:same] + ours[same:]


def _common_length(*both: bytes) -> int:
    size = min(map(len, both))
    first, second = (np.frombuffer(data, np.uint8, size) for data in both)
    return int(np.append(first != second, True).argmax())


def unstuffed(data: bytes, precision: int) -> tuple[int, int]:
    """So many bits of `data` and of the ones that follow it, and how many bits it has itself."""
    value = bits = previous = 0
    for byte in data:
        size = 7 if previous == 0xFF else 8
        value, bits, previous = (value << size) + byte, bits + size, byte
    return (value + 1 << precision) - 1 >> bits, bits
