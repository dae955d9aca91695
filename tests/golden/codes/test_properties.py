"""Every code's round trip and length bounds."""

import math
from collections import Counter
from itertools import product

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from renorm.golden import codes
from renorm.golden.codes import CodeClass, EliasCode, RescalingCode, Source
from renorm.golden.codes.adaptive import _Tree
from renorm.host.errors import InputError
from support.messages import MARKOV, markov_and_message, weights, weights_and_message

SLACK = 1e-9


def awkward(test):
    for case in (
        ([0.25, 0.25, 0.5], [2, 2, 2, 2]),
        ([0.15, 0.69, 0.15], [1, 0, 2, 2, 1]),
        ([1, 0, 1], [2, 0, 2]),
        ([1, 1], []),
        ([1], [0] * 9),
    ):
        test = example(case)(test)
    return given(weights_and_message())(test)


def round_trip(code, message, after=""):
    bits = code.encode(message)
    assert code.decode(bits + after, len(message)) == message
    return bits


@pytest.mark.parametrize(
    ("make", "least", "most"),
    [
        (codes.huffman_code, 0, 1),
        (codes.shannon_code, 0, 1),
        (codes.fano_code, 0, 1),
        (codes.shannon_fano_elias_code, 1, 2),
    ],
)
@awkward
def test_scalar_codes(make, least, most, case):
    counts, message = case
    code = make(counts)
    round_trip(code, message, "1")
    assert least - SLACK <= codes.redundancy(counts, code.lengths) <= most + SLACK
    assert [word is None for word in code.codewords] == [not count for count in counts]


@given(st.lists(st.integers(1, 50), min_size=2, max_size=5))
def test_no_lengths_beat_huffman(counts):
    every = product(range(1, len(counts)), repeat=len(counts))
    legal = (lengths for lengths in every if sum(2.0**-n for n in lengths) <= 1)
    best = min(codes.mean_length(counts, lengths) for lengths in legal)
    assert codes.mean_length(counts, codes.huffman_code(counts).lengths) == best


@given(st.lists(st.integers(1, 6), min_size=1, max_size=8))
def test_lengths_make_a_code_exactly_when_kraft_allows(lengths):
    if sum(2.0**-n for n in lengths) > 1:
        with pytest.raises(InputError, match="Kraft"):
            codes.code_from_lengths(lengths)
    else:
        code = codes.code_from_lengths(lengths)
        assert code.lengths == lengths
        assert codes.classify(code.codewords) is CodeClass.PREFIX


@given(st.sets(st.text("01", min_size=1, max_size=3), min_size=2, max_size=4))
@example({"1", "011", "010", "110"})
def test_sardinas_patterson_against_a_search(words):
    texts = ["".join(some) for n in range(1, 7) for some in product(words, repeat=n)]
    assert (codes.classify(words) is CodeClass.AMBIGUOUS) == (len(set(texts)) < len(texts))


@awkward
def test_vector_codes_without_memory(case):
    counts, message = case
    entropy, source = codes.entropy(counts), Source.independent(counts)
    block = codes.block_huffman(counts, 2)
    round_trip(block, message)
    assert entropy - SLACK <= block.bits_per_symbol <= entropy + 1 / 2 + SLACK
    vectors = codes.vector_huffman(source, codes.likely_vectors(source, 20))
    round_trip(vectors, message)
    assert entropy - SLACK <= vectors.bits_per_symbol <= entropy + 1 + SLACK


@given(markov_and_message())
def test_codes_with_memory(case):
    source, message = case
    rate, per_letter = codes.entropy_rate(source), codes.block_entropy(source, 3) / 3
    assert 3 * per_letter == pytest.approx(codes.entropy(source.blocks(3).values()), abs=SLACK)
    for code, least, most in (
        (codes.ConditionalHuffman(source), rate, rate + 1),
        (codes.block_huffman(source, 3), per_letter, per_letter + 1 / 3),
        (codes.vector_huffman(source, codes.likely_vectors(source, 12)), rate, 4),
    ):
        round_trip(code, message)
        assert least - SLACK <= code.bits_per_symbol <= most + SLACK


