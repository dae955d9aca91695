"""Suites that come connected to a described core, and suites of the user's own stimulus."""

import pytest

from renorm.golden.coders.uv import UvParams
from renorm.sim.check import read_description
from renorm.sim.stimulus.file import write_stimulus
from renorm.sim.vectors import read_vectors, write_core_vectors, write_vectors
from support.foreign_cores import describe
from support.testbenches import assert_fails, assert_passes, edit, run

icarus, ghdl = pytest.mark.needs("iverilog"), pytest.mark.needs("ghdl")
FEW = ["one-*", "empty"]
SYMBOLS = [(0, 1, 0), (0, 6, 1), (0, 6, 7), (0, 6, 7), (0, 6, 1), (0, 3, 13), (0, 3, 13), (1, 0, 0)]
MISSISSIPPI = ("clock =", 'top = "coder"\nsources = ["mississippi.vhd"]\nclock =')


def written(tmp_path, name, *changes, source=None, only=FEW, **parameters):
    description = read_description(describe(tmp_path, name, *changes), parameters=parameters)
    write_core_vectors(description, tmp_path / "suite", source, only=() if source else only)
    return tmp_path / "suite"


@pytest.mark.parametrize(
    ("name", "tool"),
    [
        pytest.param("serial_uv", "iverilog", marks=icarus),
        pytest.param("wide_mq", "iverilog", marks=icarus),
        pytest.param("shell", "iverilog", marks=icarus),
        pytest.param("counting_uv", "ghdl", marks=ghdl),
        pytest.param(
            "wide_mq", "verilator", marks=[pytest.mark.slow, pytest.mark.needs("verilator")]
        ),
    ],
)
def test_a_right_core_passes_as_written(tmp_path, name, tool):
    assert_passes(run(written(tmp_path, name), tool))


@icarus
def test_the_commands_build_the_users_own_files(tmp_path):
    folder = written(tmp_path, "serial_uv", only=["one-*", "shifts"])
    source = tmp_path / "my core" / "rtl" / "serial_uv.v"
    edit(source, "* command[V:1]", "* (command[V:1] - &command[V:1])")
    result = run(folder, "iverilog", "+corner=1")
    assert_fails(result, "wrong byte")
    assert "corner 1, shifts" in result.stdout


@ghdl
@pytest.mark.parametrize(
    ("fault", "message"),
    [("product", "wrong byte"), ("unreset", "X or Z"), ("fickle", "an output word was withdrawn")],
)
def test_a_fault_in_vhdl_fails(tmp_path, fault, message):
    folder = written(tmp_path, "counting_uv", only=["shifts"], Fault=fault)
    assert_fails(run(folder, "ghdl"), message)
    if fault == "fickle":
        assert_passes(run(folder, "ghdl", "-gSTALL=0"))


@icarus
def test_fixed_contexts_start_afresh_in_each_corner(tmp_path):
    fixed = (', init = 5 }\nctx = "tdata[10:7]"', ' }\nctx = "tdata[7]"\ninitial_states = [8, 93]')
    path = describe(tmp_path, "shell", fixed)
    write_core_vectors(path, tmp_path / "suite", only=["one-bin", "hazard-1"])
    # As it comes, the core has those states only at power-up.
    assert_fails(run(tmp_path / "suite", "iverilog"), "wrong byte")
    edit(path.with_suffix(".v"), "initial begin", "always @(posedge clk) if (rst) begin")
    assert_passes(run(tmp_path / "suite", "iverilog"))


# Expressions make one core's output look like that of many. The last style of each is wrong.
BYTE_STYLES = [
    ('data = "{BYTE, 16\'d0}", count = "1", order = "big"', True),
    ('data = "{8\'d7, BYTE, 8\'d9}", keep = "3\'b010"', True),
    ('data = "{4\'d9, BYTE}", bits = "8"', True),
    (
        'data = "LAST ? {BYTE, 16\'hFFFE} : BYTE", count = "LAST ? 3 : 1", order = "big-right", '
        'trailer = "FF FE"',
        True,
    ),
    ('data = "{16\'hFEFF, BYTE}", count = "LAST ? 3 : 1", trailer = "FF FE"', True),
    ('data = "{16\'hFEFF, BYTE}", count = "LAST ? 2 : 1", trailer = "FF FE"', False),
]


