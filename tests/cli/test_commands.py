"""verify, encode, trace and doctor, as a user types them."""

import json
import shlex
from xml.etree import ElementTree

import pytest

from renorm.sim.coders.uv import UvCoder
from renorm.sim.samples import FOLDER as SAMPLES
from support.sabotage import Sabotaged, flip_a_bit

MISSISSIPPI = shlex.split("uv --text MISSISSIPPI --pmf M=1/11,I=4/11,S=4/11,P=2/11 -U 4 -V 4")
TABLE = """\
symbol  A*p  B+A*c  y   A    B  outstanding  output
M        15      0  0  15    0            1  000
I        90     15  3  11   30            1  0
S        66    107  3   8  214            1  0
S        48    270  2  12   56            1  10
I        72     68  3   9  136            1  0
S        54    199  2  13   28            3
S        78    119  3   9  238            1  011
I        54    247  2  13  220            3
P        39    389  2   9   20            1  1001
P        27    137  1  13   72            1  010
I        78     85  3   9  170            1  0
flush                                        01

codeword 000001000111001010001 (21 bits)
"""
T88 = ["mq", SAMPLES / "t88_h2.csv.gz"]


def test_trace_prints_the_lecture_table(renorm):
    assert renorm("trace", *MISSISSIPPI, "--termination", "textbook").out == TABLE


@pytest.mark.parametrize(("coder", "name"), [("cabac", "hevc_small"), ("mq", "j2k_small")])
def test_traced_outputs_add_up_to_the_recorded_bytes(renorm, coder, name):
    traced = json.loads(renorm("trace", coder, SAMPLES / f"{name}.csv.gz", "--json").out)
    assert "".join(step["output"] for step in traced["steps"]) == "".join(traced["codewords"])
    padded = "".join(word + "0" * (-len(word) % 8) for word in traced["codewords"])
    assert padded == "".join(f"{byte:08b}" for byte in (SAMPLES / f"{name}.bin").read_bytes())


@pytest.mark.parametrize("source", [[], ["--sim"], ["--sim", "amaranth", "--stall", "0.5"]])
@pytest.mark.parametrize(
    ("termination", "bits"),
    [
        ("textbook", "000001000111001010001" + "111"),
        ("shortest", "000001000111001010010" + "000"),
        ("prefix-free", "0000010001110010100011" + "00"),
    ],
)
def test_encode_gives_the_three_codewords(renorm, tmp_path, source, termination, bits):
    out = tmp_path / "out"
    done = renorm("encode", *MISSISSIPPI, "--termination", termination, "-o", out, *source)
    assert out.read_bytes() == int(bits, 2).to_bytes(3)
    assert ("amaranth" if source else "golden model") in done.out


def test_verify_prints_rates_beside_the_entropy(renorm):
    header, row = renorm("verify", "uv", "--text", "ABAB" * 50).out.splitlines()
    assert header.split()[-5:] == ["symbols", "cycles", "symbols/cycle", "bits/symbol", "entropy"]
    assert (row.split()[0], row.split()[-5], row.split()[-1]) == ("PASS", "200", "1.0000")


@pytest.mark.parametrize("text", ["", "AAAAAAA"])
def test_the_smallest_messages(renorm, text):
    report = json.loads(renorm("verify", "uv", "--text", text, "--json").out)
    assert (report["passed"], report["symbols"]) == (True, len(text))


def test_expect(renorm):
    expect = ["--expect", SAMPLES / "t88_h2.bin"]
    assert renorm("verify", *T88, *expect).status == 0
    done = renorm("verify", *T88, *expect, "--termination", "jbig2")
    assert done.status == 1
    assert "the file ends after 28 bytes" in done.out


@pytest.fixture
def faulty_core(monkeypatch):
    sound = UvCoder.core

    def core(self, params):
        with monkeypatch.context() as inside:
            inside.setattr(UvCoder, "core", sound)
            return Sabotaged(params, flip_a_bit)

    monkeypatch.setattr(UvCoder, "core", core)


def test_a_failure_comes_with_a_command_that_repeats_it(renorm, faulty_core, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'it\'s a $HOME; `test` of "quoting"'
    done = renorm("verify", "uv", "--text", text, "--stall", "0.3", "--junit", "results.xml")
    *_, failure, repeat = done.out.splitlines()
    assert done.status == 1
    assert failure.startswith("wrong byte at symbol ") and ", cycle " in failure
    assert failure in ElementTree.parse("results.xml").find(".//failure").text

    again = renorm(*shlex.split(repeat.removeprefix("Repeat with: renorm")))
    assert failure in again.out
    assert (tmp_path / "failure.vcd").exists() and (tmp_path / "failure.gtkw").exists()


def test_encode_writes_nothing_from_a_faulty_core(renorm, faulty_core, tmp_path):
    done = renorm("encode", "uv", "--text", "the quick brown fox", "-o", tmp_path / "o", "--sim")
    assert (done.status, list(tmp_path.iterdir())) == (1, [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("uv --text AB --pmf A=1", "B"),
        ("uv --text AB --pmf A=1,B=0", "whose probability is 0"),
        ("uv --text AB --pmf A=1,B=-1", "negative"),
        ("uv --text AB --pmf A=1,B=nan", "nan"),
        ("uv --text ABCDE -V 2", "V"),
        ("uv --text A -U 25", "U must be a whole number from 2 to 24"),
        ("uv --text A --termination jbig2", "textbook, shortest, prefix-free"),
        ("uv --text A --lanes 2", "--lanes is a parameter of cabac"),
        ("uv", "nothing to code"),
        ("uv missing.csv", "cannot read missing.csv"),
        ("uv late.csv", "late.csv, line 70002: the mass p is 0"),
        ("uv late.csv --text A", "either INPUT"),
        ("cabac late.csv", "lacks the header"),
        ("huffman late.csv", "unknown coder"),
        ("uv --text A --bogus", "unrecognized arguments"),
    ],
)
def test_bad_input_leaves_no_output(renorm, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "late.csv").write_text("op,p,c\n" + "symbol,9,9\n" * 70_000 + "symbol,0,0\n")
    done = renorm("encode", *arguments.split(), "-o", "out")
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["late.csv"]


def test_an_input_is_never_overwritten(renorm, tmp_path):
    data = tmp_path / "data"
    data.write_text("precious")
    assert renorm("encode", "uv", "--data", data, "-o", data).status == 2
    assert data.read_text() == "precious"


def test_errors_are_json_too(renorm):
    assert json.loads(renorm("verify", "uv", "-U", "1", "--json").out)["passed"] is False


def test_doctor_says_how_to_get_what_is_missing(renorm, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (line,) = (line for line in renorm("doctor").out.splitlines() if line.startswith("iverilog"))
    assert "MISSING" in line and "apt install iverilog" in line


def test_every_command_has_help(renorm):
    listed = [line.split()[0] for line in renorm("--help").out.splitlines() if line[:2] == "  "]
    assert {"verify", "encode", "trace", "doctor"} <= set(listed)
    for command in listed:
        with pytest.raises(SystemExit, match="0"):
            renorm(command, "--help")
