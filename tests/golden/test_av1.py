import copy
import re

import numpy as np
import pytest

from renorm.golden import (
    Av1CdfDecoder,
    Av1CdfParams,
    Av1Decoder,
    Av1Params,
    InputError,
    encode,
)
from renorm.sim import read_stimulus, write_stimulus
from renorm.sim.corners import joined, random_ops, suite
from renorm.sim.samples import load_sample
from support import av1_reference as reference
from support.av1_reference import BOOL, FLUSH, FROZEN, INIT, SYMBOL
from support.recordings import recording

PLAIN, CDF = BOTH = Av1Params(), Av1CdfParams()
both = pytest.mark.parametrize("params", BOTH, ids=lambda params: params.NAME)


def assert_decodes(ops, data, ends):
    decoder, segments = (
        Av1CdfDecoder(CDF, b""),
        np.split(ops, np.flatnonzero(ops[:, 0] == FLUSH) + 1),
    )
    for segment, start, end in zip(segments[:-1], [0, *ends], ends, strict=False):
        requests = segment[:-1].copy()
        requests[CDF.is_symbol(requests), 2] = 0
        decoder.start(data[start:end])
        assert np.array_equal(decoder.run(requests), segment[:-1])
        decoder.finish()


def assert_recorded(params, ops, data):
    coded = params.encoder().run(ops)
    assert coded.data == data
    if params is CDF:
        assert_decodes(ops, data, coded.ends)


@both
@pytest.mark.parametrize(
    "name", ["av1_small_cdf", pytest.param("av1_intra_cdf", marks=pytest.mark.slow)]
)
def test_bundled_recordings(params, name):
    sample = load_sample(params, name)
    assert_recorded(params, sample.stimulus.load(), sample.expect.read_bytes())


@both
@pytest.mark.parametrize("name", ["small", "tiles", "intra", "inter"])
def test_further_recordings(params, name, engines_dir):
    assert_recorded(
        params, *recording(params, f"av1_{name}{'_cdf' * (params is CDF)}", engines_dir)
    )


def test_the_reference_itself_gives_recorded_bytes():
    ops, data = recording(CDF, "av1_small_cdf")
    assert reference.reference_bytes(CDF, ops) == data


@both
def test_what_no_recording_has(params):
    messages, shifts = reference.unrecorded_messages(), set()
    for message in messages:
        interval, decoder = reference.Interval(), Av1Decoder(reference.coded(message))
        for cdf, symbol in message:
            shifts.add(interval.narrow(cdf, symbol))
            assert decoder.decode([32768 - c for c in cdf]) == symbol
        decoder.finish()
    assert shifts == set(range(14))
    assert reference.coded([]) == b"\x80"
    ops = reference.operations(params, messages)
    assert encode(params, ops) == b"".join(map(reference.coded, messages))


@both
@pytest.mark.parametrize("ending", reference.ENDINGS)
def test_runs_of_70000_bits(params, ending):
    message = reference.run_message(70_000, ending)
    expected, ops = reference.coded(message), reference.operations(params, [message])
    first, rest = (0x80, 0) if ending in ("carry", "flush carry") else (0x7F, 0xFF)
    assert expected.startswith(bytes([first] + [rest] * 8749))
    coded = params.encoder().run(ops, ["outstanding"])
    assert coded.data == expected
    assert coded.registers["outstanding"].max() >= 70_000
    assert (coded.registers["outstanding"][-2] >= 70_000) == ending.startswith("flush")
    if params is CDF:
        assert_decodes(ops, expected, coded.ends)


def test_adaptation_against_the_specifications_form():
    tables = joined(suite(CDF, only=["update*", "counters", "saturation", "frozen", "resizing"]))
    ops = np.concatenate([tables, random_ops(CDF, 3000, segment=100)])
    coded = CDF.encoder().run(ops)
    assert coded.data == reference.reference_bytes(CDF, ops)
    assert_decodes(ops, coded.data, coded.ends)


def test_frozen_symbols_leave_their_context():
    encoder = CDF.encoder()
    encoder.run([CDF.row(INIT, 3, 7, [20_000, 900, 0]), *[CDF.row(FROZEN, 3, 1)] * 3])
    assert encoder.contexts.get(3) == ([20_000, 900, 0], 7)
    encoder.run([CDF.row(SYMBOL, 3, 1)])
    assert encoder.contexts.get(3) == ([20_798, 844, 0], 8)


def test_the_decoder_reports_cut_data_and_a_wrong_ending():
    def decoded(data):
        decoder = Av1Decoder(data)
        values = [decoder.boolean(300) for _ in range(9)]
        decoder.finish()
        return values

    data = reference.coded([([32768 - 300, 32768], 1)] * 9)
    assert decoded(data) == decoded(data + b"\0") == [1] * 9
    with pytest.raises(InputError, match=f"cut short: it ends after {len(data) - 1} bytes"):
        decoded(data[:-1])
    with pytest.raises(InputError, match="no 1 and zeros follow"):
        decoded(data + b"\1")
    with pytest.raises(InputError, match="cut short"):
        Av1Decoder(b"").finish()
    with pytest.raises(InputError, match="rises from 5 to 9"):
        Av1Decoder(data).decode([5, 9, 0])


