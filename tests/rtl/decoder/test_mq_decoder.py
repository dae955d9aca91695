"""The MQ decoder core against recordings, and against the golden decoder on any bytes at all."""

import random

import pytest

from renorm.golden.coders.base import encode
from renorm.golden.coders.mq import MqDecoder, MqOp, MqParams, MqTermination
from renorm.host.errors import InputError
from renorm.rtl.decoder.mq import MqDecoderCore
from renorm.sim.samples import load_sample, path_of
from support.decoder_bench import decode_through, words_of

PARAMS = MqParams(contexts=5)
BIN, INIT, FLUSH = map(int, MqOp)
STALLS = [(0, 0, 0), (0.3, 0.3, 0.3), (0, 0.9, 0)]


def plain(ops):
    return [{"op": op, "ctx": ctx, "value": value * (op == INIT)} for op, ctx, value in ops]


def forked(ops, rng, bits=3):
    """Most requests get a random second alternative, which may well be illegal."""
    requests, before = plain(ops), 0
    for request, (op, ctx, value) in zip(requests, ops, strict=True):
        request |= {"op1": rng.getrandbits(2), "ctx1": rng.getrandbits(bits)}
        if op != INIT and rng.random() < 0.7:
            request |= {"forked": 1, "value": rng.getrandbits(7)}
            if before:
                request |= {"op": request["op1"], "ctx": request["ctx1"], "op1": op, "ctx1": ctx}
        before = value if op == BIN else before
    return requests


def bins_of(ops):
    return [value for op, _, value in ops if op == BIN]


def random_segment(rng, length, contexts=PARAMS.contexts):
    ops = [(INIT, ctx, rng.randrange(94)) for ctx in range(contexts)]
    for _ in range(length):
        ctx, loads = rng.randrange(contexts), rng.random() < 0.1
        ops.append((INIT, ctx, rng.randrange(94)) if loads else (BIN, ctx, rng.getrandbits(1)))
    return [*ops, (FLUSH, 0, 0)]


def golden(segments, data):
    """The operations with their bins decoded, and whether the last is where it found a fault."""
    decoder, done = MqDecoder(PARAMS, b""), []
    for ops, coded in zip(segments, data, strict=True):
        decoder.start(coded)
        for row in ops:
            try:
                done.append(row if row[0] == FLUSH else (*row[:2], decoder.step(*row)))
            except InputError:
                return [*done, row], True
    return done, False


def test_the_published_sequence():
    params = MqParams(contexts=1)
    ops = load_sample(params, "t88_h2").stimulus.load().tolist()
    words = words_of([path_of("t88_h2.bin").read_bytes()], 1)
    result = decode_through(MqDecoderCore(params), plain(ops), words)
    assert result.values == bins_of(ops) and len(result.values) == 256
    assert result.error_cycle is None


@pytest.mark.parametrize(("termination", "stalls"), list(zip(MqTermination, STALLS, strict=True)))
def test_segments_follow_each_other(termination, stalls):
    rng, params = random.Random(1), MqParams(contexts=5, termination=termination)
    segments = [random_segment(rng, length) for length in (60, 0, 0, 1, 2, 3, 90, 5)]
    words = words_of([encode(params, ops) for ops in segments], 1, empty_last=any(stalls))
    ops = [row for ops in segments for row in ops]
    result = decode_through(
        MqDecoderCore(params), forked(ops, rng), words, stalls=stalls, patience=99
    )
    assert result.values == bins_of(ops)
    assert result.error_cycle is None and len(result.word_cycles) == len(words)


@pytest.mark.parametrize("runs", [6, pytest.param(150, marks=pytest.mark.slow)])
def test_any_bytes_decode_as_in_the_standard(runs):
    """Carries, markers, cut and empty segments, and bytes that are never read."""
    for seed in range(runs):
        rng = random.Random(seed)
        pieces = [b"\xff", b"\xff\x7f", b"\xff\x80", b"\xff\x8f", b"\xff\x90", b"\0", b"\x55\x12"]
        segments = [random_segment(rng, rng.randrange(60)) for _ in range(4)]
        data = [
            rng.randbytes(rng.randrange(3)) + b"".join(rng.choices(pieces, k=rng.randrange(6)))
            for _ in segments
        ]
        ops, corrupt = golden(segments, data)
        requests = forked(ops, rng) + plain(segments[0]) * corrupt
        words = words_of(data, 1)
        result = decode_through(
            MqDecoderCore(PARAMS), requests, words, stalls=STALLS[seed % 3], patience=99
        )
        assert result.values == bins_of(ops[: len(ops) - corrupt]), seed
        assert (result.error_cycle is not None) == corrupt, seed
        assert (len(result.request_cycles), len(result.word_cycles)) == (len(requests), len(words))


def test_a_carry_out_of_the_interval_is_an_error():
    requests = plain([(INIT, 0, 0), (BIN, 0, 0)])
    result = decode_through(MqDecoderCore(PARAMS), requests, words_of([b"\xff\x80"], 1))
    assert result.values == [] and result.error_cycle is not None


@pytest.mark.parametrize(
    "illegal",
    [
        {"op": 3},
        {"op": BIN, "ctx": 1},
        {"op": INIT, "ctx": 5},
        {"op": INIT, "value": 94},
        {"op": INIT, "op1": INIT, "forked": 1},
    ],
    ids=["no such op", "no init", "no such context", "no such state", "forked init"],
)
def test_an_illegal_request_ends_the_output_and_nothing_hangs(illegal):
    ops = [(INIT, 0, 0), (BIN, 0, 1), (BIN, 0, 0), (FLUSH, 0, 0)]
    requests = [*plain(ops[:2]), illegal, *plain(ops[2:])]
    words = words_of([encode(PARAMS, ops), bytes(9)], 1)
    result = decode_through(MqDecoderCore(PARAMS), requests, words)
    assert result.values == [1] and result.error_cycle is not None
    assert (len(result.request_cycles), len(result.word_cycles)) == (len(requests), len(words))


def test_an_empty_word_that_is_not_last_is_an_error():
    result = decode_through(MqDecoderCore(PARAMS), [], [{"count": 0}])
    assert result.error_cycle is not None


def test_a_bin_follows_its_request_by_one_cycle():
    rng = random.Random(2)
    ops = [(INIT, 0, 92), *((BIN, 0, rng.getrandbits(1)) for _ in range(50)), (FLUSH, 0, 0)]
    result = decode_through(
        MqDecoderCore(PARAMS), forked(ops, rng), words_of([encode(PARAMS, ops)], 1)
    )
    first = result.value_cycles[5]
    assert result.value_cycles[5:] == list(range(first, first + 45))
    assert result.request_cycles[6:51] == list(range(first - 1, first + 44))
