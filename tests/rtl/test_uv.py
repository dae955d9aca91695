"""The U/V core against the golden model, register by register, and against unbounded integers."""

import io
import random

import numpy as np
import pytest
from amaranth.sim import Simulator

from renorm.golden.coders.uv import UvParams
from renorm.rtl.uv import UvCore
from renorm.sim.bench.cycles import Flag
from renorm.sim.verification import record, verify
from support.stage_bench import segments_of, stream_through
from support.uv_reference import (
    ENDINGS,
    MISSISSIPPI,
    MISSISSIPPI_CODEWORDS,
    TERMINATIONS,
    every_message,
    operations,
    padded,
    random_messages,
    reference_bytes,
    run_message,
)

DEFAULT = UvParams()
LATENCY = 13
MIXED_LENGTHS = [60, 0, 0, 1, 2, 3, 0, 1, 120, 5]
icarus = pytest.mark.needs("iverilog")


def check(params, messages, sim="amaranth", **options):
    """The scoreboard compares with the golden model, and this with the reference."""
    output = io.BytesIO()
    result = verify(params, operations(messages), sim=sim, sink=output.write, **options)
    assert result.passed, str(result.failure)
    assert output.getvalue() == reference_bytes(params, messages)
    return result


def as_items(messages):
    return [{"op": op, "p": p, "c": c} for op, p, c in operations(messages)]


def random_parameters(number):
    rng = random.Random(number)
    corners = [(2, 2), (2, 24), (24, 2), (24, 24), (12, 8), (9, 9), (16, 17)]
    widths = corners + [(rng.randint(2, 24), rng.randint(2, 24)) for _ in range(number)]
    return [(U, V, TERMINATIONS[k % 3]) for k, (U, V) in enumerate(widths)]


@pytest.mark.parametrize(("termination", "codeword"), MISSISSIPPI_CODEWORDS.items())
def test_mississippi(termination, codeword):
    core = UvCore(UvParams(U=4, V=4, termination=termination))
    padding = "1" if termination == "textbook" else "0"
    words = stream_through(core, as_items([MISSISSIPPI])).outputs
    assert segments_of(words) == [padded(codeword, padding)]


@pytest.mark.parametrize(
    ("U", "V", "longest", "termination"),
    [*((2, 2, 3, t) for t in TERMINATIONS), (3, 2, 3, "shortest"), (2, 3, 2, "textbook")],
)
def test_every_short_message(U, V, longest, termination):
    check(UvParams(U=U, V=V, termination=termination), every_message(V, longest))


@pytest.mark.slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize(("U", "V", "longest"), [(2, 2, 5), (3, 3, 3)])
def test_every_longer_message(U, V, longest, termination):
    params = UvParams(U=U, V=V, termination=termination)
    check(params, every_message(V, longest), sim="verilator", stall=0.2)


@pytest.mark.parametrize(("U", "V", "termination"), random_parameters(14))
def test_random_parameters(U, V, termination):
    params = UvParams(U=U, V=V, termination=termination)
    check(params, random_messages(V, U, MIXED_LENGTHS), stall=0.2, seed=V)


@pytest.mark.slow
@pytest.mark.parametrize("V", range(2, 25))
def test_every_pair_of_widths(V):
    for U in range(2, 25):
        params = UvParams(U=U, V=V, termination=TERMINATIONS[(U + V) % 3])
        check(params, random_messages(V, U, [40, 0, 3]), stall=0.1)


@icarus
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_run_of_70000_bits(ending):
    messages = [run_message(12, 16, 70_000, ending), *random_messages(16, 0, [20])]
    check(DEFAULT, messages, sim="icarus")


@pytest.mark.parametrize("termination", TERMINATIONS)
def test_runs_of_every_short_length(termination):
    """The shortest of them carry before any byte is out."""
    messages = [run_message(8, 6, bits, end, bits) for bits in range(1, 42) for end in ENDINGS]
    check(UvParams(U=8, V=6, termination=termination), messages, stall=0.2)


def test_a_carry_before_any_byte_is_out():
    params, message = UvParams(U=4, V=4), [(6, 5), (1, 15)]
    golden = params.encoder().run(operations([message]), ["B+A*c", "settled"]).registers
    assert golden["B+A*c"][1] >= 256 and golden["settled"][0] == 0
    check(params, [message])


@pytest.mark.parametrize("termination", TERMINATIONS)
def test_empty_and_tiny_segments_cost_no_cycle(termination):
    messages = random_messages(16, 1, [0, 0, 0, 1, 1, 0, 2, 0] * 5)
    result = check(UvParams(termination=termination), messages)
    assert result.cycles == len(operations(messages)) + LATENCY


