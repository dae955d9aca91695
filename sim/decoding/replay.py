"""What a coder's folder says of decoding: its golden decoder with a trace, and its endings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops

Numbers: TypeAlias = NDArray[np.int64]
GOLDEN = "golden"


class Closed(NamedTuple):
    """One segment, as the golden encoder has coded it."""

    ops: Ops
    data: bytes
    bits: int  # of `data`, without the padding
    states: bytes  # `Replay.states` at its start


class Form(NamedTuple):
    """A legal way to end a segment: its bytes decode to the same values as the golden ones."""

    description: str
    write: Callable[[Any, Closed], bytes]  # takes the parameters too
    trailing: bool = False  # adds bytes that a decoder can pass over only if it is told the end


def followed_by(description: str, tail: bytes) -> Form:
    return Form(description, lambda _, segment: segment.data + tail, trailing=True)


class Replay(ABC):
    """The golden decoder over one stream, a segment at a time."""

    # The decoder's registers before each operation, then what it has taken of its segment after it.
    TRACED: ClassVar[tuple[str, ...]] = ("width", "offset", "bits", "bytes")
    VALUE: ClassVar[str] = "value"  # the column that a decoder finds
    TOLD: ClassVar[bool] = False  # whether it is told that column too, once it has answered
    AMBIGUITY: ClassVar[str] = ""  # how legal operations can fail to decode, if they can
    ENDINGS: ClassVar[Mapping[str, Form]] = {}

    def __init__(self, params: Any) -> None:
        self.params = params

    @property
    def value_bits(self) -> int:
        return int(self.params.field_bits[self.params.COLUMNS.index(self.VALUE)])

    @property
    def padding(self) -> int:
        """The byte that the decoder must find past the end of a segment."""
        return 0

    @property
    def is_delimited(self) -> bool:
        """Whether the decoder finds a segment's end by itself, so that any bytes may follow."""
        return False

    @abstractmethod
    def start(self, data: bytes) -> None:
        """Begin a segment."""

    @abstractmethod
    def step(self, *row: int) -> Sequence[int]:
        """Decode one operation. Gives its `VALUE`, then what `TRACED` names."""

    def length(self, data: bytes, traced: Sequence[int]) -> int:
        """Of the segment that has just ended, at the head of `data`. `traced` is of its end."""
        return traced[self.TRACED.index("bytes")]

    def states(self, encoder: Any) -> bytes:
        """The golden encoder's contexts, if an ending needs them."""
        return b""

    def spread(self, ops: Ops) -> Numbers:
        """For each of these symbols, how many values are right, from its `VALUE` up."""
        return np.ones(len(ops), np.int64)
