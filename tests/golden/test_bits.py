"""The bit writers and the reader, against strings of 0 and 1."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from renorm.golden.coders.bits import BitReader, BitWriter, CarryWriter
from support.uv_reference import padded

pieces = st.lists(st.text("01", max_size=30), min_size=1).filter(any)


def number(bits):
    return int(bits or "0", 2)


@given(st.lists(pieces, min_size=1, max_size=3), st.sampled_from([0, 1]))
def test_writer_pads_each_segment_and_records_its_end(segments, padding_bit):
    writer, written = BitWriter(), 0
    for segment in segments:
        for piece in segment:
            writer.write(number(piece), len(piece))
        writer.end_segment(padding_bit)
        bits = "".join(segment)
        data = padded(bits, str(padding_bit))
        assert writer.take() == (data, [8 * written + len(bits)])
        written += len(data)


def test_take_leaves_the_unfinished_byte():
    writer = BitWriter()
    writer.write(0xABC, 12)
    assert writer.take() == (b"\xab", [])
    writer.write(0xD, 4)
    assert (writer.take(), writer.position) == ((b"\xcd", []), 16)


@given(st.lists(st.tuples(st.booleans(), st.text("0111", max_size=9)), max_size=40))
def test_carry_writer_gives_the_sum(steps):
    writer, bits = CarryWriter(), "0"
    writer.shift_in(0, 1)
    for wanted, piece in steps:
        carry = wanted and writer.outstanding > 0
        writer.shift_in(carry << len(piece) | number(piece), len(piece))
        bits = f"{number(bits) + carry:0{len(bits)}b}{piece}"
        assert writer.position + writer.outstanding == len(bits)
    writer.end_segment()
    assert writer.take() == (padded(bits, "0"), [len(bits)])


@pytest.mark.parametrize(
    ("bits", "outstanding"), [("111", 0), ("1110", 1), ("10111", 4), ("0101", 2)]
)
def test_the_last_zero_and_the_ones_after_it_are_outstanding(bits, outstanding):
    writer = CarryWriter()
    writer.shift_in(number(bits), len(bits))
    assert writer.outstanding == outstanding


def test_the_hidden_zero_is_not_written():
    writer = CarryWriter()
    writer.start_with_hidden_zero()
    writer.shift_in(0b1101, 4)
    writer.end_segment()
    assert writer.take() == (b"\xd0", [4])


@given(pieces, st.sampled_from([0, 1]))
def test_reader_gives_the_bits_and_then_padding(pieces, padding_bit):
    reader = BitReader(padded("".join(pieces), str(padding_bit)), padding_bit)
    assert [reader.read(len(piece)) for piece in pieces] == [number(piece) for piece in pieces]
    assert reader.read(40) == number(str(padding_bit) * 40)
