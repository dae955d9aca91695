"""AV1's coder with its contexts: tables that adapt to the symbols coded with them."""

import operator
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from renorm.golden.coders.av1 import (
    MAX_SYMBOLS,
    WHOLE,
    Av1Decoder,
    Av1Engine,
    check_alphabet,
    check_symbol,
    check_table,
)
from renorm.golden.coders.base import (
    Code,
    ListColumn,
    Mask,
    Ops,
    OpsLike,
    Params,
    as_ops,
    decode_in_place,
    option,
)
from renorm.golden.coders.contexts import MAX_CONTEXTS, context_bits
from renorm.host.errors import InputError, check_range

MAX_COUNT = 32
PROBS = ListColumn("probs", "nsyms", tuple(f"probs{k}" for k in range(MAX_SYMBOLS)))


class Av1CdfOp(Code):
    SYMBOL = 0
    BOOL = 1
    FLUSH = 2
    INIT = 3
    FROZEN = 4  # a symbol under disable_cdf_update: its context stays as it is


@dataclass(frozen=True, kw_only=True)
class Av1CdfParams(Params):
    NAME = "av1-cdf"
    COLUMNS = ("op", "ctx", "value", PROBS.length, *PROBS.entries)
    LIST = PROBS
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]] = {
        Av1CdfOp.INIT: COLUMNS[1:],
        Av1CdfOp.SYMBOL: ("ctx", "value"),
        Av1CdfOp.FROZEN: ("ctx", "value"),
        Av1CdfOp.BOOL: ("value", PROBS.entries[0]),
        Av1CdfOp.FLUSH: (),
    }
    CLOSE = (Av1CdfOp.FLUSH, *[0] * len(COLUMNS[1:]))

    contexts: int = option(1024, "--contexts", "number of contexts")
    counter_bits: int = option(32, "--counter-bits", "width of the core's outstanding-run counter")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("contexts", self.contexts, 1, MAX_CONTEXTS)
        check_range("counter_bits", self.counter_bits, 1, 64)

    @property
    def field_bits(self) -> tuple[int, ...]:
        return 3, context_bits(self.contexts), 6, 5, *[15] * MAX_SYMBOLS

    def encoder(self) -> "Av1CdfEncoder":
        return Av1CdfEncoder(self)

    def golden_decoder(self, data: bytes) -> "Av1CdfDecoder":
        return Av1CdfDecoder(self, data)

    def is_symbol(self, ops: Ops) -> Mask:
        return (ops[:, 0] != Av1CdfOp.INIT) & (ops[:, 0] != Av1CdfOp.FLUSH)

    @staticmethod
    def row(op: int, ctx: int = 0, value: int = 0, probs: Sequence[int] = ()) -> tuple[int, ...]:
        """An operation, from the four cells that it has in a stimulus file."""
        nsyms = len(probs) if op == Av1CdfOp.INIT else 0
        return op, ctx, value, nsyms, *probs, *[0] * (MAX_SYMBOLS - len(probs))


def adaptation_rate(nsyms: int, count: int) -> int:
    return 4 + (count >= 16) + (count == MAX_COUNT) + (nsyms >= 4)


def adapted(table: Sequence[int], count: int, value: int) -> list[int]:
    """The table of a context that had coded `count` symbols, after the symbol `value`."""
    rate = adaptation_rate(len(table), count)
    return [f + (WHOLE - f >> rate) if k < value else f - (f >> rate) for k, f in enumerate(table)]


