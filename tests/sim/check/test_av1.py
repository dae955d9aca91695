"""Foreign AV1 encoders: their descriptions, their faults, and stimulus that suits their ports."""

import json
import tomllib
from itertools import product

import numpy as np
import pytest

from renorm.golden import Av1CdfOp, Av1CdfParams, Av1Decoder, Av1Params, InputError, encode
from renorm.sim.check import check, check_dump, read_description
from renorm.sim.check.faults.features import Feature, Features
from renorm.sim.check.faults.shrink import subset
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig
from renorm.sim.coders import coder_of
from renorm.sim.corners import Ending, random_ops
from renorm.sim.corners.steering import Loading, fit, steered_run
from support import av1_reference as reference
from support.foreign_cores import describe
from support.suites import segments

CDF = Av1CdfParams(contexts=256)
icarus = pytest.mark.needs("iverilog")


def checked(tmp_path, only, *changes, seconds=0, **parameters):
    description = read_description(describe(tmp_path, "tile_av1", *changes), parameters=parameters)
    return check(description, sim="icarus", only=only, shrink_seconds=seconds, stall=0)


@icarus
@pytest.mark.usefixtures("one_simulator")
def test_a_core_in_the_specifications_style_and_a_wrong_rate(tmp_path):
    verdict = checked(tmp_path, ["one-symbol", "booleans", "frozen"])
    assert verdict.passed
    assert "booleans other than literal bits, which the core lacks" in verdict.untested
    assert not checked(tmp_path, ["resizing"], FAULT=1).passed


@icarus
@pytest.mark.slow
@pytest.mark.usefixtures("one_simulator")
@pytest.mark.parametrize(
    ("only", "parameters", "words"),
    [
        (["alphabets", "updates"], {"FAULT": 1}, "a table of 4 symbols that has adapted"),
        (["run-128"], {"RUN_BITS": 3}, "from an outstanding run of 65 bits"),
    ],
)
def test_faults_are_explained(tmp_path, only, parameters, words):
    assert words in checked(tmp_path, only, seconds=40, **parameters).faults[0].trigger


@icarus
@pytest.mark.slow
@pytest.mark.usefixtures("one_simulator")
def test_a_core_may_take_tables_only_between_segments(tmp_path):
    verdict = checked(tmp_path, ["shifts", "run-512"], FAULT=2)
    assert verdict.passed
    assert not any(run.unreached for run in verdict.runs)
    promised = ("[input]", "[input]\ninits_inside = true")
    assert not checked(tmp_path, ["shifts"], promised, FAULT=2).passed


@icarus
def test_a_dump_is_read_back(tmp_path):
    """Its table is inverted there, since a dump cannot be read through a subtraction."""
    path = describe(tmp_path, "tile_av1", ("32768 - probs{entry}", "{1'b0, probs{entry}}"))
    source = path.with_suffix(".v")
    falling = (
        "cdf = in_cdf; for (k = 0; k < 16; k = k + 1) cdf[16*k +: 16] = 32768 - cdf[16*k +: 16];"
    )
    text = source.read_text().replace("if (FAULT != 2", f"{falling} if (FAULT != 2")
    source.write_text(text.replace("{in_cdf, in_nsyms", "{cdf, in_nsyms"))
    for fault in (0, 1):
        description = read_description(path, parameters={"FAULT": fault})
        rig, pace = Rig(description, "icarus"), Pace(0.3, 1)
        ops = rig.inputs.admit(random_ops(rig.params, 400, segment=60))
        rig.write_waveform(ops, pace, 1500, tmp_path / "run.vcd")
        verdict = check_dump(description, tmp_path / "run.vcd")
        assert verdict.passed == (not fault)
        assert fault or verdict.symbols == rig.params.is_symbol(ops).sum()


@icarus
@pytest.mark.slow
def test_describe_finds_the_form_of_the_tables(tmp_path, renorm):
    path = describe(tmp_path, "tile_av1")
    done = renorm("describe", path.with_suffix(".v"), "-o", tmp_path / "a.toml", "--json")
    assert json.loads(done.out)["passed"]
    found, written = (tomllib.loads(each.read_text()) for each in (tmp_path / "a.toml", path))
    assert (found["coder"], found["drive"]) == ("av1-cdf", written["drive"])


