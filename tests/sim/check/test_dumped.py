"""Verdicts from the dumps of Icarus, Verilator and GHDL, and of a scripted bench."""

import subprocess

import pytest

from renorm.host.errors import InputError
from renorm.sim.check import check_dump, read_description
from renorm.sim.check.faults.trials import whole
from renorm.sim.check.rig.rig import Pace, Rig
from renorm.sim.corners import random_ops
from renorm.sim.verification.scoreboard import Kind
from support.foreign_cores import describe


def dump_of(tmp_path, name, sim="icarus", cycles=2500, **parameters):
    description = read_description(describe(tmp_path, name), parameters=parameters)
    rig, path = Rig(description, sim), tmp_path / "dump.vcd"
    rig.write_waveform(random_ops(rig.params, 200, 1, segment=20), Pace(0.3), cycles, path)
    return description, path


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize("name", ["encoder", "shell", "wide_mq", "serial_uv"])
def test_right_cores_pass(tmp_path, name):
    verdict = check_dump(*dump_of(tmp_path, name, cycles=4000))
    assert verdict.passed
    assert verdict.symbols > 100


@pytest.mark.needs("iverilog")
def test_a_wrong_byte_is_found_where_the_simulation_finds_it(tmp_path):
    description, path = dump_of(tmp_path, "encoder", FAULT=3)
    rig = Rig(description, "icarus")
    live = rig.verify(whole(random_ops(rig.params, 200, 1, segment=20)), Pace(0.3)).failure
    fault = check_dump(description, path).faults[0]
    assert fault.failure.message.startswith(live.message)
    assert fault.time == f"{10 * live.cycle + 5} ns"
    assert fault.register == "range: right throughout"


@pytest.mark.slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize("fault", [0, 3])
def test_verilators_dump(tmp_path, fault):
    assert check_dump(*dump_of(tmp_path, "encoder", "verilator", FAULT=fault)).passed == (not fault)


@pytest.mark.needs("ghdl")
@pytest.mark.parametrize("option", ["--vcd=dump.vcd", "--fst=dump.fst", "--wave=dump.ghw"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (0, None),
        (1, "byte 1: expected 0x72, got 0x73, at 150 ns"),
        (2, "Out_Byte is X or Z, at 150 ns"),
    ],
)
def test_ghdls_dumps(tmp_path, option, fault, message):
    path = describe(tmp_path, "mississippi")
    for step in (
        ["-a", "--std=08", "mississippi.vhd"],
        ["-r", "--std=08", "bench", f"-gFAULT={fault}", option],
    ):
        subprocess.run(["ghdl", *step], cwd=path.parent, check=True, capture_output=True)
    verdict = check_dump(path, path.with_name(option.partition("=")[2]))
    assert [found.failure.message for found in verdict.faults] == [message] * bool(fault)
    assert (verdict.passed, verdict.symbols) == (not fault, 22)


# One row a cycle: rst, valid, ready, flush, p, out_valid, out_ready, data.
IDLE, RESET = (0, 0, 1, 0, 0, 0, 1, 0), (1, 0, 0, 0, 0, 0, 1, 0)
SYMBOL, FLUSH = (0, 1, 1, 0, 1, 0, 1, 0), (0, 1, 1, 1, 0, 0, 1, 0)
NAMES = ("rst", "valid", "ready", "flush", "p", "put", "take", "data")
WIDTHS = (1, 1, 1, 1, 4, 1, 1, 8)


def byte(value, taken=1):
    return (0, 0, 1, 0, 0, 1, taken, value)


def scripted(tmp_path, rows, scopes=("tb",), **options):
    """p = 1 and c = 0 code as zeros. Each value changes at the very time of the edge before it."""
    lines = ["$timescale 1ns $end"]
    for number, scope in enumerate(scopes):
        lines += [f"$scope module {scope} $end", f"$var wire 1 clk{number} clk $end"]
        lines += [f"$var wire {w} {n} {n} $end" for n, w in zip(NAMES, WIDTHS, strict=True)]
        lines += [f"$var wire 1 c{bit} c [{bit}] $end" for bit in (3, 2, 1, 0)] + ["$upscope $end"]
    lines += ["$enddefinitions $end", "#0", "0c0", "0c1", "0c2", "0c3"]
    for cycle, row in enumerate(rows):
        lines += [
            f"b{v if v == 'x' else format(v, 'b')} {n}" for n, v in zip(NAMES, row, strict=True)
        ]
        lines += [f"#{10 * cycle + 5}", "0clk0", f"#{10 * cycle + 10}", "1clk0"]
    (tmp_path / "dump.vcd").write_text("\n".join(lines) + options.pop("end", "\n"))
    (tmp_path / "core.toml").write_text(
        'coder = "uv"\nparams = { U = 4, V = 4 }\nclock = "clk"\nreset = "rst"\n'
        'input = { valid = "valid", ready = "ready", p = "p", c = "c", flush = "flush" }\n'
        'output = { valid = "put", ready = "take", data = "data" }\n'
    )
    return check_dump(tmp_path / "core.toml", tmp_path / "dump.vcd", **options)


