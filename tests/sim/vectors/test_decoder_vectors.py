"""Suites for decoders: each testbench passes a right core, and fails on each planted fault."""

import json
import re
import shutil

import pytest

from renorm.golden import Av1CdfParams, CabacParams, MqParams, TableParams, UvParams, VvcParams
from renorm.host.errors import InputError
from renorm.sim.check import read_description
from renorm.sim.vectors import read_vectors, write_core_vectors, write_vectors
from support.foreign_cores import describe
from support.strict import complaints
from support.testbenches import GHDL, ICARUS, assert_fails, assert_passes, edit, run

icarus, ghdl, slow = pytest.mark.needs("iverilog"), pytest.mark.needs("ghdl"), pytest.mark.slow
CABAC = CabacParams(contexts=4, decoder=True)
FEW = ["one-*", "ending-raw-starved"]
ENDED = ["one-*", "empty", "boundaries", "fills-starved", "ending-*o*"]


def own(tmp_path, params=CABAC, only=FEW):
    write_vectors(params, tmp_path / "suite", only=only)
    return tmp_path / "suite"


def described(tmp_path, name, *changes, only=("one-*", "empty")):
    write_core_vectors(
        read_description(describe(tmp_path, name, *changes)), tmp_path / "suite", only=only
    )
    return tmp_path / "suite"


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    return own(tmp_path_factory.mktemp("cabac"))


@pytest.mark.parametrize("tool", [ICARUS, GHDL])
def test_a_suite_passes_as_written(suite, tool):
    assert_passes(result := run(suite, tool))
    answers = sum(corner.answers for corner in read_vectors(suite).corners)
    assert f"2 corners, 0 drills, {2 * answers} answers" in result.stdout


@slow
@pytest.mark.parametrize(
    ("params", "tool"),
    [
        *((kind(decoder=True), "ghdl") for kind in (MqParams, VvcParams, UvParams, Av1CdfParams)),
        (UvParams(U=24, V=24, termination="textbook", decoder=True), "ghdl"),
        (MqParams(contexts=32, decoder=True), "iverilog"),
        (TableParams(decoder=True), "verilator"),
    ],
    ids=lambda each: getattr(each, "NAME", each),
)
def test_every_coder_passes(tmp_path, params, tool):
    few = ["one-*", "empty", "ending-[mso]*"] if params.NAME == "mq" else ENDED
    assert_passes(run(own(tmp_path, params, few), tool))


@slow
@ghdl
@pytest.mark.parametrize(
    ("kind", "comparison"), [(VvcParams, "if offset >= width"), (Av1CdfParams, "offset >= lower")]
)
def test_the_boundaries_of_the_other_coders_catch_a_strict_comparison(tmp_path, kind, comparison):
    folder = own(tmp_path, kind(decoder=True), ["boundaries"])
    edit(folder / "dut.vhd", comparison, comparison.replace(">=", ">"))
    assert_fails(run(folder, "ghdl"), "wrong answer")


@icarus
@ghdl
@pytest.mark.parametrize(
    ("tool", "old", "new", "message"),
    [
        ("ghdl", "if offset >= width then", "if offset > width then", "wrong answer: expected 1"),
        ("ghdl", "if rst or out_ready then", "if true then", "an output word was withdrawn"),
        ("ghdl", "out_valid <= '0'", "out_valid <= '1'", "an answer that nothing asked for"),
        ("ghdl", "has_valid : out std_logic := '0'", "has_valid : out std_logic := '1'", "wrong"),
        ("ghdl", "out_value <= std", "-- std", "X or Z in an answer"),
        ("ghdl", "out_valid <= '1'", "null", "hang"),
        # It looks for the answer in the request, where a bench must not put it.
        ("iverilog", "(out_value)\n  );", "());\nassign out_value = in_value[0];",
         "wrong answer: expected 1, got 0"),
        ("iverilog", ".coded__valid(coded_valid)", ".coded__valid(1'b1)", "the core|wrong"),
        ("iverilog", ".o__ready(out_ready)", ".o__ready(1'b1)", "an output word was withdrawn"),
        ("iverilog", "coded_ready ? 16 : 0", "'x", "X or Z on coded_used"),
        ("iverilog", "last = coded_left <= 2", "last = 0", "(hang|wrong|the core raised)"),
    ],
)  # fmt: skip
def test_a_planted_fault_fails(suite, tmp_path, tool, old, new, message):
    shutil.copytree(suite, folder := tmp_path / "suite")
    edit(folder / ("dut.vhd" if tool == "ghdl" else "dut.sv"), old, new)
    result = run(folder, tool)
    assert_fails(result, "")
    assert re.search(f"FAIL: ({message})", result.stdout), result.stdout


