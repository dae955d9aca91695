# amaranth: UnusedElaboratable=no
"""The packer, the carry resolver and the two together, against sums of unbounded integers."""

import random

import pytest
from amaranth.lib import data

from renorm.host.errors import InputError
from renorm.rtl.output import CarryResolver, OutputStage, Packer
from renorm.rtl.skid import SkidBuffer
from support.stage_bench import segments_of, stream_through, word_bytes


def item(bits, count, carry=0, last=0):
    return {"bits": bits, "count": count, "carry": carry, "last": last}


def random_segment(rng, max_bits, length):
    """Items rich in ones and carries, with noise in their unused bits."""
    items = []
    reachable = False  # a 0 has come since the last carry, and will stop the next
    ones_chance = rng.choice([0, 0.5, 0.95])
    for k in range(length):
        count = rng.choice([0, max_bits, rng.randint(0, max_bits)])
        if k == length - 1 and not any(earlier["count"] for earlier in items):
            count = max(count, 1)
        bits = (1 << max_bits) - 1 if rng.random() < ones_chance else rng.getrandbits(max_bits)
        carry = reachable and rng.random() < 0.2
        reachable = (reachable and not carry) or bits >> max_bits - count != (1 << count) - 1
        items.append(item(bits, count, carry, k == length - 1))
    return items


def random_segments(max_bits, number=40):
    rng = random.Random(max_bits)
    return [random_segment(rng, max_bits, rng.choice([1, 1, 2, 3, 9, 40])) for _ in range(number)]


def summed(items, max_bits, padding_bit=0):
    value = length = 0
    for each in items:
        value = (value + each["carry"] << each["count"]) + (
            each["bits"] >> max_bits - each["count"]
        )
        length += each["count"]
    missing = -length % 8
    return ((value + padding_bit << missing) - padding_bit).to_bytes((length + missing) // 8)


def joined(segments):
    return [each for segment in segments for each in segment]


def run_of(words):
    """A byte with a 0 in it, `words` bytes of ones, and one more 1 that pushes out the last."""
    return [item(0x12, 8), *[item(0xFF, 8)] * words, item(0xFF, 1)]


@pytest.mark.parametrize("stall", [0, 0.5])
def test_skid_buffer_loses_and_repeats_nothing(stall):
    items = [{"number": k} for k in range(200)]
    result = stream_through(SkidBuffer(data.StructLayout({"number": 8})), items, stall=stall)
    assert result.outputs == items
    assert stall or result.output_cycles == list(range(1, 201))


@pytest.mark.parametrize(("max_bits", "padding_bit"), [(3, 1), (16, 0), (21, 1)])
def test_packer_keeps_the_value(max_bits, padding_bit):
    segments = random_segments(max_bits)
    packer = Packer(max_bits=max_bits, padding_bit=padding_bit)
    packed, words = [], []
    for word in stream_through(packer, joined(segments), stall=0.2).outputs:
        assert word["last"] or word["count"] == packer.word_bytes
        words.append(item(word["bits"], 8 * word["count"], word["carry"]))
        if word["last"]:
            packed.append(summed(words, 8 * packer.word_bytes))
            words = []
    assert packed == [summed(segment, max_bits, padding_bit) for segment in segments]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([item(0xFFFF, 2), item(0xFFFF, 2), item(0xFFFF, 1, last=1)], "ffff ffff ff"),
        ([item(0x12FF, 2), item(0xFFFF, 2), item(0x3400, 1, 1, 1)], "1300 0000 34"),
        ([item(0x12FF, 2), item(0xFFFF, 2), item(0x3456, 2, 0, 1)], "12ff ffff 3456"),
        ([item(0xFFFE, 2), item(0xFFFF, 2, 1), item(0xFFFF, 2, 0, 1)], "ffff ffff ffff"),
    ],
)
def test_resolver_known_answers(words, expected):
    result = stream_through(CarryResolver(word_bytes=2, counter_bits=4), words * 3, stall=0.3)
    assert segments_of(result.outputs) == [bytes.fromhex(expected)] * 3


@pytest.mark.parametrize(
    ("max_bits", "padding_bit", "stall"),
    [(1, 0, 0), (2, 1, 0.3), (8, 0, 0), (8, 1, 0.9), (9, 0, 0.5), (16, 0, 0), (16, 1, 0.6),
     (18, 0, 0.1), (24, 1, 0), (32, 0, 0.3), (37, 1, 0), (64, 0, 0.1)],
)  # fmt: skip
def test_stage_gives_the_sum(max_bits, padding_bit, stall):
    segments = random_segments(max_bits)
    stage = OutputStage(max_bits=max_bits, counter_bits=6, padding_bit=padding_bit)
    result = stream_through(stage, joined(segments), stall=stall)
    assert segments_of(result.outputs) == [summed(s, max_bits, padding_bit) for s in segments]
    assert result.error_cycle is None


def test_full_items_and_segment_ends_cost_no_cycle():
    items = [item(0x1234, 16), item(0x5678, 9), item(0x9ABC, 16, last=1), item(0, 1, last=1)] * 20
    result = stream_through(OutputStage(max_bits=16, counter_bits=32), items)
    assert result.input_cycles == list(range(len(items)))


def test_a_run_costs_one_cycle_a_word():
    items = [*run_of(10), *[item(0, 8)] * 20, item(0, 8, last=1)]
    result = stream_through(OutputStage(max_bits=8, counter_bits=32), items)
    assert result.input_cycles[-1] == len(items) - 1 + 10


@pytest.mark.parametrize("stall", [0, 0.6])
@pytest.mark.parametrize("carry", [0, 1])
@pytest.mark.parametrize("counter_bits", [1, 3])
def test_the_counter_overflows_just_past_its_limit(counter_bits, carry, stall):
    limit = 1 << counter_bits
    for words in (limit, limit + 1, limit + 2, 2 * limit + 1):
        segment = [*run_of(words), item(0x34, 7, carry, last=1)]
        stage = OutputStage(max_bits=8, counter_bits=counter_bits)
        result = stream_through(stage, segment * 3, stall=stall, seed=words)
        expected, got = summed(segment, 8) * 3, word_bytes(result.outputs)
        assert (result.error_cycle is None) == (got == expected) == (words == limit)
        assert expected.startswith(got)


@pytest.mark.parametrize("stall", [0, 0.7])
def test_a_fault_stops_the_output_and_frees_the_input(stall):
    segments = random_segments(8, 10)
    stage = OutputStage(max_bits=8, counter_bits=32)
    result = stream_through(stage, joined(segments), stall=stall, fault_at=40)
    assert result.error_cycle == 42
    assert len(result.input_cycles) == len(joined(segments))
    expected, got = b"".join(summed(s, 8) for s in segments), word_bytes(result.outputs)
    assert 0 < len(got) < len(expected) and expected.startswith(got)


@pytest.mark.parametrize("arguments", [{"max_bits": 0}, {"counter_bits": 0}, {"padding_bit": 2}])
def test_bad_parameters_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        OutputStage(**{"max_bits": 8, "counter_bits": 8} | arguments)
