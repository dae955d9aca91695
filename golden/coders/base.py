"""The shape that every coder shares: parameters, operations and an encoder that steps over them."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import Field, dataclass, field, fields
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden import bulk
from renorm.golden.coders.bits import BitWriter
from renorm.host.errors import InputError, OperationError

# One row an operation: its code, then the other columns of its coder. An unused field is 0.
Ops: TypeAlias = NDArray[np.int32]
OpsLike: TypeAlias = NDArray[np.integer] | Sequence[Sequence[int]]
Mask: TypeAlias = NDArray[np.bool_]


class Code(enum.IntEnum):
    """Base of named numbers that are compared with arrays."""

    # numpy looks for this on every operand. In Python 3.11 an enum that lacks it runs Python code,
    # and numpy would swallow a Ctrl-C that arrived just then.
    __array_ufunc__ = np.ndarray.__array_ufunc__


def as_ops(rows: OpsLike, params: "Params | None" = None) -> Ops:
    """`rows` as an array. With `params`, they must have that coder's columns."""
    columns = len(params.COLUMNS) if params else None
    needed = "every operation needs a whole number for each column"
    try:
        given = np.asarray(rows)
    except ValueError as error:
        raise InputError(needed) from error
    if given.size == 0:
        return np.empty((0, columns or (given.shape[1] if given.ndim == 2 else 3)), np.int32)
    if (
        given.ndim != 2
        or given.shape[1] != (columns or given.shape[1])
        or given.dtype.kind not in "iub"
    ):
        raise InputError(needed)
    ops = np.ascontiguousarray(given, np.int32)
    if given.dtype != np.int32 and (ops != given).any():
        raise OperationError(int((ops != given).any(axis=1).argmax()), "a field exceeds 31 bits")
    return ops


def join_ops(pieces: Iterable[Ops]) -> Ops:
    return np.concatenate([piece for piece in pieces if len(piece)] or [as_ops([])])


def option(default: Any, flag: str, help: str) -> Any:
    """A parameter, with the command-line flag that sets it."""
    return field(default=default, metadata={"flag": flag, "help": help})


def choice(kind: type[enum.StrEnum], name: str, value: str) -> Any:
    try:
        return kind(value)
    except ValueError:
        raise InputError(f"{name} must be one of {', '.join(kind)}, not {value!r}") from None


class ListColumn(NamedTuple):
    """The last columns of a coder, which a file has as one cell: numbers with spaces between.

    An operation fills either `length` and so many `entries`, or the first entry alone.
    """

    name: str
    length: str
    entries: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Params(ABC):
    """Configures both the golden model and the core of one coder."""

    NAME: ClassVar[str]
    COLUMNS: ClassVar[tuple[str, ...]]
    LIST: ClassVar[ListColumn | None] = None
    # Each operation, with the columns that it fills.
    OPERATIONS: ClassVar[dict[Any, tuple[str, ...]]]
    # The operation that ends a segment.
    CLOSE: ClassVar[tuple[int, ...]]
    # The column of a symbol that a decoder finds.
    DECODED: ClassVar[str] = "value"

    # The core that is meant is the decoder. Operations and bytes are the same either way.
    decoder: bool = False

    def __post_init__(self) -> None:
        """Take a choice by its name, and numpy's integers as Python's, which cannot overflow."""
        for parameter in fields(self):
            value = getattr(self, parameter.name)
            if isinstance(parameter.default, enum.StrEnum):
                value = choice(type(parameter.default), parameter.name, value)
            elif isinstance(value, np.integer):
                value = int(value)
            object.__setattr__(self, parameter.name, value)

    @property
    @abstractmethod
    def field_bits(self) -> tuple[int, ...]:
        """The width of each column at the core's input, lowest bits first."""

    @abstractmethod
    def encoder(self) -> "Encoder":
        """A golden encoder in its initial state."""

    def golden_decoder(self, data: bytes) -> "Decoder":
        """A golden decoder in its initial state, at the start of `data`."""
        raise InputError(
            f"{self.NAME} rows cannot drive a decoder: each holds only the interval of the symbol "
            "that was coded, and a decoder needs those of all the symbols that might have been"
        )

    @abstractmethod
    def is_symbol(self, ops: Ops) -> Mask:
        """Which operations code a symbol or a bin."""

    def ends_segment(self, ops: Ops) -> Mask:
        return ops[:, 0] == self.CLOSE[0]

    @classmethod
    def options(cls) -> list[Field[Any]]:
        """The parameters of the code, which are all but `decoder`."""
        return [parameter for parameter in fields(cls) if "flag" in parameter.metadata]

    def settings(self) -> dict[str, Any]:
        """The arguments that make these parameters again. Only a decoder's have `decoder`."""
        values = {parameter.name: getattr(self, parameter.name) for parameter in self.options()}
        return values | ({"decoder": True} if self.decoder else {})

    def flags(self) -> list[str]:
        """The command-line words that select this coder with these parameters."""
        words = [self.NAME, *["--decoder"] * self.decoder]
        for parameter in self.options():
            if (value := getattr(self, parameter.name)) != parameter.default:
                words += [parameter.metadata["flag"], str(value)]
        return words

    @classmethod
    def header(cls) -> tuple[str, ...]:
        """The columns of a stimulus file."""
        if cls.LIST is None:
            return cls.COLUMNS
        return *cls.COLUMNS[: cls.COLUMNS.index(cls.LIST.length)], cls.LIST.name

    def describe(self, op: Sequence[int] | Ops) -> list[str]:
        """The cells of an operation's row in a stimulus file."""
        kind = next(kind for kind in self.OPERATIONS if kind == op[0])
        filled = self.OPERATIONS[kind]
        cells = [str(op[k]) if name in filled else "" for k, name in enumerate(self.COLUMNS)]
        if self.LIST:
            at = self.COLUMNS.index(self.LIST.length)
            cells[at:] = [" ".join(cells[at + 1 :][: op[at] if cells[at] else 1])]
        return [kind.name.lower(), *cells[1:]]


