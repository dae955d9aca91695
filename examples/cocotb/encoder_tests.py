"""The cocotb tests of a CABAC core with AXI4-Stream ports. `run.py` runs them."""

import os
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from renorm.golden.coders.cabac import CabacParams
from renorm.sim.cocotb import Driver, Monitor, Scoreboard
from renorm.sim.corners import suite

PARAMS = CabacParams()
CORNERS = suite(PARAMS, only=os.environ.get("CORNERS", "*").split())


@cocotb.test()
@cocotb.parametrize(stall=[0.0, 0.3])
async def corners(dut: Any, stall: float) -> None:
    Clock(dut.clk, 10, "ns").start()
    driver = Driver(
        PARAMS,
        dut.clk,
        valid=dut.s_axis_tvalid,
        ready=dut.s_axis_tready,
        fields={"word": dut.s_axis_tdata},
        stall=stall,
    )
    dut.rst.value = 1
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    monitor = Monitor(
        dut.clk,
        valid=dut.m_axis_tvalid,
        ready=dut.m_axis_tready,
        data=dut.m_axis_tdata,
        keep=dut.m_axis_tkeep,
        last=dut.m_axis_tlast,
        stall=stall,
    )
    scoreboard = Scoreboard(driver, monitor)
    for corner in CORNERS:
        await scoreboard.check(corner.ops, corner.name)
