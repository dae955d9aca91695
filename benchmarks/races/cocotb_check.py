"""A conventional cocotb test of the U/V core: the golden model steps once for each symbol taken.

It checks A, B, the bytes, the segment's end and `error`. OPS names the operations, and
SECONDS_FILE a file for the time that the loop took.
"""

import os
import time
from collections import deque
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from renorm.golden import UvOp, UvParams
from renorm.sim.coders import coder_of

PARAMS = UvParams()


@cocotb.test()
async def every_symbol(dut: Any) -> None:
    ops = np.load(os.environ["OPS"])
    payloads = coder_of(PARAMS).pack(PARAMS, ops).payloads
    waiting = deque(zip(ops.tolist(), payloads.view("<u8")[:, 0].tolist(), strict=True))
    encoder, output = PARAMS.encoder(), bytearray()
    word_bytes = len(dut.o__payload) // 8
    widths: deque[int] = deque()
    lows: deque[int] = deque()
    probes = [(dut.probe_A_valid, dut.probe_A, widths), (dut.probe_B_valid, dut.probe_B, lows)]

    dut.rst.value, dut.i__valid.value, dut.o__ready.value = 1, 0, 1
    dut.i__payload.value = waiting[0][1]
    Clock(dut.clk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.clk, 4)
    dut.rst.value, dut.i__valid.value = 0, 1

    edge, wall, cpu = RisingEdge(dut.clk), time.perf_counter(), time.process_time()
    for _ in range(2 * len(ops) + 100):
        await edge
        assert not dut.error.value
        if waiting and dut.i__ready.value:
            op, _ = waiting.popleft()
            encoder.step(*op)
            if op[0] == UvOp.SYMBOL:
                widths.append(encoder.width)
                lows.append(encoder.low)
            if waiting:
                dut.i__payload.value = waiting[0][1]
            else:
                dut.i__valid.value = 0
        for valid, probe, expected in probes:
            if valid.value and expected:
                assert int(probe.value) == expected.popleft()
        if dut.o__valid.value:
            word = int(dut.o__payload.value)
            last, count = divmod(word >> 8 * word_bytes, 1 << word_bytes.bit_length())
            output += word.to_bytes(word_bytes + 1, "little")[:count]
            if last:
                break
    else:
        raise AssertionError("the segment never ended")
    assert not (waiting or widths or lows) and output == encoder.output.data
    seconds = time.perf_counter() - wall, time.process_time() - cpu
    Path(os.environ["SECONDS_FILE"]).write_text("{} {}".format(*seconds))
