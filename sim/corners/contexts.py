"""Corners of the context memory, which the binary coders share."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops
from renorm.golden.coders.contexts import UNSET, BinaryParams, context_bits
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import E, P, Recipe, Row, Script

HAZARD_DISTANCES = range(1, 9)
SWEPT_CONTEXTS = 2048
MPS, LPS = 0, 1


class ContextScript(Script[P, E]):
    params: Any
    encoder: Any
    BIN: ClassVar[int]
    INIT: ClassVar[int]
    INDICES: ClassVar[int]  # of the states that corners load: see `state_at`
    SUREST: ClassVar[int]  # the state index with the least likely LPS
    # State indices at which either bin is likely to change the state, the MPS included.
    LIVELY: ClassVar[tuple[int, ...]]

    @staticmethod
    def state_at(index: Any, mps: Any) -> Any:
        """The state with this index and most probable symbol. It takes arrays too."""
        return 2 * index + mps

    @classmethod
    def doubt(cls, states: NDArray[np.int64]) -> NDArray[np.int64]:
        """Ranks states: the lower, the less likely is the LPS."""
        return np.where(states // 2 <= cls.SUREST, -(states // 2), 1)

    def in_full(self, row: Row) -> Row:
        """A script may write any coder's init as (INIT, context, state)."""
        return self.params.init_row(*row[1:]) if row[0] == self.INIT and len(row) == 3 else row

    def add(self, *row: int) -> None:
        super().add(*self.in_full(row))

    def state(self, ctx: int) -> int:
        return int(self.encoder.contexts.states[ctx])

    def init(self, ctx: int, state: int | None = None) -> None:
        if state is None:
            state = self.state_at(*divmod(self.dice.below(2 * self.INDICES), 2))
        self.add(self.INIT, ctx, state)

    def lively_state(self, mps: int) -> int:
        return int(self.state_at(self.dice.pick(self.LIVELY), mps))

    def init_lively(self, ctx: int) -> None:
        """Initialise a context to a lively state that it does not have now."""
        states = [self.state_at(index, mps) for index in self.LIVELY for mps in (0, 1)]
        self.init(ctx, self.dice.pick([state for state in states if state != self.state(ctx)]))

    def code(self, ctx: int, kind: int | None = None) -> None:
        """Code a context's MPS or LPS. By default one bin in three is the LPS."""
        if self.state(ctx) == UNSET:
            self.init(ctx)
        if kind is None:
            kind = LPS if self.dice.below(3) == 0 else MPS
        self.add(self.BIN, ctx, self.state(ctx) & 1 ^ kind)

    def some_contexts(self, count: int) -> list[int]:
        """Up to `count` different contexts."""
        chosen: dict[int, None] = {}
        while len(chosen) < min(count, self.params.contexts):
            chosen[self.dice.below(self.params.contexts)] = None
        return list(chosen)

    def probe(self, ctx: int) -> None:
        """Make a context's state show in the bytes."""
        for kind in (MPS, LPS, MPS):
            self.code(ctx, kind)

    @abstractmethod
    def pause(self, count: int) -> None:
        """Code `count` operations that use no context."""


def adaptation(script: ContextScript[Any, Any]) -> None:
    for mps in (0, 1):
        script.init(0, script.state_at(0, mps))
        for kind, count in ((MPS, 80), (LPS, 40), (None, 80)):
            for _ in range(count):
                script.code(0, kind)
        script.finish()


def addresses(script: ContextScript[Any, Any]) -> None:
    count = script.params.contexts
    for bit in range(context_bits(count)):
        for base in (0, count - 1 & ~(1 << bit), script.dice.below(count) & ~(1 << bit)):
            pair = [ctx for ctx in (base, base | 1 << bit) if ctx < count]
            for mps, ctx in enumerate(pair):
                script.init(ctx, script.lively_state(mps))
            for ctx in pair * 2:
                script.probe(ctx)
        script.finish()


def memory(script: ContextScript[Any, Any]) -> None:
    count = script.params.contexts
    swept = sorted({0, count - 1, *script.some_contexts(SWEPT_CONTEXTS)})
    for order in (swept, swept[::-1]):
        for ctx in order:
            script.init(ctx)
        for done, ctx in enumerate(order + script.dice.shuffled(order), 1):
            script.code(ctx)
            if done % 128 == 0:
                script.finish()
        script.finish()


def persistence(script: ContextScript[Any, Any]) -> None:
    contexts = script.some_contexts(6)
    for ctx in contexts:
        script.init_lively(ctx)
    for closes in (1, 1, 2, 1, 3, 1, 20, 1):
        for _ in range(closes):
            script.close()
        for ctx in contexts:
            script.probe(ctx)
    script.finish()


