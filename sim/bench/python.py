"""Amaranth's own simulator: slow, but it needs no compiler."""

from collections.abc import Generator, Iterator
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
    TICKS_PER_NS = 1_000_000

    def __init__(self, core: Core) -> None:
        self.interface = Interface.of(core)
        m = Module()
        m.submodules.core = core
        m.domains.sync = domain = ClockDomain()
        # One signal each way, because every access from the testbench costs a settling pass.
        inputs = Cat(domain.rst, core.o.ready, core.i.valid, core.i.payload)
        self.driven = Signal(len(inputs), init=1)
        self.row = Signal(32 * self.interface.columns)
        m.d.comb += [inputs.eq(self.driven), self.row.eq(_row(core, domain.rst))]
        # A core can be elaborated only once, so one simulator serves every run.
        self.simulator = Simulator(m)
        self.simulator.add_clock(CLOCK_NS * 1e-9)
        self._words: Iterator[int] = iter(())
        self._drive = Drive()
        self._used = False
        self._recorded: list[int] = []

    async def _testbench(self, ctx: Any) -> None:
        drive = self._drive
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
                following = next(self._words, None)
                word, valid = (word, False) if following is None else (following, True)
            ready = state >> 32 >= drive.threshold
            ctx.set(self.driven, word << 3 | valid << 2 | ready << 1 | reset)
            *_, row = await ctx.tick().sample(self.row)
            self._recorded.append(row)
            if valid and row & Flag.IN_READY:
                valid, accepted = False, accepted + 1

    def run(self, payloads: Payloads, drive: Drive) -> Generator[Cycles, None, None]:
        words = (word.tobytes() for chunk in payloads for word in chunk)
        self._words = (int.from_bytes(word, "little") for word in words)
        self._drive, self._recorded = drive, []
        if self._used:
            self.simulator.reset()
        else:
            self.simulator.add_testbench(self._testbench)
        self._used = True
        first, running, size = 0, True, self.interface.columns
        with self.simulator.write_vcd(str(drive.vcd)) if drive.vcd else nullcontext():
            while running:
                running = self.simulator.advance()
                if len(self._recorded) >= _BATCH or not running:
                    data = b"".join(row.to_bytes(4 * size, "little") for row in self._recorded)
                    yield Cycles(
                        self.interface, np.frombuffer(data, "<u4").reshape(-1, size), first
                    )
                    first += len(self._recorded)
                    self._recorded.clear()
