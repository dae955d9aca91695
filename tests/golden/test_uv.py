"""The U/V golden encoder and decoder, against known answers and unbounded integers."""

import random
from itertools import accumulate

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from renorm.golden.coders.base import encode
from renorm.golden.coders.uv import UvDecoder, UvParams
from renorm.host.errors import InputError
from support.uv_reference import (
    ENDINGS,
    MISSISSIPPI,
    MISSISSIPPI_CODEWORDS,
    TERMINATIONS,
    codeword,
    every_message,
    operations,
    padded,
    random_messages,
    reference_bytes,
    registers,
    run_message,
)

widths = st.integers(2, 24)
MISSISSIPPI_TABLE = [
    # A*p, B+A*c, y, A, B, outstanding, and the bits put out
    (15, 0, 0, 15, 0, 1, "000"),
    (90, 15, 3, 11, 30, 1, "0"),
    (66, 107, 3, 8, 214, 1, "0"),
    (48, 270, 2, 12, 56, 1, "10"),
    (72, 68, 3, 9, 136, 1, "0"),
    (54, 199, 2, 13, 28, 3, ""),
    (78, 119, 3, 9, 238, 1, "011"),
    (54, 247, 2, 13, 220, 3, ""),
    (39, 389, 2, 9, 20, 1, "1001"),
    (27, 137, 1, 13, 72, 1, "010"),
    (78, 85, 3, 9, 170, 1, "0"),
]


def bit_string(data):
    return "".join(f"{byte:08b}" for byte in data)


def decodes(params, data, message):
    decoder = UvDecoder(params, data)
    try:
        for p, c in message:
            decoder.consume(p, c)
    except InputError:
        return False
    return True


def test_mississippi_table():
    names = ["A*p", "B+A*c", "y", "A", "B", "outstanding", "settled"]
    coded = UvParams(U=4, V=4).encoder().run(operations([MISSISSIPPI]), names)
    *columns, settled = (coded.registers[name][:-1].tolist() for name in names)
    bits = bit_string(coded.data)
    output = [bits[start:end] for start, end in zip([0, *settled], settled, strict=False)]
    assert list(zip(*columns, output, strict=True)) == MISSISSIPPI_TABLE


@pytest.mark.parametrize(("termination", "expected"), MISSISSIPPI_CODEWORDS.items())
def test_mississippi_codewords(termination, expected):
    params = UvParams(U=4, V=4, termination=termination)
    coded = params.encoder().run(operations([MISSISSIPPI]))
    assert bit_string(coded.data)[: coded.end_bits[0]] == expected
    assert codeword(params, MISSISSIPPI) == expected


@pytest.mark.parametrize(
    ("termination", "expected"), [("textbook", 0x7F), ("shortest", 0), ("prefix-free", 0)]
)
def test_an_empty_segment_is_one_byte(termination, expected):
    assert encode(UvParams(termination=termination), operations([[], []])) == bytes([expected] * 2)


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize(("U", "V", "longest"), [(2, 2, 4), (3, 2, 4), (2, 3, 2), (3, 3, 2)])
def test_every_short_message(U, V, longest, termination):
    params, messages = UvParams(U=U, V=V, termination=termination), every_message(V, longest)
    assert encode(params, operations(messages)) == reference_bytes(params, messages)


@given(widths, widths, st.sampled_from(TERMINATIONS), st.integers(0, 1000))
@example(2, 24, "textbook", 0)
@example(24, 2, "shortest", 0)
@example(24, 24, "prefix-free", 0)
def test_random_parameters(U, V, termination, seed):
    params = UvParams(U=U, V=V, termination=termination)
    messages = random_messages(V, seed, [200, 0, 1, 2, 30])
    coded = params.encoder().run(operations(messages), ["A", "B"])
    assert coded.data == reference_bytes(params, messages)
    traced = zip(coded.registers["A"][:200], coded.registers["B"], strict=False)
    assert list(traced) == list(registers(params, messages[0]))


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_run_of_70000_bits(ending, termination):
    params, message = UvParams(termination=termination), run_message(12, 16, 70_000, ending)
    coded = params.encoder().run(operations([message]), ["outstanding"])
    assert coded.registers["outstanding"].max() >= 70_000
    assert coded.data == reference_bytes(params, [message])
    if ending != "flush":
        expected = "1" + "0" * 69_999 if ending == "carry" else "0" + "1" * 69_999
        assert bit_string(coded.data).startswith(expected)
    assert decodes(params, coded.data, message)


