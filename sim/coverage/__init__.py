"""Functional coverage: which corners a stimulus reaches.

This folder has what all coders share. A coder's own points are in its folder of sim/coders.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from renorm.golden.coders.base import Coded, Ops, OpsLike, Params, join_ops
from renorm.host.errors import InputError
from renorm.host.progress import progress
from renorm.sim.bench.cycles import Cycles
from renorm.sim.bench.drive import Drive
from renorm.sim.coders import coder_of
from renorm.sim.coverage.points import Point
from renorm.sim.coverage.runs import Drains, RunFacts
from renorm.sim.coverage.score import Coverage, PointScore
from renorm.sim.decoding.cases import Case, Piece, case
from renorm.sim.stimulus import Stimulus, as_stimulus

__all__ = ["Coverage", "Point", "PointScore", "Scorer", "coverage_points", "measure"]


def coverage_points(params: Params) -> list[Point]:
    return coder_of(params).points(params)


class Scorer:
    """Scores one stream, a piece at a time.

    Back-pressure is judged from `stall`, the bench's chance of it in each cycle. If that is None,
    it is judged from the simulated cycles that `watch` gets after their operations were scored.
    """

    def __init__(self, params: Params, stall: float | None = 0.0) -> None:
        self.params = params
        self.stall = None if stall is None else Drive(stall).stall
        self.points = coverage_points(params)
        self._facts = coder_of(params).coverage.FACTS(params)
        self.registers = [*self._facts.REGISTERS, "settled"]  # what `observe` needs traced
        self._counts = [np.zeros(len(point.cases), np.int64) for point in self.points]
        self._drains = Drains()
        self._operations = 0
        self._encoder = params.encoder()

    def observe(self, ops: Ops, coded: Coded) -> None:
        """Take the next piece, with what the golden encoder made of it."""
        if self.params.decoder:
            raise InputError("a decoder's coverage needs its bytes: use `read` or `observe_piece`")
        if len(ops):
            self._facts.update(ops, coded)
            self._count(len(ops))

    def observe_piece(self, piece: Piece) -> None:
        """Take the next piece that a decoder is fed, with its trace."""
        if not piece.first:
            self._encoder = self.params.encoder()
        if len(piece.ops):
            # States, ranges and shifts are the same in both directions, so the encoder gives them.
            self._facts.update(piece.ops, self._encoder.run(piece.ops, self.registers))
            self._facts.fed, self._facts.sizes = piece, np.diff(piece.ends, prepend=0)
            self._count(len(piece.ops))

    def _count(self, operations: int) -> None:
        self._operations += operations
        for point, counts in zip(self.points, self._counts, strict=True):
            if point.count:
                counts += point.count(self._facts)
        if isinstance(self._facts, RunFacts) and not self.params.decoder:
            self._drains.add(self._facts, self.stall)

    def read(self, source: Stimulus | OpsLike | Case) -> None:
        """Take a whole stream. A decoder's has the golden bytes, unless it is a `Case`."""
        stimulus = source.stimulus if isinstance(source, Case) else as_stimulus(source)
        with progress(stimulus.name, stimulus.size, "operations") as advance:
            if self.params.decoder:
                fed = source if isinstance(source, Case) else Case(self.params, stimulus)
                for piece in fed.pieces(notice=True):
                    self.observe_piece(piece)
                    advance(len(piece.ops))
                return
            for ops, coded in stimulus.encoded(self.params, self.registers):
                self.observe(ops, coded)
                advance(len(ops))

    def watch(self, cycles: Cycles) -> None:
        if not self.params.decoder:
            self._drains.watch(cycles)

    def coverage(self) -> Coverage:
        scores = {}
        for point, counts in zip(self.points, self._counts, strict=True):
            found = (counts if point.count else self._drains.counts).tolist()
            scores[point.name] = PointScore(
                point.meaning, dict(zip(point.cases, found, strict=True))
            )
        return Coverage(self.params.NAME, self._operations, scores)


def measure(params: Params, source: Stimulus | OpsLike | Case, *, stall: float = 0.0) -> Coverage:
    """What `source` reaches on a bench whose chance of back-pressure in a cycle is `stall`."""
    scorer = Scorer(params, stall)
    scorer.read(source)
    return scorer.coverage()


def measure_corners(params: Params, corners: Iterable[Any], *, stall: float = 0.0) -> Coverage:
    """What corners reach in a row. A decoder is fed each with its own ending and pace."""
    if not params.decoder:
        return measure(params, join_ops(corner.ops for corner in corners), stall=stall)
    scorer = Scorer(params)
    for corner in corners:
        scorer.read(case(params, corner.ops, corner.ending, corner.pace, corner.name))
    return scorer.coverage()
