"""Operations as the input words of a core."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops

Payloads: TypeAlias = NDArray[np.uint32]


@dataclass(frozen=True)
class Words:
    """Operations as a core takes them.

    `payloads` has a row for each word, in 32-bit pieces, lowest first. `last_ops` has the index
    of each word's last operation, or is None when every word is one operation.
    """

    payloads: NDArray[np.uint32]
    last_ops: NDArray[np.int64] | None = None


# Turns the pieces of one stream into words, in order. It may remember earlier pieces.
Pack: TypeAlias = Callable[[Ops], Words]


def pack_fields(ops: Ops, field_bits: Sequence[int]) -> Words:
    """One operation a word, its columns side by side."""
    if sum(field_bits) > 64:
        return Words(join_fields(list(zip(ops.T, field_bits, strict=True))))
    packed = ops[:, -1].astype("<u8")
    for column, bits in reversed(list(enumerate(field_bits[:-1]))):
        packed <<= bits
        packed |= ops[:, column].view(np.uint32) & np.uint32((1 << bits) - 1)
    return Words(packed.view("<u4").reshape(-1, 2)[:, : (sum(field_bits) + 31) // 32])


def join_fields(fields: Sequence[tuple[NDArray[np.integer], int]]) -> NDArray[np.uint32]:
    """Payloads of any width from (values, bits) columns of at most 32 bits, lowest first."""
    pieces = (sum(bits for _, bits in fields) + 31) // 32
    payloads, offset = np.zeros((pieces + 1, len(fields[0][0])), np.uint32), 0
    for values, bits in fields:
        piece, shift = divmod(offset, 32)
        placed = (values.astype(np.int64) & ((1 << bits) - 1)) << shift
        payloads[piece] |= placed.astype(np.uint32)
        payloads[piece + 1] |= (placed >> 32).astype(np.uint32)
        offset += bits
    return payloads[:pieces].T
