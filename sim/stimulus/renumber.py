"""Fitting a recorded stream to a core that has fewer context numbers than the recording."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from renorm.golden.coders.base import Mask, Ops
from renorm.golden.coders.contexts import MAX_CONTEXTS
from renorm.host.errors import InputError
from renorm.sim.stimulus import Stimulus


def renumbered(params: Any, stimulus: Stimulus) -> Stimulus:
    """The same bins, with the contexts that they use numbered from 0. The bytes stay the same.

    A stream that fits already is given back as it is.
    """
    if "ctx" not in params.COLUMNS:
        return stimulus
    column = params.COLUMNS.index("ctx")
    naming = [op for op, filled in params.OPERATIONS.items() if "ctx" in filled]
    used, highest = np.zeros(MAX_CONTEXTS, bool), 0
    for ops in stimulus.chunks():
        named = ops[np.isin(ops[:, 0], naming)]
        if len(named) and not 0 <= named[:, column].min() <= named[:, column].max() < MAX_CONTEXTS:
            return stimulus  # the golden model will name the line
        used[named[params.is_symbol(named), column]] = True
        highest = max(highest, int(named[:, column].max(initial=0)))
    if highest < params.contexts:
        return stimulus
    if used.sum() > params.contexts:
        raise InputError(
            f"{stimulus.name} uses {used.sum()} contexts, and the core has {params.contexts}"
        )
    numbers = (np.cumsum(used) - 1).astype(np.int32)

    def kept(ops: Ops) -> Mask:
        return ~np.isin(ops[:, 0], naming) | used.take(ops[:, column], mode="clip")

    def chunks() -> Iterator[Ops]:
        for given in stimulus.chunks():
            ops = given[kept(given)]
            named = np.isin(ops[:, 0], naming)
            ops[named, column] = numbers[ops[named, column]]
            yield ops

    def line_of(operation: int) -> int:
        before = 0
        for ops in stimulus.chunks():
            if operation < len(at := np.flatnonzero(kept(ops))):
                before += int(at[operation])
                break
            operation, before = operation - len(at), before + len(ops)
        return stimulus.line_of(before) if stimulus.line_of else before

    return replace(stimulus, chunks=chunks, line_of=stimulus.line_of and line_of)
