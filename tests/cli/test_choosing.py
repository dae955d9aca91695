"""The commands that help to choose a design."""

import csv
import json
from xml.etree import ElementTree

import pytest

from support.messages import MARKOV_ROWS, real_text


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").write_bytes(real_text(1200))
    (tmp_path / "empty").touch()
    return tmp_path / "data"


def words_in(picture):
    return " ".join(ElementTree.parse(picture).getroot().itertext())


def test_codes(renorm):
    table = renorm("codes", "--pmf", "a=25%,b=50%,c=12.5%,d=12.5%,e=0", "-V", 4).out.splitlines()
    assert table[1].split() == ["a", "0.25", "2.0000", "4", "10", "10", "10", "001"]
    assert "entropy 1.7500 bits" in table
    report = json.loads(renorm("codes", "--pmf", ".9,.1", "--block", 2, "--json").out)
    assert (report["codes"]["Huffman"]["mean_length"], report["block"]["mean_length"]) == (1, 0.645)
    assert "(empty)" in renorm("codes", "--text", "aaa").out
    assert renorm("codes", "--classify", "0 1 11 01").out.startswith("not uniquely decodable")


def test_trace_elias(renorm, data):
    arguments = "trace", "elias", "--text", "CABAC", "--pmf", "A=1/4,B=1/4,C=1/2"
    lines = renorm(*arguments, "--plot", "nested.svg").out.splitlines()
    assert lines[6].split() == ["C", "137/256", "69/128", "1/256"]
    assert lines[8].split()[:2] == ["codeword", "10001001"]
    assert "codeword 10001001" in words_in("nested.svg")
    traced = renorm("trace", "elias", "--text", "01", "--markov", MARKOV_ROWS, "--json")
    assert json.loads(traced.out)["steps"][-1]["width"] == "29/900"
    assert renorm("trace", "elias", "--text", "").status == 0


def test_a_letter_stays_text_in_a_picture(renorm, data):
    pmf = r"$\x$=1,<b>=1"
    assert renorm("trace", "elias", "--text", "<b>", "--pmf", pmf, "--plot", "p.svg").status == 0
    assert r"$\x$" in words_in("p.svg")


def test_compare(renorm, data):
    report = json.loads(renorm("compare", data, "--plot", "p.svg", "--messages", 2, "--json").out)
    assert list(report["by_length"]["Huffman"])[::10] == ["1", "1000"]
    assert report["rates"]["Huffman"]["side_per_symbol"] > 0
    assert "conditional entropy" in words_in("p.svg")
    source = renorm("compare", "--markov", MARKOV_ROWS, "--messages", 1, "--length", 50)
    assert "0.7331" in source.out
    assert "first 100 bytes" in renorm("compare", data, "--limit", 100).err
    assert renorm("compare", "empty", "--plot", "p.png").status == 0


def test_sweep(renorm, data):
    options = "-U", "4:12:4", "-V", "8,12", "--csv", "points.csv", "--plot", "p.svg"
    printed = renorm("sweep", data, *options, "--loss", "1%").out
    rows = list(csv.DictReader(data.with_name("points.csv").read_text().splitlines()))
    loss = (float(rows[0]["bits_per_symbol"]) - float(rows[0]["excess"])) / 100
    good = [(int(row["U"]), int(row["V"])) for row in rows if float(row["excess"]) <= loss]
    assert len(rows) == 6 > len(good)
    U, V = min(good, key=lambda point: point[0] * point[1])
    assert printed.endswith(f"U = {U}, V = {V}\n")
    assert "allowed loss" in words_in("p.svg")
    assert json.loads(renorm("sweep", data, "-U", 2, "-V", 8, "--json").out)["cheapest"] is None


def test_compress_through_the_core_and_back(renorm, data):
    options = "--model", "adaptive", "--order", 1, "-U", 8, "-V", 10, "--sim", "amaranth", "--json"
    report = json.loads(renorm("compress", data, "-o", "packed", *options).out)
    assert (report["original"], report["source"]) == (1200, "amaranth")
    assert renorm("decompress", "packed", "-o", "back").status == 0
    assert data.with_name("back").read_bytes() == data.read_bytes()


def test_a_model_as_stimulus(renorm):
    options = "--model", "binary", "--binarisation", "truncated-unary", "--sim", "amaranth"
    report = json.loads(renorm("verify", "uv", "--text", "abc", *options, "--json").out)
    assert (report["passed"], report["symbols"]) == (True, 1 + 2 + 2)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("codes", "--pmf"),
        ("codes --pmf 1,1,1 --block 40", "shorter blocks"),
        ("codes --pmf a=-1,b=2", "negative"),
        ("codes --data empty", "at least one letter"),
        ("compare", "one of"),
        ("compare data --block 9", "shorter blocks"),
        ("compare data --plot out.gif", ".svg"),
        ("compare --markov 1,0;0,1", "stationary"),
        ("compare --pmf 1,1 --length 0", "the length"),
        ("compare --pmf 1,1 --messages 0", "messages"),
        ("sweep data -U 9:3", "-U"),
        ("sweep data -U 30", "U must be"),
        ("sweep data --loss nan", "--loss"),
        ("sweep data --csv data", "also an input"),
        ("sweep empty", "empty"),
        ("compress missing -o out", "cannot read"),
        ("compress . -o out", "cannot read"),
        ("compress data -o data", "also an input"),
        ("compress data -o out -V 2", "V must be at least"),
        ("compress data -o out --model conditional --order 9", "lower order"),
        ("decompress data -o out", "not written by"),
        ("decompress empty -o out", "not written by"),
        ("trace elias", "needs a message"),
        ("trace elias --data data --plot out.svg", "1 to 16 symbols"),
        ("encode uv --text a --data data -o out", "not both"),
        ("verify uv --model adaptive", "goes with"),
    ],
)
def test_bad_input(command, cause, renorm, data):
    result = renorm(*command.split())
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
    assert sorted(path.name for path in data.parent.iterdir()) == ["data", "empty"]
