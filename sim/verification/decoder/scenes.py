"""A scene of a drill: input that goes wrong, one cycle of reset, and then a sound stream."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.sim.bench.cycles import Cycles, Flag, Interface
from renorm.sim.bench.drive import Bench, Drive, SimulationStopped
from renorm.sim.coders.words import Words
from renorm.sim.verification.decoder.run import locate
from renorm.sim.verification.decoder.scoreboard import ValueScoreboard
from renorm.sim.verification.result import Failure
from renorm.sim.verification.scoreboard import Finding, Kind


class Act(NamedTuple):
    """Operations with their right values, and their words."""

    ops: Ops
    words: Words


class Refusal(NamedTuple):
    """`error` must rise for `reason`, but not before operation `earliest` has been taken.

    Only the first `answered` operations may still give values.
    """

    reason: str
    earliest: int
    answered: int


@dataclass(frozen=True)
class Scene:
    drill: str
    what: str
    before: Act
    refusal: Refusal | None
    after: Act
    drive: Drive


class _UntilReset(ValueScoreboard):
    """The reset may cut any output off, so nothing is owed but the `error` of a refusal."""

    def __init__(self, params: Params, interface: Interface, scene: Scene) -> None:
        super().__init__(params, interface)
        self.refusal, self.raised = scene.refusal, False
        ops, words = scene.before
        self.ask(ops[: self.refusal.answered] if self.refusal else ops, words)
        earliest = self.refusal.earliest if self.refusal else -1
        self.earliest = int(np.searchsorted(np.asarray(words.last_ops), earliest, "right")) - 1

    def unraised(self) -> Finding | None:
        if not self.refusal or self.raised:
            return None
        message = f"`error` stayed low, although {self.refusal.reason}"
        return Finding(Kind.SILENT, self.cycle, message, operation=self.refusal.answered - 1)

    def missing(self) -> Finding | None:
        if not self.raised:
            return self.unraised() or super().missing()
        message = "after its error, the core did not discard its input"
        return Finding(Kind.HANG, self.last_transfer + 1, message, word=self.accepted)

    def _check_signals(self, cycles: Cycles, accepted: NDArray[np.intp]) -> Iterator[Finding]:
        for finding in super()._check_signals(cycles, accepted):
            if finding.kind is Kind.ERROR and self.refusal and (finding.word or 0) >= self.earliest:
                self.raised = True
            else:
                yield finding
        span = self._previous.followed_by(cycles)
        error, offered = span.where(Flag.ERROR), span.where(Flag.OUT_VALID)
        held = offered & ~span.where(Flag.OUT_READY)
        for broken, message in (
            (~error[1:], "`error` fell without a reset"),
            (offered[1:] & ~held[:-1], "a new value was offered after the error"),
        ):
            if len(rows := np.flatnonzero(error[:-1] & broken)):
                row = span.first + int(rows[0]) + 1 - cycles.first
                yield self._at_row(Kind.HANDSHAKE, message, cycles, row, accepted)

    def _check_registers(self, cycles: Cycles) -> Iterator[Finding]:
        return iter(())

    def _check_output(self, cycles: Cycles, rows: NDArray[np.intp]) -> Iterator[Finding]:
        for finding in super()._check_output(cycles, rows):
            if finding.kind is Kind.EXTRA and self.refusal:
                message = f"the core went on giving values, although {self.refusal.reason}"
                finding = replace(finding, kind=Kind.SILENT, message=message)
            yield finding


class Played(NamedTuple):
    symbols: int
    cycles: int
    failure: Failure | None


def play_scene(params: Params, bench: Bench, scene: Scene) -> Played:
    first, second = _UntilReset(params, bench.interface, scene), None
    board: ValueScoreboard = first
    payloads = [scene.before.words.payloads, scene.after.words.payloads]
    with closing(bench.run(payloads, scene.drive)) as batches:
        try:
            for cycles in _out_of_reset(batches):
                if board is first and first.accepted == first.words:
                    if finding := first.unraised():
                        first.finding = finding
                        break
                    board = second = ValueScoreboard(params, bench.interface)
                    second.ask(*scene.after)
                    second.close()
                board.observe(cycles)
                if board.done:
                    break
        except SimulationStopped as stop:
            board.finding = Finding(Kind.HANG, board.cycle, str(stop), word=board.accepted)
    symbols = first.delivered + (second.delivered if second else 0)
    if not (finding := board.finding):
        return Played(symbols, board.last_transfer, None)
    place = locate(params, [scene.after if second else scene.before], finding)
    where = f"drill {scene.drill}, {'after the reset that follows ' * bool(second)}{scene.what}"
    return Played(symbols, 0, Failure(finding.kind, finding.message, finding.cycle, *place, where))


def _out_of_reset(batches: Iterator[Cycles]) -> Iterator[Cycles]:
    """The cycles, in spans that no reset lies in."""
    for cycles in batches:
        edges = [-1, *np.flatnonzero(cycles.where(Flag.RESET)).tolist(), len(cycles)]
        yield from (cycles[start + 1 : end] for start, end in pairwise(edges) if end > start + 1)
