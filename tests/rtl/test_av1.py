# amaranth: UnusedElaboratable=no
"""The two AV1 cores in Amaranth's simulator. test_av1_reference.py has the corners."""

import random
from pathlib import Path

import pytest
from amaranth import Module, ResetInserter, Signal
from amaranth.sim import Simulator

from renorm.golden import encode
from renorm.golden.coders.av1 import WHOLE, Av1Op, Av1Params
from renorm.golden.coders.av1_cdf import Av1CdfOp, Av1CdfParams
from renorm.host.errors import InputError
from renorm.rtl.av1 import Av1CdfCore, Av1Core
from support.stage_bench import stream_through, word_bytes
from support.timing_diagram import timing_diagram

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
    core, rows = build(), list(draw(random.Random(stall), 400))
    result = play(core, rows, stall=stall)
    assert result.error_cycle is None
    assert word_bytes(result.outputs) == encode(core.params, rows)
    if not stall:
        assert result.input_cycles == list(range(len(rows)))


def test_every_shift_of_a_first_symbol_of_the_least_mass():
    # The one case that the guessed shift cannot cover. The symbol before it varies the range.
    rows = []
    for nsyms in (16, 15, 13, 2):
        for f in range(16384, WHOLE, 1500):
            rows += [(BOOL, 1, 0, 0, 0, f), *[(SYMBOL, 0, WHOLE, WHOLE - 1, nsyms, 0)] * 2]
    rows.append(Av1Params.CLOSE)
    coded = Av1Params().encoder().run(rows, trace=["u", "v"])
    narrowed = coded.registers["u"] - coded.registers["v"]
    assert {int(width).bit_length() for width in narrowed} >= set(range(3, 10))
    assert word_bytes(play(Av1Core(Av1Params()), rows).outputs) == coded.data


def raises_error(core, cases):
    """For each list of operations, played after a reset, whether `error` has risen."""
    m, reset, verdicts = Module(), Signal(), []
    m.submodules.core = ResetInserter(reset)(core)

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        for rows in cases:
            ctx.set(core.i.valid, 1)
            for cells in rows:
                ctx.set(core.i.payload, dict(zip(core.params.COLUMNS, cells, strict=True)))
                await ctx.tick()
            ctx.set(core.i.valid, 0)
            await ctx.tick().repeat(6)
            verdicts.append(bool(ctx.get(core.error)))
            ctx.set(reset, 1)
            await ctx.tick()
            ctx.set(reset, 0)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return verdicts


def init(probs, count=0, ctx=0):
    return row(INIT, ctx, count, probs)


