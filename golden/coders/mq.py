"""The MQ-coder of JPEG 2000 (T.800 annex C) and JBIG2 (T.88 annex E)."""

import enum
from dataclasses import dataclass
from typing import Any, ClassVar

from renorm.golden.coders.base import BinDecoder, Code, Encoder, Mask, Ops, option
from renorm.golden.coders.bits import BitWriter
from renorm.golden.coders.contexts import (
    MAX_CONTEXTS,
    BinaryParams,
    Contexts,
    check_bin,
    context_bits,
)
from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS, MQ_QE, MQ_SWITCH
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_bytes

INITIAL_WIDTH = 0x8000
INITIAL_COUNTDOWN = 12
CARRY = 1 << 27


class MqOp(Code):
    BIN = 0
    INIT = 1
    FLUSH = 2


class MqTermination(enum.StrEnum):
    JPEG2000 = "jpeg2000"  # a last byte of 0xFF is dropped
    JBIG2 = "jbig2"  # the segment ends with the marker 0xFF 0xAC
    PREDICTABLE = "predictable"  # T.800 D.4.2: no SETBITS, so a decoder can check the ending


@dataclass(frozen=True, kw_only=True)
class MqParams(BinaryParams):
    NAME = "mq"
    COLUMNS = ("op", "ctx", "value")
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]] = {
        MqOp.INIT: ("ctx", "value"),
        MqOp.BIN: ("ctx", "value"),
        MqOp.FLUSH: (),
    }
    CLOSE = (MqOp.FLUSH, 0, 0)

    contexts: int = option(1024, "--contexts", "number of contexts")
    termination: MqTermination = option(
        MqTermination.JPEG2000, "--termination", "how a segment ends"
    )
    lanes: int = option(1, "--lanes", "context-coded bins that the core takes in a cycle")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("contexts", self.contexts, 1, MAX_CONTEXTS)
        check_range("lanes", self.lanes, 1, 2)

    @property
    def field_bits(self) -> tuple[int, int, int]:
        return 2, context_bits(self.contexts), 7

    def encoder(self) -> "MqEncoder":
        return MqEncoder(self)

    def golden_decoder(self, data: bytes) -> "MqDecoder":
        return MqDecoder(self, data)

    def is_symbol(self, ops: Ops) -> Mask:
        return ops[:, 0] == MqOp.BIN


def next_state(index: int, mps: int, value: int) -> int:
    """A context's 2 * index + mps after the bin `value` has caused a renormalisation."""
    if value == mps:
        return 2 * MQ_NEXT_MPS[index] + mps
    return 2 * MQ_NEXT_LPS[index] + (mps ^ (index in MQ_SWITCH))


