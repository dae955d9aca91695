import numpy as np
import pytest

from renorm.golden import codes
from renorm.golden.coders.uv import UvParams
from renorm.golden.models import ModelChoice
from renorm.study.compare import compare_message, compare_source
from renorm.study.container import compress
from renorm.study.message import byte_message, text_message
from renorm.study.methods import KnownSourceMethods, Methods
from support.messages import MARKOV, real_text

DEFAULT = UvParams()


def test_counted_lengths_are_those_of_the_real_encoders():
    symbols, named = MARKOV.sample(1, 203)[0], KnownSourceMethods(MARKOV, DEFAULT, 5).named()
    for name, code in {
        "Huffman": codes.huffman_code(MARKOV.first),
        "Shannon": codes.shannon_code(MARKOV.first),
        "Elias": codes.EliasCode(MARKOV.first, prefix_free=True),
        "Elias, conditional": codes.EliasCode(MARKOV, prefix_free=True),
    }.items():
        assert named[name](symbols) == (len(code.encode(symbols)), 0)


def test_fitted_codes_pay_for_their_tables():
    named = Methods(4, DEFAULT, 2).named()
    symbols = np.array(list(map("MISP".index, "MISSISSIPPI")))
    bits, side = named["Huffman"](symbols)
    assert bits - side == 21
    learning = {name for name, method in named.items() if not method(symbols).side}
    assert learning == {name for name in named if "adaptive" in name}


def test_a_rate_is_that_of_the_compressed_file(tmp_path):
    (tmp_path / "in").write_bytes(data := real_text(3000))
    comparison = compare_message(byte_message(lambda: [data], "text"), DEFAULT)
    sizes = compress(tmp_path / "in", tmp_path / "out", model=ModelChoice("conditional"))
    bits = comparison.rates["U/V, conditional, order 1"].bits_per_symbol * len(data)
    assert 0 <= 8 * (sizes.compressed - 68) - round(bits) < 16
    for name in ("Huffman", "Shannon", "Fano", "Elias", "U/V, static"):
        assert comparison.rates[name].bits_per_symbol > comparison.bounds["entropy"]


def test_the_markov_source():
    comparison = compare_source(MARKOV, UvParams(U=16), messages=10)
    rates = {name: rate.bits_per_symbol for name, rate in comparison.rates.items()}
    assert comparison.bounds == pytest.approx({"entropy": 1.2575, "entropy rate": 0.7331}, abs=1e-4)
    assert rates["U/V, conditional, order 1"] == pytest.approx(
        rates["Elias, conditional"], abs=1e-3
    )
    ranked = ["Elias, conditional", "Huffman, blocks of 5", "Huffman, conditional", "Huffman"]
    assert ranked == sorted(ranked, key=rates.get)


@pytest.mark.parametrize("text", ["a", "aaaa", "ab"])
def test_no_method_fails_on_a_tiny_message(text):
    assert len(compare_message(text_message(text), DEFAULT, by_length=True).rates) == 19
