"""cocotb tests that plant faults in `faulty_dut.sv`, and expect the kit to name each."""

import cocotb
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from renorm.golden.coders.cabac import CabacParams
from renorm.host.errors import InputError
from renorm.sim.cocotb import Driver, Monitor, Scoreboard
from renorm.sim.corners import random_ops

PARAMS = CabacParams()
OPS = random_ops(PARAMS, 150, segment=20)


async def start(dut, fault, fields=("op", "ctx", "value")):
    Clock(dut.clk, 10, "ns").start()
    ports = {name: getattr(dut, f"in_{name}") for name in fields}
    driver = Driver(
        PARAMS, dut.clk, valid=dut.in_valid, ready=dut.in_ready, fields=ports, stall=0.2
    )
    dut.fault.value, dut.stateless.value, dut.rst.value = fault, "state" in fields, 1
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    outputs = {name: getattr(dut, f"out_{name}") for name in ("valid", "ready", "data", "count")}
    monitor = Monitor(dut.clk, **outputs, last=dut.out_last, stall=0.5)
    return Scoreboard(driver, monitor, patience=100)


@cocotb.test()
async def columns_and_contexts_that_outlast_a_check(dut):
    scoreboard = await start(dut, 0)
    await scoreboard.check(OPS)
    await scoreboard.check([(0, OPS[0, 1], 1)] * 20)  # and a segment left open


@cocotb.test()
async def states_and_flags(dut):
    scoreboard = await start(dut, 0, ("state", "mps", "value", "bypass", "terminate"))
    await scoreboard.check(OPS)


@cocotb.test()
async def unknown_field(dut):
    with pytest.raises(InputError, match="no field 'p': cabac has word, op, ctx, value"):
        Driver(PARAMS, dut.clk, valid=dut.in_valid, fields={"p": dut.in_op})


def planted(fault, message):
    @cocotb.xfail(raises=pytest.RaisesExc(AssertionError, match=message))
    @cocotb.test(name=f"fault_{fault}")
    async def test(dut):
        await (await start(dut, fault)).check(OPS)

    return test


wrong_byte = planted(1, r"wrong byte: expected 0x.., got 0x.. \(byte 0, settled by input")
unknown = planted(2, "X or Z on out_data")
handshake = planted(3, "an output word was (changed|withdrawn) before it was taken")
hang = planted(4, "hang: no transfer in 100 cycles")
no_end = planted(5, "the end of a segment was not marked")
false_end = planted(6, "an end was marked where no segment ends")
