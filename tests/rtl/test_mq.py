# amaranth: UnusedElaboratable=no
"""The MQ core and its stages, against recorded bytes and the standards' flowcharts."""

import io

import numpy as np
import pytest

from renorm.golden import InputError, MqOp, MqParams, MqTermination
from renorm.rtl.mq import MqCore
from renorm.rtl.mq.splitter import Splitter
from renorm.rtl.mq.writer import ByteWriter
from renorm.sim import simulate, verify
from renorm.sim.corners import suite
from support.mq_reference import H2_JBIG2, H2_OPS, MqReference
from support.recordings import BUNDLED_MQ, FURTHER_MQ, recording
from support.stage_bench import segments_of, stream_through

PARAMS = MqParams()


def check_recording(name, folder, stall):
    ops, data = recording(PARAMS, name, folder)
    output = io.BytesIO()
    result = verify(PARAMS, ops, sim="verilator", stall=stall, sink=output.write)
    assert result.passed, result.failure
    assert output.getvalue() == data
    if not stall and name.startswith("j2k_loss"):
        assert result.symbols_per_cycle >= 0.98


@pytest.mark.needs("verilator")
@pytest.mark.parametrize("stall", [0, 0.3])
@pytest.mark.parametrize("name", BUNDLED_MQ)
def test_bundled_recording(name, stall):
    check_recording(name, None, stall)


@pytest.mark.needs("verilator")
@pytest.mark.parametrize("stall", [0, 0.3])
@pytest.mark.parametrize("name", FURTHER_MQ)
def test_further_recording(name, stall, traces_dir):
    check_recording(name, traces_dir, stall)


@pytest.mark.parametrize(("termination", "length"), [("jbig2", 30), ("jpeg2000", 28)])
def test_published_sequence(termination, length):
    assert simulate(MqParams(termination=termination), H2_OPS, sim="amaranth") == H2_JBIG2[:length]


@pytest.mark.needs("verilator")
@pytest.mark.parametrize("termination", [MqTermination.JPEG2000, MqTermination.JBIG2])
def test_corners(termination):
    params = MqParams(termination=termination)
    ops = np.concatenate([corner.ops for corner in suite(params)])
    reference = MqReference(ops.tolist(), termination)
    reference.assert_reached_every_case()
    # Bytes are few, so only a slow reader pushes back through every stage.
    for stall in (0, 0.5, 0.9):
        assert simulate(params, ops, sim="verilator", stall=stall) == reference.data


@pytest.mark.needs("verilator")
@pytest.mark.parametrize(("index", "cycles"), [(38, 1), (39, 2), (44, 2), (45, 3)])
def test_cycles_that_an_lps_takes(index, cycles):
    inits = [(MqOp.INIT, ctx, 2 * index) for ctx in range(500)]
    rows = [*inits, *((MqOp.BIN, ctx, 1) for ctx in range(500)), PARAMS.CLOSE]
    result = verify(PARAMS, rows, sim="verilator")
    assert result.passed and 0 < result.cycles - 500 - 500 * cycles < 20


def test_splitter_keeps_each_shift_and_adds_once():
    steps = [{"addend": 100 + shift, "shift": shift} for shift in range(16)]
    pieces = iter(stream_through(Splitter(), steps, stall=0.3).outputs)
    for step in steps:
        parts = [next(pieces)]
        while parts[-1]["more"]:
            parts.append(next(pieces))
        assert sum(part["shift"] for part in parts) == step["shift"]
        assert [part["addend"] for part in parts] == [step["addend"]] + [0] * (len(parts) - 1)
    assert next(pieces, None) is None


@pytest.mark.parametrize(
    ("termination", "expected"), [("jpeg2000", "1334 56"), ("jbig2", "1334FFAC 56FFAC")]
)
def test_writer_marks_the_last_real_byte(termination, expected):
    cuts = [{"byte": 0x12}, {"byte": 0x34, "carry": 1, "last": 1}]
    cuts += [{"byte": 0x56}, {"byte": 0xFF, "last": 1}]
    result = stream_through(ByteWriter(termination=termination), cuts, stall=0.5)
    assert segments_of(result.outputs) == [bytes.fromhex(part) for part in expected.split()]


def test_the_core_refuses_predictable_termination():
    with pytest.raises(InputError, match="no predictable termination, only jpeg2000 and jbig2"):
        MqCore(MqParams(termination="predictable"))
