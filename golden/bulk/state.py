"""Lending the state of a plain encoder or decoder to a kernel."""

import threading
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from renorm.golden.bulk.jit import Matrix, MutableMatrix, Traces, Vector, helper
from renorm.golden.bulk.machine import assume, unsigned
from renorm.golden.coders.base import Encoder

BLOCK = 1 << 17  # steps in one call of a kernel, which Ctrl-C cannot interrupt
_BYTES_PER_OPERATION = 8  # no kernel puts out more, and none writes further than a word beyond


class _Room(threading.local):
    """For the output of one call. Fresh memory each time would cost more than the coding."""

    def __init__(self) -> None:
        self.out = np.empty(_BYTES_PER_OPERATION * (BLOCK + 2), np.uint8)
        self.ends = np.empty(BLOCK, np.int64)


_room = _Room()


def call(kernel: Callable[..., Any], owner: object, paths: Sequence[str], *arguments: Any) -> Any:
    """The kernel's first argument holds these attributes of `owner`, and it may change them."""
    state = np.array(attrgetter(*paths)(owner), np.int64)
    result = kernel(state, *arguments)
    for path, value in zip(paths, state.tolist(), strict=True):
        parent, _, name = path.rpartition(".")
        setattr(getattr(owner, parent) if parent else owner, name, value)
    return result


def advance(
    kernel: Callable[..., tuple[int, int, int]],
    encoder: Encoder,
    paths: Sequence[str],
    chosen: Vector,
    traced: Traces,
    *job: Any,
) -> int:
    """Let an encoder's kernel work on a `job` of at most `BLOCK` operations. Gives the number done.

    Row k of `traced` gets register number `chosen[k]`, in the order of `Encoder.run`.
    """
    output, out, ends = encoder.output, _room.out, _room.ends
    origin = 8 * (output.taken + len(output.data))
    arguments = chosen if len(chosen) else None, traced, out, ends, origin, *job
    done, size, segments = call(kernel, encoder, paths, *arguments)
    output.data += out[:size].data
    output.end_bits += ends[:segments].tolist()
    encoder.operations += done
    return int(done)


def decode_bins(
    kernel: Callable[..., int], decoder: Any, paths: Sequence[str], data: bytes, ops: MutableMatrix
) -> int:
    """Fill in the values of `ops` up to the first fault, and give the number that were done."""
    arrays = np.frombuffer(data, np.uint8), np.asarray(decoder.contexts.states)
    for start in range(0, len(ops), BLOCK):
        block = ops[start : start + BLOCK]
        if (done := call(kernel, decoder, paths, *arrays, block)) < len(block):
            return int(start + done)
    return len(ops)


@helper
def record(traced: Traces, chosen: Vector, index: int, registers: tuple[int, ...]) -> None:
    for row in range(len(chosen)):
        traced[row, index] = registers[chosen[row]]


@helper
def fields(ops: Matrix, index: int, columns: int = 3) -> tuple[int, int, int]:
    """An operation's first three numbers. A negative one comes out too large for any check."""
    assume(ops.shape[1] == columns)
    row = ops[np.uintp(index)]
    return unsigned(row[0]), unsigned(row[1]), unsigned(row[2])
