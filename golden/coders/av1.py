"""AV1's multi-symbol coder, given its probabilities with every symbol."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

from renorm.golden.coders.base import Code, Encoder, Mask, Ops, Params, option
from renorm.golden.coders.bits import BitReader, CarryWriter
from renorm.golden.coders.contexts import check_bin
from renorm.host.errors import InputError, check_range

WHOLE = 1 << 15  # certainty, and the first range
MAX_SYMBOLS = 16
MAX_SHIFT = 13  # no symbol is narrower than 4


class Av1Op(Code):
    SYMBOL = 0
    BOOL = 1
    FLUSH = 2


@dataclass(frozen=True, kw_only=True)
class Av1Params(Params):
    NAME = "av1"
    COLUMNS = ("op", "value", "fl", "fh", "nsyms", "f")
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]] = {
        Av1Op.SYMBOL: ("value", "fl", "fh", "nsyms"),
        Av1Op.BOOL: ("value", "f"),
        Av1Op.FLUSH: (),
    }
    CLOSE = (Av1Op.FLUSH, 0, 0, 0, 0, 0)

    counter_bits: int = option(32, "--counter-bits", "width of the core's outstanding-run counter")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("counter_bits", self.counter_bits, 1, 64)

    @property
    def field_bits(self) -> tuple[int, ...]:
        return 2, 4, 16, 15, 5, 15

    def encoder(self) -> "Av1Encoder":
        return Av1Encoder(self)

    def is_symbol(self, ops: Ops) -> Mask:
        return ops[:, 0] != Av1Op.FLUSH


def edge(width: int, f: int, later: int) -> int:
    """How much of the range is left to the `later` symbols, whose probability is `f` / 32768."""
    return ((width >> 8) * (f >> 6) >> 1) + 4 * later


def check_alphabet(nsyms: int) -> None:
    if not 2 <= nsyms <= MAX_SYMBOLS:
        raise InputError(f"an alphabet must have 2 to {MAX_SYMBOLS} symbols, not {nsyms}")


def check_symbol(value: int, nsyms: int) -> None:
    if not 0 <= value < nsyms:
        raise InputError(f"the symbol {value} is outside its alphabet, which is 0 to {nsyms - 1}")


def check_bounds(value: int, fl: int, fh: int, nsyms: int) -> None:
    """They must be neighbours in some table, or the interval could be empty or too large."""
    check_alphabet(nsyms)
    check_symbol(value, nsyms)
    if fl < fh:
        hint = ": they are 32768 minus the cumulative probabilities" if value == fl == 0 else ""
        raise InputError(f"fl is {fl}, below fh, which is {fh}{hint}")
    if not 0 <= fh < WHOLE:
        raise InputError(f"fh must be from 0 to {WHOLE - 1}, not {fh}")
    if value == 0 and fl != WHOLE:
        raise InputError(f"fl must be {WHOLE} for symbol 0, not {fl}")
    if value > 0 and fl >= WHOLE:
        raise InputError(f"fl must be below {WHOLE} for any symbol but 0, not {fl}")
    if value == nsyms - 1 and fh:
        raise InputError(f"fh must be 0 for the last symbol of an alphabet, not {fh}")


def check_boolean(f: int) -> int:
    if not 0 < f < WHOLE:
        raise InputError(f"a boolean's probability f must be from 1 to {WHOLE - 1}, not {f}")
    return operator.index(f)


def check_table(table: Sequence[int]) -> list[int]:
    """Gives the entries as Python's integers: numpy's would overflow."""
    entries = [operator.index(entry) for entry in table]
    check_alphabet(len(entries))
    for before, after in pairwise(entries):
        if after > before:
            ends_whole = entries[-1] == WHOLE
            hint = f": give {WHOLE} minus each cumulative probability" if ends_whole else ""
            raise InputError(f"the table rises from {before} to {after}, and must not{hint}")
    if entries[-1] != 0:
        raise InputError(f"the table must end in 0, not {entries[-1]}")
    if entries[0] >= WHOLE:
        raise InputError(f"the table's entries must be below {WHOLE}, and one is {entries[0]}")
    return entries


class Av1Engine(Encoder):
    """The arithmetic that both forms of the encoder share."""

    REGISTERS: ClassVar[dict[str, str]] = {
        "u": "upper",
        "v": "lower",
        "range": "width",
        "low": "low",
        "outstanding": "output.outstanding",
    }
    output: CarryWriter

    def __init__(self, params: Params) -> None:
        super().__init__(CarryWriter())
        self.params = params
        self._start()

    def _start(self) -> None:
        self.width = WHOLE
        self.low = self.upper = self.lower = 0
        self.output.fill = -1  # the code has 15 bits of the first 16: the top one, a 0, is dropped

    def _narrow(self, value: int, fl: int, fh: int, nsyms: int) -> None:
        self.upper = edge(self.width, fl, nsyms - value) if value else self.width
        self.lower = edge(self.width, fh, nsyms - 1 - value)
        total = self.low + self.width - self.upper
        shift = 16 - (self.upper - self.lower).bit_length()
        self.output.shift_in(total << shift >> 16, shift)
        self.width = self.upper - self.lower << shift
        self.low = total << shift & 0xFFFF

    def boolean(self, value: int, f: int) -> None:
        """Code a bit that is 1 with the probability `f` / 32768."""
        check_bin(value)
        f = check_boolean(f)
        self._narrow(*((1, f, 0, 2) if value else (0, WHOLE, f, 2)))

    def flush(self) -> None:
        self.output.shift_in((self.low + 0x3FFF) >> 14 | 1, 2)
        self.output.end_segment()
        self._start()


class Av1Encoder(Av1Engine):
    KERNELS = "av1"

    def step(self, op: int, *fields: int) -> None:
        value, fl, fh, nsyms, f = fields
        if op == Av1Op.SYMBOL:
            self.symbol(value, fl, fh, nsyms)
        elif op == Av1Op.BOOL:
            self.boolean(value, f)
        elif op == Av1Op.FLUSH:
            self.flush()
        else:
            raise InputError(f"unknown operation code {op}")

    def symbol(self, value: int, fl: int, fh: int, nsyms: int) -> None:
        check_bounds(value, fl, fh, nsyms)
        self._narrow(*map(operator.index, (value, fl, fh, nsyms)))


class Av1Decoder:
    """Decodes one segment at a time, with the tables that it is given.

    A segment does not mark its own length, and the bytes of another must not follow it.
    """

    def __init__(self, data: bytes) -> None:
        self.start(data)

    def start(self, data: bytes) -> None:
        """Begin another segment."""
        self.input = BitReader(data)
        self.width = WHOLE
        self.offset = WHOLE - 1 - self.input.read(15)  # down from the top of the interval

    @property
    def codeword_bits(self) -> int:
        """The length of the codeword, if it ends after the symbols decoded so far."""
        return self.input.position - 14

    def decode(self, table: Sequence[int]) -> int:
        """The next symbol. `table[s]` is 32768 times the probability of one greater than s."""
        return self._search(check_table(table))

    def boolean(self, f: int) -> int:
        return self._search([check_boolean(f), 0])

    def finish(self) -> None:
        """Check that the data ends here, as the standard demands: with a 1, and then only zeros."""
        rest = 8 * len(self.input.data) - self.codeword_bits
        if rest < 0:
            raise self._cut_short()
        if int.from_bytes(self.input.data) % (2 << rest) != 1 << rest:
            raise InputError("the data is corrupt: no 1 and zeros follow the last symbol")

    def _search(self, table: Sequence[int]) -> int:
        value, upper = 0, self.width
        while self.offset < (lower := edge(self.width, table[value], len(table) - 1 - value)):
            value, upper = value + 1, lower
        shift = 16 - (upper - lower).bit_length()
        if self.codeword_bits + shift > 8 * len(self.input.data):
            raise self._cut_short()
        self.width = upper - lower << shift
        self.offset = (self.offset - lower + 1 << shift) - 1 - self.input.read(shift)
        return value

    def _cut_short(self) -> InputError:
        return InputError(f"the data is cut short: it ends after {len(self.input.data)} bytes")
