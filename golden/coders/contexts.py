"""The adaptive contexts of the binary coders."""

from renorm.host.errors import InputError

MAX_CONTEXTS = 1 << 16
UNSET = 0xFF


def context_bits(count: int) -> int:
    return max(1, (count - 1).bit_length())


def check_bin(value: int) -> None:
    if value not in (0, 1):
        raise InputError(f"a bin must be 0 or 1, not {value}")


class Contexts:
    """`count` contexts, each holding 2 * state index + most probable symbol."""

    def __init__(self, count: int, indices: int) -> None:
        self.states = bytearray([UNSET]) * count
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