@icarus
@pytest.mark.parametrize("stall", [0, 0.1, 0.3, 0.5, 0.7, 0.9])
def test_stalls(stall):
    runs = [run_message(12, 16, 100, ending) for ending in ENDINGS]
    check(DEFAULT, runs + random_messages(16, 2, MIXED_LENGTHS * 2), sim="icarus", stall=stall)


@icarus
def test_a_reset_in_mid_stream_leaves_no_trace():
    """The reset falls in a run, in its draining, and around segment ends."""
    before = operations([run_message(12, 16, 150, "carry"), *random_messages(16, 3, [12, 0, 3])])
    after = [[(1, 0xFFFF)] * 3, *random_messages(16, 4, [10])]
    for cut in range(1, len(before) + 1, 2):
        check(DEFAULT, after, sim="icarus", interrupted=before[:cut], stall=cut % 4 / 6, seed=cut)


def test_a_reset_clears_the_error():
    messages = random_messages(16, 5, [20])
    before = as_items([[(0, 0), *messages[0]]])
    result = stream_through(UvCore(DEFAULT), as_items(messages), before_reset=before, reset_at=15)
    assert result.error_cycle is None
    assert segments_of(result.outputs) == [reference_bytes(DEFAULT, messages)]


def assert_stops_cleanly(cycles, operations_given, right_bytes):
    error = cycles.where(Flag.ERROR)
    assert error.any() and error[error.argmax() :].all()
    assert cycles.accepted.sum() == operations_given
    assert cycles.delivered[error].sum() <= 1  # a word that was on offer already
    assert cycles.output() and right_bytes.startswith(cycles.output())


@pytest.mark.parametrize("stall", [0, 0.5])
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_narrow_counter_raises_the_error(ending, stall):
    params = UvParams(counter_bits=3)
    check(params, [run_message(12, 16, 8 * 16 - 16, ending)], stall=stall)

    messages = [*random_messages(16, 6, [30]), run_message(12, 16, 11 * 16, ending), MISSISSIPPI]
    ops = operations(messages)
    cycles = record(params, ops, 300, sim="amaranth", stall=stall)
    assert_stops_cleanly(cycles, len(ops), reference_bytes(params, messages))


@pytest.mark.parametrize("stall", [0, 0.5])
@pytest.mark.parametrize("illegal", [(0, 0), (0, 0xFFFF), (2, 0xFFFF), (0xFFFF, 0xFFFF)])
def test_an_illegal_symbol_raises_the_error(illegal, stall):
    before, after = random_messages(16, 7, [40, 20])
    ops = operations([[*before, illegal, *after]])
    cycles = record(DEFAULT, ops, 300, sim="amaranth", stall=stall)
    settled = DEFAULT.encoder().run(ops[: len(before)]).data
    assert_stops_cleanly(cycles, len(ops), settled)
    taken = np.flatnonzero(cycles.accepted)[len(before)]
    assert stall or cycles.where(Flag.ERROR).argmax() == taken + 4


def test_a_flush_ignores_its_fields():
    items = as_items([MISSISSIPPI])
    items[-1] |= {"p": 0xFFFF, "c": 0xFFFF}
    words = stream_through(UvCore(DEFAULT), items).outputs
    assert segments_of(words) == [reference_bytes(DEFAULT, [MISSISSIPPI])]


@icarus
@pytest.mark.parametrize(("V", "mass"), [(16, 256), (16, 1), (8, 1)])
def test_random_bytes_go_at_a_symbol_a_cycle(V, mass):
    letters = np.random.default_rng(V).integers(256, size=8000).tolist()
    message = [(mass, letter << V - 8) for letter in letters]
    assert check(UvParams(V=V), [message], sim="icarus").symbols_per_cycle >= 0.99


def test_latency():
    result = stream_through(UvCore(DEFAULT), as_items([[]]))
    assert result.output_cycles[0] - result.input_cycles[0] == LATENCY


def test_the_outputs_ready_reaches_the_input_only_through_a_clock_edge():
    core, rng, seen = UvCore(DEFAULT), random.Random(0), set()

    async def bench(ctx):
        ctx.set(core.i.valid, 1)
        ctx.set(core.i.payload, {"p": 1, "c": 12345})
        for _ in range(100):
            before = ctx.get(core.i.ready)
            for ready in (0, 1, rng.getrandbits(1)):
                ctx.set(core.o.ready, ready)
                assert ctx.get(core.i.ready) == before
            seen.add(before)
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == {0, 1}
