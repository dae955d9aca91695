"""The worked examples of the textbooks."""

from fractions import Fraction as F

import pytest

from renorm.golden import codes
from renorm.golden.codes import EliasCode, Interval, Source
from support.messages import MARKOV

SIX = [0.43, 0.17, 0.15, 0.11, 0.09, 0.05]


def test_huffman():
    eight = [0.4, 0.18, 0.1, 0.1, 0.07, 0.06, 0.05, 0.04]
    lengths = codes.huffman_code(eight).lengths
    assert round(codes.entropy(eight), 3) == 2.552
    assert codes.mean_length(eight, lengths) == F("2.61")
    assert round(codes.efficiency(eight, lengths), 3) == 0.978
    assert round(codes.redundancy(eight, lengths), 3) == 0.058
    assert round(codes.entropy(SIX), 3) == 2.248
    assert codes.mean_length(SIX, codes.huffman_code(SIX).lengths) == F("2.28")


@pytest.mark.parametrize(
    ("make", "given", "codewords"),
    [
        (codes.shannon_fano_elias_code, SIX, "001 1000 1010 11001 11100 111110"),
        (codes.shannon_fano_elias_code, [0.25, 0.5, 0.125, 0.125], "001 10 1101 1111"),
        (
            codes.shannon_code,
            [27, 12, 12, 4, 3, 3, 2, 1],
            "00 011 100 1100 11011 11101 11110 111111",
        ),
        (codes.fano_code, [15, 7, 6, 6, 5], "00 01 10 110 111"),
        (
            codes.code_from_lengths,
            [1, 2, 3, 5, 5, 5, 6, 6],
            "0 10 110 11100 11101 11110 111110 111111",
        ),
        (codes.code_from_lengths, [2, 2, 2, 2], "00 01 10 11"),
    ],
)
def test_codewords(make, given, codewords):
    assert list(make(given).codewords) == codewords.split()


def test_shannon_mean_length():
    counts = [27, 12, 12, 4, 3, 3, 2, 1]
    assert codes.mean_length(counts, codes.shannon_code(counts).lengths) == F("2.9375")


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ("1 1 0 00", "singular"),
        ("0 1 11 01", "not uniquely decodable"),
        ("1 10 100 1000", "uniquely decodable, not prefix"),
        ("1 01 001 000", "prefix"),
    ],
)
def test_classification(words, kind):
    assert codes.classify(words.split()) == kind


def test_elias_cabac():
    code, message = EliasCode([1, 1, 2]), [2, 0, 1, 0, 2]
    assert code.interval(message) == Interval(F(137, 256), F(1, 256))
    assert code.encode(message) == "10001001"


def test_elias_five_letters():
    interval = EliasCode([0.1, 0.2, 0.4, 0.2, 0.1]).interval([2, 1, 2, 4])
    assert (interval.low, interval.high) == (F("0.3928"), F("0.396"))
    assert interval.codeword() == "011001010"
    assert "01100101" in interval


def test_elias_ten_symbols():
    interval = EliasCode([0.6, 0.4]).interval(map("AB".index, "AABABBABAA"))
    assert (interval.low, interval.high) == (F("0.29355264"), F("0.2947470336"))


def test_elias_must_round_up():
    interval = EliasCode([3, 1]).interval([0, 0, 1])
    assert (interval.low, interval.high) == (F(27, 64), F(9, 16))
    assert interval.codeword() == "100"
    assert "011" not in interval


def test_elias_abba():
    interval = EliasCode([1, 3]).interval([0, 1, 1, 0])
    assert interval == Interval(F(7, 64), F(9, 256))
    assert interval.codeword() == "00100"


def test_mississippi_takes_21_bits():
    counts, message = [1, 4, 4, 2], list(map("MISP".index, "MISSISSIPPI"))
    assert len(EliasCode(counts).encode(message)) == 21
    assert len(codes.huffman_code(counts).encode(message)) == 21


def test_markov_source():
    assert MARKOV.first == (F(29, 45), F(11, 45), F(5, 45))
    joint = [[share * p for p in row] for share, row in zip(MARKOV.first, MARKOV.rows, strict=True)]
    figures = [
        codes.entropy(MARKOV.first),
        codes.entropy_rate(MARKOV),
        codes.conditional_entropy(joint),
        float(codes.mean_length(MARKOV.first, codes.huffman_code(MARKOV.first).lengths)),
        codes.ConditionalHuffman(MARKOV).bits_per_symbol,
        codes.block_huffman(MARKOV, 5).bits_per_symbol,
    ]
    assert [round(x, 4) for x in figures] == [1.2575, 0.7331, 0.7331, 1.3556, 1.1578, 0.8462]


def test_measures():
    assert codes.information(0.125) == 3
    assert codes.information(F(1, 1 << 5000)) == 5000
    assert codes.divergence([1, 1, 0], [1, 1, 2]) == 1
    assert codes.divergence([1, 1], [1, 0]) == codes.information(0) == float("inf")
    assert codes.block_entropy(Source.independent([1, 1, 2]), 4) == 6
    assert codes.kraft_sum([1, 2, None, 3]) == F(7, 8)


def test_rescaling_holds_pending_bits():
    # The middle letter of (1/4, 1/2, 1/4) is one pending bit; the first gives 0 twice.
    assert codes.RescalingCode([1, 2, 1]).encode([1, 1, 1, 0]) == "0111" + "0" + "01"
