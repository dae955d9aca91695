"""Cores in the port styles of real ones: a pass means something, and a failure is real."""

import re

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.sim.check import check, check_dump, read_description
from renorm.sim.check.reach import NOTHING
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.corners import random_ops
from renorm.sim.verification.scoreboard import Kind
from support.foreign_cores import describe

pytestmark = pytest.mark.needs("iverilog")
alone = pytest.mark.usefixtures("one_simulator")
FEW = ["one-bin", "empty", "adaptation", "hazard-1"]
STYLES = ["block_mq", "fifo_mq", "lanes_cabac", "loaded"]
NEXT_STATE = (
    ("lanes = 3", "lanes = 3\nalone = ['bin']"),
    ("skip = 1", "skip = 1\nnext_state = 'next'\nnext_valid = 'updated'"),
)


def checked(path, only=FEW, seconds=0, sim="icarus", source=None, **parameters):
    description = read_description(path, parameters=parameters)
    return check(description, source, sim=sim, only=only, shrink_seconds=seconds)


@pytest.mark.parametrize("name", STYLES)
def test_each_style_passes_from_its_description(tmp_path, name):
    verdict = checked(describe(tmp_path, name), [*FEW, "bursts"])
    assert verdict.passed
    assert verdict.symbols > 1000


@pytest.mark.parametrize("name", STYLES)
def test_each_style_is_read_back_from_a_dump(tmp_path, name):
    path = describe(tmp_path, name)
    rig, pace = Rig(read_description(path), "icarus"), Pace(0.3, 1)
    ops = rig.inputs.admit(random_ops(rig.params, 300, segment=40))
    result = rig.verify(whole(ops), pace)
    rig.write_waveform(ops, pace, result.cycles + 600, tmp_path / "run.vcd")
    verdict = check_dump(path, tmp_path / "run.vcd")
    assert verdict.passed
    assert (verdict.symbols, sum(run.result.bytes for run in verdict.runs)) == (
        result.symbols,
        result.bytes,
    )


@alone
@pytest.mark.parametrize("row", [5, 13, 45])
def test_fixed_contexts_are_steered_to_a_spoiled_row(tmp_path, row):
    assert not checked(describe(tmp_path, "block_mq"), ["qe-table"], SPOILED_ROW=row).passed


def test_fixed_contexts_are_steered_into_a_long_run(tmp_path):
    path = describe(tmp_path, "shell", ("[input]", "[input]\ninitial_states = [8, 93]"))
    source = path.with_suffix(".v")
    source.write_text(source.read_text().replace("cabac_encoder inner", "cabac_encoder #(1) inner"))
    assert not checked(path, ["run-2048"]).passed


def test_what_the_ports_keep_out_is_not_reached(tmp_path, renorm):
    path = describe(tmp_path, "wide_mq")
    verdict = checked(path, ["one-bin", "hazard-1"])
    assert verdict.coverage.points["hazards"].reached == 0
    assert [run.unreached for run in verdict.runs if not run.stall] == [(), NOTHING]
    assert "the context memory, which is outside this core" in verdict.untested
    done = renorm("check", path, "--sim", "icarus", "--only", "hazard-1", "--junit", tmp_path / "x")
    assert re.search(r"NONE +hazard-1.*not reached", done.out)
    assert "<skipped" in (tmp_path / "x").read_text()


def test_lanes_that_no_port_has_are_not_covered(tmp_path):
    plain = checked(describe(tmp_path, "encoder"), ["one-bin"]).coverage
    wide = checked(
        describe(tmp_path, "encoder", ("clock =", "params.lanes = 4\nclock =")), ["one-bin"]
    )
    assert wide.coverage.points.keys() == plain.points.keys()


@alone
def test_a_count_that_depends_on_idle_data_is_found(tmp_path):
    path = describe(tmp_path, "block_mq")
    (fault,) = checked(path, ["qe-table"], 3, IDLE_COUNT=1).faults
    assert "only with noise on cx, d while" in fault.trigger.replace("pass, ", "")
    assert "termination" not in fault.symptom
    quiet = describe(tmp_path, "block_mq", ("[input]", "[input]\nnoise = false"))
    verdict = checked(quiet, ["one-bin"], IDLE_COUNT=1)
    assert "noise on idle data ports" in verdict.untested


@alone
def test_a_state_that_is_given_back_is_checked(tmp_path):
    path = describe(tmp_path, "lanes_cabac", *NEXT_STATE)
    assert checked(path, ["transitions"]).passed
    failure = checked(path, ["transitions"], WRONG_NEXT=1).faults[0].failure
    assert (failure.kind, failure.message) == (
        Kind.REGISTER,
        "next state: expected 62 with MPS 0, got 61 with MPS 0",
    )


@alone
def test_inits_inside_a_segment_are_a_fault_only_if_promised(tmp_path):
    path = describe(tmp_path, "shell")
    source = path.with_suffix(".v")
    shut = "reg open; always @(posedge clk) if (rst) open <= 0; else if (tready && tdata[15:13] != 5) open <= tdata[15:13] != 3 || !tdata[0];"  # noqa: E501
    source.write_text(
        source.read_text().replace(
            "assign tready = ready &&",
            f"{shut}\nassign tready = !(open && tdata[15:13] == 5) && ready &&",
        )
    )
    verdict = checked(path)
    assert verdict.passed
    assert any("inside a segment" in note for note in verdict.notes)
    path.write_text(
        path.read_text().replace("[input]", "hang_cycles = 99\n[input]\ninits_inside = true")
    )
    assert checked(path).faults[0].failure.kind is Kind.HANG


