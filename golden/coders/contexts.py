"""The adaptive contexts of the binary coders."""

from array import array
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.host.errors import InputError

MAX_CONTEXTS = 1 << 16
UNSET = 0xFF  # no coder has this state
INIT = 1  # the code of an `init` in every binary coder


def context_bits(count: int) -> int:
    return max(1, (count - 1).bit_length())


def check_bin(value: int) -> None:
    if value not in (0, 1):
        raise InputError(f"a bin must be 0 or 1, not {value}")


@dataclass(frozen=True, kw_only=True)
class BinaryParams(Params):
    """A coder of bins under adaptive contexts. Its columns begin `op,ctx,value`.

    A context's state is one number, 2 * index + most probable symbol, whatever the index holds.
    """

    BLANK: ClassVar[int] = 0  # a state that any core takes, for contexts that no bin will use
    if TYPE_CHECKING:
        contexts: int = 0

    def init_row(self, ctx: Any, state: Any) -> tuple[Any, ...]:
        """The operation that gives a context a state. It takes arrays too."""
        return INIT, ctx, state

    def inits(self, contexts: ArrayLike, states: ArrayLike) -> Ops:
        row = self.init_row(np.asarray(contexts, np.int64), np.asarray(states, np.int64))
        return np.column_stack(np.broadcast_arrays(*row)).astype(np.int32)

    def states_of(self, ops: Ops) -> NDArray[np.int64]:
        """The state that each `init` sets. For another operation it means nothing."""
        return ops[:, 2].astype(np.int64)


class Contexts:
    """`count` contexts, each holding 2 * state index + most probable symbol."""

    def __init__(self, count: int, indices: int) -> None:
        self.states: Any = bytearray([UNSET]) if 2 * indices < UNSET else array("i", [UNSET])
        self.states *= count
        self.indices = indices

    def _check(self, ctx: int) -> None:
        if not 0 <= ctx < len(self.states):
            raise InputError(f"context {ctx} is out of range: 0 to {len(self.states) - 1} exist")

    def init(self, ctx: int, state: int) -> None:
        self._check(ctx)
        if not 0 <= state < 2 * self.indices:
            raise InputError(
                f"the state must be 2 * index + mps, from 0 to {2 * self.indices - 1}, not {state}"
            )
        self.states[ctx] = state

    def get(self, ctx: int) -> tuple[int, int]:
        """The state index and the most probable symbol."""
        self._check(ctx)
        if self.states[ctx] == UNSET:
            raise InputError(
                f"context {ctx} is not initialised: put an `init` before its first bin"
            )
        return divmod(self.states[ctx], 2)