def test_a_stream_may_come_in_pieces():
    params, messages = UvParams(), random_messages(16, 0, [50, 0, 50])
    ops, encoder = operations(messages), params.encoder()
    pieces = [encoder.run(ops[start : start + 7]).data for start in range(0, len(ops), 7)]
    assert b"".join(pieces) == reference_bytes(params, messages)


@given(widths, widths, st.sampled_from(TERMINATIONS), st.integers(0, 1000))
def test_round_trip(U, V, termination, seed):
    params, rng = UvParams(U=U, V=V, termination=termination), random.Random(seed)
    bounds = [0, *sorted(rng.sample(range(1, 2**V), min(2**V - 1, 9))), 2**V]
    symbols = rng.choices(range(len(bounds) - 1), k=rng.randrange(100))
    message = [(bounds[s + 1] - bounds[s], bounds[s]) for s in symbols]
    decoder = UvDecoder(params, encode(params, operations([message])))
    assert [decoder.symbol(bounds) for _ in symbols] == symbols
    assert decoder.codeword_bits == len(codeword(params, message))


@pytest.mark.parametrize(
    ("termination", "safe"), [("textbook", "1"), ("shortest", "0"), ("prefix-free", "01")]
)
def test_what_may_follow_a_codeword(termination, safe):
    params = UvParams(U=3, V=2, termination=termination)
    for following in "01":
        outcomes = {
            decodes(params, padded(codeword(params, message) + following * 8, following), message)
            for message in every_message(2, 3)
        }
        assert (False not in outcomes) == (following in safe)


def test_cut_data_is_reported():
    params, (message,) = UvParams(), random_messages(16, 0, [40])
    data = encode(params, operations([message]))
    assert not any(decodes(params, data[:size], message) for size in range(len(data)))
    decoder = UvDecoder(params, b"\0\0")
    with pytest.raises(InputError, match="cut short"):
        decoder.consume(1, 0)


@pytest.mark.parametrize("data", [b"\xe0\0", b"\xff\xff"])
def test_a_value_in_no_interval_is_reported(data):
    with pytest.raises(InputError, match="no symbol's interval"):
        UvDecoder(UvParams(U=4, V=4), data).symbol([0, 5, 10])


@given(st.binary(max_size=12))
def test_any_data_ends_in_a_report(data):
    decoder = UvDecoder(UvParams(U=4, V=4), data)
    with pytest.raises(InputError, match=r"cut short|no symbol's interval"):
        for _ in range(100):  # each symbol takes at least a bit
            decoder.symbol(list(accumulate([0, 1, 6, 6, 3])))


@pytest.mark.parametrize(
    ("op", "cause"),
    [
        ((0, 0, 0), "mass p is 0"),
        ((0, 16, 0), "mass p is 16"),
        ((0, 1, -1), "negative"),
        ((0, 2, 15), "c \\+ p is 17"),
        ((2, 1, 0), "unknown operation"),
    ],
)
def test_an_illegal_operation_is_refused_and_changes_nothing(op, cause):
    params = UvParams(U=4, V=4)
    ops, encoder = operations([MISSISSIPPI]), params.encoder()
    before = encoder.run(ops[:6]).data
    with pytest.raises(InputError, match=cause):
        encoder.step(*op)
    assert before + encoder.run(ops[6:]).data == reference_bytes(params, [MISSISSIPPI])


@pytest.mark.parametrize("bad", [{"U": 1}, {"U": 25}, {"V": 1}, {"V": 25}, {"termination": "x"}])
def test_bad_parameters_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        UvParams(**bad)
