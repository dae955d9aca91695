"""The drills of a vector suite, played through a foreign core's own ports."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from renorm.golden.coders.base import Ops, as_ops
from renorm.sim.check.faults.runs import run_script
from renorm.sim.check.faults.trials import closed
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.coders import coder_of
from renorm.sim.corners import Ending, capped, random_ops, reserved_names
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.steering import plans, steered_run
from renorm.sim.vectors.words import refused_rows
from renorm.sim.verification.result import Failure, Result
from renorm.sim.verification.scoreboard import Kind

_STALLS = (0.0, 0.4, 0.85)
_ILLEGAL_WORDS = 24


class Drills:
    """Each drill gives the result of each of its runs: none, if the ports cannot carry it."""

    def __init__(self, rig: Rig, seed: int, max_run: int | None) -> None:
        self.rig, self.params, self.max_run = rig, rig.params, max_run
        self.description, self.dice = rig.description, Dice(seed, "drills")

    def results(self, name: str) -> Iterator[Result]:
        drill: Callable[[], Iterator[Result]] = getattr(self, "_" + name.replace("-", "_"))
        return drill()

    def _random(self, count: int, segment: int = 2000) -> Ops:
        ops = random_ops(self.params, count, self.dice.below(1 << 31), segment=segment)
        return self.rig.inputs.admit(capped(self.params, self.rig.inputs.admit(ops), self.max_run))

    def _verify(self, ops: Ops, stall: float = 0.0, drill: str = "") -> Result:
        return self.rig.verify(whole(ops), Pace(stall, self.dice.below(1000), drill=drill))

    def _slow_sink(self) -> Iterator[Result]:
        for stall, segment in product(_STALLS, (2, 200)) if self.description.output.ready else ():
            yield self._verify(self._random(600, segment), stall, "slow-sink")

    def _slack(self) -> Iterator[Result]:
        if not (self.description.output.ready and self.description.input.ready):
            return
        close = as_ops([self.params.CLOSE])
        quiet = coder_of(self.params).quiet_operation(self.params, self._random(200))
        ops = closed(self.rig, np.vstack([close, np.repeat(quiet, 50, axis=0), close]))
        fits = len(self.params.encoder().run(close).data) <= 2 * self.rig.monitor.units
        if fits and len(ops) > 50 and not self.description.segment.steps:
            yield self._verify(ops, drill="slack")

    def _reset(self) -> Iterator[Result]:
        for stall, segment in product(_STALLS, (2, 6, 200) * 3) if self.description.reset else ():
            cut = self._random(300, segment), self.dice.between(20, 100)
            pace = Pace(stall, self.dice.below(1000))
            yield self.rig.verify(whole(self._random(100)), pace, interrupted=cut)

    def _unused_bits(self) -> Iterator[Result]:
        if "word" not in self.rig.inputs.uses:
            yield self._verify(self._random(10_000, 20), _STALLS[1], "unused-bits")

    def _reserved(self) -> Iterator[Result]:
        names, loading = reserved_names(self.params), self.rig.inputs.loading
        if names and not (loading and loading.initial):
            for plan in plans(
                self.params, loading, max_run=self.max_run, only=names, reserved=True
            ):
                yield from (
                    self._verify(self.rig.inputs.admit(ops), _STALLS[1]) for ops in plan.parts
                )

    def _illegal_input(self) -> Iterator[Result]:
        rig, inputs = self.rig, self.rig.inputs
        if "error" not in self.description.output.signals or inputs.bench_keeps_contexts:
            return
        head = self._random(200, 50)
        legal = self._verify(head)
        limits = [1 << bits for bits in self.params.field_bits]
        if not inputs.has_contexts and "word" not in inputs.uses:
            reaching = (inputs.field_bits[c] * (c in inputs.uses) for c in self.params.COLUMNS[1:])
            limits[1:] = [1 << bits for bits in reaching]
        rows = [
            row
            for row in self.dice.shuffled(refused_rows(self.params, head, self.dice))
            if row[0] in inputs.sent.values()
            and (inputs.avoiding(as_ops([row])) == row).all()
            and all(value < limit for value, limit in zip(row, limits, strict=True))
            and not (inputs.has_contexts and row[0] != inputs.kinds["init"] and row[2] > 1)
            and (row[0] != inputs.kinds.get("init") or inputs.carries_any_init)
        ]
        for row in rows[:_ILLEGAL_WORDS]:
            ops = np.vstack([head, as_ops([row]), head[-20:]])
            playlist = rig.playlist(whole(head), Pace(), ops)
            output = rig.output(playlist, 4 * len(ops) + 64)
            if legal.failure or not output.raised_error:
                message = "`error` did not rise"
            elif output.words_taken < len(playlist.last_ops):
                message = "the core stopped taking input"
            elif len(output.data) > legal.bytes:
                message = "output went on"
            else:
                yield legal
                continue
            cells, symbols = ",".join(self.params.describe(row)), legal.symbols
            failure = Failure(Kind.ERROR, message, None, len(head), symbols, cells, "illegal input")
            yield replace(legal, failure=legal.failure or failure)

    def _overflow(self) -> Iterator[Result]:
        """A run beyond the stated limit is coded rightly, or raises `error` first."""
        stated = self.description.max_run
        if stated and run_script(self.params) and "error" in self.description.output.signals:
            for length in (stated + 64, 2 * stated + 64):
                ops = steered_run(self.params, self.rig.inputs.loading, length, Ending.NO_CARRY)
                result = self._verify(self.rig.inputs.admit(ops))
                refused = result.failure and result.failure.kind is Kind.ERROR
                yield replace(result, failure=None) if refused else result
