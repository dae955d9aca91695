"""Cuts a failing stimulus down to the operations that matter.

Pieces are removed while the core still fails in the same way. That cannot shorten an outstanding
run, which any cut destroys, so runs are built afresh at other lengths to find the shortest.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops, OpsLike, Params, as_ops
from renorm.golden.coders.contexts import UNSET, BinaryParams
from renorm.host.errors import InputError
from renorm.sim.check.faults.runs import longest_run, run_script
from renorm.sim.check.faults.trials import (
    Case,
    OutOfTime,
    Trials,
    closed,
    family,
    features_of,
    without,
)
from renorm.sim.check.ports.truth import context_states
from renorm.sim.coders import coder_of
from renorm.sim.corners import Ending, random_ops
from renorm.sim.corners.steering import steered_run
from renorm.sim.verification.scoreboard import Kind

SHORTEST_RUN = 12  # any stimulus has shorter ones, so they explain nothing
_CHEAP_RUN = 5000  # bits
_SHORT = 64  # operations
_HEADS = 16
_REDRAWS = 8
_REPEATS = 10
_LEADS = range(8, 16)  # every alignment to a byte
_ALIGNMENT_BITS = 40  # how far a threshold can move with the alignment, in a core of 32-bit words


@dataclass
class RunLimit:
    """A run of `length` bits fails. The other fields are filled in as time allows."""

    length: int
    exact: bool = False  # no shorter run was found to fail
    onwards: bool = True  # longer runs fail as well
    endings: tuple[Ending, ...] = ()  # if only these fail


def subset(params: Params, ops: Ops, keep: np.ndarray) -> Ops:
    """Some of the operations, with the inits that let each bin find its context as it was."""
    if not isinstance(params, BinaryParams):
        return coder_of(params).subset(params, ops, keep)
    codes = {op.name: int(op) for op in params.OPERATIONS}
    wanted = context_states(params.encoder(), ops)[0][keep].tolist()
    encoder: Any = params.encoder()
    opening: list[tuple[int, ...]] = []
    rows: list[tuple[int, ...]] = []
    for (op, ctx, *rest), state in zip(ops[keep].tolist(), wanted, strict=True):
        if op == codes["BIN"] and (found := encoder.contexts.states[ctx]) != state:
            (opening if found == UNSET else rows).append(params.init_row(ctx, state))
            encoder.step(*params.init_row(ctx, state))
        rows.append((op, ctx, *rest))
        encoder.step(op, ctx, *rest)
    return as_ops(opening + rows, params)


class Shrinker:
    """After `shrink`, `best` is the shortest failing case, and `run` is set if a run causes it.

    A cut may bring in no landmark but those of `harmless`, lest it show another fault. A fault
    that `is_narrow` is known to show at only a few lengths of run.
    """

    def __init__(
        self, trials: Trials, case: Case, harmless: set[str], is_narrow: bool = False
    ) -> None:
        self.trials, self.params = trials, trials.params
        self.best, self._harmless, self._is_narrow = case, harmless, is_narrow
        self.run: RunLimit | None = None
        self.others: dict[Kind, Case] = {}  # runs that failed in other ways

    def shrink(self) -> None:
        with suppress(OutOfTime):
            self.isolate_segments()
            self._harmless = self._harmless | self._landmarks(self.best)
            self._find_run()
            self._shorten_tail()
            self._remove_pieces()
            self._replace_head()
        if self.run:
            left = longest_run(self.params, self.best.ops)
            self.run.length = min(self.run.length, left) if left >= 0.9 * self.run.length else 0
            self.run = self.run if self.run.length else None

    def _keep(self, *spans: slice, head: OpsLike = ()) -> bool:
        keep = np.zeros(len(self.best.ops), bool)
        for span in spans:
            keep[span] = True
        fixed = self.trials.rig.description.input.initial_states
        kept = self.best.ops[keep] if fixed else subset(self.params, self.best.ops, keep)
        case = self.trials.attempt(np.concatenate([as_ops(head, self.params), kept]))
        if case is None or family(case.failure) != family(self.best.failure):
            return False
        if len(case.ops) >= len(self.best.ops):
            return False
        if (new := self._landmarks(case) - self._harmless) and new - self._landmarks(self.best):
            return False
        self.best = case
        return True

    def _landmarks(self, case: Case) -> set[str]:
        return features_of(self.trials.rig, case.ops, case.pace).landmarks

    def isolate_segments(self) -> None:
        """Keep the segment that failed, and as few before it as will do."""
        ends = np.flatnonzero(self.params.ends_segment(self.best.ops)) + 1
        bounds = [0, *ends.tolist(), len(self.best.ops)]
        last = int(np.searchsorted(ends, self.best.failure.operation, "right")) + 1
        for power, beyond in product(range(last.bit_length() + 1), (0, 1)):
            stop = bounds[min(last + beyond, len(bounds) - 1)]
            if self._keep(slice(bounds[max(last - (1 << power), 0)], stop)):
                return

    def _shorten_tail(self) -> None:
        passing = 0
        while not self.run and (failing := len(self.best.ops) - 1) - passing > 1:
            middle = (passing + failing) // 2
            if not self._keep(slice(middle)):
                passing = middle

    def _remove_pieces(self) -> None:
        size = len(self.best.ops) // 2
        while size >= max(len(self.best.ops) // 8 if self.run else 0, 1):
            before = stop = len(self.best.ops)
            while stop > 0:
                start = max(stop - size, 0)
                self._keep(slice(start), slice(stop, None))
                stop = min(start, len(self.best.ops))
            if size > 1 or len(self.best.ops) == before:
                size = min(size, len(self.best.ops)) // 2

    def _replace_head(self) -> None:
        """What is left often only steers the interval, which one other symbol may do as well."""
        if self.run or len(self.best.ops) > _SHORT:
            return
        others = random_ops(self.params, 200)
        symbols = np.flatnonzero(self.params.is_symbol(others) & ~self.params.ends_segment(others))
        chosen = symbols[:: max(len(symbols) // _HEADS, 1)][:_HEADS]
        heads = [subset(self.params, others, np.arange(len(others)) == at) for at in chosen]
        size = len(self.best.ops)
        for start, head in product(range(size - 2, max(size - 6, 2), -1), heads):
            if self._keep(slice(start, None), head=head):
                return self._remove_pieces()

    def _try_run(self, length: int, ending: Ending, lead: int, seed: int = 0) -> Case | None:
        rig = self.trials.rig
        for other in range(seed, seed + 3 * _REDRAWS, 3):  # until one is clear of known faults
            self.trials.check_time()
            try:
                ops = steered_run(
                    self.params, rig.inputs.loading, length, ending, lead=lead, seed=other
                )
            except InputError:
                return None
            if not self.trials.known or self.trials.counts(closed(rig, ops)):
                return self._of_this_kind(self.trials.attempt(ops))
        return None

    def _of_this_kind(self, case: Case | None) -> Case | None:
        if case is None or family(case.failure) == family(self.best.failure):
            return case
        self.others.setdefault(family(case.failure), case)
        return None

    def _find_run(self) -> None:
        script, longest = run_script(self.params), longest_run(self.params, self.best.ops)
        if not script or longest < SHORTEST_RUN:
            return
        endings = script.endings(self.params)
        settled = self.params.encoder().run(self.best.ops, ["outstanding", "settled"]).registers
        own_lead = _LEADS[settled["settled"][settled["outstanding"].argmax()] % 8]
        lengths = (longest, longest + 8, *range(longest - 1, longest - 8, -1))
        for length, ending in product(lengths if self._is_narrow else lengths[:2], endings):
            if case := self._try_run(length, ending, own_lead):
                break
        else:
            return
        if self._fails_without_run(case, length):
            return
        self.best, self.run = case, RunLimit(longest_run(self.params, case.ops))
        length = self._descend(length, ending, own_lead)
        if length < SHORTEST_RUN or not self._is_repeatable(length, ending, own_lead):
            self.run = None
            return

        longer = min(length + _ALIGNMENT_BITS, self.trials.max_run or 1 << 62)
        self.run.onwards = bool(self._try_run(longer, ending, own_lead))
        sure = longer if self.run.onwards else length
        failing = tuple(each for each in endings if self._try_run(sure, each, own_lead))
        self.run.endings = failing if failing != endings else ()
        for other, lead in product(failing, _LEADS):
            if self._lowers(length - 1, other, lead):
                length = self._descend(length - 1, other, lead)
        self.run.exact = True
        # Some endings are reached in far fewer operations.
        for other, lead in product(failing if length <= _CHEAP_RUN else (), _LEADS):
            self._lowers(length, other, lead)

    def _fails_without_run(self, case: Case, length: int) -> bool:
        """Whether a plain segment with as many symbols and bits fails too."""
        control = random_ops(self.params, max(len(case.ops), 2 * length), segment=1 << 30)
        rig = self.trials.rig
        control = without(rig, closed(rig, control), case.pace, self.trials.known)
        found = longest_run(self.params, control) < length and self.trials.attempt(control)
        if found and length > _SHORT and family(found.failure) == family(self.best.failure):
            self.best = found  # the run is only in the way
        return bool(found)

    def _is_repeatable(self, length: int, ending: Ending, lead: int) -> bool:
        """Whether the length decides, and not what the operations happen to be."""
        failing = (
            seed
            for seed in range(1, _REPEATS)
            if self._try_run(length, ending, lead, seed)
            or self._try_run(length + 8, ending, lead, seed)
        )
        seeds = list(islice(failing, 2))
        return len(seeds) == 2 and not any(
            self._try_run(length // 2, ending, lead, x) for x in seeds
        )

    def _lowers(self, length: int, ending: Ending, lead: int) -> bool:
        case = self._try_run(length, ending, lead)
        if case and self.run:
            bits = longest_run(self.params, case.ops)
            if (bits, len(case.ops)) < (self.run.length, len(self.best.ops)):
                self.best, self.run.length = case, bits
        return case is not None

    def _descend(self, failing: int, ending: Ending, lead: int) -> int:
        """The shortest failing length. Corners lie close to it, so the first steps are small."""
        passing, step = 0, 1
        while failing - passing > 1:
            length = max(failing - step, (passing + failing) // 2)
            if self._lowers(length, ending, lead):
                failing, step = length, 4 * step
            else:
                passing = length
        return failing