@pytest.mark.parametrize(
    ("params", "row", "cause"),
    [
        (PLAIN, "symbol,1,100,200,4,", "fl is 100, below fh, which is 200"),
        (PLAIN, "symbol,0,0,200,4,", "32768 minus the cumulative"),
        (PLAIN, "symbol,4,100,0,4,", "the symbol 4 is outside its alphabet, which is 0 to 3"),
        (PLAIN, "symbol,-1,100,0,4,", "the symbol -1 is outside"),
        (PLAIN, "symbol,0,32768,0,1,", "2 to 16 symbols, not 1"),
        (PLAIN, "symbol,1,100,0,17,", "2 to 16 symbols, not 17"),
        (PLAIN, "symbol,0,32768,32768,4,", "fh must be from 0 to 32767, not 32768"),
        (PLAIN, "symbol,1,100,-1,4,", "fh must be from 0 to 32767, not -1"),
        (PLAIN, "symbol,0,32767,5,4,", "fl must be 32768 for symbol 0"),
        (PLAIN, "symbol,1,32768,5,4,", "fl must be below 32768 for any symbol but 0"),
        (PLAIN, "symbol,3,100,5,4,", "fh must be 0 for the last symbol"),
        (PLAIN, "bool,1,,,,0", "f must be from 1 to 32767, not 0"),
        (PLAIN, "bool,1,,,,32768", "f must be from 1 to 32767, not 32768"),
        (PLAIN, "bool,2,,,,5", "must be 0 or 1, not 2"),
        (PLAIN, "bool,1,,,,", "needs a number in the column `f`"),
        (CDF, "init,1,0,100 200 0", "the table rises from 100 to 200"),
        (CDF, "init,1,0,100 200 32768", "give 32768 minus each cumulative"),
        (CDF, "init,1,0,200 100", "the table must end in 0, not 100"),
        (CDF, "init,1,0,200 0 -1", "the table must end in 0, not -1"),
        (CDF, "init,1,0,32768 0", "must be below 32768"),
        (CDF, "init,1,0,0", "2 to 16 symbols, not 1"),
        (CDF, "init,1,0," + "0 " * 17, "probs has 17 numbers, and the limit is 16"),
        (CDF, "init,1,0,", "needs a number in the column `probs`"),
        (CDF, "init,1,0,9 x 0", "probs must be a plain whole number, not 'x'"),
        (CDF, 'init,1,0,"26,012 0"', "probs must be numbers with spaces between"),
        (CDF, "init,1,33,200 0", "counter must be from 0 to 32, not 33"),
        (CDF, "init,1024,0,200 0", "context 1024 is out of range"),
        (CDF, "symbol,0,2,", "the symbol 2 is outside its alphabet, which is 0 to 1"),
        (CDF, "frozen,1,0,", "context 1 is not initialised"),
        (CDF, "bool,,1,0", "f must be from 1 to 32767, not 0"),
        (CDF, "bool,,1,16384 0", "probs must be a plain whole number"),
    ],
)
def test_bad_rows_name_their_line_and_cause(params, row, cause, tmp_path):
    first = "init,0,0,9 0" if params is CDF else "bool,1,,,,9"
    (tmp_path / "bad.csv").write_text(f"{','.join(params.header())}\n{first}\n\n{row}\n")
    with pytest.raises(InputError, match=f"bad.csv, line 4: .*{re.escape(cause)}"):
        list(read_stimulus(params, tmp_path / "bad.csv").encoded(params))


def test_a_refused_operation_changes_nothing():
    encoder = CDF.encoder()
    encoder.run(random_ops(CDF, 40)[:-1])
    before = copy.deepcopy((encoder.registers(), encoder.contexts.states))
    ctx = int(random_ops(CDF, 40)[0, 1])
    for row in (INIT, ctx, 0, [1, 2, 0]), (SYMBOL, ctx, 16), (BOOL, 0, 1, [0]), (5,):
        with pytest.raises(InputError):
            encoder.step(*CDF.row(*row))
    assert (encoder.registers(), encoder.contexts.states) == before


@pytest.mark.parametrize(
    "cell", ["900 7 0", "  900   7 0 ", '"[900, 7, 0]"', '"{900,7,0,}"', "900;7;0", "0x384 7.0 0"]
)
def test_ways_to_write_a_table(cell, tmp_path):
    (tmp_path / "t.csv").write_text(f"probs,value,ctx,op\n{cell},5,2,init\n")
    assert read_stimulus(CDF, tmp_path / "t.csv").load().tolist() == [
        [INIT, 2, 5, 3, 900, 7, *[0] * 14]
    ]


@both
def test_files_keep_every_operation(params, tmp_path):
    ops = random_ops(params, 500, segment=50)
    write_stimulus(params, ops, tmp_path / "s.csv")
    header = (tmp_path / "s.csv").read_text().splitlines()[1]
    assert header == ("op,ctx,value,probs" if params is CDF else "op,value,fl,fh,nsyms,f")
    assert np.array_equal(read_stimulus(params, tmp_path / "s.csv").load(), ops)
