"""What the golden model makes of a stimulus, for the bench and the judge of a foreign core."""

from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden import bulk
from renorm.golden.coders.base import Ops, Params
from renorm.host.errors import InputError, OperationError
from renorm.sim.decoding.cases import Case, Piece, replay_of
from renorm.sim.decoding.replay import GOLDEN
from renorm.sim.stimulus import Stimulus

Numbers: TypeAlias = NDArray[np.int64]


def context_states(encoder: Any, ops: Ops) -> tuple[Numbers, Numbers]:
    """Step a binary coder over `ops`, noting the state of each one's context before and after."""
    states, before, after = encoder.contexts.states, [], []
    for row in ops.tolist():
        ctx = row[1] % len(states)
        before.append(states[ctx])
        encoder.step(*row)
        after.append(states[ctx])
    return np.array(before, np.int64), np.array(after, np.int64)


def segments(params: Params, ops: Ops) -> list[Ops]:
    parts = np.split(ops, np.flatnonzero(params.ends_segment(ops)) + 1)
    return [part for part in parts if len(part)]


class Truth:
    """The stimulus must be closed. `fed` is what a decoder was given, if not the golden bytes."""

    def __init__(self, params: Params, stimulus: Stimulus, fed: Piece | None = None) -> None:
        self.params, self.ops = params, stimulus.load()
        self.stimulus = replace(stimulus, chunks=lambda: [self.ops])
        bulk.expect(len(self.ops))
        try:
            self.coded = params.encoder().run(self.ops)
        except OperationError as error:
            raise InputError(f"{stimulus.where(error.index)}: {error.reason}") from None
        self._pieces: dict[str, Piece] = {GOLDEN: fed} if fed else {}
        if params.decoder and replay_of(params).AMBIGUITY:
            self.piece(traced=True)  # which refuses what cannot be decoded

    def piece(self, ending: str = GOLDEN, traced: bool = False) -> Piece:
        """What a decoder is fed, and must give back."""
        if ending not in self._pieces or (traced and not self._pieces[ending].trace):
            self._pieces[ending] = Case(self.params, self.stimulus, ending).load(traced)
        return self._pieces[ending]

    @cached_property
    def states(self) -> tuple[Numbers, Numbers]:
        """Of each operation's context, before it and after it."""
        return context_states(self.params.encoder(), self.ops)

    def output(self, trailer: bytes) -> tuple[bytes, Numbers]:
        """The bytes with `trailer` after each segment, and where each then ends."""
        data, ends = self.coded.data, self.coded.ends
        if trailer:
            parts = np.split(np.frombuffer(data, np.uint8), ends)
            data = trailer.join(part.tobytes() for part in parts)
        return data, ends + len(trailer) * np.arange(1, len(ends) + 1)