@icarus
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"frozen", ', ""), "`input.frozen` is missing: .* or list it in `input.lacks`"),
        (('"frozen"', '"bins"'), "`input.lacks` has 'bins': it may have f, frozen, counter"),
        ((', "counter"', ""), "`input.value` has 4 bits, .* needs 6"),
        (("32768 - probs{entry}", "0"), "`input.probs` is missing"),
        (('bool = "in_literal"', 'frozen = "in_literal"'), "`frozen` reaches a port"),
    ],
)
def test_mistakes_in_a_description(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        Rig(read_description(describe(tmp_path, "tile_av1", change)), "icarus")


@pytest.mark.parametrize("name", ["bool", "f"])
def test_booleans_become_symbols_with_the_same_bytes(name):
    params, ops = Av1Params(), random_ops(Av1Params(), 400)
    changed = coder_of(params).optional[name].avoid(ops)
    assert set(changed[changed[:, 0] == reference.BOOL, 5]) == ({16384} if name == "f" else set())
    assert encode(params, changed) == encode(params, ops)


@pytest.mark.parametrize(("contexts", "each_segment"), list(product((2, 256), (False, True))))
def test_inits_move_to_the_start_of_their_segment(contexts, each_segment):
    params, loading = Av1CdfParams(contexts=contexts), Loading((), each_segment)
    given = random_ops(params, 1500, segment=100)
    ops = fit(params, loading, given)
    assert np.array_equal(fit(params, loading, ops), ops)
    assert np.array_equal(*(each[params.is_symbol(each), 0] for each in (given, ops)))
    for rows in segments(params, ops):
        is_init = [row[0] == Av1CdfOp.INIT for row in rows]
        assert is_init == sorted(is_init, reverse=True)
        assert not each_segment or encode(params, rows)
    one = random_ops(CDF, 600, segment=1 << 30)
    assert encode(CDF, fit(CDF, loading, one)) == encode(CDF, one)


def test_a_run_of_more_symbols_than_there_are_contexts():
    ops = steered_run(CDF, Loading(), 6000, Ending.CARRY)
    assert CDF.encoder().run(ops, ["outstanding"]).registers["outstanding"].max() == 6000


def test_a_subset_finds_its_tables_as_they_were():
    ops = random_ops(CDF, 300, segment=1 << 30)
    keep = np.arange(len(ops)) % 3 == 2
    (message,), (part,) = (reference.messages_of(CDF, x) for x in (ops, subset(CDF, ops, keep)))
    assert part == [
        each for each, kept in zip(message, keep[CDF.is_symbol(ops)], strict=True) if kept
    ]


def test_an_ending_is_legal_if_and_only_if_the_decoder_takes_it():
    params, others = Av1Params(), 0
    for rows in segments(params, random_ops(params, 60, segment=4)):
        (message,), golden = reference.messages_of(params, rows), encode(params, rows)
        near = range(max(int.from_bytes(golden) - 130, 0), int.from_bytes(golden) + 258)
        for data in (
            *(n.to_bytes(len(golden)) for n in near if n < 256 ** len(golden)),
            golden + b"\0",
        ):
            decoder = Av1Decoder(data)
            try:
                decodes = all(decoder.decode([32768 - c for c in cdf]) == s for cdf, s in message)
                decoder.finish()
            except InputError:
                decodes = False
            reason = coder_of(params).judge_segment(params, b"", np.array(rows), data)
            assert decodes == (reason is None)
            others += decodes and not data.startswith(golden)
    assert others


def test_triggers_of_short_segments_and_first_symbols():
    narrow, literal, flush = (0, 1, 0, 0, 2, 0), (1, 0, 0, 0, 0, 16384), Av1Params.CLOSE
    ops = np.array([narrow, narrow, flush, literal, narrow, flush, literal, flush], np.int32)
    features = Features(Av1Params(), ops)
    first = Feature("a shift of {} bits or more in the first symbol of a segment", (9,))
    assert np.flatnonzero(features.at(first)).tolist() == [0]
    for bits, flushes in ((1, []), (2, [7]), (14, [7]), (15, [5, 7])):  # they shift 26, 15 and 2
        short = Feature("a segment that shifts {} bits or fewer before its end", (bits,))
        assert np.flatnonzero(features.at(short)).tolist() == flushes
        assert (short in features.present()) == bool(flushes)
