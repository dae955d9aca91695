"""AV1's coder, given its probabilities with every symbol."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from renorm.golden.coders.av1 import WHOLE, Av1Op, Av1Params
from renorm.golden.coders.base import Ops, as_ops
from renorm.sim.coders.av1 import endings, illegal
from renorm.sim.coders.base import Coder, Extra, Numbers
from renorm.sim.corners.dice import Dice
from renorm.sim.stimulus import Stimulus

if TYPE_CHECKING:
    from renorm.rtl.core import Core


def engine_events(facts: Any) -> Iterator[tuple[Any, ...]]:
    """Those that both forms of the coder have."""
    coding, tabled = facts.is_symbol, facts.is_symbol & ~facts.is_bool
    yield "the first symbol of its alphabet", tabled & (facts.value == 0)
    yield "the last symbol of its alphabet", tabled & (facts.value == facts.nsyms - 1)
    yield "a boolean that is no literal bit", facts.is_bool & (facts.f != WHOLE // 2)
    yield "a symbol of the least width", coding & (facts.narrowed == 4)
    yield "an alphabet of {} symbols or more", tabled, facts.nsyms
    yield "an alphabet of {} symbols", tabled, facts.nsyms
    yield "a range whose top byte is {}", coding, facts.width >> 8
    yield "a range of {}", coding, facts.width
    yield "a new range of {} before its shift", coding, facts.narrowed
    yield "{} or more long shifts in a row", facts.burst > 1, facts.burst


NOT_LITERAL, NOT_LITERAL_CASES = "booleans other than literal bits", "booleans: f (?!100000000)"


def _as_symbols(ops: Ops, but: int) -> Ops:
    """Booleans, `but` for those of one probability, become the two-way symbols that they are."""
    ops, at = ops.copy(), np.flatnonzero((ops[:, 0] == Av1Op.BOOL) & (ops[:, 5] != but))
    value, f = ops[at, 1], ops[at, 5]
    ops[at] = np.column_stack(
        np.broadcast_arrays(Av1Op.SYMBOL, value, np.where(value, f, WHOLE), f * (1 - value), 2, 0)
    )
    return ops


class Av1Coder(Coder[Av1Params]):
    params_type = Av1Params
    large_samples = ("av1_intra_cdf",)
    small_samples = ("av1_small_cdf",)
    optional: ClassVar[Mapping[str, Extra]] = {
        "bool": Extra("booleans", partial(_as_symbols, but=-1), {"bool": 0, "f": 0}, "booleans:"),
        "f": Extra(NOT_LITERAL, partial(_as_symbols, but=WHOLE // 2), {"f": 0}, NOT_LITERAL_CASES),
    }

    def core(self, params: Av1Params) -> "Core":
        from renorm.rtl.av1 import Av1Core

        return Av1Core(params)

    def recording(self, params: Av1Params, path: Path) -> Stimulus:
        from renorm.sim.coders.av1.recorded import without_contexts

        return without_contexts(path)

    def judge_segment(self, params: Av1Params, states: Any, ops: Ops, data: bytes) -> str | None:
        return endings.judge(params, states, ops, data)

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        return engine_events(facts)

    def illegal_rows(self, params: Av1Params, head: Ops, dice: Dice) -> Iterator[tuple[int, ...]]:
        return illegal.rows(dice)

    def completed(self, ops: Numbers, lacks: Collection[str]) -> Numbers:
        if "f" in lacks:
            ops[ops[:, 0] == Av1Op.BOOL, 5] = WHOLE // 2
        return ops

    def quiet_operation(self, params: Av1Params, ops: Ops) -> Ops:
        return as_ops([(Av1Op.SYMBOL, 0, WHOLE, 0, 2, 0)])


CODER = Av1Coder()
