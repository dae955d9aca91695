"""What every model offers, and the walk of a message through one in pieces."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, as_ops
from renorm.golden.coders.uv import UvDecoder, UvOp, UvParams
from renorm.host.errors import InputError
from renorm.host.integers import plain_integers

Integers: TypeAlias = NDArray[np.integer]
SymbolsLike: TypeAlias = Integers | Sequence[int] | bytes

PIECE = 1 << 16  # operations made at a time
SIDE = -1  # in place of a symbol: side information


def as_symbols(symbols: SymbolsLike, letters: int) -> Integers:
    given = np.frombuffer(symbols, np.uint8) if isinstance(symbols, bytes) else np.asarray(symbols)
    if given.size == 0:
        return np.empty(0, np.int32)
    if given.ndim != 1 or given.dtype.kind not in "iub":
        raise InputError("a message must be a sequence of whole numbers")
    # Seen as unsigned, a negative int32 is too large, which spares a second pass over memory.
    extremes = (
        [given.view(np.uint32).max()] if given.dtype == np.int32 else [given.min(), given.max()]
    )
    if not all(0 <= int(extreme) < letters for extreme in extremes):
        symbol = next(int(s) for s in (given.min(), given.max()) if not 0 <= int(s) < letters)
        raise InputError(f"symbol {symbol} is outside the alphabet of {letters} letters")
    return given.astype(np.int32, copy=False)


def symbol_ops(p: Integers | int, c: Integers) -> Ops:
    ops = np.empty((len(c), 3), np.int32)
    ops[:, 0], ops[:, 1], ops[:, 2] = UvOp.SYMBOL, p, c
    return ops


def pieces(chunks: Iterable[Integers], size: int) -> Iterator[Integers]:
    """The same symbols, `size` at a time. Only the last piece is shorter."""
    held: Integers = np.empty(0, np.int32)
    for chunk in chunks:
        held = np.concatenate([held, chunk]) if len(held) else chunk
        while len(held) >= size:
            yield held[:size]
            held = held[size:]
    if len(held):
        yield held


class Model(ABC):
    """Gives each symbol of a message its masses. Symbols run from 0 to `letters - 1`.

    `operations`, `symbols`, `encode` and `decode` each take one whole message and leave the model
    as it was: they work on a `fresh` copy, which carries its state from piece to piece.
    """

    letters: int
    V: int
    piece = PIECE  # symbols in every piece but the last

    @abstractmethod
    def fresh(self) -> Self:
        """A copy in the state in which a message starts."""

    @abstractmethod
    def encode_piece(self, symbols: Integers) -> Ops:
        """The operations that code the next symbols."""

    @abstractmethod
    def decode_piece(self, decoder: UvDecoder, count: int) -> Integers:
        """The next `count` symbols."""

    def owners(self, symbols: Integers) -> Integers:
        """For each operation of a piece, the symbol that it codes or helps to code, or `SIDE`."""
        return symbols

    def operations(self, chunks: Iterable[SymbolsLike]) -> Iterator[Ops]:
        """The operations of a message that comes in chunks of any size, and the flush."""
        model = self.fresh()
        for piece in pieces((as_symbols(chunk, self.letters) for chunk in chunks), self.piece):
            yield model.encode_piece(piece)
        yield as_ops([UvParams.CLOSE])

    @plain_integers
    def symbols(self, decoder: UvDecoder, count: int) -> Iterator[Integers]:
        """A message of `count` symbols, in pieces."""
        self.check_params(decoder.params)
        model = self.fresh()
        for start in range(0, count, self.piece):
            yield model.decode_piece(decoder, min(self.piece, count - start))

    def encode(self, params: UvParams, symbols: SymbolsLike) -> bytes:
        self.check_params(params)
        encoder = params.encoder()
        return b"".join(encoder.run(ops).data for ops in self.operations([symbols]))

    def decode(self, params: UvParams, data: bytes, count: int) -> list[int]:
        decoded = self.symbols(UvDecoder(params, data), count)
        return [symbol for piece in decoded for symbol in piece.tolist()]

    def decode_array(self, params: UvParams, data: bytes, count: int) -> Integers:
        """As `decode`, without the cost of a list."""
        symbols = np.empty(max(count, 0), np.int32)
        for number, piece in enumerate(self.symbols(UvDecoder(params, data), count)):
            symbols[number * self.piece :][: len(piece)] = piece
        return symbols

    def codeword_bits(self, params: UvParams, chunks: Iterable[SymbolsLike]) -> int:
        """The length of the message's codeword, without its padding."""
        self.check_params(params)
        encoder = params.encoder()
        return sum(int(encoder.run(ops).end_bits.sum()) for ops in self.operations(chunks))

    def check_params(self, params: UvParams) -> None:
        if params.V != self.V:
            raise InputError(f"the model is for V = {self.V}, but the coder has V = {params.V}")
