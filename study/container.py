"""The format of `renorm compress`. docs/models.md gives its layout."""

import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from renorm.golden.binarisation import digits
from renorm.golden.coders.uv import UvDecoder, UvParams, UvTermination
from renorm.golden.models import Model, ModelChoice, ModelKind
from renorm.golden.models.base import Integers
from renorm.golden.models.choice import BinarisationKind
from renorm.golden.models.contexts import markov_rows
from renorm.golden.models.side import counts_of, level_bits, levels_of, read_levels
from renorm.host.data import PIECE, DataFile
from renorm.host.errors import InputError
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike, output_file, refuse_overwrite
from renorm.host.progress import progress
from renorm.sim.verification.encoding import encode_file
from renorm.study.message import STATIC, byte_histogram, byte_message, model_stimulus

MAGIC = b"RNRM"
VERSION = 1
MAX_LENGTH = 1 << 36
DEFAULT_MAX_SIZE = 1 << 30

_HEADER = struct.Struct(">4s8BIQII32s")
_CHECK_BYTES = 4
_TERMINATIONS = (UvTermination.TEXTBOOK, UvTermination.SHORTEST, UvTermination.PREFIX_FREE)
_BINARISATIONS = (None, *BinarisationKind)


class Sizes(NamedTuple):
    original: int
    compressed: int
    payload: int
    model: str
    source: str  # of the payload: "golden model", or the simulator's name


