"""`renorm check` on the example encoder: it passes the right one, and explains every fault."""

import json
import re
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from vcdvcd import VCDVCD

from support.foreign_cores import EXAMPLE

pytestmark = pytest.mark.needs("iverilog")
ENCODER = EXAMPLE / "encoder.toml"
# For each fault: corners that show it quickly, the kind of failure, and the trigger.
FAULTS = {
    1: ("run-1024", "wrong", r"from an outstanding run of 1024 bits"),
    2: ("range-table", "wrong byte", "state 37, range quarter 2"),
    3: ("empty", "wrong byte", "a carry at a flush"),
    4: ("bypass", "broken handshake", "only under back-pressure"),
    5: ("bypass", "hang", "ends in 3 or more bytes of 0xFF"),
    6: ("range-table", "unknown value", "state 61"),
    7: ("hazard-1", "wrong byte", "one context back to back"),
    8: ("hazard-1", "wrong byte", "after an LPS in state 0"),
    9: ("flushes", "wrong segment end", "last byte is 0xFF"),
    10: ("one-bin", "wrong byte", "bypass.*only with gaps in the input"),
}


@pytest.fixture(autouse=True)
def elsewhere(request, tmp_path, monkeypatch):
    if not request.node.get_closest_marker("slow"):
        request.getfixturevalue("one_simulator")
    monkeypatch.chdir(tmp_path)


def first_fault(renorm, fault, *options):
    done = renorm("check", ENCODER, "-P", f"FAULT={fault}", "--json", *options)
    assert done.status == 1
    return json.loads(done.out)["faults"][0]


def test_the_right_encoder_passes_a_capped_suite(renorm):
    done = renorm("check", ENCODER, "--sim", "icarus", "--max-run", 24, "--json")
    result = json.loads(done.out)
    assert (done.status, result["passed"], result["faults"]) == (0, True, [])
    assert result["cycles"] > result["symbols"] > 50_000
    assert {run["stall"] for run in result["runs"]} == {0, 0.4}
    assert not Path("failures").exists()


@pytest.mark.parametrize(
    "fault", [pytest.param(n, marks=[pytest.mark.slow] * (n in (1, 4, 5))) for n in FAULTS]
)
def test_each_fault_is_explained_and_can_be_repeated(renorm, fault):
    corner, kind, trigger = FAULTS[fault]
    found = first_fault(renorm, fault, "--sim", "icarus", "--only", corner, "--only", "hazard-8")
    assert re.search(trigger, found["trigger"])
    assert found["failure"]["kind"].startswith(kind)
    assert found["operations"] <= (1000 if fault == 1 else 50)

    repeat = [*shlex.split(found["repeat"])[1:], "--shrink-seconds", 0]
    assert renorm(*repeat).status == 1
    assert renorm(*repeat, "-P", "FAULT=0").status == 0


def test_the_files_of_a_failure(renorm):
    options = ["-P", "FAULT=2", "--sim", "icarus", "--only", "range-table", "--only", "empty"]
    done = renorm("check", ENCODER, *options, "-o", "out", "--html", "r.html", "--junit", "r.xml")
    assert re.search(r"PASS +empty.*\nFAIL +range-table +wrong byte", done.out)
    assert re.search(r"range is wrong after operation \d+ \(`bin,", done.out)

    signals = VCDVCD("out/cabac_encoder-range-table.vcd").signals
    saved = Path("out/cabac_encoder-range-table.gtkw").read_text().splitlines()
    shown = [line for line in saved if line.startswith("renorm_bench")]
    assert len(shown) == 13
    assert set(shown) <= set(signals)
    assert "state 37, range quarter 2" in Path("r.html").read_text()
    cases = ElementTree.parse("r.xml").findall(".//testcase")
    assert [(case.get("name"), len(case)) for case in cases] == [
        ("empty", 0),
        ("empty with stalls", 0),
        ("range-table", 1),
    ]
    dump = renorm(
        "check", ENCODER, "--wave", "out/cabac_encoder-range-table.vcd", "--html", "w.html"
    )
    assert dump.status == 1
    assert re.search(r"cabac_encoder fails at \d+ ns", dump.out)


def test_the_tutorials_description_works(renorm):
    tutorial = (EXAMPLE.parents[1] / "docs" / "tutorial.md").read_text()
    shutil.copytree(EXAMPLE, "mine")
    Path("mine/encoder.toml").write_text("".join(re.findall(r"(?s)```toml\n(.*?)```", tutorial)))
    done = renorm("check", "mine/encoder.toml", "--sim", "icarus", "--only", "one-bin")
    assert done.status == 0
    assert "The probe of range is read" in done.out


def test_an_input_of_ones_own(renorm):
    Path("open.csv").write_text("op,ctx,value\ninit,3,20\nbin,3,1\nbypass,,0\n")
    done = renorm("check", ENCODER, "open.csv", "--sim", "icarus", "--json")
    assert (done.status, json.loads(done.out)["symbols"]) == (0, 3)
    assert done.err.count("left open") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["bad.csv"], "bad.csv, line 2: the state must be"),
        (["bad.csv", "--max-run", 9], "go without INPUT"),
        (["-U", 4], "`params.U` is not a key"),
        (["-P", "FAULT"], "NAME=VALUE"),
        (["--only", "nothing"], "no corner is named"),
        (["--stall", 1], "stall chance"),
        (["--partial"], "go with --wave"),
        (["--wave", "missing.vcd"], "has no use"),
        (["--html", ENCODER], "is also an input"),
        (["-o", "bad.csv"], "not a folder"),
    ],
)
def test_bad_options(renorm, options, message):
    Path("bad.csv").write_text("op,ctx,value\ninit,6,200\n")
    done = renorm("check", ENCODER, "--sim", "icarus", *options)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize("fault", FAULTS)
def test_the_whole_suite_explains_each_fault(renorm, fault):
    assert re.search(FAULTS[fault][2], first_fault(renorm, fault)["trigger"])


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_the_right_encoder_passes_the_whole_suite(renorm):
    result = json.loads(renorm("check", ENCODER, "--json").out)
    assert result["passed"]
    assert result["coverage"]["complete"]
