import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renorm.golden import CabacDecoder, CabacParams, InputError, MqDecoder, MqOp, MqParams, encode
from renorm.sim.corners import joined, random_ops, suite
from support.bulk import compiled, counting, outcome, state_of
from support.recordings import recording

pytest.importorskip("numba")

DECODERS = {CabacParams(): CabacDecoder, MqParams(): MqDecoder}
# Bytes that markers, stuffing and the ends of the interval are made of.
NOISE = st.lists(st.sampled_from([0, 0x7F, 0x8F, 0x90, 0xFF]) | st.integers(0, 255), max_size=40)
FIELDS = st.sampled_from([-1, 0, 1, 2, 3, 4, 94, 128, 1023, 1024, 2**31 - 1])


def without_values(params, ops):
    hidden = ops.copy()
    hidden[params.is_symbol(ops), 2] = 0
    return hidden


def assert_decodes(params, ops, data):
    hidden = without_values(params, ops)
    if isinstance(params, CabacParams):
        assert np.array_equal(CabacDecoder(params, data).run(hidden), ops)
        return
    decoder, ends = MqDecoder(params, b""), [0, *params.encoder().run(ops).ends]
    flushes = [-1, *np.flatnonzero(ops[:, 0] == MqOp.FLUSH)]
    for k in range(1, len(ends)):
        decoder.start(data[ends[k - 1] : ends[k]])
        span = slice(flushes[k - 1] + 1, flushes[k])
        assert np.array_equal(decoder.run(hidden[span]), ops[span])


@pytest.mark.parametrize(
    ("params", "name"),
    [(CabacParams(), "h264_intra_qp22"), (CabacParams(), "hevc_small"), (MqParams(), "j2k_small")],
)
def test_the_kernels_alone_recover_recorded_bins(params, name):
    with compiled(True), counting(DECODERS[params], "step") as step:
        assert_decodes(params, *recording(params, name))
    assert not step.called


@pytest.mark.parametrize("params", [CabacParams(), MqParams(), MqParams(termination="jbig2")])
def test_every_corner_comes_back(params):
    with compiled(True):
        ops = joined(suite(params, max_run=300, reserved=True))
        assert_decodes(params, ops, encode(params, ops))


@pytest.mark.parametrize("params", DECODERS)
@settings(max_examples=150)
@given(NOISE, st.integers(0, 50), st.integers(0, 200), st.none() | st.tuples(*[FIELDS] * 3))
def test_any_bytes_give_the_plain_bins_or_refusal(params, noise, seed, cut, stray):
    ops = random_ops(params, 200, seed=seed, segment=60)
    ops = ops[ops[:, 0] != MqOp.FLUSH] if isinstance(params, MqParams) else ops
    plain, mixed = (DECODERS[params](params, bytes(noise)) for _ in range(2))
    for piece in (ops[:cut], [stray] if stray else [], ops[cut:]):
        expected = outcome(False, plain.run, piece)
        assert outcome(True, mixed.run, piece) == expected
        assert state_of(mixed) == state_of(plain)
        if isinstance(expected, str):
            break


@pytest.mark.parametrize("following", [0x7F, 0x80, 0x8F, 0x90, 0xFF])
def test_a_byte_after_0xff_is_data_or_a_marker(following):
    ops = [(MqOp.INIT, 0, 92), *[(MqOp.BIN, 0, 0)] * 60]
    plain, mixed = (MqDecoder(MqParams(), bytes([5, 0xFF, following, 1, 2])) for _ in range(2))
    assert outcome(True, mixed.run, ops) == outcome(False, plain.run, ops)
    assert state_of(mixed) == state_of(plain)


def test_a_flush_is_refused_with_its_remedy():
    with pytest.raises(InputError, match=r"operation 1: .* `start`"):
        MqDecoder(MqParams(), b"").run([(MqOp.INIT, 0, 0), (MqOp.FLUSH, 0, 0)])
