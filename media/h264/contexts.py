"""The contexts: their initial states (9.3.1.1), and the tables that lead to a residual's ctxIdx."""

from functools import cache
from pathlib import Path

from renorm.golden.coders.cabac import h264_state

# fmt: off
# By ctxBlockCat: ctxIdxOffset plus ctxIdxBlockCatOffset (tables 9-34 and 9-40).
CODED_BLOCK = (85, 89, 93, 97, 101, 1012, 460, 464, 468, 1016, 472, 476, 480, 1020)
LEVEL = (227, 237, 247, 257, 266, 426, 952, 962, 972, 708, 982, 992, 1002, 766)
# The same, for frame and for field macroblocks.
SIGNIFICANT = (
    (105, 120, 134, 149, 152, 402, 484, 499, 513, 660, 528, 543, 557, 718),
    (277, 292, 306, 321, 324, 436, 776, 791, 805, 675, 820, 835, 849, 733),
)
LAST = (
    (166, 181, 195, 210, 213, 417, 572, 587, 601, 690, 616, 631, 645, 748),
    (338, 353, 367, 382, 385, 451, 864, 879, 893, 699, 908, 923, 937, 757),
)
# ctxIdxInc in an 8x8 block, by scanning position (table 9-43).
SIGNIFICANT_8X8 = (
    (
        0, 1, 2, 3, 4, 5, 5, 4, 4, 3, 3, 4, 4, 4, 5, 5, 4, 4, 4, 4, 3, 3, 6, 7, 7, 7, 8, 9, 10, 9,
        8, 7, 7, 6, 11, 12, 13, 11, 6, 7, 8, 9, 14, 10, 9, 8, 6, 11, 12, 13, 11, 6, 9, 14, 10, 9,
        11, 12, 13, 11, 14, 10, 12,
    ),
    (
        0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 7, 7, 8, 4, 5, 6, 9, 10, 10, 8, 11, 12, 11, 9, 9, 10, 10,
        8, 11, 12, 11, 9, 9, 10, 10, 8, 11, 12, 11, 9, 9, 10, 10, 8, 13, 13, 9, 9, 10, 10, 8, 13,
        13, 9, 9, 10, 10, 14, 14, 14, 14, 14,
    ),
)
LAST_8X8 = (
    0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
    3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8,
)
# fmt: on


@cache
def initial_states(column: int, qp: int) -> bytes:
    """`column` is 0 for I slices, and otherwise cabac_init_idc + 1."""
    return bytes(h264_state(row[2 * column], row[2 * column + 1], qp) for row in _table())


@cache
def _table() -> list[list[int]]:
    lines = Path(__file__).with_suffix(".csv").read_text().splitlines()[1:]
    return [[int(cell) for cell in line.split(",")[1:]] for line in lines]