SEGMENT = [SYMBOL, SYMBOL, SYMBOL, FLUSH, byte(0), byte(0)]


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ([RESET, *SEGMENT], None),
        ([("x",) * 8, RESET, *SEGMENT, *[IDLE] * 5000, *SEGMENT], None),
        ([RESET, SYMBOL, SYMBOL, RESET, *SEGMENT], None),
        ([RESET, *SEGMENT, RESET, *SEGMENT[:-1], byte(1)], Kind.BYTE),
        ([RESET, *SEGMENT, byte(0)], Kind.EXTRA),
        ([RESET, *SEGMENT[:-1], byte("x")], Kind.UNKNOWN),
        ([RESET, *SEGMENT[:-1], byte(0, taken=0), IDLE, byte(0)], Kind.HANDSHAKE),
        ([RESET, *SEGMENT[:-1], *[IDLE] * 100], Kind.HANG),
        ([RESET, SYMBOL, *[(0, 1, 0, 0, 1, 0, 1, 0)] * 100], Kind.HANG),
        ([RESET, SYMBOL, SYMBOL, SYMBOL, byte(1)], Kind.BYTE),
    ],
)
def test_verdicts(tmp_path, rows, kind):
    verdict = scripted(tmp_path, rows)
    assert [fault.failure.kind for fault in verdict.faults] == [kind] * bool(kind)
    assert verdict.passed == (kind is None)


@pytest.mark.parametrize(
    ("rows", "end", "message"),
    [
        (
            [RESET, SYMBOL, SYMBOL, SYMBOL, byte(0), *[IDLE] * 100],
            "\n",
            "in the middle of a segment",
        ),
        ([RESET, *SEGMENT[:-1], IDLE], "\n", "before the last segment is out"),
        ([RESET, *SEGMENT, IDLE], "\nb10", "cut short in the middle of a line"),
        ([RESET, *SEGMENT, IDLE], "\n#8", "cut short in the middle of a line"),
    ],
)
def test_an_unfinished_dump_passes_only_on_request(tmp_path, rows, end, message):
    with pytest.raises(InputError, match=f"{message}.*\n.*--partial"):
        scripted(tmp_path, rows, end=end)
    verdict = scripted(tmp_path, rows, end=end, partial=True)
    assert verdict.passed
    assert message in verdict.notes[-1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([RESET, IDLE, IDLE], "shows no input"),
        ([RESET, SYMBOL, (0, 1, 1, 0, 0, 0, 1, 0)], "at 30 ns: .* the mass p is 0"),
        ([RESET, SYMBOL, (0, 1, 1, 0, "x", 0, 1, 0)], "at 30 ns: .*`input.p` is X"),
        ([RESET, SYMBOL, (0, "x", 1, 0, 1, 0, 1, 0), SYMBOL], "at 30 ns: `input.valid` is X"),
    ],
)
def test_a_faulty_bench_is_not_blamed_on_the_core(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        scripted(tmp_path, rows)


def test_a_reset_between_two_edges_counts(tmp_path):
    with pytest.raises(InputError, match="before the last segment is out"):
        scripted(tmp_path, [RESET, *[SYMBOL] * 4, *SEGMENT])
    dump = tmp_path / "dump.vcd"
    dump.write_text(dump.read_text().replace("#55\n", "#52\n1rst\n#53\n0rst\n#55\n"))
    verdict = check_dump(tmp_path / "core.toml", dump)
    assert [run.result.passed for run in verdict.runs] == [True, True]


def test_two_instances_need_a_scope(tmp_path):
    rows, scopes = [RESET, *SEGMENT], ("left", "right")
    with pytest.raises(InputError, match="left, right: choose with --scope"):
        scripted(tmp_path, rows, scopes)
    with pytest.raises(InputError, match=r"no scope middle\. It has left, right"):
        scripted(tmp_path, rows, scopes, scope="middle")
    assert scripted(tmp_path, rows, scopes, scope="left").passed


def test_a_dump_of_another_design_lists_its_signals(tmp_path):
    scripted(tmp_path, [RESET, *SEGMENT])
    with pytest.raises(InputError, match=r"`reset.port` names rst_n.*\nIt has .*take"):
        check_dump(describe(tmp_path, "encoder"), tmp_path / "dump.vcd")
