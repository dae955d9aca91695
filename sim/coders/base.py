"""What the commands need to know about a coder, beyond its parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params

if TYPE_CHECKING:
    from renorm.rtl.core import Core

P = TypeVar("P", bound=Params)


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


def pack_fields(ops: Ops, field_bits: tuple[int, int, int]) -> Words:
    """One operation a word, its columns side by side."""
    op_bits, first_bits, _ = field_bits
    packed = ops[:, 2].astype("<u8")
    packed <<= first_bits
    packed |= ops[:, 1].view(np.uint32) & np.uint32((1 << first_bits) - 1)
    packed <<= op_bits
    packed |= ops[:, 0].view(np.uint32)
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


class Coder(ABC, Generic[P]):
    """Ties a parameter class to its core. Methods import Amaranth only when they are called."""

    params_type: type[P]
    # Bundled real streams, in sim/samples: the large ones, and those for slow simulators.
    large_samples: ClassVar[tuple[str, ...]] = ()
    small_samples: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def core(self, params: P) -> "Core":
        """A new instance of the Amaranth core."""

    def pack(self, params: P, ops: Ops) -> Words:
        """Group legal operations into input words. A stream may come in pieces."""
        return pack_fields(ops, params.field_bits)
