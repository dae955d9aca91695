import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renorm.golden.coders.uv import UvParams, UvTermination
from renorm.golden.codes import EliasCode, entropy, entropy_rate
from renorm.golden.models import (
    AdaptiveTable,
    ContextModel,
    FixedTable,
    MarkovModel,
    ModelChoice,
    static_model,
)
from renorm.golden.models.base import SIDE
from renorm.golden.models.side import level_bits, levels_of, read_levels
from renorm.golden.pmf import normalise
from renorm.host.errors import InputError
from renorm.study.excess import excess_bound
from support.messages import MAIN_MODELS, MARKOV, MODELS, real_text, weights_and_message

DEFAULT = UvParams()


def all_params(least_V):
    return st.builds(
        UvParams,
        U=st.integers(2, 24),
        V=st.integers(least_V, 24),
        termination=st.sampled_from(UvTermination),
    )


def round_trip(model, params, message):
    data = model.encode(params, message)
    assert model.decode(params, data, len(message)) == list(message)
    return data


def test_mississippi():
    params, message = UvParams(U=4, V=4, termination="textbook"), map("MISP".index, "MISSISSIPPI")
    data = round_trip(static_model([1, 4, 4, 2], 4), params, list(message))
    assert f"{int.from_bytes(data):024b}" == "000001000111001010001" + "111"


@pytest.mark.parametrize("choice", MODELS, ids=str)
@settings(max_examples=15)
@given(weights_and_message(), all_params(3))
def test_round_trip(choice, case, params):
    counts, message = case
    round_trip(choice.fit(message, len(counts), params.V), params, message)


@pytest.mark.parametrize(
    ("pmf", "message"),
    [
        ([0.25, 0.25, 0.5], [2] * 4),
        ([0.15, 0.69, 0.15], [2, 1, 0]),
        ([1, 0, 1], [2, 0]),
        ([1], [0]),
    ],
)
@pytest.mark.parametrize("termination", UvTermination)
def test_awkward_pmfs(pmf, message, termination):
    for V in (2, 4, 16):
        round_trip(static_model(pmf, V), UvParams(V=V, termination=termination), message)


@pytest.mark.parametrize("choice", MODELS, ids=str)
def test_chunks_and_pieces_change_nothing(choice):
    message = np.unique(np.frombuffer(real_text(700), np.uint8), return_inverse=True)[1]
    letters, chunks = message.max() + 1, np.split(message, [0, 1, 2, 299, 301])
    whole = np.concatenate(list(choice.fit(message, letters, 16).operations([message])))
    model = choice.build(letters, 16, choice.count(chunks, letters))
    model.piece = choice.packet or 7
    assert np.array_equal(np.concatenate(list(model.operations(chunks))), whole)
    assert len(model.owners(message)) == len(whole) - 1
    round_trip(model, DEFAULT, message.tolist())


@settings(max_examples=300)
@given(weights_and_message(longest=100), all_params(3))
def test_the_excess_over_elias_stays_below_its_bound(case, params):
    counts, message = case
    least = min(filter(None, normalise(counts)))
    if message and (bound := excess_bound(params.U, params.V, len(message), least)):
        elias = EliasCode(counts, prefix_free=params.termination == "prefix-free").encode(message)
        bits = static_model(counts, params.V).codeword_bits(params, [message])
        assert (bits - len(elias)) / len(message) < bound


def test_the_bound_of_the_lecture():
    assert round(excess_bound(12, 16, 1000, 0.02), 4) == 0.0028
    assert excess_bound(12, 4, 1000, 1 / 16) is None


def test_the_conditional_model_reaches_the_entropy_rate():
    model = MarkovModel(FixedTable.quantised([*MARKOV.rows, MARKOV.first], 16), 1)
    messages, params = MARKOV.sample(500, 1000), UvParams(U=16, V=16)
    bits = sum(model.codeword_bits(params, [message]) for message in messages)
    assert abs(bits / messages.size - entropy_rate(MARKOV)) < 0.01
    round_trip(model, params, messages[0].tolist())


