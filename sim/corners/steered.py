"""A script that obeys a `Loading`: where it cannot set a state, it codes its way there."""

from array import array
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import islice, product
from typing import Any, ClassVar, NamedTuple

from renorm.golden.coders.base import Ops
from renorm.golden.coders.contexts import UNSET
from renorm.sim.corners import contexts
from renorm.sim.corners.contexts import HAZARD_DISTANCES, LPS, MPS, ContextScript
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.loading import Loading, fit
from renorm.sim.corners.script import E, OutOfReach, P

NextState = Callable[[int, int, int], int]
SHORT_SEGMENT = 100


def either_mps(*indices: int) -> tuple[int, ...]:
    return tuple(2 * index + mps for index in indices for mps in (0, 1))


@cache
def _routes(next_state: NextState, count: int, goals: tuple[int, ...]) -> dict[int, int | None]:
    """The states that lead to a goal, nearest first, and the kind of bin to code in each."""
    sources: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for state, kind in product(range(count), (MPS, LPS)):
        sources[next_state(state >> 1, state & 1, state & 1 ^ kind)].append((state, kind))
    routes: dict[int, int | None] = dict.fromkeys(goals)
    queue = list(goals)
    for reached in queue:
        for state, kind in sources[reached]:
            if state not in routes:
                routes[state] = kind
                queue.append(state)
    return routes


class SteeredScript(ContextScript[P, E]):
    """An init that the ports cannot carry is left out, so the usual corners run on it too.

    Any other is written where it occurs, and `parts` moves it to the start of its segment.
    """

    NEXT_STATE: ClassVar[Any]  # a `NextState`

    def __init__(
        self, params: P, dice: Dice, loading: Loading, max_run: int | None = None, budget: int = 0
    ) -> None:
        super().__init__(params, dice)
        self.loading, self.max_run = loading, max_run
        self.budget = budget  # operations after which no more contexts are steered
        self.loadable = not loading.initial
        self.states = self.encoder.contexts.states
        self.fresh = self.states[:]
        for ctx, state in enumerate(loading.initial):
            self.fresh[ctx] = state
        self.finished: list[Ops] = []
        self.kept: list[int] = []  # the contexts that the present goal has obtained
        self.parked: dict[int, int] = {}  # helpers, by the state index at which each is to stay
        self.dearest = 0  # the most operations that it has taken to obtain a context
        self._power_up()
        self._begin_segment()

    @property
    def length(self) -> int:
        """The operations so far in this part."""
        return len(self.fields) // len(self.params.COLUMNS)

    def add(self, *row: int) -> None:
        row = self.in_full(row)
        row += (0,) * (len(self.params.COLUMNS) - len(row))
        op, ctx = row[:2]
        if op == self.BIN:
            if self.states[ctx] == UNSET:
                self.init(ctx)
            self.used.add(ctx)
        elif op == self.INIT and (ctx in self.used or not self.loadable):
            return
        self.encoder.step(*row)
        self.fields.extend(row)
        if row == self.params.CLOSE:
            self.end_segment()

    def end_segment(self) -> None:
        if self.loading.each_segment:
            self._power_up()
        self._begin_segment()

    def _power_up(self) -> None:
        self.states[:] = self.fresh
        self.parked, self.dearest = {}, 0

    def _begin_segment(self) -> None:
        self.used: set[int] = set()  # contexts with a bin in this segment
        if self.loadable:
            self.parked = {}
        self.start, self.at_start = self.length, self.mark()

    def mark(self) -> Any:
        """The present moment, for `rewind`. The encoder's output is no part of it."""
        return self.length, vars(self.encoder).copy(), self.states[:], {*self.used}

    def rewind(self, mark: Any) -> None:
        """Take back what this segment has had since `mark`."""
        length, registers, self.states[:], used = mark
        del self.fields[len(self.params.COLUMNS) * length :]
        vars(self.encoder).update(registers)
        self.used = {*used}

    def renew(self) -> None:
        """End the segment, and if that does not make the contexts fresh, the part."""
        if self.length > self.start:
            self.close()
        if self.length and not (self.loadable or self.loading.each_segment):
            self.finished.append(self.ops())
            self.budget -= self.length
            self.fields = array("i")
            self._power_up()
            self._begin_segment()

    def parts(self) -> list[Ops]:
        """All that was written, as streams that each start at power-up."""
        self.renew()
        parts = [*self.finished, self.ops()]
        return [fit(self.params, self.loading, ops) for ops in parts if len(ops)]

    @contextmanager
    def goal(self) -> Iterator[None]:
        """Try something, and show it in the bytes. A goal that is out of reach is left."""
        before = self.fields, self.length
        self.parked = {k: ctx for k, ctx in self.parked.items() if self.states[ctx] >> 1 == k}
        with suppress(OutOfReach):
            yield
        if self.length > self.start and (self.fields is not before[0] or self.length > before[1]):
            self.expose()
            # States that end with the segment must first repay what they cost.
            worth = SHORT_SEGMENT + 4 * self.dearest * self.loading.each_segment
            if self.loadable or self.length - self.start >= worth:
                self.close()
        self.kept = []

    def obtain(self, *goals: int) -> int:
        """Bring some context to one of these states, and keep it until the goal is done."""
        self.afford(0)
        ctx = self.nearest(goals, self.reserved)
        if ctx is None:
            ctx = self.nearest(goals, self.kept)
        if ctx is None and not self.kept and self.can_reach(*goals):
            self.renew()
            ctx = self.nearest(goals, ())
        if ctx is None:
            raise OutOfReach(f"no context can reach state {goals[0]}")
        self.keep(ctx)
        before = self.length
        self.walk(ctx, goals)
        self.dearest = max(self.dearest, self.length - before)
        return ctx

    def at_index(self, index: int) -> int:
        """`obtain` a context with either MPS."""
        return self.obtain(self.state_at(index, 0), self.state_at(index, 1))

    def can_reach(self, *goals: int) -> bool:
        """Whether a fresh context can get to one of these states."""
        return self.loadable or not self.routes(goals).keys().isdisjoint(self.loading.initial)

    def obtain_many(self, count: int, *goals: int) -> list[int]:
        """As many as there are, up to `count`."""
        found = [self.obtain(*goals)]
        with suppress(OutOfReach):
            while len(found) < count:
                found.append(self.obtain(*goals))
        return found

    def afford(self, operations: int) -> None:
        if self.length + operations > self.budget:
            raise OutOfReach("the corner would grow too long")

    def keep(self, ctx: int) -> None:
        self.kept.append(ctx)
        self.parked = {index: other for index, other in self.parked.items() if other != ctx}

    @property
    def reserved(self) -> set[int]:
        return {*self.kept, *self.parked.values()}

    def routes(self, goals: tuple[int, ...]) -> dict[int, int | None]:
        return _routes(type(self).NEXT_STATE, 2 * self.encoder.contexts.indices, goals)

    def load(self, state: int, barred: Collection[int]) -> int | None:
        """Load a context that this segment has not used, if the ports allow and there is one."""
        for ctx in range(len(self.states) * self.loadable):
            if ctx not in self.used and ctx not in barred:
                self.init(ctx, state)
                return ctx
        return None

    def nearest(self, goals: tuple[int, ...], barred: Collection[int]) -> int | None:
        if (loaded := self.load(self.dice.pick(goals), barred)) is not None:
            return loaded
        return self.nearest_held(goals, barred)

    def nearest_held(self, goals: tuple[int, ...], barred: Collection[int]) -> int | None:
        states = self.states.copy()
        for ctx in barred:
            states[ctx] = UNSET
        return next((states.index(state) for state in self.routes(goals) if state in states), None)

    def walk(self, ctx: int, goals: tuple[int, ...]) -> None:
        routes = self.routes(goals)
        while (kind := routes[self.states[ctx]]) is not None:
            self.adapt(ctx, kind)

    def adapt(self, ctx: int, kind: int) -> None:
        """Make a context take the transition of an MPS or an LPS."""
        self.code(ctx, kind)

    def spares(self, count: int) -> list[int]:
        """Up to `count` contexts that have a state, and that nothing depends on."""
        reserved = self.reserved
        found = list(islice((ctx for ctx in range(len(self.states)) if ctx not in reserved), count))
        for ctx in found:
            if self.states[ctx] == UNSET:
                self.init(ctx)
        return found

    def present(self) -> dict[int, int]:
        """A context for each state that some context has."""
        return {state: self.states.index(state) for state in sorted({*self.states} - {UNSET})}