@alone
def test_another_legal_ending_is_named_and_can_be_accepted(tmp_path):
    verdict = checked(describe(tmp_path, "block_mq"), seconds=30, PREDICTABLE=1)
    assert re.search("only its ending differs.*termination =", verdict.faults[0].trigger)
    for ending in ("any", "predictable"):
        path = describe(
            tmp_path, "block_mq", ("clock =", f"params.termination = '{ending}'\nclock =")
        )
        assert checked(path, PREDICTABLE=1).passed
    assert not checked(path).passed


@alone
def test_any_ending_is_no_excuse_for_wrong_bytes(tmp_path):
    path = describe(tmp_path, "block_mq", ("clock =", "params.termination = 'any'\nclock ="))
    assert checked(path).passed
    assert not checked(path, ["qe-table"], SPOILED_ROW=20).passed
    lacking = describe(tmp_path, "fifo_mq", ("FF FE", "FF FD"))
    assert "lacks the trailer" in checked(lacking).faults[0].failure.message


@pytest.mark.needs("verilator")
def test_verilator_is_not_believed_against_icarus(tmp_path):
    path = describe(tmp_path, "block_mq")
    assert checked(path, ["one-bin"], sim="verilator").passed  # in spite of its procedural Z
    verdict = checked(path, ["one-bin"], sim="auto", SKEW=1)
    assert (verdict.passed, verdict.simulator) == (True, "icarus")
    assert any("disagree" in note for note in verdict.notes)
    assert "disagree" in checked(path, ["one-bin"], sim="verilator", SKEW=1).faults[0].replay


@alone
def test_faults_that_hide_each_other_are_reported_apart(tmp_path):
    path = describe(tmp_path, "lanes_cabac")
    faults = checked(path, ["one-bin", "segment-lengths"], 60, UNSHIFTED=1, LATE_LANE=1).faults
    assert [fault.trigger.partition(",")[0] for fault in faults] == [
        "fails on a segment that shifts no bit before its end",
        "fails on a segment whose first shift is not in lane 0",
    ]
    assert re.match("1 bit added at bit 0.*shifted", faults[0].symptom)
    assert all("fresh stimuli" in fault.evidence for fault in faults)


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_shrinking_keeps_to_its_fault(tmp_path):
    faults = checked(describe(tmp_path, "block_mq"), (), 60, "auto", DOUBLE=1, GAP=1).faults
    triggers = sorted(fault.trigger for fault in faults)
    assert len(triggers) == 2
    assert "double byte-out" in triggers[0]
    assert re.search("a shift of 6 bits or more.*only with gaps in the input", triggers[1])


@alone
def test_a_core_that_takes_no_input_is_told_so(tmp_path):
    path = describe(tmp_path, "fifo_mq", ("clock =", "hang_cycles = 99\nclock ="))
    assert "no input is ever taken" in checked(path, ["one-bin"], STUCK=1).faults[0].symptom


@alone
def test_a_wait_that_never_ends_is_named(tmp_path):
    path = describe(
        tmp_path,
        "fifo_mq",
        ('"finished"', '"finished && in_read"'),
        ("clock =", "hang_cycles = 99\nclock ="),
    )
    assert (
        "`finished && in_read` never came" in checked(path, ["one-bin"]).faults[0].failure.message
    )


@alone
def test_drills_run_for_cores_that_ask(tmp_path):
    drills = (
        "drills = ['slow-sink', 'reset', 'reserved', 'illegal-input']\nhang_cycles = 99\nclock ="
    )
    path = describe(tmp_path, "loaded", ("clock =", drills))
    right = checked(path, ["drill *"])
    assert right.passed
    assert {run.name: bool(run.unreached) for run in right.runs} == {
        "drill slow-sink": False,
        "drill reset": False,
        "drill reserved": False,
        "drill illegal-input": True,
    }
    assert [fault.found_by for fault in checked(path, ["drill *"], LEAKS=1).faults] == [
        "drill reset"
    ]


@alone
def test_a_recording_is_renumbered_to_fit(tmp_path):
    ops = random_ops(CabacParams(), 200)
    verdict = checked(describe(tmp_path, "shell"), (), source=ops)
    assert ops[:, 1].max() > verdict.params.contexts
    assert verdict.passed
    assert "renumbered" in verdict.notes[0]


@alone
def test_a_dump_is_explained_in_a_simulator(tmp_path, monkeypatch):
    monkeypatch.setattr("renorm.sim.check.rig.simulators.verilator_works", lambda: False)
    path = describe(tmp_path, "lanes_cabac", ("clock =", "parameters.UNSHIFTED = 1\nclock ="))
    rig = Rig(read_description(path), "icarus")
    ops = rig.inputs.admit(random_ops(CabacParams(), 300, segment=4))
    rig.write_waveform(ops, Pace(), 2000, tmp_path / "run.vcd")
    seen, explained = check_dump(path, tmp_path / "run.vcd", output=tmp_path / "out").faults
    assert seen.stimulus.read_text().count("\n") > 200
    assert explained.trigger == "fails on a segment that shifts no bit before its end"
    assert explained.operations <= 3


def test_fixed_states_do_not_count_as_operations(tmp_path):
    ops = random_ops(MqParams(contexts=19), 400)
    fault = checked(describe(tmp_path, "block_mq"), (), source=ops, SPOILED_ROW=0).faults[0]
    assert fault.operations == len(fault.ops) - 19
    assert not fault.shrunk
