"""The top level that puts a self-test on a board's pins."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Module, Signal
from amaranth.lib import io

from renorm.rtl.wrappers.selftest import SelfTest

# The block RAM of an iCE40 reads as zeros for some microseconds after configuration.
RESET_CYCLES = 512


class BoardTop(Elaboratable):
    """Runs `test` on the platform's default clock. LED 0 shows a failure, `green_led` a pass."""

    def __init__(self, test: SelfTest, *, green_led: int = 1) -> None:
        self.test = test
        self.green_led = green_led

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.test = test = self.test
        uart = platform.request("uart", 0, dir="-")
        m.submodules.clock = clock = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
        for name, port, value in (
            ("red", platform.request("led", 0, dir="-"), test.failed),
            ("green", platform.request("led", self.green_led, dir="-"), test.passed),
            ("tx", uart.tx, test.tx),
        ):
            m.submodules[name] = pin = io.Buffer("o", port)
            m.d.comb += pin.o.eq(value)

        m.domains.sync = sync = ClockDomain()
        age = Signal(range(RESET_CYCLES + 1), reset_less=True)
        m.d.comb += [sync.clk.eq(clock.i), sync.rst.eq(age < RESET_CYCLES)]
        m.d.sync += age.eq(age + sync.rst)
        return m
