"""CABAC, the binary arithmetic coder of H.264 (clause 9.3) and HEVC."""

from dataclasses import dataclass
from typing import Any, ClassVar

from renorm.golden.coders.base import BinDecoder, Code, Encoder, Mask, Ops, option
from renorm.golden.coders.bits import BitReader, CarryWriter
from renorm.golden.coders.contexts import (
    MAX_CONTEXTS,
    BinaryParams,
    Contexts,
    check_bin,
    context_bits,
)
from renorm.golden.coders.tables import CABAC_LPS_RANGE, CABAC_NEXT_LPS, CABAC_NEXT_MPS
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers

INITIAL_RANGE = 510
MAX_LANES = 5


class CabacOp(Code):
    BIN = 0
    INIT = 1
    TERMINATE = 2
    BYPASS = 3


@dataclass(frozen=True, kw_only=True)
class CabacParams(BinaryParams):
    NAME = "cabac"
    COLUMNS = ("op", "ctx", "value")
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]] = {
        CabacOp.INIT: ("ctx", "value"),
        CabacOp.BIN: ("ctx", "value"),
        CabacOp.BYPASS: ("value",),
        CabacOp.TERMINATE: ("value",),
    }
    CLOSE = (CabacOp.TERMINATE, 0, 1)

    contexts: int = option(1024, "--contexts", "number of contexts")
    lanes: int = option(1, "--lanes", "context-coded bins that the core takes in a cycle")
    counter_bits: int = option(32, "--counter-bits", "width of the core's outstanding-run counter")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("contexts", self.contexts, 1, MAX_CONTEXTS)
        check_range("lanes", self.lanes, 1, MAX_LANES)
        check_range("counter_bits", self.counter_bits, 1, 64)

    @property
    def field_bits(self) -> tuple[int, int, int]:
        return 2, context_bits(self.contexts), 7

    def encoder(self) -> "CabacEncoder":
        return CabacEncoder(self)

    def golden_decoder(self, data: bytes) -> "CabacDecoder":
        return CabacDecoder(self, data)

    def is_symbol(self, ops: Ops) -> Mask:
        return ops[:, 0] != CabacOp.INIT

    def ends_segment(self, ops: Ops) -> Mask:
        return (ops[:, 0] == CabacOp.TERMINATE) & (ops[:, 2] == 1)


@plain_integers
def h264_state(m: int, n: int, qp: int) -> int:
    """The value of an `init` for H.264's (m, n) at a slice QP."""
    state = min(max((m * min(max(qp, 0), 51) >> 4) + n, 1), 126)
    return 2 * (63 - state) if state <= 63 else 2 * (state - 64) + 1


@plain_integers
def hevc_state(init_value: int, qp: int) -> int:
    """The value of an `init` for HEVC's initValue at a slice QP."""
    check_range("initValue", init_value, 0, 255)
    slope, offset = divmod(init_value, 16)
    return h264_state(5 * slope - 45, 8 * offset - 16, qp)


def next_state(index: int, mps: int, value: int) -> int:
    """A context's 2 * index + mps after it has coded the bin `value`."""
    if value == mps:
        return 2 * CABAC_NEXT_MPS[index] + mps
    return 2 * CABAC_NEXT_LPS[index] + (mps ^ (index == 0))


