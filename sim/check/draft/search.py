"""Climbs from a description that fails towards one that passes, a few lines at a time."""

import enum
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, combinations
from typing import NamedTuple

from renorm.sim.check.draft.edits import Edit, Tables, applied, difference
from renorm.sim.check.draft.trials import Trial, Trials, stream_for
from renorm.sim.check.faults.trials import processor_seconds
from renorm.sim.check.rig.playlist import Pace

_STREAMS = 4  # at most. The last one that is run has had no say in the changes
_ENDING_BYTES = 3
_MOST_PAIRS = 120


class Stage(enum.Flag):
    """Where the output goes wrong."""

    START = enum.auto()
    BODY = enum.auto()
    ENDING = enum.auto()
    RESTART = enum.auto()


class Move(NamedTuple):
    edit: Edit
    helps: Stage


class Found(NamedTuple):
    trial: Trial  # the best
    passed: bool


class _OutOfTime(Exception):
    pass


def stage_of(trial: Trial) -> Stage:
    segments, octets = trial.score.segments, trial.score.octets
    if not trial.wanted:  # all bytes are right, so more follow or another port is wrong
        return Stage.ENDING | Stage.BODY
    if not octets:
        return Stage.ENDING | Stage.RESTART if segments else Stage.START
    ending = _ENDING_BYTES + len(trial.description.output.trailer)
    return Stage.ENDING if octets >= len(trial.wanted[0]) - ending else Stage.BODY


def _only_reads(change: Edit) -> bool:
    return all(key[0] == "output" and key[1] != "ready" for key in change)


class Search:
    """`moves` cost a simulation each. `readings` of the output are all tried on each of those."""

    def __init__(
        self,
        trials: Trials,
        moves: Callable[[Trial], Iterable[Move]],
        readings: Callable[[Trial], Iterable[Edit]],
        seconds: float,
    ) -> None:
        self.trials, self.moves, self.readings = trials, moves, readings
        self._deadline = processor_seconds() + seconds
        self.timed_out = False

    def run(self, first: Trial) -> Found:
        """From a trial on stream 0. A result passes only on a stream that did not shape it."""
        trial = self._climb(first, 0)
        for stream in range(1, _STREAMS):
            if not trial.score.passed or not (fresh := self.trials.run(trial.tables, stream)):
                break
            if fresh.score.passed:
                trial = self._pruned(first.tables, fresh, range(stream, -1, -1))
                return Found(trial, self._confirmed(trial, stream))
            trial = self._climb(fresh, stream)
            if not trial.score.passed:  # then the core itself is the likelier cause
                return Found(fresh, False)
        if trial.score.is_blank:
            return Found(first, False)
        return Found(self._pruned(first.tables, trial, [stream - 1]), False)

    def _confirmed(self, trial: Trial, last: int) -> bool:
        rig = self.trials.rig(trial.tables)
        return all(rig.verify(stream_for(rig, each), Pace()).passed for each in range(last + 1))

    def _climb(self, start: Trial, stream: int) -> Trial:
        """More right bytes are real progress. Other gains may mislead, so they end no branch."""
        best, seen = start, [start.tables]
        branches = deque([(start, self._edits(start))])
        with suppress(_OutOfTime):
            while branches and not best.score.passed:
                here, edits = branches[-1]
                if (change := next(edits, None)) is None:
                    branches.pop()
                elif (tables := applied(here.tables, change)) not in seen or not change:
                    seen.append(tables)
                    if better := self._better(here, tables, stream):
                        if better.score[:4] > best.score[:4]:
                            branches.clear()
                        branches.append((better, self._edits(better)))
                        best = max(best, better, key=lambda each: each.score)
                    elif here.score.is_blank:
                        branches.rotate()
        return best

    def _edits(self, trial: Trial) -> Iterator[Edit]:
        stage = stage_of(trial)
        distinct = {repr(move.edit): move for move in self.moves(trial) if move.edit}
        moves = sorted(distinct.values(), key=lambda move: not _only_reads(move.edit))
        likely = [move.edit for move in moves if move.helps & stage or _only_reads(move.edit)]
        others = [move.edit for move in moves if move.edit not in likely]
        ranks = sorted(combinations(range(len(likely)), 2), key=lambda at: (at[0] + 1) * at[1])
        apart = [likely[a] | likely[b] for a, b in ranks if not likely[a].keys() & likely[b]]
        # Where the output goes wrong midway, one convention explains that or none.
        pairs = apart[: _MOST_PAIRS * (stage != Stage.BODY)]
        return chain([{}], likely, *((pairs, others) if trial.score.is_blank else (others, pairs)))

    def _try(self, near: Trial, tables: Tables, stream: int) -> Trial | None:
        if processor_seconds() > self._deadline:
            self.timed_out = True
            raise _OutOfTime
        if _only_reads(difference(near.tables, tables)):
            return self.trials.reread(tables, near.recording)
        return self.trials.run(tables, stream)

    def _better(self, here: Trial, tables: Tables, stream: int) -> Trial | None:
        """The trial of `tables` under their best reading, if it gets further."""
        if not (best := self._try(here, tables, stream)):
            return None
        for change in self.readings(best) if not best.score.passed else ():
            read = self.trials.reread(applied(tables, change), best.recording)
            # Among so many readings, some have fewer stray bytes by luck.
            if read and not read.score.is_blank:
                best = (
                    read if read.score._replace(tidiness=best.score.tidiness) > best.score else best
                )
        if best.score > here.score and best.recording.rig.description.written != best.tables:
            # The bench waits for the output, so a reading may change the run itself.
            best = self.trials.run(best.tables, stream)
        return best if best and best.score > here.score else None

    def _pruned(self, origin: Tables, trial: Trial, streams: Iterable[int]) -> Trial:
        """Without the changes that make no difference. `trial` is of the first of `streams`."""
        own, *others = streams
        undoing = difference(trial.tables, origin)
        with suppress(_OutOfTime):
            for key, value in undoing.items() if len(undoing) > 1 else ():
                tables = applied(trial.tables, {key: value})
                plainer = self._try(trial, tables, own)
                if plainer and plainer.score >= trial.score:
                    runs = (self.trials.run(tables, stream) for stream in others)
                    trial = plainer if all(run and run.score.passed for run in runs) else trial
        return trial
