# amaranth: UnusedElaboratable=no
"""The CABAC decoder core in open loop: on the flowcharts' bytes, on any bytes, and on bad input."""

import random
from itertools import pairwise
from pathlib import Path

import pytest

from renorm.golden.coders.cabac import CabacDecoder, CabacOp, CabacParams
from renorm.host.errors import InputError
from renorm.rtl.decoder.cabac import CabacDecoderCore
from renorm.sim import verify
from renorm.sim.samples import path_of
from support.cabac_reference import CabacReference
from support.decoder_bench import decode_through, words_of
from support.recordings import BUNDLED_CABAC, FURTHER_CABAC, recording
from support.timing_diagram import timing_diagram

DATASHEET = Path(__file__).parents[3] / "docs" / "cores" / "cabac-decoder.md"
PARAMS = CabacParams(contexts=5)
BIN, INIT, TERMINATE, BYPASS = map(int, CabacOp)
CLOSE = (TERMINATE, 0, 1)
STALLS = [(0, 0, 0), (0.3, 0.3, 0.3), (0, 0.97, 0.5)]


def plain(ops):
    return [{"op": op, "ctx": ctx, "value": value * (op == INIT)} for op, ctx, value in ops]


def forked(ops, rng, params=PARAMS):
    """Most requests get a random second alternative, which may well be illegal."""
    requests, before = plain(ops), 0
    for request, (op, ctx, value) in zip(requests, ops, strict=True):
        request |= {"op1": rng.getrandbits(2), "ctx1": rng.getrandbits(params.field_bits[1])}
        if op != INIT and rng.random() < 0.6:
            request |= {"forked": 1, "value": rng.getrandbits(7)}
            if before:
                request |= {"op": request["op1"], "ctx": request["ctx1"], "op1": op, "ctx1": ctx}
        before = before if op == INIT else value
    return requests


def bins_of(ops):
    return [value for op, _, value in ops if op != INIT]


def random_segment(rng, length, contexts=range(PARAMS.contexts)):
    ops = [(INIT, ctx, rng.getrandbits(7)) for ctx in contexts]
    for op in rng.choices([BIN, INIT, TERMINATE, BYPASS], [12, 1, 1, 4], k=length):
        value = rng.getrandbits({INIT: 7, TERMINATE: 0}.get(op, 1))
        ops.append((op, rng.choice(contexts), value))
    return [*ops, CLOSE]


def segments_of(ops):
    reference = CabacReference(ops)
    return [reference.data[start:end] for start, end in pairwise([0, *reference.ends])]


def decode(requests, words, params=PARAMS, stalls=(0, 0, 0)):
    """Whatever happens, the core must take all of both inputs."""
    result = decode_through(CabacDecoderCore(params), requests, words, stalls=stalls)
    assert (len(result.request_cycles), len(result.word_cycles)) == (len(requests), len(words))
    return result


@pytest.mark.parametrize("stalls", STALLS)
def test_segments_follow_each_other(stalls):
    """The second and third runs have empty last words, and bytes that are never read."""
    rng = random.Random(1)
    ops = [row for length in (80, 0, 0, 1, 2, 3, 60, 5) for row in random_segment(rng, length)]
    data = [each + rng.randbytes(rng.randrange(7) * any(stalls)) for each in segments_of(ops)]
    result = decode(forked(ops, rng), words_of(data, 2, empty_last=any(stalls)), stalls=stalls)
    assert (result.values, result.error_cycle) == (bins_of(ops), None)


