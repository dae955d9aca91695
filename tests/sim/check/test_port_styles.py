"""Cores that share nothing with ours, behind every style of port."""

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.sim.check import check, read_description
from renorm.sim.check.faults.runs import longest_run
from renorm.sim.corners import random_ops
from renorm.sim.verification.scoreboard import Kind
from support.foreign_cores import describe

pytestmark = pytest.mark.needs("iverilog")


@pytest.fixture(autouse=True)
def spare_builds(request):
    if request.node.get_closest_marker("needs").args != ("verilator",):
        request.getfixturevalue("one_simulator")


SIMULATORS = [
    "icarus",
    pytest.param("verilator", marks=[pytest.mark.slow, pytest.mark.needs("verilator")]),
]
FEW = ["one-*", "empty"]


def checked(path, source=None, sim="icarus", only=FEW, shrink_seconds=60, **parameters):
    description = read_description(path, parameters=parameters)
    only = only if source is None else ()
    return check(description, source, sim=sim, only=only, shrink_seconds=shrink_seconds)


@pytest.mark.parametrize("sim", SIMULATORS)
def test_a_bit_serial_core_in_old_verilog_passes(tmp_path, sim):
    verdict = checked(describe(tmp_path, "serial_uv"), sim=sim, only=[*FEW, "run-256"])
    assert verdict.passed
    assert (verdict.params.U, verdict.params.V) == (6, 6)
    assert "The probe of A is read 1 cycle after an operation is taken." in verdict.notes


@pytest.mark.slow
def test_the_limit_of_a_bit_counter_is_found_exactly(tmp_path):
    verdict = checked(describe(tmp_path, "serial_uv"), only=["run-128"], COUNT_BITS=6)
    # The counter wraps to 0 at 64, which still drains 64 bits.
    fault = verdict.faults[0]
    assert fault.trigger == "fails from an outstanding run of 65 bits"
    assert longest_run(verdict.params, fault.ops) == 65


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "right", "wrong", "corner", "trigger"),
    [
        ("serial_uv", "* command[V:1]", "* (command[V:1] - &command[V:1])", "shifts", "on p of 63"),
        ("encoder", "contexts[pending_ctx]", "contexts[pending_ctx & 255]", "context-bits", "ctx"),
    ],
)
def test_other_faults_are_named(tmp_path, name, right, wrong, corner, trigger):
    source = describe(tmp_path, name).with_suffix(".v")
    source.write_text(source.read_text().replace(right, wrong))
    assert trigger in checked(source.with_suffix(".toml"), only=[corner]).faults[0].trigger


def test_a_stated_limit_on_runs_is_kept(tmp_path):
    path = describe(tmp_path, "serial_uv", ("clock =", "max_run = 16\nclock ="))
    assert checked(path, only=["run-16", "run-trains"], COUNT_BITS=4).passed


@pytest.mark.parametrize("sim", SIMULATORS)
def test_a_core_without_ready_or_contexts_passes(tmp_path, sim):
    assert checked(
        describe(tmp_path, "wide_mq"), sim=sim, only=[*FEW, "adaptation", "bursts"]
    ).passed


def test_a_fault_in_an_mq_flush_is_named(tmp_path):
    verdict = checked(describe(tmp_path, "wide_mq"), only=["flushes", "bursts"], FAULT=1)
    assert "last byte of 0xFF" in verdict.faults[0].trigger


def test_a_core_that_calls_finish_fails(tmp_path):
    fault = checked(describe(tmp_path, "wide_mq"), only=["qe-table", "empty"], FAULT=2).faults[0]
    assert "ended by itself" in fault.failure.message
    assert "state 45" in fault.trigger


def test_a_core_that_needs_pauses_is_told_so(tmp_path):
    path = describe(
        tmp_path,
        "shell",
        ('ready = "tready"\n', ""),
        ('ready = "m_ready"\n', ""),
        ("clock =", "constants.m_ready = 1\nclock ="),
    )
    assert "set `idle`" in checked(path, only=["bypass"], shrink_seconds=0).faults[0].trigger
    path.write_text(path.read_text().replace("[input]", "[input]\nidle = 4"))
    assert checked(path, only=[*FEW, "bursts"]).passed


def test_the_wrong_byte_order_fails(tmp_path):
    path = describe(tmp_path, "wide_mq", ('"big"', '"little"'))
    assert not checked(path, shrink_seconds=0).passed


def test_a_narrow_port_limits_the_contexts_and_a_slow_start_is_no_hang(tmp_path):
    verdict = checked(describe(tmp_path, "shell"), WAKE=3000)
    assert verdict.passed
    assert verdict.params.contexts == 16
    assert "paused for over 2,000 cycles" in verdict.notes[0]


def test_a_stated_hang_limit_is_kept(tmp_path):
    path = describe(tmp_path, "shell", ("clock =", "hang_cycles = 100\nclock ="))
    assert checked(path, shrink_seconds=0, WAKE=900).faults[0].failure.kind is Kind.HANG


def test_a_loop_that_freezes_the_simulator_ends_the_check(tmp_path, monkeypatch):
    monkeypatch.setattr("renorm.sim.bench.compiled.SILENCE_SECONDS", 1)
    path = describe(tmp_path, "shell")
    source = path.with_suffix(".v")
    source.write_text(
        source.read_text().replace("endmodule", "always @(posedge m_valid) while (1);\nendmodule")
    )
    verdict = checked(path)
    assert [run.result.failure.kind for run in verdict.runs] == [Kind.HANG]
    assert "froze" in verdict.notes[0]


def test_the_error_output_is_a_failure(tmp_path):
    ops = random_ops(CabacParams(contexts=16), 6000)
    fault = checked(describe(tmp_path, "shell"), ops, shrink_seconds=0, ALARM=1).faults[0]
    assert fault.failure.kind is Kind.ERROR


@pytest.mark.parametrize(("states", "passes"), [("[8, 93]", True), ("[8, 91]", False)])
def test_a_core_with_fixed_initial_states(tmp_path, states, passes):
    path = describe(tmp_path, "shell", ("[input]", f"[input]\ninitial_states = {states}"))
    assert checked(path, only=["hazard-1"], shrink_seconds=0).passed == passes


@pytest.mark.needs("verilator")
def test_an_x_that_verilator_hides_is_found_by_icarus(tmp_path):
    path = describe(tmp_path, "shell")
    hidden = checked(path, sim="verilator", UNRESET=1)
    assert hidden.passed
    assert "X was not looked for" in hidden.notes[0]
    fault = checked(path, sim="auto", shrink_seconds=0, UNRESET=1).faults[0]
    assert (fault.simulator, fault.failure.kind) == ("icarus", Kind.UNKNOWN)
    assert fault.failure.message == "alarm is X or Z"


@pytest.mark.parametrize(
    ("probe", "note"),
    [
        ('"inner.range[7:0]"', "is read 1 cycle after"),
        ('{ signal = "inner.range", latency = 1 }', "is read 1 cycle after"),
        ('{ signal = "inner.range", latency = 0 }', "was ignored"),
        ('{ signal = "settled", valid = "fresh" }', "at its strobe"),
        ('"age"', "was ignored"),
    ],
)
def test_probes_never_fail_a_right_core(tmp_path, probe, note):
    verdict = checked(
        describe(tmp_path, "shell", ("[output]", f"[probes]\nrange = {probe}\n[output]"))
    )
    assert verdict.passed
    assert note in verdict.notes[0]