class Tables:
    """`count` contexts. `states` has for each its size (0 until it is set), counter and entries."""

    STRIDE = 2 + MAX_SYMBOLS

    def __init__(self, count: int) -> None:
        self.states = array("i", [0]) * (count * self.STRIDE)

    def _place(self, ctx: int) -> int:
        count = len(self.states) // self.STRIDE
        if not 0 <= ctx < count:
            raise InputError(f"context {ctx} is out of range: 0 to {count - 1} exist")
        return operator.index(ctx) * self.STRIDE

    def init(self, ctx: int, table: Sequence[int], count: int = 0) -> None:
        at, entries = self._place(ctx), check_table(table)
        if not 0 <= count <= MAX_COUNT:
            raise InputError(f"a table's counter must be from 0 to {MAX_COUNT}, not {count}")
        state = [len(entries), count, *entries, *[0] * (MAX_SYMBOLS - len(entries))]
        self.states[at : at + self.STRIDE] = array("i", state)

    def get(self, ctx: int) -> tuple[list[int], int]:
        """The table and the counter."""
        at = self._place(ctx)
        if not (nsyms := self.states[at]):
            raise InputError(
                f"context {ctx} is not initialised: put an `init` before its first symbol"
            )
        return self.states[at + 2 : at + 2 + nsyms].tolist(), self.states[at + 1]

    def adapt(self, ctx: int, value: int) -> None:
        at, (table, count) = self._place(ctx), self.get(ctx)
        state = [min(count + 1, MAX_COUNT), *adapted(table, count, value)]
        self.states[at + 1 : at + 2 + len(table)] = array("i", state)


class Av1CdfEncoder(Av1Engine):
    KERNELS = "av1_cdf"
    # The first four are what the last symbol found in its context.
    REGISTERS: ClassVar[dict[str, str]] = {
        "N": "nsyms",
        "count": "count",
        "fl": "fl",
        "fh": "fh",
        **Av1Engine.REGISTERS,
    }

    def __init__(self, params: Av1CdfParams) -> None:
        super().__init__(params)
        self.contexts = Tables(params.contexts)
        self.nsyms = self.count = self.fl = self.fh = 0

    def step(self, op: int, *fields: int) -> None:
        ctx, value, nsyms, *probs = fields
        if op in (Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN):
            self.symbol(ctx, value, adapt=op == Av1CdfOp.SYMBOL)
        elif op == Av1CdfOp.BOOL:
            self.boolean(value, probs[0])
        elif op == Av1CdfOp.INIT:
            check_alphabet(nsyms)
            self.contexts.init(ctx, probs[:nsyms], value)
        elif op == Av1CdfOp.FLUSH:
            self.flush()
        else:
            raise InputError(f"unknown operation code {op}")

    def symbol(self, ctx: int, value: int, adapt: bool = True) -> None:
        table, count = self.contexts.get(ctx)
        check_symbol(value := operator.index(value), len(table))
        self.nsyms, self.count = len(table), count
        self.fl, self.fh = table[value - 1] if value else WHOLE, table[value]
        self._narrow(value, self.fl, self.fh, self.nsyms)
        if adapt:
            self.contexts.adapt(ctx, value)


class Av1CdfDecoder(Av1Decoder):
    """Has the contexts too, and keeps them from one segment to the next."""

    KERNELS = "av1_cdf"

    def __init__(self, params: Av1CdfParams, data: bytes) -> None:
        super().__init__(data)
        self.params = params
        self.contexts = Tables(params.contexts)

    def symbol(self, ctx: int, adapt: bool = True) -> int:
        value = self._search(self.contexts.get(ctx)[0])
        if adapt:
            self.contexts.adapt(ctx, value)
        return value

    def step(self, op: int, ctx: int, value: int, nsyms: int, *probs: int) -> int:
        """Decode one operation's value. Only an `init` uses the value that it is given."""
        if op in (Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN):
            return self.symbol(ctx, adapt=op == Av1CdfOp.SYMBOL)
        if op == Av1CdfOp.BOOL:
            return self.boolean(probs[0])
        if op == Av1CdfOp.FLUSH:
            raise InputError("a flush cannot be decoded: give the next segment's bytes to `start`")
        if op != Av1CdfOp.INIT:
            raise InputError(f"unknown operation code {op}")
        check_alphabet(nsyms)
        self.contexts.init(ctx, probs[:nsyms], value)
        return value

    def run(self, ops: OpsLike) -> Ops:
        """A copy of `ops`, with the value of every symbol decoded."""
        return decode_in_place(self, as_ops(ops, self.params).copy())