class MqEncoder(Encoder):
    KERNELS = "mq"
    REGISTERS: ClassVar[dict[str, str]] = {
        "A": "width",
        "C": "low",
        "CT": "countdown",
        "B": "held",
    }

    def __init__(self, params: MqParams) -> None:
        super().__init__(BitWriter())
        self.params = params
        self.contexts = Contexts(params.contexts, len(MQ_QE))
        self._start()

    def _start(self) -> None:
        self.width = INITIAL_WIDTH
        self.low = 0
        self.countdown = INITIAL_COUNTDOWN
        self.held = 0  # the newest byte, which a carry can still reach
        self.holding = False

    def step(self, op: int, first: int, second: int) -> None:
        if op == MqOp.BIN:
            self.bin(first, second)
        elif op == MqOp.INIT:
            self.contexts.init(first, second)
        elif op == MqOp.FLUSH:
            self.flush()
        else:
            raise InputError(f"unknown operation code {op}")

    def bin(self, ctx: int, value: int) -> None:
        check_bin(value)
        index, mps = self.contexts.get(ctx)
        qe = MQ_QE[index]
        self.width -= qe
        # Conditional exchange: the MPS always gets the larger part.
        if (value == mps) == (self.width >= qe):
            self.low += qe
        else:
            self.width = qe
        if shift := 16 - self.width.bit_length():
            self.contexts.states[ctx] = next_state(index, mps, value)
            self.width <<= shift
            self._shift_low(shift)

    def flush(self) -> None:
        if self.params.termination is MqTermination.PREDICTABLE:
            # C leaves down to bit 15: with the ones that a decoder adds, that is in the interval.
            missing = INITIAL_COUNTDOWN - self.countdown
            while missing > 0:
                self._shift_low(self.countdown)
                missing -= self.countdown
        else:
            # SETBITS: the value in the interval that ends in the most ones.
            ones = self.low | 0xFFFF
            self.low = ones if ones < self.low + self.width else ones - 0x8000
            self._shift_low(self.countdown)
            self._shift_low(self.countdown)
        if self.holding and self.held != 0xFF:
            self.output.write(self.held, 8)
        if self.params.termination is MqTermination.JBIG2:
            self.output.write(0xFFAC, 16)
        self.output.end_segment()
        self._start()

    def _shift_low(self, shift: int) -> None:
        while shift >= self.countdown:
            shift -= self.countdown
            self.low <<= self.countdown
            self._byte_out()
        self.low <<= shift
        self.countdown -= shift

    def _byte_out(self) -> None:
        if self.low >= CARRY and self.held != 0xFF:
            self.held += 1
            self.low -= CARRY
        if self.holding:
            self.output.write(self.held, 8)
        # After 0xFF a byte takes only seven new bits, leaving its top bit for a carry.
        self.countdown = 7 if self.held == 0xFF else 8
        self.held, self.low = divmod(self.low, CARRY >> self.countdown)
        self.holding = True


class MqDecoder(BinDecoder):
    """Decodes one segment at a time: MQ segments do not mark their own length."""

    KERNELS = "mq"

    def __init__(self, params: MqParams, data: bytes) -> None:
        self.contexts = Contexts(params.contexts, len(MQ_QE))
        self.start(data)

    def start(self, data: bytes) -> None:
        """Begin another segment, keeping the contexts."""
        self.data = plain_bytes(data)
        self.position = 0
        self.width = INITIAL_WIDTH
        self.offset = self._byte(0) << 16
        self.countdown = 0
        self._shift_offset(7)

    def step(self, op: int, ctx: int, value: int) -> int:
        if op == MqOp.BIN:
            return self.bin(ctx)
        if op == MqOp.FLUSH:
            raise InputError("a flush cannot be decoded: give the next segment's bytes to `start`")
        if op != MqOp.INIT:
            raise InputError(f"unknown operation code {op}")
        self.contexts.init(ctx, value)
        return value

    def bin(self, ctx: int) -> int:
        index, mps = self.contexts.get(ctx)
        qe = MQ_QE[index]
        self.width -= qe
        upper = self.offset >> 16 >= qe
        value = mps if upper == (self.width >= qe) else 1 - mps
        if upper:
            self.offset -= qe << 16
        else:
            self.width = qe
        if self.offset >> 16 >= self.width:
            raise InputError("the data is corrupt: its value lies outside the interval")
        if shift := 16 - self.width.bit_length():
            self.contexts.states[ctx] = next_state(index, mps, value)
            self.width <<= shift
            self._shift_offset(shift)
        return value

    def _byte(self, position: int) -> int:
        return self.data[position] if position < len(self.data) else 0xFF

    def _shift_offset(self, shift: int) -> None:
        for _ in range(shift):
            if self.countdown == 0:
                self._byte_in()
            self.offset <<= 1
            self.countdown -= 1

    def _byte_in(self) -> None:
        stuffed = self._byte(self.position) == 0xFF
        following = self._byte(self.position + 1)
        if stuffed and following > 0x8F:  # a marker, or the end: ones follow for ever
            self.offset += 0xFF00
            self.countdown = 8
        else:
            self.position += 1
            self.offset += following << (9 if stuffed else 8)
            self.countdown = 7 if stuffed else 8