class Steering(NamedTuple):
    """How a corner is written under a `Loading`, where its usual recipe will not do."""

    write: Callable[[Any], None]
    budget: int = 0
    script: "type[SteeredScript[Any, Any]] | None" = None  # if not the coder's usual one


def _lulls(script: SteeredScript[Any, Any]) -> None:
    for mps in (0, 1):
        with script.goal():
            ctx = script.obtain(script.state_at(script.SUREST, mps))
            for _ in range(400):
                script.code(ctx, MPS)
    if script.loadable:
        for _ in range(100):
            script.init(0)
    script.stir(3)


def _hazards(distance: int, script: SteeredScript[Any, Any]) -> None:
    contexts.hazards(distance, script)
    if not script.loadable:
        return
    # An init can be near another use of its context only around the start of a segment.
    ctx, *others = script.some_contexts(3)

    def load_others(count: int) -> None:
        for k in range(count if others else 0):
            script.init_lively(others[k % len(others)])

    for first, second in product((MPS, LPS, None), (MPS, LPS) * 2):
        script.init_lively(ctx)
        if first is not None:
            script.code(ctx, first)
            script.close()
        load_others(distance - 1 - (first is not None))
        script.init_lively(ctx)
        load_others(distance - 1)
        script.code(ctx, second)
        script.probe(ctx)
        script.probe(ctx)
        script.close()


SHARED = {
    "lulls": Steering(_lulls, 5_000),
    **{f"hazard-{k}": Steering(partial(_hazards, k)) for k in HAZARD_DISTANCES},
}
