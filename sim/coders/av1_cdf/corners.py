"""Corners of AV1's tables. Those of its arithmetic come from the other form."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import product

import numpy as np

from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE
from renorm.golden.coders.av1_cdf import MAX_COUNT, Av1CdfOp, Av1CdfParams, adaptation_rate
from renorm.golden.coders.base import Ops
from renorm.sim.coders.av1.corners import ARITHMETIC, random_booleans
from renorm.sim.coders.av1_cdf.script import BoundsScript, TableScript
from renorm.sim.corners import contexts, runs
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.runs import Ending
from renorm.sim.corners.script import Recipe

SIZES = range(2, MAX_SYMBOLS + 1)
RATE_EDGES = (0, 15, 16, MAX_COUNT - 1, MAX_COUNT)  # counters


def counters(script: TableScript) -> None:
    for count, nsyms in product(range(MAX_COUNT + 1), (3, 4)):
        script.load(0, script.table(nsyms), count)
        for _ in range(MAX_COUNT + 4 - count):
            script.code(0)
        script.finish()
    script.load(0, script.table(5))
    for _ in range(300):  # a counter that does not stop would wrap
        script.code(0)
    script.finish()


def _before(after: int, rate: int, rises: bool) -> int:
    """An entry that one update takes to `after`."""

    def update(f: int) -> int:
        return f + (WHOLE - f >> rate) if rises else f - (f >> rate)

    return bisect_left(range(WHOLE - 1), after, key=update)


def rounding(script: TableScript) -> None:
    """The arithmetic drops an entry's last six bits, so an error of 1 shows only at their edge."""
    for nsyms, count, less in product(SIZES, RATE_EDGES, (0, 1)):
        rate = adaptation_rate(nsyms, count)
        for value in (0, nsyms - 1, script.dice.below(nsyms)):
            edges = ((f | 63) + 1 - less for f in script.table(nsyms)[:-1])
            table = [_before(edge, rate, k < value) for k, edge in enumerate(edges)]
            script.load(0, [*sorted(table, reverse=True), 0], count)
            script.add(Av1CdfOp.SYMBOL, 0, value)
            script.read_out(0)
        script.finish()


def updates(script: TableScript) -> None:
    for nsyms in SIZES:
        for value in range(nsyms):
            script.load(0, script.table(nsyms))
            script.add(Av1CdfOp.SYMBOL, 0, value)
            for other in script.dice.shuffled(range(nsyms)):
                script.add(Av1CdfOp.SYMBOL, 0, other)
        for _ in range(MAX_COUNT):
            script.code(0)
        script.finish()


def saturation(script: TableScript) -> None:
    for nsyms, count in ((2, 400), (3, 400), (MAX_SYMBOLS, 900)):
        script.load(0, script.table(nsyms))
        for value in (0, nsyms - 1):
            for _ in range(count):
                script.add(Av1CdfOp.SYMBOL, 0, value)
            script.read_out(0)
        script.finish()
    for nsyms, f in product((2, MAX_SYMBOLS), (0, 1, 15, 16, WHOLE - 16, WHOLE - 15, WHOLE - 1)):
        for value in (0, nsyms // 2, nsyms - 1):
            script.load(0, [*[f] * (nsyms - 1), 0])
            for other in (value, value, nsyms - 1, 0):
                script.add(Av1CdfOp.SYMBOL, 0, other)
        script.finish()


def resizing(script: TableScript) -> None:
    for first, second in product((2, 3, 4, 8, 9, MAX_SYMBOLS), repeat=2):
        for nsyms, count in ((first, MAX_COUNT), (second, 0)):
            script.load(0, script.table(nsyms), count)
            for value in (nsyms - 1, 0, nsyms - 1):
                script.add(Av1CdfOp.SYMBOL, 0, value)
        script.finish()


def frozen(script: TableScript) -> None:
    for count in RATE_EDGES:
        script.load(0, script.table(), count)
        for kind, times in ((1, 40), (0, 3), (1, 3), (0, 3)):
            for _ in range(times):
                script.code(0, kind)
        script.finish()


def random(script: TableScript) -> None:
    script.extend(map(tuple, random_ops(script.params, 12_000, script.dice, 150).tolist()))


def random_ops(params: Av1CdfParams, count: int, dice: Dice, segment: int) -> Ops:
    """A context keeps its size of alphabet, so its symbols are legal in any order."""
    used = max(1, min(params.contexts, count // 16))
    names = np.argsort(dice.array(1 << 31, params.contexts), kind="stable")[:used]
    # Like real streams, they favour a few contexts, often repeat one, and give each its own skew.
    slots = dice.array(1 + (used - 1 >> dice.array(used.bit_length(), count)), count)
    slots = slots[np.maximum.accumulate(np.arange(count) * (dice.array(4, count) > 0))]
    slots[:used] = np.arange(used)
    sizes = 2 + dice.array(MAX_SYMBOLS - 1, used)
    favourite, strays = dice.array(sizes, used)[slots], (1 << dice.array(6, used))[slots]
    nsyms, rolls = sizes[slots], dice.array(100, count)
    rolls[:used] = 0

    ops = np.zeros((count, len(params.COLUMNS)), np.int32)
    ops[:, 0] = np.where(rolls < 90, Av1CdfOp.SYMBOL, Av1CdfOp.FROZEN)
    ops[:, 1] = names[slots]
    ops[:, 2] = np.where(dice.array(strays, count) == 0, dice.array(nsyms, count), favourite)

    at = np.flatnonzero(rolls < 3)
    entries = dice.array(WHOLE, MAX_SYMBOLS * len(at)).reshape(len(at), MAX_SYMBOLS)
    entries *= np.arange(1, MAX_SYMBOLS + 1) < nsyms[at, None]
    ops[at, 0], ops[at, 2] = Av1CdfOp.INIT, dice.array(MAX_COUNT + 1, len(at))
    ops[at, 3], ops[at, 4:] = nsyms[at], -np.sort(-entries)

    at = np.flatnonzero((rolls >= 3) & (rolls < 20))
    ops[at, 0], ops[at, 1] = Av1CdfOp.BOOL, 0
    ops[at, 2], ops[at, 4] = random_booleans(len(at), dice)
    ops[(dice.array(segment, count) == 0) & (np.arange(count) >= used)] = params.CLOSE
    ops[-1] = params.CLOSE
    return ops


SCRIPT = BoundsScript

_TABLES = (
    Recipe("updates", "Every symbol of every alphabet adapts its table.", updates),
    Recipe("counters", "Tables that adapt from every counter on.", counters, aims=["counters"]),
    Recipe(
        "update-rounding",
        "Updates at each rate that leave every entry where an error of 1 shows.",
        rounding,
        aims=["rates"],
    ),
    Recipe(
        "saturation",
        "Tables that adapt as far as they can, and that start there.",
        saturation,
        aims=["saturation"],
    ),
    Recipe("resizing", "A context that is given another size of alphabet.", resizing),
    Recipe("frozen", "Symbols that leave table and counter as they are.", frozen),
)


def recipes(params: Av1CdfParams, max_run: int) -> Iterator[Recipe]:
    yield from ARITHMETIC
    at_random = Recipe("random", "Random symbols, inits and booleans.", random)
    for recipe in (*_TABLES, *contexts.recipes(params.contexts), at_random):
        description = recipe.description.replace("A bin", "A symbol")
        yield recipe._replace(description=description, script=TableScript)
    yield from runs.recipes(tuple(Ending), max_run)
