"""The uv-table decoder core, against the encoder and against a search of every entry."""

import random

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from renorm.golden.coders.base import encode
from renorm.golden.coders.table import TableOp, TableParams, loading
from renorm.golden.coders.uv import UvDecoder, UvTermination
from renorm.host.errors import InputError
from renorm.rtl.decoder.table import TableDecoderCore
from renorm.rtl.decoder.table.estimate import RECIPROCAL_BITS, Estimator
from support.decoder_bench import decode_through, words_of

SYMBOL, FLUSH, ROW, LOAD = map(int, TableOp)
SMALL = TableParams(U=4, V=4, symbol_bits=2)
STALLS = [(0, 0, 0), (0.5, 0.5, 0.5), (0, 0.9, 0)]


def decode(params, ops, segments, stalls=STALLS[0]):
    """The result, once it is checked that the core took all that it was given."""
    core = TableDecoderCore(params)
    requests = [{"op": op, "index": index * (op != SYMBOL), "p": p} for op, index, p in ops]
    words = words_of(segments, core.word_bytes, empty_last=any(stalls))
    patience = 150 + 10 * params.letters
    result = decode_through(core, requests, words, stalls=stalls, patience=patience)
    assert (len(result.request_cycles), len(result.word_cycles)) == (len(requests), len(words))
    return result


def wander(params, rng, segments):
    """Random loads between symbols. Gives the operations, the symbols, and whether one failed."""
    ops, letters, table, row, loaded = [], [], {}, 0, 0
    for data in segments:
        decoder = UvDecoder(params, data)
        for _ in range(rng.randrange(25)):
            target = decoder.target()
            holders = [s for (r, s), (p, c) in table.items() if r == row and c <= target < c + p]
            if (holders and rng.random() < 0.6) or rng.random() < 0.005:
                ops.append((SYMBOL, 0, 0))
                try:
                    decoder.consume(*table[row, holders[-1]])
                except (IndexError, InputError):
                    return [*ops, (FLUSH, 0, 0)], letters, True
                letters.append(holders[-1])
                row = holders[-1] % params.rows
            elif loaded == 1 << params.V or rng.random() < 0.15:
                row, loaded = rng.randrange(params.rows), 0
                ops.append((ROW, row, 0))
            else:
                letter = rng.randrange(params.letters)
                p = min(rng.getrandbits(params.V) >> rng.randrange(3), (1 << params.V) - loaded)
                table.pop((row, letter), None)
                table[row, letter] = p, loaded
                loaded += p
                ops.append((LOAD, letter, p))
        ops.append((FLUSH, 0, 0))
        row = 0
    return ops, letters, False


@pytest.mark.parametrize("runs", [6, pytest.param(150, marks=pytest.mark.slow)])
def test_the_newest_entry_that_holds_the_value_is_found(runs):
    symbols = 0
    for seed in range(runs):
        rng = random.Random(seed)
        params = TableParams(
            U=rng.choice([2, 5, 12, 13, 24]),
            V=rng.choice([2, 3, 8, 9, 16, 17, 24]),
            symbol_bits=rng.randint(1, 3),
            table_order=seed % 2,
            termination=rng.choice(list(UvTermination)),
        )
        segments = [rng.randbytes(rng.choice([3, 4, 5, 9, 20])) for _ in range(4)]
        ops, letters, failed = wander(params, rng, segments)
        result = decode(params, ops, segments, STALLS[seed % 3])
        assert (result.values, result.error_cycle is not None) == (letters, failed), seed
        symbols += len(letters)
    assert symbols > 3 * runs


@pytest.mark.parametrize("termination", UvTermination)
def test_mississippi_and_its_cuts(termination):
    params = TableParams(U=4, V=4, symbol_bits=2, termination=termination)
    letters = ["MISP".index(letter) for letter in "MISSISSIPPI"]
    ops = [*loading([[1, 6, 6, 3]]).tolist(), *((SYMBOL, s, 0) for s in letters), (FLUSH, 0, 0)]
    data = encode(params, ops)
    result = decode(params, [*ops, (FLUSH, 0, 0), *ops], [data, b"", data[:-1]])
    assert result.values[:11] == letters and 11 < len(result.values) < 22
    assert result.error_cycle > result.value_cycles[-1]


def test_rare_letters_that_share_a_bucket_and_the_rate():
    params = TableParams(symbol_bits=3)
    letters = [7] * 10 + [0, 1, 2, 3, 4, 5, 6, 7]
    ops = (
        loading([[1] * 7 + [65529]]).tolist() + [(SYMBOL, s, 0) for s in letters] + [(FLUSH, 0, 0)]
    )
    result = decode(params, ops, [encode(params, ops)])
    assert result.values == letters and result.error_cycle is None
    assert np.diff(result.value_cycles)[9:16].tolist() == [32, 28, 24, 20, 16, 12, 8]


@pytest.mark.parametrize("again", [[0], [1], [2], [3], [2, 1], [1, 2, 1]])
def test_a_search_passes_where_a_letter_was_before_its_reload(again):
    params = TableParams(symbol_bits=2)
    ops = [(LOAD, letter, 1) for letter in (0, 1, 2, 3, *again)]
    ops += [*((SYMBOL, letter, 0) for letter in range(4)), (FLUSH, 0, 0)]
    result = decode(params, ops, [encode(params, ops)])
    assert result.values == [0, 1, 2, 3] and result.error_cycle is None


@pytest.mark.parametrize(
    "illegal",
    [[(ROW, 1, 0)], [(LOAD, 1, 2)], [(ROW, 0, 0), (LOAD, 0, 0), (SYMBOL, 0, 0)]],
    ids=["no such row", "sum too large", "no entry"],
)
def test_an_illegal_request_ends_the_output_and_nothing_hangs(illegal):
    ops = [(LOAD, 0, 15), (SYMBOL, 0, 0), *illegal, (SYMBOL, 0, 0), (FLUSH, 0, 0)]
    result = decode(SMALL, ops, [bytes(9), bytes(9)])
    assert result.values == [0] and result.error_cycle is not None


def test_a_symbol_needs_a_table():
    result = decode(SMALL, [(SYMBOL, 0, 0)], [bytes(9)])
    assert result.values == [] and result.error_cycle is not None


def test_loads_need_no_bytes():
    assert decode(SMALL, [(LOAD, 0, 8), (LOAD, 1, 8), (ROW, 0, 0)], []).error_cycle is None


@pytest.mark.parametrize("U", [5, 12, 24])
def test_the_estimate_is_a_lower_bound_within_its_margin(U, V=24):
    """For every reciprocal, at both ends of its widths. The error is largest at a large offset."""
    estimator, m = Estimator(U, V), Module()
    width, offset, estimate = Signal(U), Signal(U + V), Signal(V)
    reciprocal = Signal(RECIPROCAL_BITS)
    m.d.comb += [
        reciprocal.eq(estimator.reciprocal(width)),
        estimate.eq(estimator.quotient(offset, reciprocal, V)),
    ]
    step = 1 << max(0, U - 12)

    async def bench(ctx):
        for first in range(1 << U - 1, 1 << U, step):
            for A in {first, first + step - 1}:
                ctx.set(width, A)
                for value in ((A << V) - 1, (A << V) - (1 << U + V - 18)):
                    ctx.set(offset, value)
                    assert 0 <= value // A - ctx.get(estimate) <= estimator.margin

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
