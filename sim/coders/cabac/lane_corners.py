"""Corners of a CABAC core with several lanes.

A word holds up to N context-coded or terminate bins, then up to 16 bypass bins. An init is alone
in its word, so the bin after it is in lane 0.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import cycle, product

from renorm.golden.coders.cabac import CabacOp
from renorm.golden.coders.tables import CABAC_LPS_RANGE
from renorm.sim.coders.cabac.script import LAST, CabacScript
from renorm.sim.corners.contexts import HAZARD_DISTANCES, LPS, MPS
from renorm.sim.corners.script import Recipe

MAX_BYPASS = 16
LPS_DISTANCES = range(1, 5)  # in words
SURE_SHIFT = 5  # the largest that an LPS can be made to give in every quarter of the range


def partitions(size: int) -> list[tuple[int, ...]]:
    """Every way in which `size` lanes can share contexts, numbered in order of first use."""
    found: list[tuple[int, ...]] = [()]
    for _ in range(size):
        found = [(*head, group) for head in found for group in range(max(head, default=-1) + 2)]
    return found


def _fill(script: CabacScript, contexts: list[int], count: int) -> None:
    """Occupy `count` lanes."""
    for _ in range(count):
        if contexts and script.dice.below(8):
            script.code(script.dice.pick(contexts))
        else:
            script.add(CabacOp.TERMINATE)


def _fresh(script: CabacScript, count: int) -> list[int]:
    """Up to `count` contexts, just initialised, so that a new word begins."""
    contexts = script.some_contexts(count)
    for ctx in contexts:
        script.init_lively(ctx)
    return contexts


def shapes(script: CabacScript) -> None:
    for size, bypass in product(range(script.params.lanes + 1), range(MAX_BYPASS + 1)):
        for value in (None, 1):
            _fill(script, _fresh(script, 2), size)
            for _ in range(bypass):
                script.bypass(value)
            _fresh(script, 1)
            script.stir()
            script.close()


def flushes(script: CabacScript) -> None:
    for before in [*range(2 * script.params.lanes + 1)] * 12:
        contexts = _fresh(script, 2)
        for _ in range(2):
            _fill(script, contexts, before)
            script.close()


def sharing(script: CabacScript) -> None:
    for size in range(2, script.params.lanes + 1):
        for groups, kinds in product(partitions(size), product((MPS, LPS), repeat=size)):
            contexts = script.some_contexts(max(groups) + 1)
            if len(contexts) <= max(groups):
                continue
            for index in (0, 1, script.dice.between(2, LAST - 3), LAST - 1, LAST):
                for ctx in contexts:
                    script.init(ctx, 2 * index + script.dice.below(2))
                for group, kind in zip(groups, kinds, strict=True):
                    script.code(contexts[group], kind)
                if size < script.params.lanes:
                    script.bypass()
                for ctx in script.dice.shuffled(contexts):
                    script.code(ctx)
                script.expose()
            script.close()


def pairs(script: CabacScript) -> None:
    lanes = script.params.lanes
    for distance, first, second in product(HAZARD_DISTANCES, range(lanes), range(lanes)):
        for kind in (MPS, LPS):
            ctx, *others = _fresh(script, 3)
            _fill(script, others, first)
            script.code(ctx, kind)
            _fill(script, others, distance * lanes + second - first - 1)
            script.probe(ctx)
        script.finish()


def mps_rows(script: CabacScript) -> None:
    for count, index in product((1, 2, 3, 5), (0, 10, 30, 50, LAST)):
        contexts = script.some_contexts(count)
        for ctx in contexts:
            script.init(ctx, 2 * index + ctx % 2)
        for words in (1, 2, 3, 4, 9):
            for k in range(words * script.params.lanes):
                script.code(contexts[k % len(contexts)], MPS)
            _fill(script, contexts, script.params.lanes)
        script.finish()


def leads(script: CabacScript) -> None:
    lanes = script.params.lanes
    for distance, lead in product(LPS_DISTANCES, range(lanes + 1)):
        for lane in [*range(lanes)] * 2:
            contexts = _fresh(script, 3)
            for mps in (lane, (distance - 1) * lanes + lead):
                for _ in range(mps):
                    script.code(script.dice.pick(contexts), MPS)
                script.code(script.dice.pick(contexts), LPS)
                _fill(script, contexts, lanes - 1 - mps % lanes)
        script.finish()


def largest_words(script: CabacScript, index: int = LAST) -> None:
    lanes = script.params.lanes
    for words, value in product((1, 1, 1, 1, 2, 3, 12), (None, 0, 1)):
        script.stir(2)
        contexts = script.some_contexts(words * lanes)
        for ctx in contexts:
            script.init(ctx, 2 * index + ctx % 2)
        for done, ctx in enumerate(contexts, 1):
            script.code(ctx, LPS)
            for _ in range(MAX_BYPASS if done % lanes == 0 else 0):
                script.bypass(value)
        script.close()


def split_shift(script: CabacScript, total: int, count: int, most: int) -> list[int]:
    """Shifts of `count` lanes that add up to `total`. All are LPS, and sure, where that can be."""
    most = SURE_SHIFT if total <= SURE_SHIFT * count else most
    shifts = [int(total >= count)] * count
    while sum(shifts) < total:
        shifts[script.dice.pick([lane for lane in range(count) if shifts[lane] < most])] += 1
    return shifts


def _shifting_word(script: CabacScript, shifts: Sequence[int | None], bypass: int | None) -> None:
    """A lane for each shift: an LPS, an MPS for 0, or a bypass bin. Then bypass bins or a flush."""
    script.stir(2)
    lanes = list(zip(cycle(_fresh(script, len(shifts) or 1)), shifts, strict=False))
    for ctx, shift in lanes:
        script.init(ctx, 2 * script.dice.pick(indices_that_shift(shift)) + script.dice.below(2))
    for ctx, shift in lanes:
        if shift is None:
            script.bypass()
        else:
            script.code(ctx, LPS if shift else MPS)
    if bypass is None:
        return script.close()
    for _ in range(bypass):
        script.bypass()
    _fresh(script, 1)


@cache
def indices_that_shift(shift: int | None) -> list[int]:
    """Those whose LPS does in every quarter. Failing that the last, which shifts 5 or 6."""
    if not shift:
        return list(range(LAST + 1))
    spans = ({9 - lps.bit_length() for lps in row} for row in CABAC_LPS_RANGE)
    return [index for index, span in enumerate(spans) if span == {shift}] or [LAST]


def word_shifts(script: CabacScript, most: int = SURE_SHIFT + 1) -> None:
    lanes, kinds = script.params.lanes, (None, 0, 1, 3, most)
    for total in range(most * lanes + 1):
        for bypass in range(MAX_BYPASS + 1):
            _shifting_word(script, split_shift(script, total, lanes, most), bypass)
        script.finish()
    # Only the longest group brings out the lowest bits of the lanes' sum.
    for shifts in product(kinds, repeat=lanes):
        _shifting_word(script, shifts, MAX_BYPASS)
    script.finish()
    for count in [*range(lanes)] * 4:
        splits = [split_shift(script, total, count, most) for total in range(most * count + 1)]
        for before in (*splits, *product(kinds, repeat=count)):
            _shifting_word(script, before, None)


RECIPES = (
    Recipe(
        "lane-shapes",
        "Words of every size, with every number of bypass bins.",
        shapes,
        aims=["word-shapes"],
    ),
    Recipe("lane-flushes", "A flush in each lane.", flushes, aims=["lane-flushes"]),
    Recipe(
        "lane-sharing",
        "Every way for lanes to share contexts, by MPS and LPS.",
        sharing,
        aims=["lane-sharing"],
    ),
    Recipe(
        "lane-pairs",
        "One context in each pair of lanes, 1 to 8 words apart.",
        pairs,
        aims=["lane-pairs"],
    ),
    Recipe("lane-mps", "Words of nothing but MPS in a row.", mps_rows, aims=["lane-mps"]),
    Recipe(
        "lane-leads",
        "Each number of MPS at the start of a word, 1 to 4 words after an LPS.",
        leads,
        aims=["lane-leads"],
    ),
    Recipe(
        "lane-shifts",
        "Every shift of a word, before bypass bins or a flush.",
        word_shifts,
        aims=["lane-shifts", "flush-shifts"],
    ),
    Recipe(
        "lane-shifts-63",
        "The same with state 63.",
        partial(word_shifts, most=7),
        reserved=True,
    ),
    Recipe(
        "lane-largest",
        "Words that shift as much as a word can.",
        largest_words,
        aims=["lane-largest"],
    ),
    Recipe(
        "lane-largest-63",
        "The same in state 63, which shifts one bit more in each lane.",
        partial(largest_words, index=LAST + 1),
        reserved=True,
    ),
)
