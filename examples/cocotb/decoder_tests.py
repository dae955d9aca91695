"""The cocotb tests of examples/faulty_decoder. `run.py --decoder` runs them."""

import os
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from renorm.golden.coders.cabac import CabacParams
from renorm.sim.cocotb import Answers, DecoderScoreboard, Driver, Feeder
from renorm.sim.corners import suite

PARAMS = CabacParams(contexts=512, decoder=True)
CORNERS = suite(PARAMS, only=os.environ.get("CORNERS", "*").split())


@cocotb.test()
@cocotb.parametrize(stall=[0.0, 0.3])
async def corners(dut: Any, stall: float) -> None:
    Clock(dut.clk, 10, "ns").start()
    fields = {
        "init": dut.req_init,
        "bypass": dut.req_bypass,
        "terminate": dut.req_terminate,
        "ctx": dut.req_ctx,
        "value": dut.req_state,  # of an init: a bin's value is not given away
    }
    driver = Driver(
        PARAMS, dut.clk, valid=dut.req_valid, ready=dut.req_ready, fields=fields, stall=stall
    )
    feeder = Feeder(
        PARAMS, dut.clk, valid=dut.byte_valid, ready=dut.byte_ready, data=dut.byte_data, stall=stall
    )
    answers = Answers(
        dut.clk, valid=dut.bin_valid, ready=dut.bin_ready, value=dut.bin_value, stall=stall
    )
    scoreboard = DecoderScoreboard(driver, feeder, answers)
    for corner in filter(scoreboard.can_play, CORNERS):
        # Nothing marks this core's segments, so it has read on past the last corner's bytes.
        dut.rst_n.value = 0
        await ClockCycles(dut.clk, 4)
        dut.rst_n.value = 1
        await scoreboard.check(corner)