def test_a_vector_code_spends_what_it_predicts():
    code = codes.vector_huffman(MARKOV, codes.likely_vectors(MARKOV, 15))
    messages = MARKOV.sample(100, 2000).tolist()
    spent = sum(len(code.encode(message)) for message in messages) / 200_000
    assert spent == pytest.approx(code.bits_per_symbol, abs=0.01)


@awkward
def test_adaptive_huffman(case):
    counts, message = case
    bits = round_trip(codes.AdaptiveHuffman(len(counts)), message)
    if message:  # within two bits a symbol of the two-pass code, beside spelling each letter out
        seen = [message.count(symbol) for symbol in range(len(counts))]
        assert len(bits) <= len(codes.huffman_code(seen).encode(message)) + 2 * len(
            message
        ) + 3 * len(set(message))


@given(st.lists(st.integers(0, 9), min_size=1, max_size=80))
def test_the_adaptive_tree_stays_a_huffman_tree(message):
    tree, counts = _Tree(), Counter()
    for symbol in message:
        tree.count(symbol)
        counts[symbol] += 1
        # A weight too small to matter stands for the leaf of the unseen letters.
        best = codes.huffman_code([*(1000 * n for n in counts.values()), 1]).lengths
        spent = sum(n * len(tree.codeword(letter)) for letter, n in counts.items())
        assert spent == sum(n * length for n, length in zip(counts.values(), best, strict=False))


def check_interval_codes(source, message):
    information = sum(
        codes.information(source.after(before)[symbol])
        for before, symbol in zip([None, *message], message, strict=False)
    )
    plain = EliasCode(source)
    assert plain.interval(message) == list(plain.intervals(message))[-1]
    assert information - SLACK <= len(round_trip(plain, message)) < information + 1 + SLACK
    for code in (EliasCode(source, prefix_free=True), RescalingCode(source)):
        for after in ("", "1" * 200):
            assert information - SLACK <= len(round_trip(code, message, after))
        assert len(code.encode(message)) <= information + 2 + SLACK


@awkward
def test_interval_codes_without_memory(case):
    check_interval_codes(Source.independent(case[0]), case[1])


@given(markov_and_message())
def test_interval_codes_with_memory(case):
    check_interval_codes(*case)


def test_concatenation_needs_the_extra_bit():
    assert EliasCode([3, 1]).decode("100" + "111", 3) != [0, 0, 1]


@given(weights(), weights())
def test_divergence_is_never_negative(true, assumed):
    assumed = [count + 1 for count in (assumed * 8)[: len(true)]]
    assert codes.divergence(true, assumed) >= -SLACK
    assert codes.divergence(true, true) == 0
    assert codes.entropy(true) <= math.log2(len(true)) + SLACK


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: codes.block_huffman([1] * 256, 8), "shorter blocks"),
        (lambda: codes.block_huffman([1, 1], 10**18), "a block holds"),
        (lambda: codes.block_huffman([1, 0], 2).encode([1]), "no vector"),
        (lambda: codes.vector_huffman([1, 1], [(0,), (1, 0)]), "exactly one"),
        (lambda: EliasCode([1, 0]).encode([1]), "probability 0"),
        (lambda: RescalingCode([1, 1]).encode([-1]), "outside"),
        (lambda: codes.AdaptiveHuffman(3).encode([3]), "from 0 to 2"),
        (lambda: codes.AdaptiveHuffman(3).decode("11", 1), "no codeword"),
        (lambda: Source.markov([[1, 0], [0, 1]]), "stationary"),
        (lambda: Source.markov([[1, 1]]), "a row and a column"),
    ],
)
def test_refusals(action, cause):
    with pytest.raises(InputError, match=cause):
        action()
