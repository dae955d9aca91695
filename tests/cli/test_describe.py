"""`renorm describe`, judged by running what it writes on stimulus that it never saw."""

import json
import shutil
import tomllib

import pytest

from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS
from renorm.sim.check import read_description
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.corners import random_ops
from support.foreign_cores import describe

pytestmark = pytest.mark.needs("iverilog")
START = ["-D", "START=16'h8000"]
ADDER = "module adder(input a, output y); endmodule"
FAULTY = ["encoder.v", "tables.v"]


@pytest.fixture
def cores(tmp_path, monkeypatch):
    folder = describe(tmp_path, "shell").parent
    rows = [*MQ_NEXT_MPS, *[0] * 17, *MQ_NEXT_LPS, *[0] * 17]
    (folder.parent / "tables/after.hex").write_text("\n".join(f"{row:02X}" for row in rows))
    monkeypatch.chdir(folder)
    return folder


def passes(path):
    rig = Rig(read_description(path), "icarus")
    ops = rig.inputs.admit(random_ops(rig.params, 400, seed=99, segment=50))
    return rig.verify(whole(ops), Pace(0.3)).passed


@pytest.mark.parametrize(
    ("words", "top", "by_trial"),
    [
        (FAULTY, "cabac_encoder", 0),
        (["serial_uv.v"], "serial_uv", 0),
        (["wide_mq.sv", *START], "wide_mq", 2),
        (["styles.sv", "wide_mq.sv", *FAULTY, "--top", "fixed_mq", *START], "fixed_mq", 3),
        pytest.param(["counting_uv.vhd"], "Counting_UV", 1, marks=pytest.mark.needs("ghdl")),
    ],
)
def test_the_draft_works(renorm, cores, words, top, by_trial):
    done = renorm("describe", *words, "-o", "../new folder/dut.toml", "--json")
    report = json.loads(done.out)
    assert (done.status, report["top"], report["passed"]) == (0, top, True)
    assert len(report["changes"]) == by_trial, report["changes"]
    assert passes(cores.parent / "new folder/dut.toml")


def test_a_channel_for_contexts_and_a_start_handshake(renorm, cores):
    renorm("describe", "styles.sv", *FAULTY, "wide_mq.sv", "--top=loaded_cabac", *START, "-o", "a")
    tables = tomllib.loads((cores / "a").read_text())
    assert tables["input"]["codes"] == {"bypass": 0, "bin": 1, "terminate": 2}
    assert tables["segment"]["start"] == [{"pulse": "beginReq", "until": "beginAck"}]
    assert (tables["load"]["state"], tables["load"]["mps"]) == ("ctxWrData[5:0]", "ctxWrData[6]")


def test_a_faulty_core_keeps_its_true_description(renorm, cores):
    """Its `last` never comes, so a description without that port would pass."""
    source = cores / "encoder.v"
    source.write_text(source.read_text().replace("run == 0 || EARLY_LAST", "1'b0"))
    done = renorm("describe", *FAULTY, "-o", "a", "--seconds", 2, "--json")
    assert (done.status, json.loads(done.out)["passed"]) == (0, False)
    text = (cores / "a").read_text()
    assert "fails a short stream" in text
    assert tomllib.loads(text)["output"]["last"] == "out_last"


def test_a_core_that_ignores_an_early_flush_gets_no_empty_segments(renorm, cores):
    source = cores / "wide_mq.sv"
    text = source.read_text().replace("if (flush) begin", "if (flush && coded) begin")
    source.write_text(
        text.replace(
            "flushed <= flush;", "flushed <= flush; coded <= !rst && !flush && (coded || valid);"
        )
    )
    assert "[segment] empty = false" in renorm("describe", source, *START, "-o", "a").out


def test_a_word_that_cannot_be_told_is_marked(renorm, cores):
    (cores / "adder.v").write_text(ADDER)
    done = renorm("describe", "adder.v", "shell.v", *FAULTY, "-o", "a", "--seconds", 0)
    text = (cores / "a").read_text()
    assert done.status == 0
    assert "unsure:    [drive] tdata" in done.out
    assert "# a guess at the fields" in text
    assert 'top = "shell"  # or adder' in text
    assert "adder.v" not in tomllib.loads(text)["sources"]


def test_a_file_name_stays_text(renorm, cores):
    name = "né [1] #'.v"
    shutil.move("tables.v", name)
    assert renorm("describe", "encoder.v", name, "-o", "a").status == 0
    assert name in read_description("a").sources.files


def test_a_source_may_end_without_a_newline(renorm, cores):
    source = cores / "serial_uv.v"
    source.write_text(source.read_text().rstrip())
    assert "The core passes" in renorm("describe", source, "-o", "a").out


def test_an_incomplete_draft_says_what_is_missing(renorm, cores):
    (cores / "a.v").write_text("module mq(input clk, input [4:0] cx, output [7:0] q); endmodule")
    done = renorm("describe", "a.v", "-o", "a")
    assert done.status == 0
    assert "It does not run yet" in done.out
    assert tomllib.loads((cores / "a").read_text())["clock"] == "clk"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.v"], "cannot read missing.v"),
        (["shell.toml"], "no module or entity with ports"),
        (["encoder.v", "counting_uv.vhd"], "both VHDL and Verilog"),
        ([*FAULTY, "--top", "cabac_encodr"], "Did you mean cabac_encoder?"),
        ([*FAULTY, "--coder", "huffman"], "must be one of"),
        ([*FAULTY, "--seconds", "nan"], "--seconds"),
        (["adder.v"], "--coder"),
        (["encoder.v"], "cabac_tables"),
    ],
)
def test_bad_input(renorm, cores, words, message):
    (cores / "adder.v").write_text(ADDER)
    done = renorm("describe", *words, "-o", "a")
    assert (done.status, (cores / "a").exists()) == (2, False)
    assert message in done.err


def test_a_file_is_replaced_only_by_force(renorm, cores):
    mine = (cores / "shell.toml").read_text()
    assert renorm("describe", *FAULTY, "-o", "shell.toml").status == 2
    assert (cores / "shell.toml").read_text() == mine
    assert renorm("describe", *FAULTY, "-o", "shell.toml", "--force").status == 0
    assert read_description("shell.toml").name == "cabac_encoder"
