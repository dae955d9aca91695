"""The table core against its golden model, and both against unbounded integers."""

import random

import pytest

from renorm.golden.coders.base import encode
from renorm.golden.coders.table import TableOp, TableParams
from renorm.golden.models import ModelChoice
from renorm.host.errors import InputError
from renorm.rtl.table import TableStage
from renorm.sim.bench.cycles import Flag
from renorm.sim.verification import record, simulate, verify
from renorm.study.message import byte_message, model_stimulus
from support.messages import real_text
from support.stage_bench import stream_through
from support.uv_reference import reference_bytes

SYMBOL, FLUSH, ROW, LOAD = TableOp
SMALL = TableParams(U=6, V=4, symbol_bits=2)
icarus = pytest.mark.needs("iverilog")


def busy_stream(params, count, seed):
    """Loads, rows, symbols and flushes in any order, and the (p, c) of each segment's symbols."""
    rng, table, row, total = random.Random(seed), {}, 0, 0
    ops, segments, whole = [], [[]], 1 << params.V
    while len(ops) < count:
        symbol, kind = rng.randrange(params.letters), rng.choices(list(TableOp), (8, 1, 2, 4))[0]
        if kind == ROW:
            row, total = rng.randrange(params.rows), 0
            ops.append((ROW, row, 0))
        elif kind == LOAD:
            p = min(rng.randrange(whole) >> rng.randrange(3), whole - total)
            table[row, symbol], total = (p, total), total + p
            ops.append((LOAD, symbol, p))
        elif kind == FLUSH:
            row = 0
            ops.append((FLUSH, 0, 0))
            segments.append([])
        elif table.get((row, symbol), (0, 0))[0]:
            ops.append((SYMBOL, symbol, 0))
            segments[-1].append(table[row, symbol])
            row = symbol if params.table_order else 0
    return [*ops, (FLUSH, 0, 0)], segments


@pytest.mark.parametrize(
    ("params", "stall", "sim"),
    [
        (SMALL, 0.3, "amaranth"),
        (
            TableParams(U=2, V=2, symbol_bits=1, table_order=1, termination="textbook"),
            0,
            "amaranth",
        ),
        pytest.param(TableParams(symbol_bits=2, table_order=1), 0.5, "icarus", marks=icarus),
        pytest.param(TableParams(U=24, V=24, symbol_bits=3), 0.9, "icarus", marks=icarus),
    ],
)
def test_any_order_of_operations(params, stall, sim):
    ops, segments = busy_stream(params, 1000, seed=params.V)
    assert simulate(params, ops, sim=sim, stall=stall) == reference_bytes(params.uv, segments)


@pytest.mark.parametrize("stall", [0, 0.5])
def test_the_stage_alone_under_back_pressure(stall):
    params = TableParams(V=8, symbol_bits=2, table_order=1)
    ops, segments = busy_stream(params, 400, seed=1)
    items = [dict(zip(params.COLUMNS, map(int, op), strict=True)) for op in ops]
    streamed = stream_through(TableStage(params), items, stall=stall)
    given = [None if out["op"] else (out["p"], out["c"]) for out in streamed.outputs]
    assert given == [each for segment in segments for each in (*segment, None)]
    assert stall or streamed.output_cycles[-1] == len(ops) - 1 + 3


@icarus
@pytest.mark.parametrize(("kind", "order"), [("static", 0), ("conditional", 1)])
def test_one_operation_a_cycle_on_real_text(kind, order):
    params = TableParams(symbol_bits=5, table_order=order)
    stimulus = model_stimulus(
        params, byte_message(lambda: [real_text(4000)], ""), ModelChoice(kind)
    )
    result = verify(params, stimulus, sim="icarus")
    assert result.passed, str(result.failure)
    assert result.cycles <= len(stimulus.load()) + 20


def test_a_reset_returns_to_row_0_and_an_empty_sum():
    params = TableParams(U=6, V=4, symbol_bits=2, table_order=1)
    before = [(ROW, 2, 0), (LOAD, 1, 9), (SYMBOL, 1, 0)]
    ops = [(LOAD, 0, 9), (LOAD, 1, 7), (SYMBOL, 1, 0), (FLUSH, 0, 0), (SYMBOL, 0, 0), (FLUSH, 0, 0)]
    assert verify(params, ops, sim="amaranth", interrupted=before).passed


@pytest.mark.parametrize(
    ("illegal", "cause"),
    [
        ([(SYMBOL, 3, 0)], "no mass"),
        ([(LOAD, 1, 0), (SYMBOL, 1, 0)], "no mass"),
        ([(LOAD, 1, 8)], "sum to 17"),
        ([(LOAD, 1, 7), (LOAD, 2, 15), (LOAD, 3, 1)], "sum to 31"),
        ([(ROW, 1, 0)], "the row must be"),
        ([], None),
    ],
)
def test_only_an_illegal_operation_raises_the_error(illegal, cause):
    ops = [(LOAD, 0, 9), *illegal, (SYMBOL, 0, 0), (FLUSH, 0, 0)]
    cycles = record(SMALL, ops, 60, sim="amaranth", stall=0.3)
    assert cycles.where(Flag.ERROR)[-1] == bool(cause)
    assert cycles.delivered.any() != bool(cause)
    if cause:
        with pytest.raises(InputError, match=cause):
            encode(SMALL, ops)
