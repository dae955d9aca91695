"""A scene: words to offer, the bytes to expect, and how it all must end."""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.sim.coders.words import Payloads
from renorm.sim.decoding.cases import Piece
from renorm.sim.stimulus import as_stimulus
from renorm.sim.vectors.inputs import pack, states_before

STALL_PERCENT = 30  # in the testbenches' second pass
LAST = 0x100  # added to the last byte of a segment


class End(enum.IntEnum):
    WHOLE = 0  # every byte comes
    CUT = 1  # a reset follows the last word at once, or comes when a blocked core stands still
    ERROR = 2  # `error` rises and every word is taken; then a reset


class Sink(enum.IntEnum):
    """When the output may be ready. With any but the first, the input has no gaps."""

    EAGER = 0
    LAZY = 1  # once a word has been on offer for a cycle
    BLOCKED = 2  # once all input has been taken


@dataclass(frozen=True, eq=False)
class Scene:
    """Unless it ends whole, any beginning of `expected` will do.

    `states` goes with the words, for cores without contexts. `error` must stay low until more
    than `legal` words have been taken, or with None throughout.
    """

    words: Payloads
    states: NDArray[np.int64] | None
    expected: NDArray[np.uint32]
    stall: int = 0
    end: End = End.WHOLE
    legal: int | None = None
    sink: Sink = Sink.EAGER
    # A decoder's `expected` has its answers. `feed` is `fed` as a described core's adapter has it.
    fed: Piece | None = None
    feed: str = ""

    @property
    def data(self) -> bytes:
        """The coded bytes, whichever way they go."""
        return self.fed.data if self.fed else self.expected.astype(np.uint8).tobytes()


def scene_of(params: Params, ops: Ops, stall: int = 0, *, after: Ops | None = None) -> Scene:
    """Whole segments, coded with the contexts that the segments `after` have left."""
    before = ops[:0] if after is None else after
    both = np.concatenate([before, ops])
    pieces = [coded for _, coded in as_stimulus(both).encoded(params)]
    expected = np.frombuffer(b"".join(coded.data for coded in pieces), np.uint8).astype(np.uint32)
    expected[np.concatenate([coded.ends for coded in pieces]) - 1] |= LAST
    skipped = len(params.encoder().run(before).data)
    states = states_before(params, params.encoder(), both)
    return Scene(
        pack(params, ops),
        None if states is None else states[len(before) :],
        expected[skipped:],
        stall,
    )
