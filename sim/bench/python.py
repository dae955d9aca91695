"""Amaranth's own simulator: slow, but it needs no compiler."""

from collections.abc import Generator
from contextlib import nullcontext
from typing import Any

import numpy as np
from amaranth import Cat, ClockDomain, Const, Module, Signal, Value
from amaranth.sim import Simulator

from renorm.rtl.core import Core
from renorm.sim.bench.cycles import Cycles, Flag, Interface, pieces
from renorm.sim.bench.drive import CLOCK_NS, RESET_CYCLES, Bench, Drive, Payloads

_BATCH = 32  # cycles between two looks by the scoreboard
_MASK = (1 << 64) - 1


def _padded(value: Any, bits: int) -> Value:
    value = Value.cast(value)
    return Cat(value, Const(0, bits - len(value)))


def _row(core: Core, reset: Value) -> Value:
    word = core.o.payload
    flags = [core.i.valid, core.i.ready, core.o.valid, core.o.ready, word.last, core.error]
    valid = [getattr(core, f"probe_{register}_valid") for register in core.probes]
    values = [word.data, *(getattr(core, f"probe_{register}") for register in core.probes)]
    return Cat(
        *flags,
        Const(0, 1),
        reset,
        _padded(word.count, 8),
        _padded(Cat(valid), 16),
        *(_padded(value, 32 * pieces(len(value))) for value in values),
    )


class AmaranthBench(Bench):
    NAME = "amaranth"
    SCOPE = "bench.top.core"

    def __init__(self, core: Core) -> None:
        self.core = core
        self.interface = Interface.of(core)

    def run(self, payloads: Payloads, drive: Drive) -> Generator[Cycles, None, None]:
        core, m = self.core, Module()
        m.submodules.core = core
        m.domains.sync = domain = ClockDomain()
        # One signal each way, because every access from the testbench costs a settling pass.
        inputs = Cat(domain.rst, core.o.ready, core.i.valid, core.i.payload)
        driven, row = Signal(len(inputs), init=1), Signal(32 * self.interface.columns)
        m.d.comb += [inputs.eq(driven), row.eq(_row(core, domain.rst))]

        words = (int.from_bytes(word.tobytes(), "little") for chunk in payloads for word in chunk)
        recorded: list[int] = []

        async def testbench(ctx: Any) -> None:
            state, reset_after = drive.random_state, drive.reset_after
            word, valid, accepted = 0, False, 0
            for cycle in range(drive.cycles):
                state ^= state << 13 & _MASK
                state ^= state >> 7
                state ^= state << 17 & _MASK
                reset = cycle < RESET_CYCLES or accepted == reset_after
                if accepted == reset_after:
                    reset_after = -1
                if not (valid or reset or state & 0xFFFF_FFFF < drive.threshold):
                    following = next(words, None)
                    word, valid = (word, False) if following is None else (following, True)
                ready = state >> 32 >= drive.threshold
                ctx.set(driven, word << 3 | valid << 2 | ready << 1 | reset)
                *_, sample = await ctx.tick().sample(row)
                recorded.append(sample)
                if valid and sample & Flag.IN_READY:
                    valid, accepted = False, accepted + 1

        simulator = Simulator(m)
        simulator.add_clock(CLOCK_NS * 1e-9)
        simulator.add_testbench(testbench)
        with simulator.write_vcd(str(drive.vcd)) if drive.vcd else nullcontext():
            first, running = 0, True
            while running:
                running = simulator.advance()
                if len(recorded) >= _BATCH or not running:
                    size = self.interface.columns
                    data = b"".join(sample.to_bytes(4 * size, "little") for sample in recorded)
                    yield Cycles(
                        self.interface, np.frombuffer(data, "<u4").reshape(-1, size), first
                    )
                    first += len(recorded)
                    recorded.clear()