@dataclass(frozen=True)
class _Header:
    params: UvParams
    choice: ModelChoice
    length: int
    checksum: int
    table_bytes: int
    alphabet: bytes  # the byte values that occur, rising

    def packed(self) -> bytes:
        params, choice = self.params, self.choice
        return _HEADER.pack(
            *(MAGIC, VERSION, params.U, params.V, _TERMINATIONS.index(params.termination)),
            list(ModelKind).index(choice.kind),
            choice.order or 0,
            _BINARISATIONS.index(choice.binarisation),
            *(choice.suffix_bits or 0, choice.packet or 0),
            *(self.length, self.checksum, self.table_bytes),
            sum(1 << value for value in self.alphabet).to_bytes(32, "little"),
        )

    @classmethod
    def unpacked(cls, raw: bytes) -> Self:
        U, V, termination, kind, order, binarisation, k, packet, *rest = _HEADER.unpack(raw)[2:]
        length, checksum, table_bytes, bitmap = rest
        try:
            params = UvParams(U=U, V=V, termination=_TERMINATIONS[termination])
            kind, binarisation = list(ModelKind)[kind], _BINARISATIONS[binarisation]
        except IndexError:
            raise InputError("its header names no known model or termination") from None
        order = order if kind is ModelKind.CONDITIONAL else order or None
        choice = ModelChoice(kind, order, packet or None, binarisation, k or None)
        alphabet = bytes(v for v in range(256) if bitmap[v // 8] >> v % 8 & 1)
        return cls(params, choice, length, checksum, table_bytes, alphabet)


def _crc(pieces: Iterable[bytes]) -> int:
    crc = 0
    for piece in pieces:
        crc = zlib.crc32(piece, crc)
    return crc


@plain_integers
def compress(
    source: PathLike,
    target: PathLike,
    params: UvParams = UvParams(),  # noqa: B008 (frozen)
    model: ModelChoice = STATIC,
    *,
    sim: str | None = None,
    stall: float = 0.0,
    seed: int = 0,
) -> Sizes:
    """Compress any file, in bounded memory. With `sim` the payload is the simulated core's."""
    refuse_overwrite(target, source)
    data = DataFile(source)
    if data.size > MAX_LENGTH:
        raise InputError(f"{source} is too large: the limit is {MAX_LENGTH:,} bytes")
    message = byte_message(data.pieces, data.name)
    levels = levels_of(message.counts(model.order or 0)) if model.needs_counts else None
    bits = "" if levels is None else level_bits(levels)
    table = np.packbits(np.frombuffer(bits.encode(), np.uint8) & 1).tobytes()
    built = model.from_levels(len(message.letters), params.V, levels)
    alphabet = bytes(np.flatnonzero(byte_histogram(data.pieces())).tolist())
    header = _Header(params, model, data.size, _crc(data.pieces()), len(table), alphabet)

    with output_file(target) as draft, tempfile.TemporaryDirectory(dir=draft.parent) as folder:
        payload = Path(folder, "payload")
        stimulus = model_stimulus(params, message, built)
        written = encode_file(params, stimulus, payload, sim=sim, stall=stall, seed=seed)
        with draft.open("wb") as file:
            crc = 0
            for piece in chain([header.packed(), table], DataFile(payload).pieces()):
                file.write(piece)
                crc = zlib.crc32(piece, crc)
            file.write(crc.to_bytes(_CHECK_BYTES))
            return Sizes(data.size, file.tell(), written.bytes, str(model), written.source)


@plain_integers
def decompress(source: PathLike, target: PathLike, *, max_size: int = DEFAULT_MAX_SIZE) -> Sizes:
    """Restore a file of at most `max_size` bytes, or raise `InputError` and write nothing."""
    refuse_overwrite(target, source)
    data = DataFile(source)
    try:
        header, table, payload = _parts(data)
        if header.length > min(max_size, MAX_LENGTH):
            raise InputError(
                f"it claims to hold {header.length:,} bytes, above the limit of {max_size:,}. "
                "If that is right, raise --max-size"
            )
        model = _model(header, table)
    except InputError as error:
        raise InputError(f"cannot decompress {source}: {error}") from None

    with output_file(target) as draft, draft.open("wb") as file:
        try:
            if len(header.alphabet) == 1:
                file.writelines(_repeated(header))
            else:
                file.writelines(_decoded(data.name, header, model, payload))
        except InputError as error:
            raise InputError(f"cannot decompress {source}: {error}") from None
    return Sizes(header.length, data.size, len(payload), str(header.choice), "golden model")


def _parts(data: DataFile) -> tuple[_Header, bytes, bytes]:
    """The header, the table and the payload of an intact file."""
    start = data.read(0, min(data.size, _HEADER.size))
    if not start.startswith(MAGIC):
        raise InputError("it was not written by `renorm compress`")
    if (version := int.from_bytes(start[4:5])) > VERSION:
        raise InputError(f"it is in format {version}, or damaged: upgrade renorm to read it")
    end = data.size - _CHECK_BYTES
    if end < _HEADER.size or _crc(data.pieces(end)).to_bytes(4) != data.read(end, _CHECK_BYTES):
        raise InputError("it is cut short or altered: its checksum is wrong")

    header = _Header.unpacked(start)
    payload_bytes = end - _HEADER.size - header.table_bytes
    # No symbol costs less than 2^-U or 2^-V bits, even in a file of one letter.
    most = 8 * payload_bytes << min(header.params.U, header.params.V)
    if not len(header.alphabet) <= header.length <= (most if header.alphabet else 0):
        raise InputError(f"its length is false: it cannot hold {header.length:,} bytes")
    if payload_bytes < 1:
        raise InputError("it has no payload")
    table = data.read(_HEADER.size, header.table_bytes)
    return header, table, data.read(end - payload_bytes, payload_bytes)


def _model(header: _Header, table: bytes) -> Model:
    choice, letters = header.choice, max(len(header.alphabet), 1)
    levels: Integers | None = None
    if choice.needs_counts:
        bits = (int(bit) for byte in table for bit in digits(byte, 8))
        levels = read_levels(bits, (markov_rows(letters, choice.order or 0), letters))
        # A level squared is within that level of its count.
        if abs(int(counts_of(levels).sum()) - header.length) > levels.sum():
            raise InputError(f"its length is false: its table is not of {header.length:,} bytes")
    return choice.from_levels(letters, header.params.V, levels)


def _repeated(header: _Header) -> list[bytes]:
    """A file of one letter needs no decoding, which a false length could draw out for hours."""
    whole, rest = divmod(header.length, PIECE)
    pieces = [header.alphabet * PIECE] * whole + [header.alphabet * rest]
    if _crc(pieces) != header.checksum:
        raise InputError("its length is false: its checksum is not of that many bytes")
    return pieces


def _decoded(name: str, header: _Header, model: Model, payload: bytes) -> Iterator[bytes]:
    decoder, crc = UvDecoder(header.params, payload), 0
    alphabet = np.frombuffer(header.alphabet, np.uint8)
    with progress(name, header.length, "bytes") as advance:
        for symbols in model.symbols(decoder, header.length):
            piece = alphabet.take(symbols).tobytes()
            crc = zlib.crc32(piece, crc)
            advance(len(piece))
            yield piece
    if crc != header.checksum or (decoder.codeword_bits + 7) // 8 != len(payload):
        raise InputError("what it decodes to does not match its checksum and length")
