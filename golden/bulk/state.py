"""Lending the state of a plain encoder or decoder to a kernel."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from renorm.golden.bulk.jit import Matrix, MutableMatrix, Traces, Vector, helper
from renorm.golden.coders.base import Encoder

BLOCK = 1 << 17  # steps in one call of a kernel, which Ctrl-C cannot interrupt
_BYTES_PER_OPERATION = 8  # no kernel puts out more, and none writes further than a word beyond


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
    ops: Matrix,
    chosen: Vector,
    traced: Traces,
    *settings: Any,
) -> int:
    """Apply as many of `ops` as an encoder's kernel will, and give their number.

    Row k of `traced` gets register number `chosen[k]`, in the order of `Encoder.run`.
    """
    ops, output = ops[:BLOCK], encoder.output
    out = np.empty(_BYTES_PER_OPERATION * (len(ops) + 2), np.uint8)
    ends = np.empty(len(ops), np.int64)
    origin = 8 * (output.taken + len(output.data))
    arguments = ops, chosen, traced, out, ends, origin, *settings
    done, size, segments = call(kernel, encoder, paths, *arguments)
    output.data += out[:size].data
    output.end_bits += ends[:segments].tolist()
    encoder.operations += done
    return int(done)


def decode_bins(
    kernel: Callable[..., int], decoder: Any, paths: Sequence[str], data: bytes, ops: MutableMatrix
) -> int:
    """Fill in the values of `ops` up to the first fault, and give the number that were done."""
    arrays = np.frombuffer(data, np.uint8), np.frombuffer(decoder.contexts.states, np.uint8)
    for start in range(0, len(ops), BLOCK):
        block = ops[start : start + BLOCK]
        if (done := call(kernel, decoder, paths, *arrays, block)) < len(block):
            return int(start + done)
    return len(ops)


@helper
def record(traced: Traces, chosen: Vector, index: int, registers: tuple[int, ...]) -> None:
    for row in range(len(chosen)):
        traced[row, index] = registers[chosen[row]]
