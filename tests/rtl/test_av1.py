# amaranth: UnusedElaboratable=no
"""The two AV1 cores in Amaranth's simulator. tests/sim has them on the recordings and corners."""

import random

import pytest

from renorm.golden import encode
from renorm.golden.coders.av1 import WHOLE, Av1Op, Av1Params
from renorm.golden.coders.av1_cdf import Av1CdfOp, Av1CdfParams
from renorm.rtl.av1 import Av1CdfCore, Av1Core
from support.stage_bench import stream_through, word_bytes

SYMBOL, BOOL, FLUSH, INIT, FROZEN = Av1CdfOp
row = Av1CdfParams.row


def play(core, rows, **options):
    items = [dict(zip(core.params.COLUMNS, cells, strict=True)) for cells in rows]
    return stream_through(core, items, **options)


def probability(rng):
    """Of any magnitude, and as often near 1 as near 0."""
    f = rng.randrange(1, 2 << rng.randrange(15))
    return rng.choice([f, WHOLE - f])


def table(rng):
    return [*sorted((probability(rng) for _ in range(rng.randint(1, 15))), reverse=True), 0]


def plain_rows(rng, count):
    for op in rng.choices(list(Av1Op), [16, 3, 1], k=count):
        entries = [WHOLE, *table(rng)]
        s = rng.choice([0, rng.randrange(len(entries) - 1)])
        yield {
            Av1Op.SYMBOL: (op, s, entries[s], entries[s + 1], len(entries) - 1, 0),
            Av1Op.BOOL: (op, rng.randrange(2), 0, 0, 0, probability(rng)),
            Av1Op.FLUSH: Av1Params.CLOSE,
        }[op]
    yield Av1Params.CLOSE


def table_rows(rng, count):
    sizes = {}
    for op in rng.choices(list(Av1CdfOp), [24, 3, 1, 2, 4], k=count):
        ctx = rng.randrange(3)
        if op == INIT or ctx not in sizes:
            sizes[ctx] = len(entries := table(rng))
            yield row(INIT, ctx, rng.choice([0, 14, 30, 32]), entries)
        elif op == BOOL:
            yield row(BOOL, 0, rng.randrange(2), [probability(rng)])
        else:
            yield row(FLUSH) if op == FLUSH else row(op, ctx, rng.randrange(sizes[ctx]))
    yield row(FLUSH)


CORES = {
    "av1": (lambda: Av1Core(Av1Params()), plain_rows),
    "av1-cdf": (lambda: Av1CdfCore(Av1CdfParams(contexts=3)), table_rows),
}


@pytest.mark.parametrize("stall", [0.0, 0.3])
@pytest.mark.parametrize("name", CORES)
def test_random_operations(name, stall):
    build, draw = CORES[name]
    core, rows = build(), list(draw(random.Random(stall), 1000))
    result = play(core, rows, stall=stall)
    assert result.error_cycle is None
    assert word_bytes(result.outputs) == encode(core.params, rows)
    if not stall:
        assert result.input_cycles == list(range(len(rows)))
