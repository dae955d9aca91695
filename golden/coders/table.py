"""The U/V coder behind a loadable table, which turns each symbol into its (p, c)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from operator import index
from typing import Any, ClassVar

from renorm.golden.coders.base import Code, Mask, Ops, OpsLike, as_ops, option
from renorm.golden.coders.uv import UvDecoder, UvEncoder, UvParams
from renorm.host.errors import InputError, OperationError, check_range

MAX_ADDRESS_BITS = 16


class TableOp(Code):
    SYMBOL = 0
    FLUSH = 1
    ROW = 2
    LOAD = 3


@dataclass(frozen=True, kw_only=True)
class TableParams(UvParams):
    NAME = "uv-table"
    COLUMNS = ("op", "index", "p")
    DECODED = "index"
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]] = {
        TableOp.SYMBOL: ("index",),
        TableOp.FLUSH: (),
        TableOp.ROW: ("index",),
        TableOp.LOAD: ("index", "p"),
    }

    symbol_bits: int = option(8, "--symbol-bits", "bits of a symbol")
    table_order: int = option(
        0, "--table-order", "1 for a row of the table after each symbol, 0 for a single row"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("table_order", self.table_order, 0, 1)
        check_range("symbol_bits", self.symbol_bits, 1, MAX_ADDRESS_BITS >> self.table_order)

    @property
    def uv(self) -> UvParams:
        """The coder behind the table."""
        return UvParams(**{field.name: getattr(self, field.name) for field in fields(UvParams)})

    @property
    def letters(self) -> int:
        return 1 << self.symbol_bits

    @property
    def rows(self) -> int:
        return self.letters if self.table_order else 1

    @property
    def field_bits(self) -> tuple[int, int, int]:
        return 2, self.symbol_bits, self.V

    def encoder(self) -> "TableEncoder":
        return TableEncoder(self)

    def golden_decoder(self, data: bytes) -> "TableDecoder":
        return TableDecoder(self, data)

    def is_symbol(self, ops: Ops) -> Mask:
        return ops[:, 0] == TableOp.SYMBOL


def loading(masses: Sequence[Sequence[int]]) -> Ops:
    """The operations that load the masses above 0, row by row, and then select row 0."""
    ops = []
    for row, entries in enumerate(masses):
        loads = [(TableOp.LOAD, symbol, p) for symbol, p in enumerate(entries) if p]
        if loads:
            ops += [(TableOp.ROW, row, 0), *loads]
    return as_ops([*ops, (TableOp.ROW, 0, 0)])


class TableEncoder(UvEncoder):
    """Loads and symbols use the current row. A symbol selects the next row, and a flush row 0.

    The table works out c itself, as the sum of the masses loaded since the last `row`.
    """

    KERNELS = "table"
    params: TableParams

    def __init__(self, params: TableParams) -> None:
        super().__init__(params)
        self.entries: dict[tuple[int, int], tuple[int, int]] = {}
        self.row = self.loaded = 0

    def step(self, op: int, first: int, second: int) -> None:
        first, second = index(first), index(second)
        if op == TableOp.SYMBOL:
            self.symbol(*self._entry(first))
            self.row = first % self.params.rows
        elif op == TableOp.FLUSH:
            self.flush()
            self.row = 0
        elif op == TableOp.ROW:
            check_range("the row", first, 0, self.params.rows - 1)
            self.row, self.loaded = first, 0
        elif op == TableOp.LOAD:
            self._load(first, second)
        else:
            raise InputError(f"unknown operation code {op}")

    def _entry(self, symbol: int) -> tuple[int, int]:
        p, c = self.entries.get((self.row, symbol), (0, 0))
        if not p:
            check_range("the symbol", symbol, 0, self.params.letters - 1)
            raise InputError(f"symbol {symbol} has no mass in row {self.row}: `load` one first")
        return p, c

    def _load(self, symbol: int, p: int) -> None:
        whole = 1 << self.params.V
        check_range("the symbol", symbol, 0, self.params.letters - 1)
        check_range("the mass p", p, 0, whole - 1)
        if self.loaded + p > whole:
            raise InputError(
                f"the masses loaded since the last `row` sum to {self.loaded + p}, "
                f"above 2^V = {whole}"
            )
        self.entries[self.row, symbol] = p, self.loaded
        self.loaded += p


class TableDecoder:
    """Decodes one segment at a time. Of entries that overlap, it finds the one loaded last."""

    def __init__(self, params: TableParams, data: bytes) -> None:
        self.params = params
        self.table = TableEncoder(params)  # only for its current row, and its checks of a load
        self.rows: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)  # the newest last
        self.start(data)

    def start(self, data: bytes) -> None:
        """Begin another segment, in row 0 as after a flush."""
        self.coder = UvDecoder(self.params, data)
        self.table.row = 0

    def step(self, op: int, first: int, second: int) -> int:
        """Apply one operation, and give its `index`."""
        table, entries = self.table, self.rows[self.table.row]
        if op == TableOp.SYMBOL:
            target = self.coder.target()
            for letter, (p, c) in reversed(entries.items()):
                if c <= target < c + p:
                    self.coder.consume(p, c)
                    table.row = letter % self.params.rows
                    return letter
            raise self.coder.outside()
        if op == TableOp.FLUSH:
            raise InputError("a flush cannot be decoded: give the next segment's bytes to `start`")
        table.step(op, first, second)
        if op == TableOp.LOAD:
            entries.pop(first, None)
            entries[first] = table.entries[table.row, first]
        return first

    def run(self, ops: OpsLike) -> Ops:
        decoded = as_ops(ops, self.params).copy()
        for at, row in enumerate(decoded.tolist()):
            try:
                decoded[at, 1] = self.step(*row)
            except InputError as error:
                raise OperationError(at, str(error)) from None
        return decoded
