"""Drives a decoder core in Amaranth's simulator, in open loop and with any payloads at all."""

import random
from dataclasses import dataclass, field

from amaranth.sim import Simulator

QUIET_CYCLES = 40


@dataclass
class Decoded:
    values: list = field(default_factory=list)
    request_cycles: list = field(default_factory=list)
    value_cycles: list = field(default_factory=list)
    word_cycles: list = field(default_factory=list)
    error_cycle: int | None = None


def words_of(segments, word_bytes, *, empty_last=False):
    """With `empty_last`, a segment that fills its words ends in one more, with no bytes."""
    words = []
    for data in segments:
        for at in range(0, max(len(data) + empty_last, 1), word_bytes):
            piece = data[at : at + word_bytes]
            padded = int.from_bytes(piece.ljust(word_bytes, b"\xa5"), "little")
            words.append({"data": padded, "count": len(piece), "last": 0})
        words[-1]["last"] = 1
    return words


def decode_through(core, requests, words, *, stalls=(0, 0, 0), seed=0, patience=QUIET_CYCLES):
    """Feed both inputs until all is quiet, with noise in the gaps, and check the stream rules.

    `stalls` has the chance of a stall for requests, for words and for values.
    """
    rng = random.Random(seed)
    result = Decoded()
    ports = (core.i, core.coded)
    waiting = [
        [port.payload.shape().const(item).as_bits() for item in reversed(items)]
        for port, items in zip(ports, (requests, words), strict=True)
    ]
    watched = core.i.ready, core.coded.ready, core.o.valid, core.o.payload.value, core.error

    async def bench(ctx):
        valid, offered, cycle, quiet = [False, False], None, 0, 0
        while quiet < patience:
            moving = False
            for k, port in enumerate(ports):
                if not valid[k]:
                    valid[k] = bool(waiting[k]) and rng.random() >= stalls[k]
                    moving |= bool(waiting[k])
                    payload = port.payload.as_value()
                    ctx.set(port.valid, valid[k])
                    ctx.set(
                        payload, waiting[k].pop() if valid[k] else rng.getrandbits(len(payload))
                    )
            ready = rng.random() >= stalls[2]
            ctx.set(core.o.ready, ready)
            _, _, *taken, out_valid, value, error = await ctx.tick().sample(*watched)

            if error and result.error_cycle is None:
                result.error_cycle = cycle
            assert error or result.error_cycle is None, "the error fell"
            if offered is not None:
                assert out_valid and value == offered, "a stalled output changed"
            else:
                assert not (error and out_valid), "a new word after the error"
            offered = value if out_valid and not ready else None
            if out_valid and ready:
                result.values.append(value)
                result.value_cycles.append(cycle)
            for k, cycles in enumerate((result.request_cycles, result.word_cycles)):
                if valid[k] and taken[k]:
                    cycles.append(cycle)
                    valid[k] = False
            quiet = 0 if moving or out_valid else quiet + 1
            cycle += 1

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return result
