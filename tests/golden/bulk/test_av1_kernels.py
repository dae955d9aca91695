import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renorm.golden import Av1CdfDecoder, Av1CdfParams, Av1Params
from renorm.sim.corners import Ending, joined, outstanding_run, random_ops, suite
from support.bulk import assert_alike, compiled, counting, outcome, state_of

pytest.importorskip("numba")

CDF = Av1CdfParams(contexts=5)
both = pytest.mark.parametrize("params", [Av1Params(), CDF], ids=lambda params: params.NAME)
ODD = [-(2**31), -1, 0, 1, 2, 3, 4, 5, 15, 16, 17, 32, 33, 32767, 32768, 32769, 2**31 - 1]


def spoiled(params, at, column, value):
    ops = random_ops(params, 100, seed=1, segment=1000)
    row = ops[at].copy()
    row[column % len(row)] = value
    return np.insert(ops, 60, row, axis=0)


@both
def test_a_stream_may_switch_at_any_operation(params):
    ops = random_ops(params, 1200, segment=4)
    assert_alike(params, np.array_split(ops, 500), lambda number: number % 3 != 1)
    runs = [outstanding_run(params, n, end, lead=n % 3) for n in range(24, 44) for end in Ending]
    assert_alike(params, runs)
    assert_alike(params, np.concatenate(runs[::7])[:, None])


@pytest.mark.slow
@both
def test_every_corner(params):
    ops = joined(suite(params, max_run=300))
    assert_alike(params, [ops])
    assert_alike(params, np.array_split(ops, 1000), traced=False)


@both
@settings(max_examples=120)
@given(st.integers(0, 30), st.integers(0, 7), st.sampled_from(ODD))
def test_any_operation_gets_the_plain_answer_or_refusal(params, at, column, value):
    assert_alike(params, [spoiled(params, at, column, value)])


@settings(max_examples=120)
@given(st.integers(0, 30), st.integers(0, 7), st.sampled_from(ODD), st.binary(max_size=60))
def test_the_decoder_on_any_request_and_any_bytes(at, column, value, data):
    ops = spoiled(CDF, at, column, value)[:-1]
    plain, fast = Av1CdfDecoder(CDF, data), Av1CdfDecoder(CDF, data)
    assert outcome(True, fast.run, ops) == outcome(False, plain.run, ops)
    assert state_of(fast) == state_of(plain)


@both
def test_the_kernels_do_the_work(params):
    ops, encoder = random_ops(params, 3000, segment=1 << 30), params.encoder()
    with compiled(True), counting(type(encoder), "step") as step:
        data = encoder.run(ops, ["low"]).data
    assert step.call_count < 30
    if params is CDF:
        with compiled(True), counting(Av1CdfDecoder, "step") as step:
            assert np.array_equal(Av1CdfDecoder(params, data).run(ops[:-1]), ops[:-1])
        assert not step.called
