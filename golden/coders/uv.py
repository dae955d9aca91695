"""The arithmetic coder with a U-bit interval width and V-bit probability masses."""

import enum
import operator
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from renorm.golden.coders.base import Code, Encoder, Mask, Ops, Params, option
from renorm.golden.coders.bits import BitReader, CarryWriter
from renorm.host.errors import InputError, check_range


class UvOp(Code):
    SYMBOL = 0
    FLUSH = 1


class UvTermination(enum.StrEnum):
    """How a codeword ends, and so what may follow it."""

    TEXTBOOK = "textbook"  # rounded down: decodes only when ones follow
    SHORTEST = "shortest"  # rounded up: decodes only when zeros follow
    PREFIX_FREE = "prefix-free"  # one bit more: anything may follow

    @property
    def bits(self) -> int:
        """How many bits of the low register end the codeword."""
        return 2 if self is UvTermination.PREFIX_FREE else 1

    @property
    def rounds_up(self) -> bool:
        return self is not UvTermination.TEXTBOOK

    @property
    def padding_bit(self) -> int:
        return 0 if self.rounds_up else 1


@dataclass(frozen=True, kw_only=True)
class UvParams(Params):
    NAME = "uv"
    COLUMNS = ("op", "p", "c")
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]] = {UvOp.SYMBOL: ("p", "c"), UvOp.FLUSH: ()}
    CLOSE = (UvOp.FLUSH, 0, 0)

    U: int = option(12, "-U", "bits of the interval width")
    V: int = option(16, "-V", "bits of a probability mass")
    termination: UvTermination = option(
        UvTermination.PREFIX_FREE, "--termination", "how a segment ends"
    )
    counter_bits: int = option(32, "--counter-bits", "width of the core's outstanding-run counter")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("U", self.U, 2, 24)
        check_range("V", self.V, 2, 24)
        check_range("counter_bits", self.counter_bits, 1, 64)

    @property
    def field_bits(self) -> tuple[int, int, int]:
        return 1, self.V, self.V

    def encoder(self) -> "UvEncoder":
        return UvEncoder(self)

    def is_symbol(self, ops: Ops) -> Mask:
        return ops[:, 0] == UvOp.SYMBOL


def check_masses(p: int, c: int, V: int) -> tuple[int, int]:
    """Gives the masses as Python's integers: numpy's would overflow."""
    p, c = operator.index(p), operator.index(c)
    if not 0 < p < 1 << V:
        raise InputError(f"the mass p is {p}, but must be from 1 to {(1 << V) - 1} for V = {V}")
    if c < 0:
        raise InputError(f"the cumulative mass c is negative: {c}")
    if c + p > 1 << V:
        raise InputError(f"c + p is {c + p}, above 2^V = {1 << V}")
    return p, c


class UvEncoder(Encoder):
    KERNELS = "uv"
    REGISTERS: ClassVar[dict[str, str]] = {
        "A*p": "product",
        "B+A*c": "total",
        "y": "excess",
        "A": "width",
        "B": "low",
        "outstanding": "output.outstanding",
    }
    output: CarryWriter

    def __init__(self, params: UvParams) -> None:
        super().__init__(CarryWriter())
        self.params = params
        self._start()

    def _start(self) -> None:
        self.width = (1 << self.params.U) - 1
        self.low = self.product = self.total = self.excess = 0

    def step(self, op: int, first: int, second: int) -> None:
        if op == UvOp.SYMBOL:
            self.symbol(first, second)
        elif op == UvOp.FLUSH:
            self.flush()
        else:
            raise InputError(f"unknown operation code {op}")

    def symbol(self, p: int, c: int) -> None:
        U, V = self.params.U, self.params.V
        p, c = check_masses(p, c, V)
        self.product = self.width * p
        self.total = self.low + self.width * c
        self.excess = y = self.product.bit_length() - U
        self.output.shift_in(self.total >> (U + y), V - y)
        self.width = self.product >> y
        self.low = (self.total << (V - y)) % (1 << (U + V))

    def flush(self) -> None:
        termination = self.params.termination
        dropped = self.params.U + self.params.V - termination.bits
        rounding = (1 << dropped) - 1 if termination.rounds_up else 0
        self.output.shift_in((self.low + rounding) >> dropped, termination.bits)
        self.output.end_segment(termination.padding_bit)
        self._start()


class UvDecoder:
    """Decodes one segment. The caller knows how many symbols it holds."""

    def __init__(self, params: UvParams, data: bytes) -> None:
        self.params = params
        self.input = BitReader(data, params.termination.padding_bit)
        self.width = (1 << params.U) - 1
        self.offset = self.input.read(params.U + params.V)  # the codeword less the lower end

    @property
    def codeword_bits(self) -> int:
        """The length of the codeword, if it ends after the symbols decoded so far."""
        return self.input.position - self.params.U - self.params.V + self.params.termination.bits

    def target(self) -> int:
        """The next symbol is the one with c <= target < c + p."""
        return self.offset // self.width

    def consume(self, p: int, c: int) -> None:
        """Step past the symbol with these masses."""
        U, V = self.params.U, self.params.V
        p, c = check_masses(p, c, V)
        if not c <= self.target() < c + p:
            raise self.outside()
        product = self.width * p
        y = product.bit_length() - U
        self.offset = (self.offset - self.width * c) << (V - y) | self.input.read(V - y)
        self.width = product >> y
        if self.codeword_bits > 8 * len(self.input.data):
            raise InputError(f"the data is cut short: it ends after {len(self.input.data)} bytes")

    def symbol(self, bounds: Sequence[int]) -> int:
        """Decode a symbol s, whose interval is from `bounds[s]` to `bounds[s + 1]`."""
        listed = bounds.tolist() if hasattr(bounds, "tolist") else list(bounds)
        if listed != sorted(listed):
            k = next(k for k in range(len(listed)) if listed[k] > listed[k + 1])
            raise InputError(f"bounds must not fall, but {listed[k + 1]} follows {listed[k]}")
        return self.search(listed)

    def search(self, bounds: Sequence[int]) -> int:
        """As `symbol`, for bounds that are known not to fall: it reads only a few of them."""
        index = bisect_right(bounds, self.target()) - 1
        if not 0 <= index < len(bounds) - 1:
            raise self.outside()
        lower, upper = map(operator.index, (bounds[index], bounds[index + 1]))
        self.consume(upper - lower, lower)
        return index

    def outside(self) -> InputError:
        return InputError(
            f"the value {self.target()} falls in no symbol's interval: "
            "the data is corrupt, or was coded with other masses"
        )
