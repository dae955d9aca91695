"""cocotb tests of the small VVC encoders in support/foreign."""

import os

import cocotb
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from renorm.golden import VvcParams
from renorm.sim.cocotb import Driver, Monitor, Scoreboard
from renorm.sim.corners import random_ops

PARAMS = VvcParams(contexts=16)


async def start(dut, swapped=None):
    Clock(dut.clk, 10, "ns").start()
    names = [*os.environ["FIELDS"].split(), "bypass", "terminate"]
    fields = {name: getattr(dut, f"in_{name}") for name in names} | {"value": dut.in_bin}
    if swapped:
        fields["level"] = fields.pop(swapped)
    driver = Driver(PARAMS, dut.clk, valid=dut.in_valid, ready=dut.in_ready, fields=fields)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    ports = {"valid": dut.out_valid, "ready": dut.out_ready, "data": dut.out_byte}
    return Scoreboard(driver, Monitor(dut.clk, **ports, last=dut.out_last, stall=0.3), patience=100)


@cocotb.test()
async def right_fields_pass(dut):
    await (await start(dut)).check(random_ops(PARAMS, 200, segment=40))


@cocotb.test()
async def a_wrong_field_fails(dut):
    scoreboard = await start(dut, os.environ["FIELDS"].split()[0])
    with pytest.raises(AssertionError, match="wrong byte"):
        await scoreboard.check(random_ops(PARAMS, 200, segment=40))
