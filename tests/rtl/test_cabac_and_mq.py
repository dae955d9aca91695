# amaranth: UnusedElaboratable=no
"""What both binary cores promise: hazards, segments, errors, reset and the handshake."""

import random

import numpy as np
import pytest
from amaranth.sim import Simulator

from renorm.golden import CabacOp, CabacParams, MqOp, MqParams
from renorm.rtl.cabac import CabacCore
from renorm.rtl.mq import MqCore
from renorm.sim import simulate, verify
from renorm.sim.corners import random_ops
from support.cabac_reference import CabacReference
from support.mq_reference import MqReference
from support.stage_bench import segments_of, stream_through, word_bytes

CABAC, MQ = CabacParams(), MqParams()
SMALL_CABAC, SMALL_MQ = CabacParams(contexts=19), MqParams(contexts=19)
CORES = {"cabac": CabacCore, "mq": MqCore}
REFERENCES = {"cabac": CabacReference, "mq": MqReference}
BIN, INIT = 0, 1


def each(*params):
    return pytest.mark.parametrize("params", params, ids=lambda p: f"{p.NAME}-{p.contexts}")


def reference(params, rows):
    return REFERENCES[params.NAME](np.asarray(rows).tolist())


def items(rows):
    return [dict(zip(CABAC.COLUMNS, row, strict=True)) for row in np.asarray(rows).tolist()]


def through_core(params, rows, **drive):
    return stream_through(CORES[params.NAME](params), items(rows), **drive)


def bins(rng, ctx, count):
    return [(BIN, ctx, rng.getrandbits(1)) for _ in range(count)]


def check_in_verilator(params, rows):
    expected = reference(params, rows)
    for stall in (0, 0.4):
        assert simulate(params, rows, sim="verilator", stall=stall) == expected.data
    return expected


@pytest.mark.needs("verilator")
@each(CABAC, MQ)
def test_init_at_every_distance_from_a_bin_of_its_context(params):
    rng, rows = random.Random(1), [(INIT, 5, 0), (INIT, 6, 0)]
    for _ in range(10):
        for before, after in np.ndindex(7, 7):
            rows += [*bins(rng, 5, 1), *bins(rng, 6, before), (INIT, 5, rng.randrange(94))]
            rows += [*bins(rng, 6, after), *bins(rng, 5, 3)]
    check_in_verilator(params, [*rows, params.CLOSE])


@pytest.mark.needs("verilator")
@each(CABAC, MQ)
def test_a_thousand_tiny_segments_share_their_contexts(params):
    rng, rows = random.Random(2), [(INIT, 0, 0), (INIT, 1023, 41)]
    for size in rng.choices(range(4), k=1000):
        rows += [*bins(rng, rng.choice([0, 1023]), size), params.CLOSE]
    expected = check_in_verilator(params, [params.CLOSE, *rows, params.CLOSE])
    assert len(expected.ends) == 1002


@pytest.mark.needs("verilator")
@each(CABAC, MQ)
@pytest.mark.parametrize("contexts", [1, 2, 3, 4, 5])
def test_one_bin_a_cycle_whatever_the_contexts(params, contexts):
    rng = random.Random(contexts)
    rows = [(INIT, ctx, 0) for ctx in range(contexts)]
    rows += [(BIN, k % contexts, rng.getrandbits(1)) for k in range(5000)]
    result = verify(params, [*rows, params.CLOSE], sim="verilator")
    assert result.passed and result.cycles < len(rows) + 25


@pytest.mark.needs("verilator")
@each(CABAC, MQ)
def test_reset_in_mid_stream(params):
    before, after = random_ops(params, 400, 1, segment=12), random_ops(params, 200, 2, segment=50)
    for cut in range(330, 370):
        result = verify(
            params, after, sim="verilator", interrupted=before[:cut], stall=cut % 2 * 0.6, seed=cut
        )
        assert result.passed, result.failure


@pytest.mark.needs("iverilog")
@each(CabacParams(contexts=1), SMALL_CABAC, MqParams(contexts=1), SMALL_MQ)
def test_no_unknown_values_in_an_event_driven_simulator(params):
    ops = random_ops(params, 1000, segment=60)
    assert simulate(params, ops, sim="icarus", stall=0.3) == reference(params, ops).data


