"""Every width of numpy's integers that holds an argument gives what Python's integers give."""

import dataclasses
import itertools
import warnings
from fractions import Fraction

import numpy as np
import pytest

from renorm import golden as g
from renorm.fpga.sweep import sweep
from renorm.golden import binarisation as b
from renorm.golden import codes, models
from renorm.sim import corners, verify
from renorm.sim.regress import make_plan, regress
from renorm.study.compare import compare_source
from renorm.study.message import text_message

KINDS = [np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64]
UV, WEIGHTS = g.UvParams(), [100, 120, 127, 1]
MESSAGE = [0, 126, 5, 126, 127, 100, 126, 127] * 3
CHAIN = codes.Source.markov([[9, 1], [3, 7]])


def stepped(params, rows):
    encoder = params.encoder()
    for row in rows:
        encoder.step(*row)
    return encoder.output.take()


def round_trip(model, n):
    data = model.encode(UV, n(MESSAGE))
    assert model.decode(UV, n(list(data)), n(len(MESSAGE))) == MESSAGE
    return data


def decoded(decoder, params, n):
    ops = corners.random_ops(params, 60)[:-1]
    data = g.encode(params, [*ops.tolist(), params.CLOSE])
    stepping = decoder(params, n(list(data)))
    return [int(stepping.step(*n(row))) for row in ops.tolist()]


def fitted(kind, **options):
    def case(n):
        choice = models.ModelChoice(kind, **{name: n(value) for name, value in options.items()})
        return round_trip(choice.fit(n(MESSAGE), n(128), n(16)), n)

    return case


# `n` turns a number, or a list of them, into the kind under test.
CASES = {
    "h264_state": lambda n: g.h264_state(n(20), n(-15), n(26)),
    "hevc_state": lambda n: [g.hevc_state(n(value), n(26)) for value in (63, 111, 139)],
    "quantise": lambda n: g.quantise(n(WEIGHTS), n(16)),
    "Pmf": lambda n: g.Pmf(tuple("abcd"), n(WEIGHTS)),
    "uv": lambda n: stepped(g.UvParams(U=n(12), V=n(8)), n([[0, 127, 127], [1, 0, 0]])),
    "uv-table": lambda n: stepped(
        g.TableParams(symbol_bits=n(8), table_order=n(1)),
        n([[2, 0, 0], [3, 0, 127], [3, 1, 127], [3, 127, 127], [0, 127, 0], [1, 0, 0]]),
    ),
    "cabac": lambda n: decoded(g.CabacDecoder, g.CabacParams(contexts=n(127)), n),
    "mq": lambda n: decoded(g.MqDecoder, g.MqParams(contexts=n(127)), n),
    "encode": lambda n: g.encode(g.CabacParams(), n([[1, 5, 125], [0, 5, 0], [2, 0, 1]])),
    "bounds": lambda n: g.UvDecoder(UV, bytes([0, 100, 0, 0])).symbol(n([0, 5, 127])),
    "binarisations": lambda n: [
        (code.bins(n(120)), code.read(iter(n(list(map(int, code.bins(120)))))))
        for code in (
            b.FixedLength(n(20)),
            b.FixedLength(n(9), lsb_first=True),
            b.Unary(stop=n(0)),
            b.TruncatedUnary(n(127)),
            b.TruncatedRice(n(512), n(9)),
            b.ExpGolomb(n(9)),
        )
    ],
    "lengths": lambda n: [
        codes.kraft_sum(n([1, 127])),
        codes.code_from_lengths(n([1, 100, 127])).codewords,
        codes.mean_length(n(WEIGHTS), n(WEIGHTS)),
        codes.efficiency(n(WEIGHTS), n(WEIGHTS)),
    ],
    "measures": lambda n: [
        codes.entropy(n(WEIGHTS)),
        codes.information(n(1)),
        codes.divergence(n(WEIGHTS), n(WEIGHTS[::-1])),
        codes.conditional_entropy(n([WEIGHTS, WEIGHTS[::-1]])),
        codes.block_entropy(codes.Source.independent(n(WEIGHTS)), n(127)),
    ],
    "letter codes": lambda n: [
        code(n(WEIGHTS)).codewords
        for code in (
            codes.huffman_code,
            codes.shannon_code,
            codes.fano_code,
            codes.shannon_fano_elias_code,
        )
    ],
    "message codes": lambda n: [
        (bits := code.encode(n(MESSAGE)), code.decode(n(list(map(int, bits))), n(len(MESSAGE))))
        for code in (
            codes.AdaptiveHuffman(n(128)),
            codes.EliasCode(n([127] * 128)),
            codes.RescalingCode(n([127] * 128)),
        )
    ],
    "vectors": lambda n: [
        codes.block_huffman(n(WEIGHTS), n(4)).codewords,
        codes.likely_vectors(CHAIN, n(127)),
        codes.vector_huffman(CHAIN, [tuple(n(v)) for v in ([0], [1, 0], [1, 1])]).codewords,
        CHAIN.sample(n(127), n(127), n(127)),
    ],
    "static": fitted("static"),
    "conditional": fitted("conditional", order=1),
    "adaptive": fitted("adaptive", order=1),
    "forward": fitted("forward", packet=127),
    "packet": fitted("packet", packet=127),
    "binary": lambda n: round_trip(
        models.ModelChoice("binary-adaptive", binarisation="rice", suffix_bits=n(8)).build(
            n(128), n(16)
        ),
        n,
    ),
    "tables": lambda n: [
        models.AdaptiveTable(n(127), n(128), n(16)).interval(n(126), n(127)),
        models.MarkovModel(models.AdaptiveTable(400, 20, 16), n(2)).following(n(127), n(19)),
        models.FixedTable(n([WEIGHTS]), n(16)).operations(n(0), np.array(n([3, 1]))),
        models.FixedTable.scaled(np.array(n([WEIGHTS])), n(16)).masses,
        models.FixedTable.quantised(n([WEIGHTS]), n(16)).masses,
        round_trip(models.ForwardModel(n(128), n(16), n(127)), n),
    ],
    "corners": lambda n: [
        corners.random_ops(UV, n(127), n(127), segment=n(127)),
        corners.outstanding_run(UV, n(127), corners.Ending.CARRY, lead=n(7), seed=n(127)),
        [corner.name for corner in corners.suite(UV, seed=n(127), max_run=n(127))],
    ],
    "compare": lambda n: compare_source(CHAIN, UV, length=n(127), messages=n(3), seed=n(127)),
    "sweep": lambda n: sweep(text_message("mississippi"), n([8]), n([8]), seeds=n([1])),
}


