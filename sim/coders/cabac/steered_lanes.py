"""Corners of a CABAC core with several lanes, without the inits that begin their words."""

from collections.abc import Sequence
from functools import partial
from itertools import product

from renorm.golden.coders.cabac import CabacOp
from renorm.sim.coders.cabac import lane_corners
from renorm.sim.coders.cabac.lane_corners import MAX_BYPASS, SURE_SHIFT
from renorm.sim.coders.cabac.script import LAST
from renorm.sim.coders.cabac.steered_script import SteeredCabac
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.steered import Steering, either_mps


class LaneScript(SteeredCabac):
    """Follows how operations fall into words."""

    filled = 0  # the lanes in use in the present word
    group = 0  # and the bypass bins after them

    def add(self, *row: int) -> None:
        if row[0] != CabacOp.INIT:
            if self.filled < self.params.lanes:
                self.filled += 1
            elif row[0] == CabacOp.BYPASS and self.group < MAX_BYPASS:
                self.group += 1
            else:
                self.filled, self.group = 1, 0
        super().add(*row)

    def end_segment(self) -> None:
        self.filled = self.group = 0
        super().end_segment()

    def fill_word(self) -> None:
        """The next bin that is not a bypass bin will be in lane 0."""
        while 0 < self.filled < self.params.lanes:
            self.bypass()

    def init_lively(self, ctx: int) -> None:
        self.fill_word()
        super().init_lively(ctx)

    def shifting_word(self, indices: Sequence[Sequence[int]], bypass: int | None) -> None:
        """An LPS from one of each lane's state indices. Then bypass bins, or a flush."""
        with self.goal():
            contexts = [self.obtain(*either_mps(*choices)) for choices in indices]
            self.fill_word()
            for ctx in contexts:
                self.code(ctx, LPS)
            if bypass is None:
                self.close()
            else:
                for _ in range(bypass):
                    self.bypass()
                self.code(contexts[0], MPS)


def shapes(script: LaneScript) -> None:
    lanes = script.params.lanes
    for size, bypass, value in product(range(lanes + 1), range(MAX_BYPASS + 1), (None, 1)):
        # Only a flush ends a word that is not full, and it takes a lane itself.
        short = size + bypass < lanes
        for _ in range(size - short):
            script.code(script.dice.below(min(script.params.contexts, 2)))
        for _ in range(bypass):
            script.bypass(value)
        if not short:
            script.code(0)
        script.close()


def sharing(script: LaneScript) -> None:
    lanes = script.params.lanes
    for indices, size in product(((0, 1), (LAST // 4,), (LAST - 1, LAST)), range(2, lanes + 1)):
        patterns = product((MPS, LPS), repeat=size)
        for kinds, groups in product(patterns, lane_corners.partitions(size)):
            with script.goal():
                contexts = [script.obtain(*either_mps(*indices)), *script.spares(max(groups))]
                if len(contexts) > max(groups):
                    script.fill_word()
                    for group, kind in zip(groups, kinds, strict=True):
                        script.code(contexts[group], kind)
                    script.fill_word()
                    for ctx in script.dice.shuffled(contexts):
                        script.code(ctx)


def word_shifts(script: LaneScript) -> None:
    def word(total: int, count: int, bypass: int | None) -> None:
        shifts = lane_corners.split_shift(script, total, count, SURE_SHIFT)
        script.shifting_word([lane_corners.indices_that_shift(shift) for shift in shifts], bypass)

    lanes = script.params.lanes
    for count in range(lanes):
        for total in range(count, SURE_SHIFT * count + 1):
            word(total, count, None)
    for total, bypass in product(range(lanes, SURE_SHIFT * lanes + 1), range(MAX_BYPASS + 1)):
        word(total, lanes, bypass)


def largest_words(script: LaneScript, index: int = LAST) -> None:
    lanes = script.params.lanes
    for words, value in product((1, 2, 3, 12), (None, 0, 1)):
        with script.goal():
            contexts = script.obtain_many(words * lanes, *either_mps(index))
            script.fill_word()
            for done, ctx in enumerate(contexts, 1):
                script.code(ctx, LPS)
                for _ in range(MAX_BYPASS if done % lanes == 0 else 0):
                    script.bypass(value)


def reserved_shifts(script: LaneScript) -> None:
    lanes, reserved = script.params.lanes, (LAST + 1,)
    others = [lane_corners.indices_that_shift(shift) for shift in (1, 3)]
    for count, bypass in ((lanes, MAX_BYPASS), (lanes, 0), (lanes - 1, None)):
        for indices in product([reserved, *others], repeat=count):
            if reserved in indices and script.can_reach(*either_mps(*reserved)):
                script.shifting_word(indices, bypass)


def mps_rows(script: LaneScript) -> None:
    for count, index in product((1, 2, 3, 5), (0, 10, 30, 50, LAST)):
        with script.goal():
            contexts = script.obtain_many(count, *either_mps(index))
            script.fill_word()
            for words in (1, 2, 3, 4, 9):
                for k in range(words * script.params.lanes):
                    script.code(contexts[k % len(contexts)], MPS)
                script.code(contexts[0], LPS)
                script.fill_word()


_steering = partial(Steering, budget=25_000, script=LaneScript)
STEERING = {
    "lane-shapes": _steering(shapes),
    "lane-flushes": _steering(lane_corners.flushes),
    "lane-sharing": _steering(sharing),
    "lane-pairs": _steering(lane_corners.pairs),
    "lane-mps": _steering(mps_rows),
    "lane-leads": _steering(lane_corners.leads),
    "lane-shifts": _steering(word_shifts),
    "lane-shifts-63": _steering(reserved_shifts),
    "lane-largest": _steering(largest_words),
    "lane-largest-63": _steering(partial(largest_words, index=LAST + 1)),
}