# An illegal list of operations, and a legal one that is next to it.
NEIGHBOURS = {
    "av1": {
        "fl below fh": ([(0, 1, 99, 100, 3, 0)], [(0, 1, 100, 100, 3, 0)]),
        "outside its alphabet": ([(0, 4, 9, 0, 4, 0)], [(0, 3, 9, 0, 4, 0)]),
        "one symbol": ([(0, 0, WHOLE, 0, 1, 0)], [(0, 0, WHOLE, 0, 2, 0)]),
        "17 symbols": ([(0, 1, 9, 0, 17, 0)], [(0, 1, 9, 0, 16, 0)]),
        "first fl too high": ([(0, 0, WHOLE + 1, 5, 2, 0)], [(0, 0, WHOLE, 5, 2, 0)]),
        "first fl too low": ([(0, 0, WHOLE - 1, 0, 2, 0)], [(0, 1, WHOLE - 1, 0, 2, 0)]),
        "later fl is whole": ([(0, 1, WHOLE, 5, 3, 0)], [(0, 0, WHOLE, 5, 3, 0)]),
        "last fh is not 0": ([(0, 2, 9, 1, 3, 0)], [(0, 2, 9, 1, 4, 0)]),
        "boolean of 2": ([(1, 2, 0, 0, 0, 9)], [(1, 1, 0, 0, 0, 9)]),
        "f of 0": ([(1, 1, 0, 0, 0, 0)], [(1, 1, 0, 0, 0, 1)]),
        "unknown code": ([(3, 0, 0, 0, 0, 0)], [(2, 0, 0, 0, 0, 0)]),
    },
    "av1-cdf": {
        "no init": ([row(FROZEN, 2)], [row(BOOL, 2, 0, [9])]),
        "rise": ([init([*[9] * 14, 10, 0])], [init([*[9] * 15, 0])]),
        "end above 0": ([init([9] * 15 + [1])], [init([9] * 15 + [0])]),
        "short table above 0": ([init([9, 1])], [init([9, 1, 0])]),
        "one symbol": ([init([0])], [init([0, 0])]),
        "counter": ([init([9, 0], 33)], [init([9, 0], 32)]),
        "context": ([init([9, 0], ctx=3)], [init([9, 0], ctx=1)]),
        "outside its alphabet": (
            [init([9, 5, 0]), row(SYMBOL, 0, 3)],
            [init([9, 5, 0]), row(SYMBOL, 0, 2)],
        ),
        "symbol 16": ([init([9, 0]), row(FROZEN, 0, 16)], [init([9, 0]), row(FROZEN, 0, 0)]),
        "boolean of 2": ([row(BOOL, 0, 2, [9])], [row(BOOL, 0, 1, [9])]),
        "f of 0": ([row(BOOL, 0, 1, [0])], [row(BOOL, 0, 1, [1])]),
        "unknown code": ([row(5)], [row(FLUSH)]),
    },
}


@pytest.mark.parametrize("name", CORES)
def test_error_rises_for_what_the_golden_model_refuses(name):
    core, pairs = CORES[name][0](), NEIGHBOURS[name]
    for illegal, legal in pairs.values():
        core.params.encoder().run(legal)
        with pytest.raises(InputError):
            core.params.encoder().run(illegal)
    verdicts = raises_error(core, [rows for pair in pairs.values() for rows in pair])
    found = dict(zip(pairs, zip(verdicts[::2], verdicts[1::2], strict=True), strict=True))
    assert found == dict.fromkeys(pairs, (True, False))


def test_a_run_that_outgrows_the_counter_raises_error():
    # The last symbol keeps the top of the interval, so all but the first bits are ones.
    rows = [*[(SYMBOL, 1, 1, 0, 2, 0)] * 10, Av1Params.CLOSE]
    data = encode(Av1Params(), rows)
    assert data[2:14] == b"\xff" * 12
    assert word_bytes(play(Av1Core(Av1Params(counter_bits=3)), rows).outputs) == data
    result = play(Av1Core(Av1Params(counter_bits=2)), rows)
    assert result.error_cycle is not None
    assert data.startswith(word_bytes(result.outputs))


DATASHEET = Path(__file__).parents[2] / "docs" / "cores" / "av1.md"
OUTPUT = "probe_range probe_low o.valid o.data o.last o.count"
DIAGRAMS = {
    "av1": (
        [(SYMBOL, 1, 0x6000, 0x2000, 3, 0), (BOOL, 1, 0, 0, 0, 0x1000), Av1Params.CLOSE],
        f"cycle i.valid i.op i.value i.fl i.fh i.nsyms i.f {OUTPUT}",
        range(18),
    ),
    "av1-cdf": (
        [init([0x6000, 0x2000, 0], ctx=2), row(SYMBOL, 2, 1), row(SYMBOL, 2, 1), row(FLUSH)],
        f"cycle i.valid i.op i.ctx i.value i.nsyms i.probs0 i.probs1 {OUTPUT}",
        range(23),
    ),
}


@pytest.mark.parametrize("name", CORES)
def test_datasheet_has_the_simulated_diagram(name):
    drawn = timing_diagram(CORES[name][0](), *DIAGRAMS[name])
    assert drawn in DATASHEET.read_text(encoding="utf-8"), f"\n{drawn}"
