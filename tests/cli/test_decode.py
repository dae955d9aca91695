"""`renorm decode`."""

import gzip
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from renorm.golden import CabacParams, MqParams, TableParams, encode
from renorm.sim import decode_file, read_stimulus, write_stimulus
from renorm.sim.coders import coders
from renorm.sim.corners import random_ops
from renorm.sim.samples import path_of


def blanked(params, ops):
    ops = ops.copy()
    ops[params.is_symbol(ops), params.COLUMNS.index(params.DECODED)] = 0
    return ops


@pytest.fixture
def job(tmp_path):
    """Writes a stimulus whose values are all 0, and the bytes of the real one."""

    def write(params, ops, data=None):
        write_stimulus(params, blanked(params, ops), tmp_path / "in.csv")
        (tmp_path / "in.bin").write_bytes(encode(params, ops) if data is None else data)
        return tmp_path / "in.csv", tmp_path / "in.bin", "-o", tmp_path / "out.csv"

    return write


@pytest.mark.parametrize(
    ("coder", "name", "segments"), [("cabac", "hevc_small", 3), ("mq", "j2k_small", 7)]
)
def test_a_recording_comes_back_from_rows_with_empty_values(
    renorm, tmp_path, coder, name, segments
):
    text = gzip.decompress(path_of(f"{name}.csv.gz").read_bytes()).decode()
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text(re.sub(r"(?m)^((?:bin|bypass|terminate),\d*,)[01]", r"\1", text))
    done = renorm("decode", coder, source, path_of(f"{name}.bin"), "-o", out, "--json")
    assert (done.status, done.err) == (0, "")
    assert json.loads(done.out)["segments"] == segments
    assert out.read_text().partition("\n")[2] == text[text.index("op,") :]


@pytest.mark.parametrize(
    "params",
    [
        *(coders()[name].params_type() for name in coders() if name not in ("uv", "av1")),
        MqParams(termination="jbig2", contexts=3),
        TableParams(termination="textbook", symbol_bits=3, table_order=1),
    ],
    ids=lambda params: "".join(params.flags()),
)
def test_every_coder_finds_the_ends_of_its_segments(params, job, tmp_path):
    ops = random_ops(params, 900, seed=2, segment=100)
    _, data, _, out = job(params, ops)
    found = decode_file(params, blanked(params, ops), data, out)
    assert np.array_equal(read_stimulus(params, out).load(), ops)
    assert np.cumsum(found.lengths).tolist() == params.encoder().run(ops).ends.tolist()
    assert len(found.lengths) > 3


@pytest.mark.needs("iverilog")
def test_the_core_gives_the_same_file(renorm, job):
    params = MqParams(decoder=True, contexts=4)
    words = job(params, ops := random_ops(params, 300, segment=80))
    done = renorm("decode", "mq", "--contexts", 4, *words, "--sim", "icarus", "--stall", 0.2)
    assert done.status == 0 and "(icarus)" in done.out
    assert np.array_equal(read_stimulus(params, words[-1]).load(), ops)


def test_other_endings_need_their_lengths(renorm, job):
    params = MqParams()
    ops = random_ops(params, 900, segment=300)
    theirs = replace(params, termination="predictable").encoder().run(ops)
    words = job(params, ops, theirs.data)
    done = renorm("decode", "mq", *words)
    assert done.status == 2 and "--lengths" in done.err and not words[-1].exists()

    lengths = np.diff(theirs.ends, prepend=0).tolist()
    assert renorm("decode", "mq", *words, "--lengths", str(lengths)).status == 0
    assert np.array_equal(read_stimulus(params, words[-1]).load(), ops)
    for wrong, message in ((lengths[1:], "more segments"), ([*lengths, 0], "more lengths")):
        assert message in renorm("decode", "mq", *words, "--lengths", str(wrong)).err
    assert "add up to" in renorm("decode", "mq", *words, "--lengths", str([*lengths, 1])).err
    assert "write it as" in renorm("decode", "mq", *words, "--lengths", "1.5").err


def test_cut_data_is_placed_at_its_line_and_spare_data_is_noted(renorm, job):
    ops = random_ops(CabacParams(), 600, segment=200)
    data = encode(CabacParams(), ops)
    done = renorm("decode", "cabac", *(words := job(CabacParams(), ops, data[:-9])))
    assert done.status == 2 and re.search(r"in.csv, line \d+: the data is cut short", done.err)
    assert not words[-1].exists()
    done = renorm("decode", "cabac", *job(CabacParams(), ops, data + bytes(5)))
    assert done.status == 0 and "5 byte(s) follow" in done.err


@pytest.mark.parametrize("victim", [0, 1])
def test_an_input_is_not_overwritten(renorm, job, victim):
    words = job(MqParams(), random_ops(MqParams(), 100))
    before = words[victim].read_bytes()
    done = renorm("decode", "mq", *words[:3], words[victim])
    assert done.status == 2 and "also an input" in done.err
    assert words[victim].read_bytes() == before


@pytest.mark.parametrize(
    ("coder", "more", "message"),
    [
        ("av1", (), "av1 rows cannot drive a decoder"),
        ("uv", (), "uv rows cannot drive a decoder"),
        ("mq", ("--sim", "--decoder"), "unrecognized"),
    ],
)
def test_refusals(renorm, job, coder, more, message):
    done = renorm("decode", coder, *job(MqParams(), random_ops(MqParams(), 100)), *more)
    assert done.status == 2 and message in done.err