@each(SMALL_CABAC, SMALL_MQ)
def test_unused_fields_and_gaps_may_hold_anything(params):
    ops = random_ops(params, 500, segment=20)
    expected = reference(params, ops)
    ops[ops[:, 0] > INIT, 1] = 31
    if params is SMALL_MQ:
        ops[ops[:, 0] == MqOp.FLUSH, 2] = 127
    result = through_core(params, ops, stall=0.3)
    segments = segments_of(result.outputs)
    assert result.error_cycle is None
    assert b"".join(segments) == expected.data
    assert np.cumsum([len(segment) for segment in segments]).tolist() == expected.ends


ILLEGAL = {
    "bin out of range": (BIN, 19, 0),
    "init out of range": (INIT, 31, 0),
    "never initialised": (BIN, 18, 0),
    "bin of 2": (BIN, 0, 2),
}
ILLEGAL_CASES = [
    *((SMALL_CABAC, name, row) for name, row in ILLEGAL.items()),
    (SMALL_CABAC, "bypass of 64", (CabacOp.BYPASS, 0, 64)),
    (SMALL_CABAC, "terminate of 3", (CabacOp.TERMINATE, 0, 3)),
    *((SMALL_MQ, name, row) for name, row in ILLEGAL.items()),
    (SMALL_MQ, "index 47", (INIT, 0, 94)),
    (SMALL_MQ, "unknown operation", (3, 0, 0)),
]


@pytest.mark.parametrize(
    ("params", "row"),
    [pytest.param(p, row, id=f"{p.NAME} {name}") for p, name, row in ILLEGAL_CASES],
)
def test_illegal_operation_stops_the_output_and_not_the_input(params, row):
    rng = random.Random(3)
    legal, rest = [(INIT, 0, 0), *bins(rng, 0, 100)], [*bins(rng, 0, 60), params.CLOSE]
    result = through_core(params, [*legal, row, *rest], stall=0.3)
    assert result.error_cycle > result.input_cycles[len(legal)]
    assert len(result.input_cycles) == len(legal) + 1 + len(rest)
    output = word_bytes(result.outputs)
    assert output and reference(params, [*legal, params.CLOSE]).data.startswith(output)


@each(SMALL_CABAC, SMALL_MQ)
def test_reset_clears_the_error_and_keeps_the_contexts(params):
    rows = [*bins(random.Random(4), 7, 30), params.CLOSE]
    before = items([(INIT, 7, 33), (BIN, 8, 0)])
    result = through_core(params, rows, before_reset=before, reset_at=20)
    assert result.error_cycle is None
    assert segments_of(result.outputs) == [reference(params, [(INIT, 7, 33), *rows]).data]


def drive(core, testbench):
    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()


async def offer(ctx, core, row, cycles):
    """Offer `row`, or nothing, for some cycles, and count how often the core was ready."""
    ctx.set(core.i.valid, row is not None)
    ctx.set(core.i.payload, items([row or (0, 0, 0)])[0])
    return sum([(await ctx.tick().sample(core.i.ready))[-1] for _ in range(cycles)])


@each(SMALL_CABAC, SMALL_MQ)
def test_input_ready_does_not_follow_output_ready_within_a_cycle(params):
    core, rng = CORES[params.NAME](params), random.Random(5)

    async def testbench(ctx):
        seen = set()
        for _ in range(150):
            ready = ctx.get(core.i.ready)
            for level in (0, 1, rng.getrandbits(1)):
                ctx.set(core.o.ready, level)
                assert ctx.get(core.i.ready) == ready
            seen.add(await offer(ctx, core, params.CLOSE, 1))
        assert seen == {0, 1}

    drive(core, testbench)


@each(SMALL_CABAC, SMALL_MQ)
def test_after_an_error_input_is_taken_even_if_the_output_is_not(params):
    core = CORES[params.NAME](params)

    async def testbench(ctx):
        await offer(ctx, core, params.CLOSE, 1)
        await offer(ctx, core, None, 20)
        await offer(ctx, core, (BIN, 19, 0), 1)
        assert await offer(ctx, core, params.CLOSE, 300) >= 100
        assert ctx.get(core.error) and ctx.get(core.o.valid)

    drive(core, testbench)
