"""A core that tests itself from ROM, and tells the verdict."""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.rtl.core import Core
from renorm.rtl.wrappers.uart import UartSender


class Replay(wiring.Component):
    """Offers `words` from a ROM, round and round. `wraps` is high while it offers the last."""

    def __init__(self, shape: ShapeLike, words: Sequence[int]) -> None:
        self.words = words
        super().__init__({"o": Out(stream.Signature(shape)), "pause": In(1), "wraps": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        payload = Value.cast(self.o.payload)
        m.submodules.rom = rom = Memory(shape=len(payload), depth=len(self.words), init=self.words)
        read = rom.read_port()
        at_end = read.addr == len(self.words) - 1

        m.d.comb += payload.eq(read.data)
        m.d.comb += read.en.eq((self.o.ready | ~self.o.valid) & ~self.pause)
        with m.If(read.en):
            m.d.sync += [
                read.addr.eq(Mux(at_end, 0, read.addr + 1)),
                self.o.valid.eq(1),
                self.wraps.eq(at_end),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m


class SelfTest(wiring.Component):
    """Feeds `inputs` to `core` again and again, with random stalls, and expects `outputs`.

    Both hold whole port words. `inputs` must set every context that it uses and end a segment.

    Ports
    -----
    passed : Out(1)
        All of `outputs` came at least once, and nothing has failed.
    failed : Out(1)
        A word was wrong, the core raised `error`, or it stopped giving output. Stays until reset.
    tx : Out(1)
        From the first verdict on, lines of `label` and PASS or FAIL, at `divisor` cycles a bit.
    """

    def __init__(
        self, core: Core, inputs: Sequence[int], outputs: Sequence[int], *, label: str, divisor: int
    ) -> None:
        self.core = core
        self.source = Replay(core.i.payload.shape(), inputs)
        self.expected = Replay(core.o.payload.shape(), outputs)
        self.uart = UartSender(divisor=divisor)
        self.label = label
        # Even a run of outstanding bits as long as the whole input ends well within this.
        self.patience = 8 * len(inputs) + 256
        super().__init__({"passed": Out(1), "failed": Out(1), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        m.submodules.source = source = self.source
        m.submodules.expected = expected = self.expected

        # x^31 + x^28 + 1: no two rounds meet the same stalls.
        noise = Signal(31, init=0x2545F491)
        m.d.sync += noise.eq(Cat(noise[30] ^ noise[27], noise))
        taken = Signal()
        wiring.connect(m, source.o, core.i)
        m.d.comb += [
            source.pause.eq(noise[0] & noise[5] & noise[11]),
            core.o.ready.eq(expected.o.valid & (noise[17] | noise[26])),
            taken.eq(core.o.valid & core.o.ready),
            expected.o.ready.eq(taken),
        ]

        got, wanted = core.o.payload, expected.o.payload
        wrong_bytes = Cat(
            (wanted.count > lane) & (got.data ^ wanted.data).word_select(lane, 8).any()
            for lane in range(core.word_bytes)
        )
        wrong = wrong_bytes.any() | (got.count != wanted.count) | (got.last != wanted.last)
        idle = Signal(range(self.patience + 1))
        finished = Signal()
        m.d.sync += idle.eq(Mux(taken, 0, idle + 1))
        with m.If(taken & wrong | core.error | (idle == self.patience)):
            m.d.sync += self.failed.eq(1)
        with m.If(taken & expected.wraps):
            m.d.sync += finished.eq(1)
        m.d.comb += self.passed.eq(finished & ~self.failed)

        self._report(m)
        return m

    def _report(self, m: Module) -> None:
        m.submodules.uart = uart = self.uart
        good, bad = (f"{self.label} {verdict}\r\n".encode() for verdict in ("PASS", "FAIL"))
        column = Signal(range(len(good)))
        says_failed = Signal()
        letters = [Array(Const(letter, 8) for letter in line)[column] for line in (bad, good)]
        m.d.comb += [
            uart.i.valid.eq(self.passed | self.failed),
            uart.i.payload.eq(Mux(says_failed, *letters)),
            self.tx.eq(uart.tx),
        ]
        with m.If(uart.i.valid & uart.i.ready):
            m.d.sync += column.eq(Mux(column == len(good) - 1, 0, column + 1))
            # The verdict changes only between lines, which begin alike.
            with m.If(column == 0):
                m.d.sync += says_failed.eq(self.failed)