class CabacEncoder(Encoder):
    KERNELS = "cabac"
    REGISTERS: ClassVar[dict[str, str]] = {
        "range": "width",
        "low": "standard_low",
        "outstanding": "standard_outstanding",
    }
    INDICES: ClassVar[int] = len(CABAC_LPS_RANGE)
    output: CarryWriter

    def __init__(self, params: BinaryParams) -> None:
        super().__init__(CarryWriter())
        self.params = params
        self.contexts = Contexts(params.contexts, self.INDICES)
        self._start()

    def _start(self) -> None:
        self.width = INITIAL_RANGE
        self.low = 0
        self.output.start_with_hidden_zero()

    @property
    def standard_low(self) -> int:
        """codILow. Its tenth bit stands for the bit that last left our nine."""
        return self.low + (0 if self.output.outstanding else 512)

    @property
    def standard_outstanding(self) -> int:
        """bitsOutstanding, which does not count the 0 at the head of the run."""
        return max(self.output.outstanding - 1, 0)

    def step(self, op: int, first: int, second: int) -> None:
        if op == CabacOp.BIN:
            self.bin(first, second)
        elif op == CabacOp.BYPASS:
            self.bypass(second)
        elif op == CabacOp.TERMINATE:
            self.terminate(second)
        elif op == CabacOp.INIT:
            self.contexts.init(first, second)
        else:
            raise InputError(f"unknown operation code {op}")

    def bin(self, ctx: int, value: int) -> None:
        check_bin(value)
        index, mps = self.contexts.get(ctx)
        self.contexts.states[ctx] = next_state(index, mps, value)
        self._narrow(CABAC_LPS_RANGE[index][self.width >> 6 & 3], value != mps)

    def _narrow(self, lps_range: int, is_lps: bool) -> None:
        self.width -= lps_range
        if is_lps:
            self.low += self.width
            self.width = lps_range
        self._renormalise()

    def bypass(self, value: int) -> None:
        check_bin(value)
        self._shift_out(2 * self.low + (self.width if value else 0), 1)

    def terminate(self, value: int) -> None:
        check_bin(value)
        self.width -= 2
        if value:
            # All nine bits leave, and the last is the stop bit.
            self.output.shift_in((self.low + self.width) | 1, 9)
            self.output.end_segment()
            self._start()
        else:
            self._renormalise()

    def _renormalise(self) -> None:
        if shift := 9 - self.width.bit_length():
            self.width <<= shift
            self._shift_out(self.low << shift, shift)

    def _shift_out(self, shifted_low: int, count: int) -> None:
        carry, leaving = divmod(shifted_low >> 9, 1 << count)
        if carry:
            self.output.settle_carry()
        self.output.shift_in(leaving, count)
        self.low = shifted_low % 512


class CabacDecoder(BinDecoder):
    """Decodes a stream of segments. A terminate bin of 1 moves on to the next."""

    KERNELS = "cabac"
    INDICES: ClassVar[int] = len(CABAC_LPS_RANGE)

    def __init__(self, params: BinaryParams, data: bytes) -> None:
        self.contexts = Contexts(params.contexts, self.INDICES)
        self.start(data)

    def start(self, data: bytes) -> None:
        """Begin another stream, keeping the contexts."""
        self.input = BitReader(data)
        self._start()

    def skip(self, count: int) -> None:
        """Pass over `count` raw bytes that follow the segment which has just ended."""
        self.input.position += 8 * count - 9
        self._start()

    def _start(self) -> None:
        self.width = INITIAL_RANGE
        self.offset = self.input.read(9)

    def step(self, op: int, ctx: int, value: int) -> int:
        if op == CabacOp.BIN:
            return self.bin(ctx)
        if op == CabacOp.BYPASS:
            return self.bypass()
        if op == CabacOp.TERMINATE:
            return self.terminate()
        if op != CabacOp.INIT:
            raise InputError(f"unknown operation code {op}")
        self.contexts.init(ctx, value)
        return value

    def bin(self, ctx: int) -> int:
        index, mps = self.contexts.get(ctx)
        value = mps ^ self._split(CABAC_LPS_RANGE[index][self.width >> 6 & 3])
        self.contexts.states[ctx] = next_state(index, mps, value)
        self._renormalise()
        return value

    def bypass(self) -> int:
        self._check()
        self.offset = 2 * self.offset + self.input.read(1)
        value = int(self.offset >= self.width)
        self.offset -= value * self.width
        self._check()
        return value

    def terminate(self) -> int:
        if value := self._split(2):
            self.input.read(-self.input.position % 8)
            self._start()
        else:
            self._renormalise()
        return value

    def _split(self, upper: int) -> int:
        """Narrow the interval to its top `upper` values and return 1, or to the rest."""
        self._check()
        self.width -= upper
        if self.offset < self.width:
            return 0
        self.offset -= self.width
        self.width = upper
        return 1

    def _renormalise(self) -> None:
        shift = 9 - self.width.bit_length()
        self.width <<= shift
        self.offset = self.offset << shift | self.input.read(shift)
        self._check()

    def _check(self) -> None:
        if self.input.position > 8 * len(self.input.data):
            raise InputError(f"the data is cut short: it ends after {len(self.input.data)} bytes")
        if self.offset >= self.width:
            raise InputError("the data is corrupt: its value lies outside the interval")
