"""Coverage of the context memory, which the coders with contexts share."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, ClassVar

import numpy as np

from renorm.golden.coders.base import Mask, Ops
from renorm.golden.coders.contexts import UNSET, context_bits
from renorm.sim.corners.contexts import HAZARD_DISTANCES
from renorm.sim.coverage.points import Facts, Numbers, Point, bit_length, crossed, numbered

KINDS = ("MPS", "LPS", "init")
INIT = 2
_NEVER = -(1 << 40)
_SET = 4  # events from here on set the state; those below are 2 * adapts + bin


def with_article(kind: str) -> str:
    return f"{'an' if kind in KINDS else 'a'} {kind}"


@cache
def _automaton(next_state: Callable[[int, int, int], int], states: int) -> list[list[int]]:
    """The next state for each state and event. An LPS always adapts."""
    table = []
    for state in range(states):
        index, mps = divmod(state, 2)
        adapted = [next_state(index, mps, value) for value in (0, 1)]
        lazy = [state if value == mps else adapted[value] for value in (0, 1)]
        table.append([*lazy, *adapted, *range(states)])
    return table


def _replay(next_state: Callable[[int, int, int], int], indices: int, events: list[int]) -> Any:
    """The state after each event."""
    state = 0
    if 2 * indices < UNSET:
        table = _automaton(next_state, 2 * indices)
        return np.frombuffer(bytes([state := table[state][e] for e in events]), np.uint8)
    # Too many states for a table. Every bin adapts them.
    return [
        state := e - _SET if e >= _SET else next_state(state >> 1, state & 1, e & 1) for e in events
    ]


class UseFacts(Facts):
    """How the uses of each context follow each other. Subclasses say which kind each is."""

    KINDS: ClassVar[tuple[str, str, str]] = KINDS

    def __init__(self, params: Any) -> None:
        super().__init__(params)
        self._latest: dict[str, Numbers] = {}

    def sort_uses(self, ops: Ops, is_bin: Mask, is_init: Mask) -> None:
        self.is_bin, self.uses = is_bin, is_bin | is_init
        self.ctx = ops[:, 1].astype(np.int64)
        used = np.flatnonzero(self.uses)
        self._order = used[np.argsort(self.ctx[used].astype(np.uint16), kind="stable")]
        self._firsts = np.flatnonzero(np.diff(self.ctx[self._order], prepend=-1))
        self._lasts = np.append(self._firsts, len(used))[1:] - 1
        self._touched = self.ctx[self._order[self._firsts]]

    def follow_uses(self, kind: Numbers) -> None:
        self.kind = kind
        never = np.zeros(len(kind), bool)
        number, segment = self.tally("number", ~never, never), self.tally("nth", self.closes, never)
        self.distance = number - self.at_last_use("number", number)
        self.last_kind = self.at_last_use("kind", self.kind)
        self.outlives = segment > self.at_last_use("segment", segment)
        named = np.where(self.uses, self.ctx, -1)
        self.differs = np.where(self.uses, named ^ self.previous("ctx", named, -1), 0)

    def at_last_use(self, key: str, values: Numbers) -> Numbers:
        """For each use of a context, the entry of `values` at the use before it."""
        latest = self._latest.setdefault(key, np.full(self.params.contexts, _NEVER))
        in_order = values[self._order]
        earlier = np.roll(in_order, 1)
        earlier[self._firsts] = latest[self._touched]
        latest[self._touched] = in_order[self._lasts]
        found = np.full(len(values), _NEVER)
        found[self._order] = earlier
        return found


class ContextFacts(UseFacts):
    """Replays the contexts, which the golden traces do not show, one context after another."""

    INDEX: ClassVar[str] = "state"  # what users call `index`

    def follow_contexts(
        self,
        ops: Ops,
        is_bin: Mask,
        is_init: Mask,
        adapts: Mask,
        next_state: Callable[[int, int, int], int],
        indices: int,
    ) -> None:
        self.sort_uses(ops, is_bin, is_init)
        value = ops[:, 2].astype(np.int64)
        stored = self._latest.setdefault("state", np.zeros(self.params.contexts, np.int64))
        events = np.where(is_init, _SET + self.params.states_of(ops), 2 * adapts + value)
        events = np.insert(events[self._order], self._firsts, _SET + stored[self._touched])
        states = _replay(next_state, indices, events.tolist())
        self.adapted = after = np.zeros(len(ops), np.int64)
        after[self._order] = np.delete(states, self._firsts + np.arange(len(self._firsts)))
        self.state = np.maximum(self.at_last_use("state", after), 0)
        self.index = self.state >> 1
        self.is_lps = is_bin & (value != self.state & 1)
        self.follow_uses(np.where(is_init, INIT, self.is_lps))


def points(count: int, kinds: tuple[str, str, str] = KINDS) -> Iterator[Point]:
    word = "bin" if kinds == KINDS else "symbol"
    any_kind = "{}, {} or {}".format(*map(with_article, kinds))
    yield crossed(
        "hazards",
        f"Two uses of one context 1 to 8 operations apart, each {any_kind}",
        [numbered("distance", HAZARD_DISTANCES), kinds, [f"then {kind}" for kind in kinds]],
        lambda f: (f.uses, f.distance - 1, f.last_kind, f.kind),
    )
    yield crossed(
        "persistence",
        f"A {word} reads what {any_kind} left in an earlier segment",
        [kinds],
        lambda f: (f.is_bin & f.outlives, f.last_kind),
    )
    if count > 1:
        yield crossed(
            "context-bits",
            "Neighbouring operations whose contexts differ in one bit only, for each bit",
            [numbered("bit", range(context_bits(count)))],
            lambda f: (
                (f.differs > 0) & (f.differs & f.differs - 1 == 0),
                bit_length(f.differs) - 1,
            ),
        )
