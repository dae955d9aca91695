"""Each stage of the U/V core alone."""

import pytest
from amaranth.sim import Simulator

from renorm.golden.coders.uv import UvParams
from renorm.rtl.uv.interval import IntervalStage
from renorm.rtl.uv.low import LowStage
from renorm.rtl.uv.normaliser import Normaliser
from support.stage_bench import stream_through
from support.uv_reference import MISSISSIPPI

SMALL = UvParams(U=4, V=4)
# A * c and V - y for each letter of MISSISSIPPI.
OFFSETS = [0, 15, 77, 56, 12, 63, 91, 9, 169, 117, 13]
SHIFTS = [4, 1, 1, 2, 1, 2, 1, 2, 2, 3, 1]


def normalised(p, c, V):
    zeros = V - p.bit_length()
    return {"mass": p << zeros, "zeros": zeros, "c": c, "flush": 0}


def step(offset, shift, flush=0):
    return {"offset": offset, "shift": shift, "flush": flush}


@pytest.mark.parametrize("V", [2, 3, 5, 11, 16, 17, 24])
def test_normaliser_moves_the_top_bit_of_p_to_the_top(V):
    masses = [p for k in range(V) for p in (1 << k, 1 << k | 1, (2 << k) - 1)]
    ops = [{"op": 0, "p": p, "c": 1} for p in masses]
    result = stream_through(Normaliser(UvParams(V=V)), ops, stall=0.3)
    assert result.outputs == [normalised(p, 1, V) for p in masses]


def test_normaliser_flags_exactly_the_illegal_symbols():
    normaliser = Normaliser(UvParams(V=3))

    async def bench(ctx):
        ctx.set(normaliser.o.ready, 1)
        for valid, flush in [(1, 0), (1, 1), (0, 0)]:
            ctx.set(normaliser.i.valid, valid)
            for p in range(8):
                for c in range(8):
                    ctx.set(normaliser.i.payload, {"op": flush, "p": p, "c": c})
                    await ctx.tick().repeat(2)
                    illegal = valid and not flush and (p == 0 or c + p > 8)
                    assert ctx.get(normaliser.fault) == illegal, (valid, flush, p, c)

    simulator = Simulator(normaliser)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    ("termination", "rounding", "bits"),
    [("textbook", 0, 1), ("shortest", 127, 1), ("prefix-free", 63, 2)],
)
def test_interval_stage_gives_the_steps_of_mississippi(termination, rounding, bits):
    stage = IntervalStage(UvParams(U=4, V=4, termination=termination))
    flush = {"mass": 9, "zeros": 3, "c": 5, "flush": 1}
    ops = [*(normalised(p, c, 4) for p, c in MISSISSIPPI), flush]
    steps = [*map(step, OFFSETS, SHIFTS), step(rounding, bits, flush=1)]
    assert stream_through(stage, ops * 2, stall=0.4).outputs == steps * 2


def test_low_stage_gives_the_bits_of_mississippi():
    totals = [0, 15, 107, 270, 68, 199, 119, 247, 389, 137, 85, 170 + 63]
    steps = [*map(step, OFFSETS, SHIFTS), step(63, 2, flush=1)]
    expected = [
        {"bits": total >> 4 & 15, "count": s["shift"], "carry": total >> 8, "last": s["flush"]}
        for total, s in zip(totals, steps, strict=True)
    ]
    assert stream_through(LowStage(SMALL), steps * 2, stall=0.4).outputs == expected * 2