@icarus
def test_requests_wait_for_answers_and_starved_data_for_a_still_core(suite, tmp_path):
    shutil.copytree(suite, folder := tmp_path / "suite")
    watch = """
      int owed = 0, still = 0;
      logic was = 0;
      wire asks = in_valid && in_ready && in_op != 1, moves = coded_valid && coded_ready;
      always @(posedge clk) if (!rst) begin
        if (in_valid && owed != 0) $fatal(1, "FAIL: open loop");
        if (coded_valid && !was && still < 12) $fatal(1, "FAIL: not starved");
        owed <= owed + asks - (out_valid && out_ready);
        still <= in_valid && in_ready || moves || out_valid && out_ready ? 0 : still + 1;
      end
      always @(posedge clk) was <= coded_valid && !coded_ready;
    """
    edit(folder / "dut.sv", "\nendmodule", f"\n{watch}endmodule")
    assert_passes(run(folder, "iverilog", "+corner=1"))
    assert_fails(run(folder, "iverilog", "+corner=0"), "not starved")


@pytest.mark.parametrize(
    ("name", "tool"),
    [
        pytest.param("my_decoder", "iverilog", marks=icarus),
        pytest.param("mq_decoder", "iverilog", marks=icarus),
        pytest.param("window_decoder", "iverilog", marks=icarus),
        pytest.param("fifo_decoder", "iverilog", marks=[icarus, slow]),
        pytest.param("uv_decoder", "ghdl", marks=ghdl),
        pytest.param("window_decoder", "verilator", marks=[slow, pytest.mark.needs("verilator")]),
    ],
)
def test_a_described_decoder_passes_whole_and_by_the_corner(tmp_path, name, tool):
    folder = described(tmp_path, name)
    assert_passes(run(folder, tool))
    assert_passes(run(folder, tool, "-gCORNER=1" if tool == "ghdl" else "+corner=1"))


@pytest.mark.parametrize(
    ("name", "tool", "source", "old", "new", "corner"),
    [
        ("mq_decoder", "iverilog", "mq_decoder.v", "8'h8F)", "8'h90)", "ending-marker-90"),
        ("uv_decoder", "ghdl", "uv_decoder.vhd", "boolean'pos(FAULT)", "1", "boundaries"),
    ],
)
@icarus
@ghdl
def test_a_fault_in_a_described_decoder_fails(tmp_path, name, tool, source, old, new, corner):
    folder = described(tmp_path, name, only=[corner])
    edit(tmp_path / "my core" / "rtl" / source, old, new)
    assert_fails(run(folder, tool), "wrong answer")


def test_a_strict_front_end_takes_the_systemverilog(suite, tmp_path):
    assert not complaints(suite, "testbench.sv", "dut.sv", "renorm_core.v")
    folder = described(tmp_path, "my_decoder")
    sources = [f"../my core/rtl/{name}" for name in ("cabac_decoders.v", "tables.v")]
    assert not complaints(
        folder, "testbench.sv", "dut.sv", "--timescale=1ns/1ps", "--top", "testbench", *sources
    )


def test_only_a_decoders_suite_has_a_new_version(suite, tmp_path):
    write_vectors(UvParams(U=4, V=4), tmp_path, only=["empty"])
    stored = [json.loads((each / "manifest.json").read_text()) for each in (tmp_path, suite)]
    assert [each["version"] for each in stored] == [1, 2]
    assert "ending" not in stored[0]["corners"][0]
    assert (stored[1]["corners"][1]["ending"], stored[1]["corners"][1]["pace"]) == (
        "raw",
        "starved",
    )


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="a decoder's suite has no drills"):
        write_vectors(CABAC, tmp_path, drills=True)
    with pytest.raises(InputError, match="there is no symbol to decode"):
        write_vectors(UvParams(decoder=True), tmp_path, [(1, 0, 0)])
