"""Drives one component with stream ports `i` and `o` in Amaranth's simulator."""

import random
from dataclasses import dataclass, field

from amaranth import Module, ResetInserter, Signal
from amaranth.sim import Simulator

QUIET_CYCLES = 40  # longer than any pipeline


@dataclass
class Streamed:
    outputs: list = field(default_factory=list)
    input_cycles: list = field(default_factory=list)
    output_cycles: list = field(default_factory=list)
    error_cycle: int | None = None


def stream_through(dut, items, *, stall=0.0, seed=0, reset_at=None, before_reset=(), fault_at=None):
    """Feed `items` until all is quiet, with noise in the gaps, and check the stream rules.

    With `reset_at`, the component first gets `before_reset`, and a one-cycle reset in that cycle.
    """
    rng = random.Random(seed)
    reset = Signal()
    m = Module()
    m.submodules.dut = ResetInserter(reset)(dut)
    layout = dut.i.payload.shape()
    payload = dut.i.payload.as_value()
    watched = dut.i.ready, dut.o.valid, dut.o.payload, getattr(dut, "error", Signal())

    async def feed(ctx, items, cycles):
        result = Streamed()
        waiting = [layout.const(item).as_bits() for item in reversed(items)]
        valid, offered, quiet = False, None, 0
        for cycle in range(cycles):
            if not valid:
                valid = bool(waiting) and rng.random() >= stall
                ctx.set(dut.i.valid, valid)
                ctx.set(payload, waiting.pop() if valid else rng.getrandbits(layout.size))
            ready = rng.random() >= stall
            ctx.set(dut.o.ready, ready)
            if fault_at is not None:
                ctx.set(dut.fault, cycle == fault_at)
            _, _, taken, out_valid, out, error = await ctx.tick().sample(*watched)

            if error and result.error_cycle is None:
                result.error_cycle = cycle
            assert error or result.error_cycle is None, "the error fell"
            if offered is not None:
                assert out_valid and out.as_bits() == offered, "a stalled output changed"
            else:
                assert not (error and out_valid), "a new word after the error"
            offered = out.as_bits() if out_valid and not ready else None
            if out_valid and ready:
                result.outputs.append({name: out[name] for name, _ in out.shape()})
                result.output_cycles.append(cycle)
            if valid and taken:
                result.input_cycles.append(cycle)
                valid = False
            quiet = 0 if waiting or valid or out_valid else quiet + ready
            if quiet == QUIET_CYCLES:
                return result
        return None

    results = []

    async def bench(ctx):
        if reset_at is not None:
            await feed(ctx, before_reset, reset_at)
            ctx.set(reset, 1)
            await ctx.tick()
            ctx.set(reset, 0)
        results.append(await feed(ctx, items, int((4 * len(items) + 200) / (1 - stall) ** 2)))

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert results[0] is not None, "the component hangs"
    return results[0]


def word_bytes(words):
    return b"".join(word["data"].to_bytes(128, "little")[: word["count"]] for word in words)


def segments_of(words):
    """The bytes of each finished segment in a list of `word_layout` items."""
    ends = [k + 1 for k, word in enumerate(words) if word["last"]]
    assert len(words) == (ends[-1] if ends else 0), "words follow the last segment"
    return [word_bytes(words[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