@pytest.mark.parametrize("contexts", [1, 2, 460, pytest.param(1 << 16, marks=pytest.mark.slow)])
def test_any_number_of_contexts(contexts):
    rng, params = random.Random(contexts), CabacParams(contexts=contexts)
    ops = random_segment(rng, 60, [0, contexts // 2, contexts - 1])
    result = decode(forked(ops, rng, params), words_of(segments_of(ops), 2), params)
    assert (result.values, result.error_cycle) == (bins_of(ops), None)


def test_the_longest_shifts_run_at_one_bin_a_cycle():
    ops = [(INIT, 0, 2 * 63), *[(BIN, 0, 1)] * 40, CLOSE]
    (data,) = segments_of(ops)
    result = decode(plain(ops), words_of([data], 2))
    assert len(data) > 7 * 40 / 8 and result.values == bins_of(ops)
    assert result.value_cycles[-1] - result.value_cycles[0] == 40


def golden(segments, data):
    """The operations with their bins decoded, and whether the last is where it found a fault."""
    decoder, done = CabacDecoder(PARAMS, b""), []
    for ops, coded in zip(segments, data, strict=True):
        decoder.start(coded)
        # Damage moves the end, and bypass bins then use up what is left.
        for op, ctx, value in ops + [(BYPASS, 0, 0)] * 8 * len(coded):
            try:
                done.append((op, ctx, decoder.step(op, ctx, value)))
            except InputError:
                return [*done, (op, ctx, 0)], True
            if (op, done[-1][2]) == (TERMINATE, 1):
                break
    return done, False


DAMAGES = {
    "a byte short": lambda data, rng: data[:-1],
    "cut anywhere": lambda data, rng: data[: rng.randrange(len(data))],
    "one byte": lambda data, rng: data[:1],
    "empty": lambda data, rng: b"",
    "offset 510": lambda data, rng: b"\xff\x00" + data,
    "offset 509": lambda data, rng: b"\xfe\xff" + data,
    "random": lambda data, rng: rng.randbytes(len(data)),
}


@pytest.mark.parametrize("runs", [1, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize("damage", DAMAGES)
def test_damaged_data_decodes_as_in_the_standard(damage, runs):
    for seed in range(runs):
        rng = random.Random(f"{damage} {seed}")
        segments = [random_segment(rng, rng.randrange(30)) for _ in range(3)]
        data = [segments_of(ops)[0] for ops in segments]
        data[1] = DAMAGES[damage](data[1], rng)
        ops, refused = golden(segments, data)
        requests = forked(ops, rng) + plain(segments[2]) * refused
        result = decode(requests, words_of(data, 2), stalls=STALLS[seed % 3])
        assert (result.error_cycle is not None) == refused, seed
        right = bins_of(ops[: len(ops) - refused])
        assert result.values[: len(right)] == right, seed
        # A bin that lacks only the bits of its renormalisation is still given.
        assert len(result.values) <= len(right) + (refused and ops[-1][0] != BYPASS), seed


@pytest.mark.parametrize(
    "illegal",
    [
        {"op": BIN, "ctx": 1},
        {"op": BIN, "ctx": 5},
        {"op": INIT, "ctx": 7},
        {"op": BIN, "op1": INIT, "forked": 1},
        {"op": BIN, "op1": BIN, "ctx1": 1, "forked": 1},
    ],
    ids=["no init", "no such context", "init of none", "forked init", "no init in a fork"],
)
def test_an_illegal_request_is_an_error(illegal):
    ops = [(INIT, 0, 0), (BIN, 0, 1), *[(BYPASS, 0, 0)] * 50, CLOSE]
    result = decode([*plain(ops[:2]), illegal, *plain(ops[2:])], words_of(segments_of(ops), 2))
    assert result.values == [1]
    assert result.error_cycle == result.request_cycles[2] + 2


@pytest.mark.parametrize(("count", "last"), [(0, 0), (1, 0), (3, 0), (3, 1)])
def test_a_malformed_word_is_an_error(count, last):
    ops = [*[(BYPASS, 0, k % 3 % 2) for k in range(70)], CLOSE]
    words = words_of(segments_of(ops), 2)
    words[2] = {"data": 0, "count": count, "last": last}
    result = decode(plain(ops), words, stalls=(0, 0, 0.7))
    assert result.error_cycle is not None
    assert 0 < len(result.values) < 24 and result.values == bins_of(ops)[: len(result.values)]


def test_more_lanes_are_refused():
    with pytest.raises(InputError, match="one lane, not 2"):
        CabacDecoderCore(CabacParams(lanes=2))


@pytest.mark.slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize("name", BUNDLED_CABAC + FURTHER_CABAC)
def test_recording(name, request):
    params = CabacParams(decoder=True)
    folder = request.getfixturevalue("traces_dir") if name in FURTHER_CABAC else None
    ops, _ = recording(CabacParams(), name, folder)
    recorded = (folder.joinpath if folder else path_of)(f"{name}.bin")
    for stall in (0, 0.3):
        result = verify(params, ops, sim="verilator", stall=stall, expect=recorded)
        assert result.passed, result.failure


CODED = "coded.valid coded.ready coded.data"
DIAGRAMS = {
    "segment": (
        [
            (INIT, 5, 20, 0, 0, 0),
            *[None] * 9,
            (BIN, 5, 0, 0, 0, 0),
            (BIN, 5, 0, 1, BYPASS, 0),
            (TERMINATE, 0, 0, 1, BYPASS, 0),
            None,
            (TERMINATE, 0, 0, 0, 0, 0),
        ],
        f"cycle {CODED} i.valid i.op i.ctx i.forked i.op1 o.valid o.value probe_range",
        range(17),
        [(0xF0B7, 2, 1)],
    ),
    "cut": (
        [(BYPASS, 0, 0, 0, 0, 0)] * 12,
        "cycle i.valid i.ready o.valid o.value error",
        range(9, 21),
        [(0xF0B7, 2, 1)],
    ),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_diagram_in_the_datasheet(name):
    *arguments, coded = DIAGRAMS[name]
    drawn = timing_diagram(CabacDecoderCore(CabacParams(contexts=6)), *arguments, coded=coded)
    assert drawn in DATASHEET.read_text(encoding="utf-8"), f"\n{drawn}"