@pytest.mark.parametrize("choice", MAIN_MODELS, ids=str)
def test_every_model_comes_near_the_entropy(choice):
    message = np.random.default_rng(1).choice(4, 6000, p=[0.7, 0.2, 0.09, 0.01])
    bits = choice.fit(message, 4, 16).codeword_bits(DEFAULT, [message])
    allowed = 0.12 if choice.packet else 0.01
    assert abs(bits / len(message) - entropy(np.bincount(message).tolist())) < allowed


@pytest.mark.parametrize("kind", ["adaptive", "forward", "packet", "binary-adaptive"])
def test_adaptive_models_follow_a_change(kind):
    message = [0] * 12288 + [1] * 12288  # one bit a symbol under any fixed PMF
    assert ModelChoice(kind).fit(message, 2, 16).codeword_bits(DEFAULT, [message]) < 5000


def test_adaptive_counts_by_hand():
    # Counts 8,8 then 24,8 then 40,8 share 14 spare units; each letter also has one of its own.
    ops = next(MarkovModel(AdaptiveTable(1, 2, 4)).operations([[0, 0, 1]]))
    assert ops[:, 1:].tolist() == [[8, 0], [11, 0], [4, 12]]


@pytest.mark.parametrize(
    "table", [AdaptiveTable(2, 2, 16), FixedTable.quantised([[99, 1], [1, 99]], 16)]
)
def test_a_callers_context(table):
    picture = np.random.default_rng(0).integers(0, 2, 20).tolist() * 50
    above = ContextModel(table, lambda before: before[-20] if len(before) >= 20 else 0)
    assert len(round_trip(above, DEFAULT, picture)) < 20


def test_side_information():
    levels = levels_of(np.array([[0, 1, 0], [1000, 2, 0]]))
    assert levels.tolist() == [[0, 1, 0], [32, 1, 0]]
    assert np.array_equal(read_levels(map(int, level_bits(levels)), (2, 3)), levels)
    with pytest.raises(InputError, match="corrupt"):
        read_levels(map(int, level_bits(levels)), (1, 3))
    owners = ModelChoice("forward").build(2, 8).owners(np.array([1]))
    assert owners.tolist() == [SIDE] * len("010" + "1" + "010" + "1") + [1]


@pytest.mark.parametrize("choice", MODELS, ids=str)
def test_noise_decodes_to_legal_symbols_or_is_refused(choice):
    model, rng = choice.fit([0, 1, 2, 4, 4], 5, 16), np.random.default_rng(2)
    for _ in range(10):
        try:
            assert set(model.decode(DEFAULT, rng.bytes(12), 30)) <= set(range(5))
        except InputError as error:
            assert any(word in str(error) for word in ("corrupt", "cut short", "must", "above"))


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: static_model([1, 1], 16).encode(DEFAULT, [2]), "outside the alphabet"),
        (lambda: static_model([1, 1], 16).encode(DEFAULT, [-1]), "outside the alphabet"),
        (lambda: static_model([1, 0], 16).encode(DEFAULT, [1]), "probability 0"),
        (lambda: static_model([1, 1], 8).encode(DEFAULT, [1]), "for V = 8"),
        (lambda: static_model([1, 1], 16).decode(DEFAULT, b"\0", 10**12), "cut short"),
        (lambda: FixedTable([[3, 2]], 2), "sum to more"),
        (lambda: AdaptiveTable(1, 5, 2), "V must be at least 3"),
        (lambda: ModelChoice("adaptive", order=3).build(256, 16), "lower order"),
        (lambda: ModelChoice("static", order=1), "takes no --order"),
        (lambda: ModelChoice("binary", suffix_bits=1), "rice and exp-golomb"),
        (lambda: ModelChoice("psychic"), "must be one of"),
        (lambda: ContextModel(AdaptiveTable(1, 2, 16), len).encode(DEFAULT, [0, 0]), "a context"),
    ],
)
def test_refusals(action, cause):
    with pytest.raises(InputError, match=cause):
        action()
