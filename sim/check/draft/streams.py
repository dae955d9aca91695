"""The short streams on which a description is tried."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops, Params, as_ops, join_ops
from renorm.golden.coders.contexts import BinaryParams
from renorm.sim.check.ports.truth import Numbers, context_states
from renorm.sim.coders import coder_of
from renorm.sim.corners import capped, random_ops
from renorm.sim.corners.dice import Dice
from renorm.sim.samples import load_sample

_SHAPES = ((3, 140), (6, 60))  # segments, and operations in each: of the first stream, and the rest
_LEAD, _DRAWS = 56, 24
_NEUTRAL_CONTEXT = 5  # starts in state 0 under every usual numbering of JPEG 2000's contexts


@lru_cache(maxsize=32)
def short_stream(params: Params, number: int, max_run: int | None) -> Ops:
    """Segments cut from a recording, or random ones. Each `number` gives others.

    The first stream's first segment, and the opening of its second, need no initial states. So a
    description that is partly right gets some bytes right.
    """
    count, size = _SHAPES[min(number, 1)]
    if not isinstance(params, BinaryParams) or not coder_of(params).small_samples:
        return capped(params, random_ops(params, count * size, number, segment=size), max_run)
    ops, states = _recording(type(params))
    kinds, dice = {op.name: int(op) for op in params.OPERATIONS}, Dice(number, "short stream")
    closes = params.ends_segment(ops)
    coded = np.flatnonzero(params.is_symbol(ops) & ~closes)
    openings = np.searchsorted(coded, np.append(0, np.flatnonzero(closes)[:-1]))
    parts = []
    for _ in range(count):
        # A segment's opening has other contexts than its body.
        starts = openings[dice.array(len(openings), 1)[0]], dice.array(len(coded) - size, 1)[0]
        at = np.concatenate([coded[start:][: size // 2] for start in starts])
        parts.append(np.column_stack([ops[at, :3], states[at]]))
    if number == 0:
        parts[:2] = _lead(params, kinds, dice), np.vstack([_lead(params, kinds, dice), parts[1]])
    return capped(params, join_ops(_segment(params, rows, kinds) for rows in parts), max_run)


def _lead(params: Params, kinds: dict[str, int], dice: Dice) -> Numbers:
    """Bins whose code has no long run of equal bits, where cores have their real faults."""
    kind, ctx = (kinds["BYPASS"], 0) if "BYPASS" in kinds else (kinds["BIN"], _NEUTRAL_CONTEXT)

    def longest_run(rows: Numbers) -> int:
        data = params.encoder().run(_segment(params, rows.copy(), kinds)).data[:-2]
        changes = np.flatnonzero(np.diff(np.unpackbits(np.frombuffer(data, np.uint8))))
        return int(np.diff(changes, prepend=-1, append=8 * len(data) - 1).max())

    draws = (dice.array(2, _LEAD).tolist() for _ in range(_DRAWS))
    return min((np.array([(kind, ctx, bit, 0) for bit in bits]) for bits in draws), key=longest_run)


@cache
def _recording(params_type: type[Params]) -> tuple[Ops, Numbers]:
    """Its operations, and the state of each one's context before it."""
    params = params_type()
    ops = load_sample(params, coder_of(params).small_samples[0]).stimulus.load()
    return ops, context_states(params.encoder(), ops)[0]


def _segment(params: Any, rows: Numbers, kinds: dict[str, int]) -> Ops:
    """These operations, each with its context's state, on contexts that the core has."""
    bins = rows[:, 0] == kinds["BIN"]
    if rows[bins, 1].max(initial=0) >= min(params.contexts, 32):
        rows[bins, 1] = np.unique(rows[bins, 1], return_inverse=True)[1] % params.contexts
    firsts = rows[bins][np.unique(rows[bins, 1], return_index=True)[1]]
    coded = np.pad(rows[:, :3], ((0, 0), (0, len(params.COLUMNS) - 3)))
    return as_ops(np.vstack([params.inits(firsts[:, 1], firsts[:, 3]), coded, params.CLOSE]))
