"""`renorm check` on the example decoder: it passes the right one, and explains every fault."""

import json
import re
import shlex
from pathlib import Path

import pytest

from support.foreign_cores import DECODER

pytestmark = pytest.mark.needs("iverilog")
# The README's table: for each fault, the kind of failure and the trigger.
ROWS = re.findall(
    r"(?m)^\| (\d+) \|.*\| (\w+ ?\w*).* \| (.*) \|$", DECODER.with_name("README.md").read_text()
)
FAULTS = {int(number): (kind, trigger) for number, kind, trigger in ROWS}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def explained(renorm, fault, *options):
    done = renorm("check", DECODER, "-P", f"FAULT={fault}", "--json", *options)
    assert done.status == 1
    result = json.loads(done.out)
    print(*(each["trigger"] for each in result["faults"]), *result["notes"], sep="\n")
    (found,) = result["faults"]
    assert found["failure"]["kind"] == FAULTS[fault][0]
    assert FAULTS[fault][1] in found["trigger"]
    return found


@pytest.mark.usefixtures("one_simulator")
def test_a_fault_is_explained_saved_and_seen_in_its_dump(renorm):
    found = explained(renorm, 4, "--sim", "icarus", "--only", "fills-starved", "--html", "r.html")
    assert found["operations"] < 20
    assert "coded data" in Path("r.html").read_text()
    repeat = [*shlex.split(found["repeat"])[1:], "--shrink-seconds", 0]
    assert "starved=1" in repeat
    assert renorm(*repeat).status == 1
    assert renorm(*repeat, "-P", "FAULT=0").status == 0
    dump = renorm("check", DECODER, "--wave", found["waveform"], "--shrink-seconds", 0)
    assert dump.status == 1
    assert found["failure"]["message"] in dump.out


@pytest.mark.slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize("fault", range(1, 11))
def test_the_whole_suite_explains_each_fault(renorm, fault):
    explained(renorm, fault)


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_the_right_decoder_passes_the_whole_suite(renorm):
    result = json.loads(renorm("check", DECODER, "--json").out)
    assert result["passed"]
    assert not any(run["unreached"] for run in result["runs"])
    # Nothing tells this core where a segment ends, so no bytes can be put behind one.
    assert [name for name, x in result["coverage"]["points"].items() if x["missing"]] == ["endings"]
