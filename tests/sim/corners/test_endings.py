"""`Coder.judge_segment` accepts every legal ending, and nothing else."""

from functools import cache

import pytest

from renorm.golden import CabacParams, MqParams, MqTermination, UvParams
from renorm.sim.coders import coder_of
from renorm.sim.corners import joined, random_ops, suite
from renorm.sim.coverage import measure
from support.mq_reference import MqReference

MQ = MqParams(contexts=8)


def judge(params, states, ops, data):
    return coder_of(params).judge_segment(params, states, ops, data)


def segments(params, ops):
    """Each one's starting states, operations and golden bytes."""
    encoder, start = params.encoder(), 0
    for end in params.ends_segment(ops).nonzero()[0] + 1:
        states = bytes(encoder.contexts.states) if hasattr(encoder, "contexts") else b""
        yield states, ops[start:end], encoder.run(ops[start:end]).data
        start = end


@cache
def mq_stimulus():
    return joined(suite(MQ, only=["empty", "flushes", "segment-lengths"]))


@pytest.mark.parametrize("termination", MqTermination)
def test_every_standard_ending_is_legal(termination):
    params = MqParams(contexts=8, termination=termination)
    for segment in segments(params, mq_stimulus()):
        assert judge(params, *segment) is judge(MQ, *segment) is None
    missing = measure(params, mq_stimulus()).missing
    assert not {"setbits", "flush-countdowns", "flush-bytes", "last-byte"} & missing.keys()


def value(data):
    """The number that a decoder sees in `data` and the ones after it, with 1024 binary places."""
    total, place = 0, 1024
    for before, byte in zip(b"\0" + data, data, strict=False):
        place -= 7 if before == 0xFF else 8
        total += byte << place
    return total + (1 << place) - 1


class Interval(MqReference):
    """Finds the last interval in the units of `value`, from the registers before the flush."""

    def flush(self):
        written = bytes(self.buffer[1:])
        stuffed = written[:-1].count(0xFF)
        place = 1024 - (8 * len(written) - stuffed) - (27 - self.ct)
        bottom = value(written) + 1 - (1 << place + 27 - self.ct) + (self.c << place)
        self.interval = range(bottom, bottom + (self.a << place))


def test_cut_and_damaged_segments_are_legal_just_if_they_lie_in_the_interval():
    verdicts = []
    for seed in range(40):
        ops = random_ops(MQ, 30 + seed, seed, segment=1 << 30)
        (states, _, data), interval = next(segments(MQ, ops)), Interval(ops.tolist()).interval
        cut = [data[:length] for length in range(len(data) + 1)]
        flipped = [
            data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :]
            for at in range(len(data))
            for bit in range(8)
        ]
        for other in cut + flipped:
            if 0xFF not in other:
                verdicts.append((other in cut[:-1], value(other) in interval))
                assert (judge(MQ, states, ops, other) is None) == verdicts[-1][1]
    assert len(set(verdicts)) == 4


@pytest.mark.parametrize(
    ("tail", "reason"),
    [
        ("ff", "last byte is 0xFF"),
        ("ff90", "0x90 after 0xFF"),
        ("ffac00", "0xAC after 0xFF"),
        ("ffffac", "0xFF after 0xFF"),
        ("ffacffac", "0xAC after 0xFF"),
        ("ff7fff7fff7f", "bytes that a decoder never reads"),
        ("ff7f000000ffac", "bytes that a decoder never reads"),
    ],
)
def test_tails_that_decode_and_are_not_legal(tail, reason):
    states, ops, data = next(segments(MQ, random_ops(MQ, 50, segment=1 << 30)))
    assert reason in judge(MQ, states, ops, data + bytes.fromhex(tail))


def test_jbig2_needs_its_marker():
    segment = next(segments(MQ, random_ops(MQ, 50)))
    assert "lacks" in judge(MqParams(contexts=8, termination="jbig2"), *segment)


@pytest.mark.parametrize("params", [CabacParams(contexts=8), UvParams()], ids=["cabac", "uv"])
def test_without_a_choice_only_the_golden_bytes_are_legal(params):
    for states, ops, data in segments(params, random_ops(params, 400, segment=40)):
        assert judge(params, states, ops, data) is None
        assert "length" in judge(params, states, ops, data + b"\0")
        assert "length" in judge(params, states, ops, data[:-1])
        assert "must be 0x" in judge(params, states, ops, data[:-1] + bytes([data[-1] ^ 1]))
