"""Running a format's syntax, and collecting its operations."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Params
from renorm.golden.coders.cabac import CabacDecoder, CabacParams
from renorm.golden.coders.mq import MqDecoder, MqParams
from renorm.media.engine.bins import State
from renorm.media.engine.words import Words, inits
from renorm.media.errors import Unsupported

MAX_OPERATIONS = 1 << 28  # of a slice, which is held until it has passed its checks


class Syntax(NamedTuple):
    name: str
    params: Params
    state: type[State]
    entry: Callable[..., None]  # takes the state and integers


class Machine:
    """Plain Python. The operations collect from `begin` until `take`."""

    def __init__(self, syntax: Syntax) -> None:
        params = syntax.params
        assert isinstance(params, CabacParams | MqParams)
        self.decoder: CabacDecoder | MqDecoder = (
            CabacDecoder(params, b"") if isinstance(params, CabacParams) else MqDecoder(params, b"")
        )
        self.state: Any = self._new_state(syntax)
        self._entry = syntax.entry
        self.begin()

    def _new_state(self, syntax: Syntax) -> Any:
        return syntax.state(self.decoder)

    def set(self, **fields: Any) -> None:
        for name, value in fields.items():
            setattr(self.state, name, value)

    def start(self, data: bytes) -> None:
        """Decode from here on, with the contexts as they are."""
        self.decoder.start(data)

    def interval(self) -> tuple[int, int]:
        """The decoder's width, and the codeword's offset in it."""
        return self.decoder.width, self.decoder.offset

    def _drain(self) -> Words:
        words = np.array(self.state.tape, np.int32)
        self.state.tape.clear()
        return words

    def begin(self) -> None:
        self._drain()
        self.raw_sizes: list[int] = []  # the bytes of PCM samples after each CABAC segment
        self._runs: list[tuple[bytes, list[Words]]] = []
        self._count = 0

    def save(self) -> bytes:
        return bytes(self.decoder.contexts.states)

    def load(self, states: bytes) -> None:
        """Set the contexts. Those that are used before the next `load` get an `init` here."""
        self.decoder.contexts.states[: len(states)] = states
        self._runs.append((states, []))

    def run(self, *arguments: int) -> None:
        self._entry(self.state, *arguments)
        words = self._drain()
        if words.min(initial=0) < 0:
            self.raw_sizes += (~words[words < 0]).tolist()
            words = words[words >= 0]
        self.add(words)

    def add(self, words: Words) -> None:
        self._runs[-1][1].append(words)
        self._count += len(words)
        if self._count > MAX_OPERATIONS:
            raise Unsupported(f"it has more than the limit of {MAX_OPERATIONS:,} bins")

    def take(self) -> list[Words]:
        runs, self._runs = self._runs, []
        return [words for states, run in runs for words in (inits(run, states), *run)]