def hazards(distance: int, script: ContextScript[Any, Any]) -> None:
    ctx, *others = script.some_contexts(9)
    for other in others:
        script.init(other)

    def touch(target: int, kind: int | None) -> None:
        if kind is None:
            script.init_lively(target)
        else:
            script.code(target, kind)

    def fill(filler: str) -> None:
        if filler == "pause" or not others:
            script.pause(distance - 1)
            return
        for k in range(distance - 1):
            if filler == "flush" and k == (distance - 1) // 2:
                script.close()
            else:
                touch(others[k % len(others)], None if filler == "inits" else script.dice.below(2))

    kinds = (MPS, LPS, None)
    for filler, first in product(("bins", "inits", "pause", "flush"), kinds):
        for second in kinds * 2:
            script.init_lively(ctx)
            for other in others:  # lets the pipeline forget that `init`
                script.code(other)
            touch(ctx, first)
            fill(filler)
            touch(ctx, second)
            script.probe(ctx)
        script.finish()


def near_misses(script: ContextScript[Any, Any]) -> None:
    count = script.params.contexts
    for bit in range(context_bits(count)):
        low = script.dice.below(count - (1 << bit)) & ~(1 << bit)
        pair = [low, low | 1 << bit]
        others = [ctx for ctx in script.some_contexts(6) if ctx not in pair]
        for distance, by_init in product(HAZARD_DISTANCES, (False, True)):
            first, second = script.dice.shuffled(pair)
            script.init(second, script.lively_state(0))
            script.init(first, script.lively_state(1))
            if not by_init:
                script.code(first, script.dice.below(2))
            for _ in range(distance - 1 if others else 0):
                script.code(script.dice.pick(others))
            script.probe(second)
            script.code(first)
        script.finish()


def crowded(script: ContextScript[Any, Any]) -> None:
    for count in (1, 2, 3, 4, 6) * 6:
        contexts = script.some_contexts(count)
        for _ in range(200):
            ctx, roll = script.dice.pick(contexts), script.dice.below(16)
            if roll < 2:
                script.init_lively(ctx)
            elif roll < 3:
                script.pause(1)
            else:
                script.code(ctx)
        script.finish()


def lulls(script: ContextScript[Any, Any]) -> None:
    for mps in (0, 1):
        script.init(0, script.state_at(script.SUREST, mps))
        for _ in range(400):
            script.code(0, MPS)
        script.finish()
    for _ in range(100):
        script.init(0)
    script.stir(3)
    script.close()


LULLS = Recipe("lulls", "Hundreds of operations that shift next to nothing.", lulls)
ADAPTATION = Recipe("adaptation", "One context through long runs of MPS and of LPS.", adaptation)


def recipes(count: int) -> Iterator[Recipe]:
    yield Recipe(
        "context-persistence",
        "Contexts that outlive their segment.",
        persistence,
        aims=["persistence"],
    )
    for distance in HAZARD_DISTANCES:
        yield Recipe(
            f"hazard-{distance}",
            f"A bin or init, then another of the same context at distance {distance}.",
            partial(hazards, distance),
            aims=(f"hazards: distance {distance}, *",),
        )
    yield Recipe("hazard-crowd", "A few contexts with many writes in flight.", crowded)
    if count > 1:
        yield Recipe(
            "context-bits",
            "Pairs of contexts that differ in one bit.",
            addresses,
            aims=["context-bits"],
        )
        yield Recipe(
            "hazard-near-miss",
            "Contexts that differ in one bit, at distances 1 to 8: nothing may be forwarded.",
            near_misses,
        )
    yield Recipe("context-memory", "Every context written, then read and updated.", memory)


def random_bins(
    script: type[ContextScript[Any, Any]], params: BinaryParams, count: int, dice: Dice
) -> tuple[Ops, NDArray[np.int64]]:
    """Inits and bins, and for each a number below 100 by which the caller may replace it.

    Like real streams, they favour a few contexts, often repeat one, and give each its own skew.
    """
    contexts = params.contexts
    used = max(1, min(contexts, count // 16))
    names = np.argsort(dice.array(1 << 31, contexts), kind="stable")[:used]
    slots = dice.array(1 + (used - 1 >> dice.array(used.bit_length(), count)), count)
    slots = slots[np.maximum.accumulate(np.arange(count) * (dice.array(4, count) > 0))]
    slots[:used] = np.arange(used)
    skews = np.array([1, 8, 32, 80, 128, 176, 224, 248, 255])[dice.array(9, used)]
    inits = dice.array(40, count) == 0
    inits[:used] = True
    states = script.state_at(*np.divmod(dice.array(2 * script.INDICES, count)[inits], 2))
    ops = np.zeros((count, len(params.COLUMNS)), np.int32)
    ops[:, 0], ops[:, 1] = script.BIN, names[slots]
    ops[:, 2] = dice.array(256, count) < skews[slots]
    ops[inits] = params.inits(ops[inits, 1], states)
    rolls = dice.array(100, count)
    rolls[:used] = 100
    return ops, rolls
