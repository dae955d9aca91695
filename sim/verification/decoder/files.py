"""Decoding a file of bytes into a stimulus file."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, OpsLike, Params, leaves_open
from renorm.host.errors import InputError, MismatchError
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike
from renorm.host.progress import progress
from renorm.sim.coders import check_core
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.stimulus.decoding import Decoding, open_coded
from renorm.sim.stimulus.file import write_stimulus
from renorm.sim.verification.decoder.run import as_play, found_segments, verify_decoder


class Decoded(NamedTuple):
    symbols: int
    lengths: list[int]  # of each segment, in bytes
    source: str  # "golden model", or the simulator's name


@plain_integers
def decode_file(
    params: Params,
    source: Stimulus | OpsLike,
    coded: PathLike,
    path: PathLike,
    *,
    lengths: Sequence[int] | None = None,
    sim: str | None = None,
    stall: float = 0.0,
    seed: int = 0,
) -> Decoded:
    """Write `source` to `path` with the values that the file `coded` holds, in place of its own.

    They are the golden decoder's, or with `sim` the core's, which are checked as they come.
    `lengths` has the bytes of each segment, for data whose endings are not the golden encoder's.
    """
    stimulus, simulated = as_stimulus(source), replace(params, decoder=True)
    params.golden_decoder(b"")  # refuses a coder that has none
    if sim is not None:
        check_core(simulated)
    with open_coded(coded) as file:
        decoding = Decoding(params, stimulus, file.read(), str(coded), lengths)
    decoded, origin, symbols = replace(stimulus, chunks=decoding.pieces), "golden model", 0
    with ExitStack() as stack:
        values = None
        if sim is not None:
            values = stack.enter_context(tempfile.TemporaryFile())
            origin = _simulate(simulated, decoding, decoded, values, sim, stall, seed)
        advance = stack.enter_context(progress(stimulus.name, stimulus.size, "operations"))

        def pieces() -> Iterator[Ops]:
            nonlocal symbols
            for ops in decoding.pieces():
                symbols += int(np.count_nonzero(params.is_symbol(ops)))
                yield _with_values(params, ops, values) if values else ops
                advance(len(ops))

        write_stimulus(params, replace(stimulus, chunks=pieces), path)
    return Decoded(symbols, decoding.lengths or [], origin)


def _simulate(
    params: Params,
    decoding: Decoding,
    decoded: Stimulus,
    values: BinaryIO,
    sim: str,
    stall: float,
    seed: int,
) -> str:
    is_open = False
    for ops in decoding.pieces():  # this pass finds the lengths
        is_open = leaves_open(params, ops, is_open)
    if is_open:
        raise InputError(f"{decoded.name} stops inside a segment, and the core takes whole ones")
    given = replace(as_play(params, decoded, stall, seed), supply=found_segments(decoding))
    result = verify_decoder(given, sim=sim, sink=values.write)
    if result.failure:
        raise MismatchError(str(result.failure))
    values.seek(0)
    return result.simulator


def _with_values(params: Params, ops: Ops, values: BinaryIO) -> Ops:
    column, asks = params.COLUMNS.index(params.DECODED), params.is_symbol(ops)
    size = (params.field_bits[column] + 7) // 8
    ops[asks, column] = np.frombuffer(values.read(size * int(asks.sum())), f"<u{size}")
    return ops
