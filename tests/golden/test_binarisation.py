import pytest
from hypothesis import given
from hypothesis import strategies as st

from renorm.golden.binarisation import (
    ExpGolomb,
    FixedLength,
    PrefixCode,
    TruncatedRice,
    TruncatedUnary,
    Unary,
)
from renorm.host.errors import InputError

TABLES = [
    (FixedLength(2), "00 01 10 11"),
    (Unary(), "1 01 001 0001"),
    (Unary(stop=0), "0 10 110 1110"),
    (TruncatedUnary(3), "1 01 001 000"),
    (TruncatedUnary(3, stop=0), "0 10 110 111"),
    (TruncatedRice(6, 1, stop=0), "00 01 100 101 1100 1101 111"),
    (ExpGolomb(), "1 010 011 00100 00101 00110 00111 0001000"),
    (ExpGolomb(1), "10 11 0100 0101 0110 0111 001000"),
    (PrefixCode(["11", "0", "101"]), "11 0 101"),
]


@pytest.mark.parametrize(("code", "table"), TABLES)
def test_tables_and_their_inverses(code, table):
    words = table.split()
    assert [code.bins(value) for value in range(len(words))] == words
    assert code.decode("".join(words), len(words)) == list(range(len(words)))
    with pytest.raises(InputError, match="end in the middle"):
        code.decode(words[-1][:-1], 1)
    with pytest.raises(InputError, match="whole number"):
        code.bins(-1)


@given(st.integers(0, 1 << 40), st.integers(0, 6))
def test_exp_golomb_as_cabac_builds_it(value, k):
    code, rest, bins = ExpGolomb(k, stop=0), value, ""
    while rest >= 1 << k:
        bins, rest, k = bins + "1", rest - (1 << k), k + 1
    bins += "0" + "".join(str(rest >> place & 1) for place in reversed(range(k)))
    assert code.bins(value) == bins


@given(st.lists(st.integers(0, 64)), st.integers(0, 6), st.integers(0, 1))
def test_round_trips_take_their_own_bins_only(values, k, stop):
    for code in (
        FixedLength(7),
        Unary(stop=stop),
        TruncatedUnary(64, stop=stop),
        TruncatedRice(64, k, stop=stop),
        ExpGolomb(k, stop=stop),
    ):
        bins = map(int, code.encode(values) + "01")
        assert [code.read(bins) for _ in values] == values
        assert list(bins) == [0, 1]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: FixedLength(2).bins(4), "from 0 to 3"),
        (lambda: TruncatedUnary(2).bins(3), "from 0 to 2"),
        (lambda: TruncatedRice(5, 1), "multiple of"),
        (lambda: Unary().bins(1 << 40), "whole number"),
        (lambda: ExpGolomb().decode("0" * 1000, 1), "no codeword"),
        (lambda: PrefixCode(["0", "01"]), "not a prefix code"),
        (lambda: PrefixCode(["0", "0"]), "not a prefix code"),
        (lambda: PrefixCode(["0", "12"]), "0 or 1"),
        (lambda: PrefixCode(["0", None]).bins(1), "no codeword"),
        (lambda: PrefixCode(["0", "10"]).decode("11", 1), "no codeword"),
    ],
)
def test_refusals(action, cause):
    with pytest.raises(InputError, match=cause):
        action()


def test_fixed_length_in_the_order_of_each_standard():
    # H.264's rem_intra4x4_pred_mode has the weights 1, 2, 4, and HEVC's five bins 16 down to 1.
    h264, hevc = FixedLength(3, lsb_first=True), FixedLength(5)
    assert [h264.bins(value) for value in (1, 4, 6)] == ["100", "001", "011"]
    assert [hevc.bins(value) for value in (1, 4, 6)] == ["00001", "00100", "00110"]
    assert h264.decode("100001011", 3) == hevc.decode("000010010000110", 3) == [1, 4, 6]
