"""The arithmetic coder of VVC (H.266 clause 9.3): CABAC with two estimates in each context."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Mask, Ops, option
from renorm.golden.coders.cabac import CabacDecoder, CabacEncoder, CabacOp
from renorm.golden.coders.contexts import MAX_CONTEXTS, BinaryParams, check_bin, context_bits
from renorm.host.errors import check_range
from renorm.host.integers import plain_integers

VvcOp = CabacOp
MAX_P0, MAX_P1 = 1023, 16383
STATE_BITS = 29
# The values of shiftIdx that the standard's tables use.
STANDARD_SHIFT_INDICES = (0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13)


class VvcState(NamedTuple):
    """A quick and a slow estimate of the probability of a 1, and the shifts that adapt them."""

    p0: int
    p1: int
    shift0: int
    shift1: int


def shifts(shift_idx: Any) -> tuple[Any, Any]:
    shift0 = 2 + (shift_idx >> 2)
    return shift0, shift0 + 3 + (shift_idx & 3)


@plain_integers
def vvc_state(init_value: int, shift_idx: int, qp: int) -> VvcState:
    """The last four columns of an `init`, for a context's initValue and shiftIdx at a slice QP."""
    check_range("initValue", init_value, 0, 63)
    check_range("shiftIdx", shift_idx, 0, 15)
    slope, offset = (init_value >> 3) - 4, 18 * (init_value & 7) + 1
    start = min(max((slope * (min(max(qp, 0), 63) - 16) >> 1) + offset, 1), 127)
    return VvcState(start << 3, start << 7, *shifts(shift_idx))


def pack_state(p0: Any, p1: Any, shift0: Any, shift1: Any) -> Any:
    """A state as one number. From the lowest bit: the most probable bin, p0, p1 and shiftIdx."""
    return 16 * p0 + p1 >> 14 | p0 << 1 | p1 << 11 | shift1 - shift0 - 3 << 25 | shift0 - 2 << 27


def unpack_state(state: Any) -> tuple[Any, Any, Any, Any]:
    shift0 = 2 + (state >> 27)
    return state >> 1 & MAX_P0, state >> 11 & MAX_P1, shift0, shift0 + 3 + (state >> 25 & 3)


@plain_integers
def checked_state(p0: int, p1: int, shift0: int, shift1: int) -> int:
    check_range("p0", p0, 0, MAX_P0)
    check_range("p1", p1, 0, MAX_P1)
    check_range("shift0", shift0, 2, 5)
    check_range(f"with a shift0 of {shift0}, shift1", shift1, shift0 + 3, shift0 + 6)
    return int(pack_state(p0, p1, shift0, shift1))


def shift_index(state: Any) -> Any:
    return state >> 25


def probability(state: Any) -> Any:
    """Of a 1, in 15 bits: 16 * p0 + p1."""
    return 16 * (state >> 1 & MAX_P0) + (state >> 11 & MAX_P1)


def lps_level(state: Any) -> Any:
    """The top five bits of the probability of the less probable bin."""
    return (probability(state) ^ 32767 * (state & 1)) >> 9


def lps_range(level: Any, width: Any) -> Any:
    return ((width >> 5) * level >> 1) + 4


def next_state(index: int, mps: int, value: int) -> int:
    """A context's state, given in its two parts, after it has coded the bin `value`."""
    p0, p1, shift0, shift1 = unpack_state(2 * index + mps)
    p0 += (MAX_P0 * value >> shift0) - (p0 >> shift0)
    p1 += (MAX_P1 * value >> shift1) - (p1 >> shift1)
    return int(pack_state(p0, p1, shift0, shift1))


@dataclass(frozen=True, kw_only=True)
class VvcParams(BinaryParams):
    NAME = "vvc"
    COLUMNS = ("op", "ctx", "value", *VvcState._fields)
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]] = {
        VvcOp.INIT: ("ctx", *VvcState._fields),
        VvcOp.BIN: ("ctx", "value"),
        VvcOp.BYPASS: ("value",),
        VvcOp.TERMINATE: ("value",),
    }
    CLOSE = (VvcOp.TERMINATE, 0, 1, 0, 0, 0, 0)
    BLANK = pack_state(512, 8192, *shifts(0))

    contexts: int = option(512, "--contexts", "number of contexts")
    counter_bits: int = option(32, "--counter-bits", "width of the core's outstanding-run counter")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("contexts", self.contexts, 1, MAX_CONTEXTS)
        check_range("counter_bits", self.counter_bits, 1, 64)

    @property
    def field_bits(self) -> tuple[int, ...]:
        return 2, context_bits(self.contexts), 1, 10, 14, 3, 4

    def encoder(self) -> "VvcEncoder":
        return VvcEncoder(self)

    def golden_decoder(self, data: bytes) -> "VvcDecoder":
        return VvcDecoder(self, data)

    def is_symbol(self, ops: Ops) -> Mask:
        return ops[:, 0] != VvcOp.INIT

    def ends_segment(self, ops: Ops) -> Mask:
        return (ops[:, 0] == VvcOp.TERMINATE) & (ops[:, 2] == 1)

    def init_row(self, ctx: Any, state: Any) -> tuple[Any, ...]:
        return VvcOp.INIT.value, ctx, 0, *unpack_state(state)

    def states_of(self, ops: Ops) -> NDArray[np.int64]:
        return np.asarray(pack_state(*ops[:, 3:].T.astype(np.int64)))


class VvcEncoder(CabacEncoder):
    """Bypass bins, terminate bins and the ending are CABAC's."""

    KERNELS = "cabac"
    INDICES = 1 << STATE_BITS - 1

    def step(self, op: int, first: int, second: int, *state: int) -> None:
        super().step(op, first, checked_state(*state) if op == VvcOp.INIT else second)

    def bin(self, ctx: int, value: int) -> None:
        check_bin(value)
        index, mps = self.contexts.get(ctx)
        self.contexts.states[ctx] = next_state(index, mps, int(value))
        self._narrow(lps_range(lps_level(2 * index + mps), self.width), value != mps)


class VvcDecoder(CabacDecoder):
    """Decodes a stream of segments. A terminate bin of 1 moves on to the next."""

    KERNELS = "cabac"
    INDICES = VvcEncoder.INDICES
    COLUMN_COUNT = len(VvcParams.COLUMNS)

    def step(self, op: int, ctx: int, value: int, *state: int) -> int:
        if op != VvcOp.INIT:
            return super().step(op, ctx, value)
        self.contexts.init(ctx, checked_state(*state))
        return value

    def bin(self, ctx: int) -> int:
        index, mps = self.contexts.get(ctx)
        value = mps ^ self._split(lps_range(lps_level(2 * index + mps), self.width))
        self.contexts.states[ctx] = next_state(index, mps, value)
        self._renormalise()
        return value
