"""The golden MQ-coder against recorded streams and the standards' flowcharts."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renorm.golden import InputError, MqDecoder, MqOp, MqParams, MqTermination, encode
from renorm.sim.corners import random_ops, suite
from support.mq_reference import H2_JBIG2, H2_OPS, MqReference
from support.recordings import BUNDLED_MQ, FURTHER_MQ, recording

PARAMS = MqParams()
BIN, INIT, FLUSH = MqOp.BIN, MqOp.INIT, MqOp.FLUSH


def decoded(ops, data, ends):
    """`ops` with every bin replaced by what the decoder finds in `data`."""
    segments = (data[start:end] for start, end in pairwise([0, *ends]))
    decoder, rows = MqDecoder(PARAMS, next(segments)), []
    for op, ctx, value in ops:
        if op == INIT:
            decoder.contexts.init(ctx, value)
        elif op == BIN:
            value = decoder.bin(ctx)
        else:
            decoder.start(next(segments, b""))
        rows.append([op, ctx, value])
    return rows


def check_against_reference(params, ops):
    rows = np.asarray(ops).tolist()
    reference = MqReference(rows, params.termination)
    coded = params.encoder().run(rows, ["A", "C", "CT", "B"])
    assert coded.data == reference.data
    assert coded.ends.tolist() == reference.ends
    assert np.array_equal(np.column_stack(list(coded.registers.values())), reference.registers)
    assert decoded(rows, coded.data, reference.ends) == rows
    return reference


def check_recording(name, folder):
    ops, data = recording(PARAMS, name, folder)
    assert check_against_reference(PARAMS, ops).data == data


@pytest.mark.parametrize("name", BUNDLED_MQ)
def test_bundled_recording(name):
    check_recording(name, None)


@pytest.mark.parametrize("name", FURTHER_MQ)
def test_further_recording(name, traces_dir):
    check_recording(name, traces_dir)


@pytest.mark.parametrize(("termination", "length"), [("jbig2", 30), ("jpeg2000", 28)])
def test_published_sequence(termination, length):
    reference = check_against_reference(MqParams(termination=termination), H2_OPS)
    assert reference.data == H2_JBIG2[:length]


@pytest.mark.parametrize("termination", [MqTermination.JPEG2000, MqTermination.JBIG2])
def test_corners(termination):
    params = MqParams(termination=termination)
    ops = np.concatenate([corner.ops for corner in suite(params)])
    check_against_reference(params, ops).assert_reached_every_case()


@pytest.mark.parametrize(("termination", "data"), [("jbig2", "FF7FFFAC"), ("jpeg2000", "FF7F")])
def test_empty_segment(termination, data):
    assert encode(MqParams(termination=termination), [PARAMS.CLOSE] * 2) == bytes.fromhex(data) * 2


def test_predictable_termination_as_openjpeg_writes_it():
    # Each code-block's length and last bytes from `opj_compress -n 3 -M 16` on this picture.
    lengths = [66, 52, 55, 58, 159, 166, 162]
    tails = ["15d046", "74d2ee", "59181a", "e0584c", "f42fb8", "6d5d59", "ab6ff4"]
    params = MqParams(termination="predictable")
    coded = params.encoder().run(recording(PARAMS, "j2k_small")[0])
    assert np.diff(coded.ends, prepend=0).tolist() == lengths
    assert [coded.data[end - 3 : end].hex() for end in coded.ends] == tails


def test_predictable_segments_may_have_no_bytes():
    params = MqParams(termination="predictable")
    ops = np.concatenate([corner.ops for corner in suite(params, only=["empty", "flushes"])])
    coded = params.encoder().run(ops)
    empty = np.diff(coded.ends, prepend=0) == 0
    has_bins = np.diff(np.cumsum(ops[:, 0] == BIN)[ops[:, 0] == FLUSH], prepend=0) > 0
    assert empty[~has_bins].all() and empty[has_bins].any()
    assert decoded(ops.tolist(), coded.data, coded.ends) == ops.tolist()


def test_stream_in_pieces():
    ops, encoder = random_ops(PARAMS, 3000, segment=200), PARAMS.encoder()
    pieces = [encoder.run(piece).data for piece in np.array_split(ops, 97)]
    assert b"".join(pieces) == MqReference(ops.tolist()).data


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((BIN, 1, 0), "not initialised"),
        ((BIN, 1024, 0), "out of range"),
        ((INIT, 0, 94), "from 0 to 93"),
        ((BIN, 0, 2), "0 or 1"),
        ((3, 0, 0), "unknown operation"),
    ],
)
def test_illegal_operation(row, message):
    with pytest.raises(InputError, match=message):
        encode(PARAMS, [(INIT, 0, 0), row, PARAMS.CLOSE])


@pytest.mark.parametrize("length", range(4, 28, 3))
def test_cut_data_decodes_as_if_a_marker_followed(length):
    # JPEG 2000 truncates code-blocks on purpose, so a cut is no error.
    cut = H2_JBIG2[:length]
    rows = decoded(H2_OPS, cut, [length])
    assert rows == decoded(H2_OPS, cut + b"\xff\xac\x12\x34", [length + 4])
    settled = PARAMS.encoder().run(H2_OPS, ["settled"]).registers["settled"]
    safe = int(np.searchsorted(settled, 8 * (length - 4), side="right"))
    assert safe > 1 and rows[:safe] == H2_OPS[:safe]


def test_decoder_refuses_a_value_outside_the_interval():
    # The carry in the stuffed byte lifts the value to 1 or more.
    with pytest.raises(InputError, match="corrupt"):
        decoded(H2_OPS, b"\xff\x8f\x00\x00", [4])


@given(st.lists(st.sampled_from([0, 0x7F, 0x80, 0x8F, 0x90, 0xFF]) | st.integers(0, 255)))
def test_any_data_gives_bins_or_a_plain_error(data):
    with suppress(InputError):
        rows = decoded(H2_OPS, bytes(data), [len(data)])
        assert all(value in (0, 1) for _, _, value in rows)