@dataclass(frozen=True)
class Coded:
    """What one call of `Encoder.run` produced.

    `end_bits` has the position after each finished codeword, before its padding, counted from the
    start of the stream. `registers` has each traced register after every operation.
    """

    data: bytes
    end_bits: NDArray[np.int64]
    registers: dict[str, NDArray[np.int64]]

    @property
    def ends(self) -> NDArray[np.int64]:
        """The byte offset in the stream at which each segment ends."""
        return (self.end_bits + 7) // 8


class Encoder(ABC):
    """A golden encoder. It keeps its state between calls, so a stream may come in pieces."""

    # The registers under their names in the literature, and the attributes that hold them.
    # Every encoder can also trace `settled`, the number of bits that it has put out.
    REGISTERS: ClassVar[dict[str, str]]
    # The module of `bulk` that does the same steps faster, if there is one.
    KERNELS: ClassVar[str]
    params: Any

    def __init__(self, output: BitWriter) -> None:
        self.output = output
        self.operations = 0

    @abstractmethod
    def step(self, op: int, first: int, second: int) -> None:
        """Apply one operation. An illegal one raises `InputError` and changes nothing.

        A coder with more columns takes them as further arguments.
        """

    def registers(self) -> dict[str, int]:
        return {name: attrgetter(path)(self) for name, path in self.REGISTERS.items()}

    def run(self, ops: OpsLike, trace: Sequence[str] = ()) -> Coded:
        """Apply `ops`, recording the registers named in `trace`, and take the finished bytes."""
        paths = {**self.REGISTERS, "settled": "output.position"}
        if unknown := set(trace) - set(paths):
            raise InputError(f"no register {min(unknown)!r}: there are {', '.join(paths)}")
        ops = as_ops(ops, self.params)
        chosen = np.array([list(paths).index(name) for name in trace], np.int32)
        traced = np.empty((len(trace), len(ops)), np.int64)
        kernels = bulk.kernels(self, len(ops))
        done = 0
        while done < len(ops):
            if kernels:
                done += kernels.encode(self, ops[done:], chosen, traced[:, done:])
            plain = slice(done, done := done + 1 if kernels else len(ops))
            traced[:, plain] = self._steps(ops[plain], [paths[name] for name in trace])
        data, end_bits = self.output.take()
        return Coded(data, np.array(end_bits, np.int64), dict(zip(trace, traced, strict=True)))

    def _steps(self, ops: Ops, paths: list[str]) -> NDArray[np.int64]:
        """Apply `ops` one by one. Gives a row of values for each attribute in `paths`."""
        read = attrgetter(*paths) if paths else None
        traced = []
        try:
            for row in ops.tolist():
                self.step(*row)
                self.operations += 1
                if read:
                    traced.append(read(self))
        except InputError as error:
            raise OperationError(self.operations, str(error)) from None
        return np.array(traced, np.int64).reshape(len(ops), len(paths)).T


class Decoder(Protocol):
    """What `Params.golden_decoder` gives."""

    def start(self, data: bytes) -> None:
        """Begin another segment, keeping the contexts or tables."""

    def run(self, ops: OpsLike) -> Ops:
        """A copy of `ops` with every symbol decoded. It takes no closing operation but a bin."""


class BinDecoder(ABC):
    """The decoder of a binary coder, which is told the kind and the context of every bin."""

    KERNELS: ClassVar[str]
    COLUMN_COUNT: ClassVar[int] = 3

    @abstractmethod
    def step(self, op: int, ctx: int, value: int) -> int:
        """Decode one operation's value. Only an `init` uses the value that it is given."""

    def run(self, ops: OpsLike) -> Ops:
        """A copy of `ops`, with the value of every bin decoded."""
        decoded = as_ops(ops).copy()
        if len(decoded) and decoded.shape[1] != self.COLUMN_COUNT:
            raise InputError("every operation needs a whole number for each column")
        return decode_in_place(self, decoded)


def decode_in_place(decoder: Any, ops: Ops) -> Ops:
    """Fill in the values of `ops`, with the decoder's kernel for as far as that goes."""
    kernels = bulk.kernels(decoder, len(ops))
    done = kernels.decode(decoder, ops) if kernels else 0
    for index, row in enumerate(ops[done:].tolist(), done):
        try:
            ops[index, 2] = decoder.step(*row)
        except InputError as error:
            raise OperationError(index, str(error)) from None
    return ops


def encode(params: Params, ops: OpsLike) -> bytes:
    """The bytes of a whole stream. Its last segment must be closed."""
    ops = as_ops(ops, params)
    data = params.encoder().run(ops).data
    if leaves_open(params, ops, False):
        closing = ",".join(params.describe(params.CLOSE))
        raise InputError(f"the last segment is still open: end it with `{closing}`")
    return data


def leaves_open(params: Params, ops: Ops, was_open: bool) -> bool:
    """Whether a segment has symbols and no end after `ops`."""
    # The answer is almost always in the last few operations.
    for tail in (ops[-16:], ops):
        ends = params.ends_segment(tail)
        deciding = np.flatnonzero(ends | params.is_symbol(tail))
        if len(deciding):
            return not ends[deciding[-1]]
    return was_open
