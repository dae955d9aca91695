import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renorm.golden import UvDecoder, UvParams, UvTermination
from renorm.golden.models import AdaptiveTable, FixedTable, MarkovModel, ModelChoice
from support.bulk import compiled, counting, outcome, state_of

pytest.importorskip("numba")

CHOICES = [
    ModelChoice("static"),
    ModelChoice("conditional"),
    ModelChoice("conditional", order=2),
    ModelChoice("adaptive"),
    ModelChoice("adaptive", order=1),
    ModelChoice("packet", packet=64),
    ModelChoice("binary", binarisation="exp-golomb"),
    ModelChoice("binary-adaptive", binarisation="huffman"),
]


@st.composite
def jobs(draw):
    """Parameters, a model, and a message that leaves some of its letters unused."""
    U, V = (draw(st.sampled_from([2, 24]) | st.integers(2, 24)) for _ in range(2))
    params = UvParams(U=U, V=V, termination=draw(st.sampled_from(UvTermination)))
    letters = draw(st.integers(1, min(2**V, 40)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    symbols = rng.choice(letters, draw(st.integers(1, 300)), p=rng.dirichlet([0.3] * letters))
    return params, draw(st.sampled_from(CHOICES)).fit(symbols, letters, V), symbols


def decoded(wanted, params, model, data, count):
    decoder, model = UvDecoder(params, data), model.fresh()
    return outcome(wanted, model.decode_piece, decoder, count), state_of(decoder), state_of(model)


@settings(max_examples=150)
@given(jobs())
def test_both_ways_give_the_same_bytes_symbols_and_state(job):
    params, model, symbols = job
    data = outcome(False, model.encode, params, symbols)
    assert outcome(True, model.encode, params, symbols) == data
    found = decoded(True, params, model, data, len(symbols))
    assert found[0] == symbols.tolist()
    assert found == decoded(False, params, model, data, len(symbols))


@settings(max_examples=200)
@given(jobs(), st.lists(st.just(255) | st.integers(0, 255), max_size=30).map(bytes))
def test_any_bytes_give_the_plain_symbols_or_refusal(job, data):
    params, model, symbols = job
    job = params, model, data, len(symbols)
    assert decoded(True, *job) == decoded(False, *job)


@pytest.mark.parametrize(("letters", "V"), [(2, 2), (17, 24), (256, 8), (300, 16)])
def test_counts_are_halved_alike(letters, V):
    symbols = (np.random.default_rng(0).zipf(1.2, 8000) * 7 % letters).astype(np.int32)
    plain, mixed = AdaptiveTable(1, letters, V), AdaptiveTable(1, letters, V)
    assert outcome(True, mixed.operations, 0, symbols) == outcome(
        False, plain.operations, 0, symbols
    )
    assert state_of(mixed) == state_of(plain)
    assert plain.totals[0] < len(symbols) * plain.INCREMENT

    params, model = UvParams(U=24, V=V), MarkovModel(plain)
    found, _, after = decoded(True, params, model, model.encode(params, symbols), len(symbols))
    assert found == symbols.tolist()
    assert after["table"] == state_of(plain)


@pytest.mark.parametrize("choice", CHOICES[:5] + CHOICES[6:], ids=str)
def test_the_kernels_alone_code_a_long_message(choice):
    symbols = np.random.default_rng(1).zipf(1.3, 150_000) % 50
    params, model = UvParams(), choice.fit(symbols, 50, 16)
    with compiled(True), counting(UvDecoder, "consume") as read:
        with counting(AdaptiveTable, "update") as update:
            found = model.decode_array(params, model.encode(params, symbols), len(symbols))
    assert np.array_equal(found, symbols)
    assert not read.called and not update.called


@pytest.mark.parametrize("last", [0, 1, 2, 3])
@pytest.mark.parametrize("run", [30, 31, 32, 33, 5000])
def test_a_static_message_with_a_long_outstanding_run(run, last):
    params, model = UvParams(V=4), MarkovModel(FixedTable([[4, 8, 4, 0]], 4))
    straddling = model.decode(params, b"\x80" + bytes(1000), run)
    symbols = [*straddling, last, *straddling]
    assert outcome(True, model.encode, params, symbols) == outcome(
        False, model.encode, params, symbols
    )


def test_a_first_symbol_has_a_row_of_its_own():
    params, symbols = UvParams(V=4), [1, 1, 0, 1, 0, 0]
    model = MarkovModel(FixedTable([[15, 1], [3, 9], [0, 5]], 4), 1)
    data = outcome(False, model.encode, params, symbols)
    assert outcome(True, model.encode, params, symbols) == data
    assert outcome(True, model.decode, params, data, len(symbols)) == symbols
    assert "probability 0" in outcome(True, model.encode, params, [0])


@pytest.mark.parametrize("table", [FixedTable([[1, 2]], 4), AdaptiveTable(1, 2, 4)])
@pytest.mark.parametrize(("context", "symbol"), [(1, 0), (2**30, 0), (0, 2), (0, 2**30)])
def test_a_kernel_never_reads_outside_its_table(table, context, symbol):
    with compiled(True), pytest.raises(IndexError):
        table.fresh().operations(context, np.array([symbol], np.int32))
