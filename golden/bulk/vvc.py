"""VVC's contexts, for the kernels that it shares with CABAC."""

from renorm.golden.bulk.jit import Matrix, helper
from renorm.golden.bulk.machine import unsigned
from renorm.golden.coders import vvc
from renorm.golden.coders.contexts import UNSET

COLUMN_COUNT = len(vvc.VvcParams.COLUMNS)
_pack, _unpack = helper(vvc.pack_state), helper(vvc.unpack_state)


@helper
def initial(ops: Matrix, index: int) -> int:
    p0, p1 = unsigned(ops[index, 3]), unsigned(ops[index, 4])
    shift0, shift1 = unsigned(ops[index, 5]), unsigned(ops[index, 6])
    legal = p0 <= vvc.MAX_P0 and p1 <= vvc.MAX_P1 and 2 <= shift0 <= 5 and 3 <= shift1 - shift0 <= 6
    return _pack(p0, p1, shift0, shift1) if legal else UNSET


@helper
def lps_range(state: int, width: int) -> int:
    p0, p1, _, _ = _unpack(state)
    level = (16 * p0 + p1 >> 9 ^ -(state & 1)) & 31
    return int(((width >> 5) * level >> 1) + 4)


@helper
def next_state(state: int, value: int) -> int:
    p0, p1, shift0, shift1 = _unpack(state)
    p0 += (vvc.MAX_P0 * value >> shift0) - (p0 >> shift0)
    p1 += (vvc.MAX_P1 * value >> shift1) - (p1 >> shift1)
    return int(_pack(p0, p1, shift0, shift1))
