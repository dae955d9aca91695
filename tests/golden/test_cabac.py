"""The golden CABAC against recorded streams and the standard's flowcharts."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renorm.golden import (
    CabacDecoder,
    CabacOp,
    CabacParams,
    InputError,
    encode,
    h264_state,
    hevc_state,
)
from renorm.sim.corners import Ending, outstanding_run, random_ops, suite
from support.cabac_reference import CabacReference
from support.recordings import BUNDLED_CABAC, FURTHER_CABAC, recording

PARAMS = CabacParams()
BIN, INIT, BYPASS, TERMINATE = CabacOp.BIN, CabacOp.INIT, CabacOp.BYPASS, CabacOp.TERMINATE


def decoded(ops, data):
    """`ops` with every bin replaced by what the decoder finds in `data`."""
    decoder, rows = CabacDecoder(PARAMS, data), []
    for op, ctx, value in ops:
        if op == INIT:
            decoder.contexts.init(ctx, value)
        elif op == BIN:
            value = decoder.bin(ctx)
        else:
            value = decoder.bypass() if op == BYPASS else decoder.terminate()
        rows.append([op, ctx, value])
    return rows


def check_recording(name, folder):
    ops, data = recording(PARAMS, name, folder)
    rows = ops.tolist()
    assert encode(PARAMS, ops) == data
    assert CabacReference(rows).data == data
    assert decoded(rows, data) == rows


def check_against_reference(ops):
    rows = np.asarray(ops).tolist()
    reference = CabacReference(rows)
    coded = PARAMS.encoder().run(rows, ["range", "low"])
    ranges, lows, _ = np.array(reference.registers).T
    assert coded.data == reference.data
    assert coded.ends.tolist() == reference.ends
    assert np.array_equal(coded.registers["range"], ranges)
    assert np.array_equal(coded.registers["low"] % 512, lows % 512)
    assert decoded(rows, coded.data) == rows
    return reference


@pytest.fixture(scope="module")
def corners():
    return np.concatenate([corner.ops for corner in suite(PARAMS, max_run=64)])


@pytest.mark.parametrize("name", BUNDLED_CABAC)
def test_bundled_recording(name):
    check_recording(name, None)


@pytest.mark.parametrize("name", FURTHER_CABAC)
def test_further_recording(name, traces_dir):
    check_recording(name, traces_dir)


def test_corners(corners):
    reference = check_against_reference(corners)
    assert reference.lookups >= set(product(range(63), range(4), (False, True)))


def test_low_and_outstanding_are_the_standards_registers(corners):
    traced = PARAMS.encoder().run(corners, ["range", "low", "outstanding"]).registers
    expected = CabacReference(corners.tolist()).registers
    assert np.array_equal(np.column_stack(list(traced.values())), expected)


@pytest.mark.parametrize("ending", Ending)
def test_run_of_70000_bits(ending):
    reference = check_against_reference(outstanding_run(PARAMS, 70_000, ending))
    cause = "flush" if ending.flushes else ending.replace("-", " ")
    assert reference.longest_run[cause] >= 70_000


def test_state_63_never_adapts():
    bins = [(BIN, 0, value) for value in (0, 1, 1, 0, 1)]
    reference = check_against_reference([(INIT, 0, 126), *bins, PARAMS.CLOSE])
    assert {state for state, _, _ in reference.lookups} == {63}


def test_empty_segment():
    # low = 508 and the stop bit: 1111 1110 1, padded.
    assert encode(PARAMS, [PARAMS.CLOSE] * 2) == bytes.fromhex("FE80 FE80")


def test_stream_in_pieces():
    ops, encoder = random_ops(PARAMS, 3000, segment=200), PARAMS.encoder()
    pieces = [encoder.run(piece).data for piece in np.array_split(ops, 97)]
    assert b"".join(pieces) == CabacReference(ops.tolist()).data


# (m, n) of mb_type in I slices, and the initValues of HEVC's first contexts in I slices.
H264_M_N = {3: (20, -15), 4: (2, 54), 5: (3, 74), 6: (-28, 127), 7: (-23, 104), 8: (-6, 53)}
HEVC_INIT_VALUES = {0: 153, 1: 200, 2: 139, 3: 141, 4: 157, 8: 184, 13: 63, 14: 111, 16: 94}


def recorded_states(name):
    ops, _ = recording(PARAMS, name)
    return {ctx: state for _, ctx, state in ops[ops[:, 0] == INIT][::-1].tolist()}


def test_h264_states_are_those_of_x264():
    recorded = recorded_states("h264_intra_qp22")
    for ctx, (m, n) in H264_M_N.items():
        assert h264_state(m, n, 22) == recorded[ctx]
    assert h264_state(*H264_M_N[3], 32) == recorded_states("h264_small")[3]


def test_hevc_states_are_those_of_libde265():
    recorded = recorded_states("hevc_intra_qp22")
    for ctx, init_value in HEVC_INIT_VALUES.items():
        assert hevc_state(init_value, 22) == recorded[ctx]


def test_initial_states_clip():
    assert [h264_state(0, n, 26) for n in (-50, 1, 63, 64, 126, 200)] == [124, 124, 0, 1, 125, 125]
    assert h264_state(20, 10, -12) == h264_state(20, 10, 0) == 2 * 53
    assert h264_state(16, 0, 80) == h264_state(16, 0, 51) == 2 * 12
    assert {hevc_state(154, qp) for qp in range(52)} == {1}  # HEVC's "equiprobable"
    with pytest.raises(InputError, match="initValue"):
        hevc_state(256, 26)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((BIN, 1, 0), "not initialised"),
        ((BIN, 1024, 0), "out of range"),
        ((INIT, -1, 0), "out of range"),
        ((INIT, 0, 128), "from 0 to 127"),
        ((BIN, 0, 2), "0 or 1"),
        ((BYPASS, 0, 2), "0 or 1"),
        ((TERMINATE, 0, -1), "0 or 1"),
        ((4, 0, 0), "unknown operation"),
    ],
)
def test_illegal_operation(row, message):
    with pytest.raises(InputError, match=message):
        encode(PARAMS, [(INIT, 0, 0), row, PARAMS.CLOSE])


def test_decoder_refuses_every_cut():
    rows = random_ops(PARAMS, 400, segment=150).tolist()
    data = encode(PARAMS, rows)
    for length in range(len(data)):
        with pytest.raises(InputError, match="cut short"):
            decoded(rows, data[:length])


def test_decoder_refuses_a_value_outside_the_interval():
    with pytest.raises(InputError, match="corrupt"):
        CabacDecoder(PARAMS, b"\xff\xff\xff").bypass()


@given(st.binary(max_size=40))
def test_any_data_gives_bins_or_a_plain_error(data):
    rows = random_ops(PARAMS, 100).tolist()
    with suppress(InputError):
        assert all(value in (0, 1) for op, _, value in decoded(rows, data) if op != INIT)
