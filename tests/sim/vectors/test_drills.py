"""The drills: right cores pass them, and each fails a core that breaks its promise."""

import shutil

import pytest

from renorm.golden import CabacParams, MqParams, UvParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.vvc import VvcParams
from renorm.sim.corners import random_ops
from renorm.sim.corners.dice import Dice
from renorm.sim.vectors import read_vectors, write_vectors
from renorm.sim.vectors.drills import DRILLS
from renorm.sim.vectors.inputs import pack
from renorm.sim.vectors.words import illegal_words, noisy_words
from support.testbenches import GHDL, ICARUS, assert_fails, assert_passes, edit, run

NUMBERS = {drill.name: drill.number for drill in DRILLS}
OPTION = {"iverilog": "+drill={}", "ghdl": "-gDRILL={}"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    write_vectors(UvParams(counter_bits=4), folder, only=["empty"], drills=True)
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written, tmp_path / "suite")


def drill(folder, tool, name):
    return run(folder, tool, OPTION[tool].format(NUMBERS[name]))


def assert_drill_fails(folder, tool, name, message):
    result = drill(folder, tool, name)
    assert_fails(result, message)
    assert f"(drill {NUMBERS[name]}, {name}, scene" in result.stdout


@pytest.mark.parametrize(("tool", "count"), [("iverilog", 6), ("ghdl", 5)])
@pytest.mark.needs("iverilog", "ghdl")
def test_the_adapter_lists_the_drills_that_run(folder, tool, count):
    assert f"PASS: 1 corners, {count} drills" in run(folder, tool).stdout
    assert "PASS: 1 corners, 0 drills" in run(folder, tool, OPTION[tool].format(0)).stdout
    assert_fails(drill(folder, tool, "reserved"), "this suite has no such drill")
    edit(folder / "dut.sv", "assign drills", "//")
    edit(folder / "dut.vhd", "drills <=", "--")
    assert "PASS: 1 corners, 0 drills" in run(folder, tool).stdout


@pytest.mark.parametrize("tool", [ICARUS, GHDL])
@pytest.mark.parametrize(
    "params",
    [
        MqParams(contexts=19),  # with addresses that are no contexts
        pytest.param(CabacParams(), marks=pytest.mark.slow),
        pytest.param(VvcParams(contexts=19), marks=pytest.mark.slow),
        pytest.param(CabacParams(contexts=1, counter_bits=1), marks=pytest.mark.slow),
        pytest.param(MqParams(termination="jbig2"), marks=pytest.mark.slow),
        pytest.param(UvParams(U=2, V=2), marks=pytest.mark.slow),
        pytest.param(UvParams(U=24, V=24, termination="shortest"), marks=pytest.mark.slow),
    ],
)
def test_right_cores_pass(tmp_path, params, tool):
    write_vectors(params, tmp_path, only=["empty"], drills=True)
    assert_passes(run(tmp_path, tool))


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    "params",
    [
        pytest.param(CabacParams(lanes=2, contexts=3), marks=pytest.mark.slow),
        pytest.param(CabacParams(lanes=3), marks=pytest.mark.slow),
        pytest.param(TableParams(), marks=pytest.mark.slow),
        TableParams(V=5, symbol_bits=2, table_order=1),
    ],
)
def test_cores_without_a_vhdl_model_pass(tmp_path, params):
    write_vectors(params, tmp_path, only=["empty"], drills=True, max_run=20)
    assert_passes(run(tmp_path, "iverilog"))


ERROR = ".error(error),"


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("slow-sink", "assign advance = ", "assign advance = o__ready; // ", "hang"),
        ("slack", ".i__valid(in_valid)", ".i__valid(in_valid && !out_valid)", "hang"),
        ("reset", ".rst(rst)", ".rst(rst && $time < 50)", "wrong byte"),
        ("unused-bits", "in_word[32:0]", "in_word[32:0] ^ 33'(in_op && in_p)", ""),
        ("illegal-input", ERROR, ".error(),", "X or Z"),
        (
            "overflow",
            "  assign drills",
            "  initial force error = 0; //",
            "the error output did not",
        ),
        ("overflow", "  assign drills", "  initial force error = 1; //", "the core raised its"),
    ],
)
def test_broken_promises_fail_in_systemverilog(folder, name, old, new, message):
    edit(folder / ("renorm_core.v" if "advance" in old else "dut.sv"), old, new)
    assert_drill_fails(folder, "iverilog", name, message)


RAISE = "error <= '1' when failed else '0';"


@pytest.mark.needs("ghdl")
@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("slow-sink", "rst or out_ready or not out_valid", "rst or out_ready", "hang"),
        ("slack", "made <= sent + 4", "made <= sent", "hang"),
        ("reset", "        restart;\n        sent", "        sent", "wrong byte"),
        (
            "unused-bits",
            "op = OP_SYMBOL and (p = 0 or",
            "(op = 0 and p = 0) or (",
            "the core raised",
        ),
        ("illegal-input", "c + p > 2 ** V", "c + p > 2 ** V + 1", ""),
        ("illegal-input", RAISE, "error <= '0';", "the error output did not rise"),
        (
            "illegal-input",
            RAISE,
            "error <= not error when failed else '0';",
            "the error output fell",
        ),
        ("illegal-input", "if not failed and (made", "if (made", "a new output word after"),
        ("illegal-input", "when failed or made", "when not failed and made", "hang"),
    ],
)
def test_broken_promises_fail_in_vhdl(folder, name, old, new, message):
    edit(folder / "dut.vhd", old, new)
    assert_drill_fails(folder, "ghdl", name, message)


def test_a_narrow_counter_caps_the_runs_and_is_drilled(written):
    manifest = read_vectors(written)
    assert manifest.max_run == 16 * 2**4
    assert manifest.drills[-1] == "overflow"


def test_chosen_corners_come_without_drills(tmp_path):
    assert write_vectors(MqParams(), tmp_path, only=["empty"]).drills == []
    assert not list(tmp_path.glob("drill*"))


@pytest.mark.parametrize(
    "params", [UvParams(), TableParams(), MqParams(), CabacParams(), CabacParams(lanes=4)]
)
def test_every_coder_has_illegal_words_and_unused_bits(params):
    ops, dice = random_ops(params, 200, segment=10), Dice(0, "test")
    assert len({word.tobytes() for word in illegal_words(params, ops, dice)}) > 10
    assert noisy_words(params, ops, dice).tobytes() != pack(params, ops).tobytes()
