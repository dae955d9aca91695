"""How a core's contexts get their states, and stimulus that keeps to it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops, Params
from renorm.golden.coders.contexts import BinaryParams
from renorm.host.errors import InputError
from renorm.sim.coders import coder_of


@dataclass(frozen=True)
class Loading:
    """The contexts of a core that cannot take an init inside a segment.

    `initial` has a fixed state for each context from power-up. If it is empty,
    inits are possible before a segment's first symbol. With `each_segment`, contexts do not outlive
    a segment: the fixed states return after each, or each must load all the contexts that it uses.
    """

    initial: tuple[int, ...] = ()
    each_segment: bool = False


def has_tables(params: Params) -> bool:
    """Whether its contexts are tables, which are too large to be steered to a state."""
    return "ctx" in params.COLUMNS and not isinstance(params, BinaryParams)


def context_codes(params: Params) -> tuple[int, int]:
    """The codes of a context-coded bin and of an init."""
    codes = {op.name: int(op) for op in params.OPERATIONS}
    if "INIT" not in codes:
        raise InputError(f"the coder {params.NAME} has no contexts to load")
    return codes["BIN"], codes["INIT"]


def fit(params: Any, loading: Loading | None, ops: Ops) -> Ops:
    """The nearest stimulus that obeys `loading`, with the inits that the golden model needs.

    Fixed states replace all inits. Otherwise an init moves to the start of its segment. If its
    context is in use by then, the bins after it move to a spare one, which keeps the bytes; if
    there is none, the init is dropped. No bin changes its value.
    """
    if loading is None:
        return ops
    if has_tables(params):
        return coder_of(params).steered.hoisted(params, ops, loading.each_segment)
    init = context_codes(params)[1]
    if not loading.initial:
        return _hoisted(params, ops, loading.each_segment)
    ops = ops[ops[:, 0] != init]
    starts = np.flatnonzero(params.ends_segment(ops[:-1])) + 1
    starts = np.append(0, starts if loading.each_segment else starts[:0])
    inits = params.inits(range(len(loading.initial)), loading.initial)
    return np.insert(ops, starts.repeat(len(inits)), np.tile(inits, (len(starts), 1)), axis=0)


class _Original:
    """The states that stimulus, as it was given, leaves in the contexts. An unset one has some."""

    def __init__(self, params: Any, ops: Ops) -> None:
        self.ops, self.done = ops, 0
        self.encoder = params.encoder()
        np.asarray(self.encoder.contexts.states)[:] = params.BLANK

    def state(self, ctx: int, before: int) -> int:
        if before > self.done:
            self.encoder.run(self.ops[self.done : before])
            self.done = before
        index, mps = self.encoder.contexts.get(ctx)
        return int(2 * index + mps)


def _hoisted(params: Any, ops: Ops, each_segment: bool) -> Ops:
    bin_code, init = context_codes(params)
    codes, contexts = ops.T[:2].tolist()
    values = params.states_of(ops).tolist()
    ends = (np.flatnonzero(params.ends_segment(ops)) + 1).tolist()
    original = _Original(params, ops)
    loads: list[tuple[int, int, int]] = []  # the start of a segment, a context and its state
    stale: set[int] = set()  # contexts that no longer hold what they held in the original
    for start, end in pairwise([0, *ends, len(ops)]):
        named = {contexts[at] for at in range(start, end) if codes[at] in (bin_code, init)}
        spares = (ctx for ctx in range(params.contexts) if ctx not in named)
        loaded: set[int] = set()
        homes: dict[int, int] = {}  # where the bins of each context in use now go
        late: dict[int, int] = {}  # inits of such contexts, until a bin needs them
        for at in range(start, end):
            ctx = contexts[at]
            if codes[at] == bin_code:
                if ctx not in homes:
                    homes[ctx] = ctx
                    if ctx not in loaded and (each_segment or ctx in stale):
                        loads.append((start, ctx, original.state(ctx, start)))
                        stale.discard(ctx)
                elif ctx in late and (spare := next(spares, None)) is not None:
                    loads.append((start, spare, late.pop(ctx)))
                    homes[ctx] = spare
                    stale.add(spare)
                contexts[at] = homes[ctx]
            elif codes[at] == init and ctx in homes:
                late[ctx] = values[at]
                stale.add(ctx)
            elif codes[at] == init:
                loads.append((start, ctx, values[at]))
                loaded.add(ctx)
                stale.discard(ctx)

    moved = ops.copy()
    moved[:, 1] = contexts
    places, *loaded_states = np.array(loads, np.int32).reshape(-1, 3).T
    inits = params.inits(*loaded_states)
    keep = np.insert(ops[:, 0] != init, places, True)
    return np.insert(moved, places, inits, axis=0)[keep]
