import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renorm.golden import CabacParams, MqParams, MqTermination, UvEncoder, UvParams, UvTermination
from renorm.golden.coders.table import TableParams, loading
from renorm.golden.coders.vvc import VvcParams
from renorm.sim.corners import Ending, joined, outstanding_run, random_ops, suite
from support.bulk import assert_alike, compiled, counting
from support.uv_reference import operations, random_messages, reference_bytes

pytest.importorskip("numba")

WIDTHS = st.sampled_from([2, 24]) | st.integers(2, 24)
CONTEXTS = st.sampled_from([1, 3, 1024, 65536])
PARAMS = st.one_of(
    st.builds(UvParams, U=WIDTHS, V=WIDTHS, termination=st.sampled_from(UvTermination)),
    st.builds(TableParams, U=WIDTHS, V=WIDTHS, table_order=st.integers(0, 1)),
    st.builds(CabacParams, contexts=CONTEXTS),
    st.builds(MqParams, contexts=CONTEXTS, termination=st.sampled_from(MqTermination)),
)
EXTREMES = [
    *(UvParams(U=24, V=24, termination=termination) for termination in UvTermination),
    *(UvParams(), UvParams(U=2, V=2), UvParams(U=2, V=24), UvParams(U=24, V=2)),
    *(CabacParams(), VvcParams(), MqParams(), MqParams(termination="jbig2")),
]
ILLEGAL = [-(2**31), -1, 0, 1, 2, 3, 4, 94, 128, 255, 1024, 65536, 2**24, 2**31 - 1]


def name(params):
    return " ".join(params.flags())


@settings(max_examples=150)
@given(PARAMS, st.integers(0, 1000), st.lists(st.integers(0, 600), max_size=12), st.booleans())
def test_a_stream_may_switch_at_any_operation(params, seed, cuts, traced):
    pieces = np.split(random_ops(params, 600, seed=seed), sorted(cuts))
    assert_alike(params, pieces, lambda number: number % 3 != 1, traced)


@pytest.mark.parametrize("params", EXTREMES, ids=name)
def test_every_corner(params):
    ops = joined(suite(params, max_run=300, reserved=True))
    assert_alike(params, [ops])
    assert_alike(params, np.array_split(ops[-3000:], 1000), traced=False)


@pytest.mark.parametrize("ending", Ending)
@pytest.mark.parametrize("params", [UvParams(U=24, V=24), UvParams(), CabacParams()], ids=name)
def test_runs_of_every_length_around_a_word(params, ending):
    runs = [outstanding_run(params, bits, ending, seed=bits) for bits in range(16, 72)]
    assert_alike(params, runs)
    assert_alike(params, np.concatenate(runs[::7])[:, None], traced=False)


@pytest.mark.parametrize("lead", range(1, 9))
def test_the_longest_step_after_a_run_at_every_alignment(lead):
    params = UvParams(U=24, V=24)
    for bits in range(28, 44):
        *run, flush = outstanding_run(params, bits, Ending.FLUSH, lead=lead)
        for c in (0, 2**24 - 1):
            assert_alike(params, [[*run, (0, 1, c), flush]], traced=False)


@pytest.mark.parametrize("ending", Ending)
@pytest.mark.parametrize("params", [UvParams(), CabacParams()], ids=name)
def test_a_long_run_ends_in_a_call_of_a_few_operations(params, ending):
    ops = outstanding_run(params, 70_000, ending)
    assert_alike(params, [ops[:-100], *ops[-100:, None]], traced=False)


@settings(max_examples=150)
@given(PARAMS, st.integers(0, 4), st.sampled_from(ILLEGAL), st.sampled_from(ILLEGAL))
def test_any_operation_gets_the_plain_answer_or_refusal(params, op, first, second):
    ops = random_ops(params, 60, seed=1)
    assert_alike(params, [np.insert(ops, 40, (op, first, second), axis=0), ops])


@pytest.mark.parametrize("termination", UvTermination)
def test_the_widest_coder_against_unbounded_integers(termination):
    params = UvParams(U=24, V=24, termination=termination)
    messages = [*random_messages(24, 0, [0, 1, 300]), [(1, 2**24 - 1)] * 50, [(1, 0)] * 50]
    with compiled(True):
        assert params.encoder().run(operations(messages)).data == reference_bytes(params, messages)


@pytest.mark.parametrize("params", [UvParams(), CabacParams(), MqParams()], ids=name)
def test_the_kernel_does_the_work_across_its_blocks(params):
    ops = np.tile(random_ops(params, 3000, seed=2), (50, 1))
    encoder = params.encoder()
    with compiled(True), counting(type(encoder), "step") as step:
        whole = encoder.run(ops, ["settled"])
        assert step.call_count < len(ops) / 50
    with compiled(False):
        once = params.encoder().run(ops[: len(ops) // 50], ["settled"])
    assert whole.data == 50 * once.data
    shifts = 8 * len(once.data) * np.arange(50)[:, None]
    assert (whole.end_bits == (once.end_bits + shifts).ravel()).all()
    assert (whole.registers["settled"] == (once.registers["settled"] + shifts).ravel()).all()


@pytest.mark.parametrize("stray", [(0, 1, 0), (0, 3, 0), (0, 4, 0), (0, -1, 0), (1, 0, 0)])
@pytest.mark.parametrize("order", [0, 1])
def test_stretches_of_symbols_through_the_table(order, stray):
    params = TableParams(symbol_bits=2, table_order=order)
    ops = np.zeros((400, 3), np.int32)
    ops[:, 1] = np.random.default_rng(0).integers(0, 3, len(ops))
    loads = loading([[5, 900, 30_000], [1, 2, 3], [60_000, 7, 7]][: params.rows])
    assert_alike(params, [loads, np.insert(ops, 200, stray, axis=0), ops])
    with compiled(True), counting(type(params.encoder()), "step") as step:
        params.encoder().run(np.concatenate([loads, ops]))
    assert step.call_count == len(loads)


def test_a_subclass_keeps_its_own_step():
    class Mirrored(UvEncoder):
        def symbol(self, p, c):
            super().symbol(p, 2**self.params.V - p - c)

    with compiled(True):
        mirrored = Mirrored(UvParams()).run([(0, 1, 0)] * 20).data
        assert mirrored == UvEncoder(UvParams()).run([(0, 1, 65535)] * 20).data