@pytest.mark.parametrize(("style", "is_right"), BYTE_STYLES)
@pytest.mark.parametrize(
    "tool", [pytest.param("iverilog", marks=icarus), pytest.param("ghdl", marks=ghdl)]
)
def test_each_style_of_output_becomes_bytes(tmp_path, tool, style, is_right):
    if tool == "ghdl":
        style = style.replace("BYTE", "Out_Byte").replace("LAST", "Out_Last")
        changes = MISSISSIPPI, ('data = "Out_Byte"', style)
        folder = written(tmp_path, "mississippi", *changes, source=SYMBOLS * 2, FAULT=0)
    else:
        style = style.replace("BYTE", "out_byte").replace("LAST", "out_last")
        lines = style.replace('", ', '"\n')
        folder = written(tmp_path, "encoder", ('data = "out_byte"', lines), only=["one-bin"])
    if is_right:
        assert_passes(run(folder, tool))
    else:
        assert_fails(run(folder, tool), "out_last where no segment ends")


@pytest.mark.parametrize(
    ("name", "tool", "data", "last"),
    [
        pytest.param("serial_uv", "iverilog", "bit", "final", marks=icarus),
        pytest.param("counting_uv", "ghdl", "Digit", "Final", marks=ghdl),
    ],
)
def test_output_that_comes_late_and_marks_no_ends(tmp_path, name, tool, data, last):
    changes = [
        (f'data = "{data}"', f'data = "past({data}, 2)"'),
        (f'last = "{last}"', "latency = 2"),
    ]
    changes += [("[input]", "[input]\nidle_after_end = 20")]
    generics = {"Eager": False} if tool == "ghdl" else {}
    assert_passes(run(written(tmp_path, name, *changes, **generics), tool))


@ghdl
def test_a_vhdl_core_finds_a_file_outside_the_suite(tmp_path):
    path = describe(tmp_path, "counting_uv")
    opening = 'file table : std.textio.text open read_mode is "../tables/qe.hex";'
    edit(path.with_suffix(".vhd"), "  signal width", f"  {opening}\n  signal width")
    write_core_vectors(path, tmp_path / "suite", only=["empty"])
    assert_passes(run(tmp_path / "suite", "ghdl"))


@icarus
def test_a_users_stimulus_replaces_the_corners(tmp_path, renorm):
    write_stimulus(UvParams(U=6, V=6), SYMBOLS, csv := tmp_path / "mine.csv")
    folder = tmp_path / "suite"
    for core in (["uv", "-U", 6, "-V", 6], [describe(tmp_path, "serial_uv")], ["uv", "-V", 6]):
        assert renorm("vectors", *core, csv, "-o", folder).status == 0
        manifest = read_vectors(folder)
        assert ([each.operations for each in manifest.corners], manifest.drills) == ([8], [])
        assert (folder / "dut.vhd").exists() == (core[0] == "uv")
        assert_passes(run(folder, "iverilog"))


@icarus
def test_an_adapter_connected_by_hand_is_not_lost(tmp_path, renorm):
    write_vectors(UvParams(), tmp_path / "suite", SYMBOLS)
    (tmp_path / "suite" / "dut.sv").write_text("// mine")
    result = renorm(
        "vectors", describe(tmp_path, "serial_uv"), "-o", tmp_path / "suite", "--only", "empty"
    )
    assert (result.status, (tmp_path / "suite" / "dut.sv").read_text()) == (2, "// mine")


@pytest.mark.parametrize(
    ("name", "change", "flags", "message"),
    [
        ("wide_mq", ("", ""), ["--termination", "any"], "jpeg2000 or jbig2 or predictable"),
        ("wide_mq", ("", ""), ["--drills"], "leave out --drills"),
        ("shell", ('reset = "rst"\n\n[input]', "[input]\ninitial_states = [8]"), [], "`reset` is"),
    ],
)
def test_what_vectors_cannot_judge_is_refused(tmp_path, renorm, name, change, flags, message):
    result = renorm("vectors", describe(tmp_path, name, change), "-o", tmp_path / "suite", *flags)
    assert (result.status, (tmp_path / "suite").exists()) == (2, False)
    assert message in result.err