def results(value):
    """Comparable, and telling numpy's scalars from Python's."""
    if dataclasses.is_dataclass(value):
        return results(vars(value))
    if isinstance(value, dict):
        return results(list(value.items()))
    if isinstance(value, list | tuple):
        return list(map(results, value))
    if isinstance(value, Fraction):
        return results(value.as_integer_ratio())
    return value.tolist() if isinstance(value, np.ndarray) else (type(value), value)


def converter(kind, as_array):
    def convert(value):
        limits = np.iinfo(kind)
        if not limits.min <= np.min(value) <= np.max(value) <= limits.max:
            return value
        if isinstance(value, list) and not as_array:
            return list(map(convert, value))
        return np.array(value, kind) if isinstance(value, list) else kind(value)

    return convert


@pytest.mark.parametrize("case", CASES)
def test_the_same_result(case):
    expected = results(CASES[case](lambda value: value))
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # numpy's of an overflow
        kinds = [np.int8, np.uint64] if case in ("corners", "compare") else KINDS  # for speed
        for kind, as_array in itertools.product(kinds, (False, True)):
            assert results(CASES[case](converter(kind, as_array))) == expected, kind


def test_known_states():
    assert g.hevc_state(np.uint8(139), 26) == 0
    assert g.h264_state(np.int8(20), np.int8(-15), 26) == 92


def test_simulations_take_them():
    def run(n):
        ops = n(corners.random_ops(g.UvParams(V=7), 30).tolist())
        done = verify(g.UvParams(V=7), ops, sim="amaranth", stall=0.3, seed=n(127), patience=n(127))
        plan = make_plan([UV], variants=n(1), seed=n(127), size=n(127), sim="amaranth")
        return done.passed, done.cycles, regress(plan, jobs=n(1)).checksum

    assert run(converter(np.int8, True)) == run(lambda value: value)


def test_an_array_that_holds_no_bytes_is_refused():
    with pytest.raises(g.InputError, match="must be bytes"):
        g.MqDecoder(g.MqParams(), np.array([1, 256]))


@pytest.mark.parametrize("bounds", [[0, 5, 3, 16], np.array([0, 5, 3, 16], np.uint8)])
def test_bounds_that_fall_are_refused(bounds):
    with pytest.raises(g.InputError, match="3 follows 5"):
        g.UvDecoder(g.UvParams(V=4), bytes(4)).symbol(bounds)
