"""Foreign VVC cores, with their contexts in each place, in every command that takes one."""

import tomllib

import pytest

from renorm.golden import InputError
from renorm.sim.check import check, check_dump, read_description
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.corners import random_ops
from renorm.sim.vectors import write_core_vectors
from support.foreign_cores import describe
from support.testbenches import assert_fails, assert_passes, run

pytestmark = [pytest.mark.needs("iverilog"), pytest.mark.usefixtures("one_simulator")]
slow = pytest.mark.slow
STATE = 'p0 = "in_p0"\np1 = "in_p1"\nshift_idx = "in_shift_idx"'
ROM = "[input.initial_states]\nqp = 27\ninit_value = [45, 35, 0, 62, 27, 38, 28, 19]\n"
ROM += "shift_idx = [0, 1, 4, 9, 5, 8, 13, 12]"
STYLES = {
    "probability": ("vvc_engine",),
    "level": (
        "vvc_engine",
        ('top = "vvc_engine"', 'top = "vvc_level"'),
        ('value = "in_bin"', 'lps = "in_lps"'),
        ('probability = "in_probability"', 'level = "in_level"\nmps = "in_mps"'),
    ),
    "estimates": ("vvc_outside",),
    "inits": ("vvc_inside",),
    "channel": (
        "vvc_inside",
        ("[input]\n", "[params]\ncontexts = 16\n[input]\n"),
        ('valid = "in_valid"\n', ""),
        ('ctx = "in_ctx"\ninit = "in_init"\n', ""),
        (STATE, f'[load]\nvalid = "in_init"\nready = "in_ready"\n{STATE}\n[drive]\n'),
        ("[drive]\n", "[drive]\nin_valid = 'valid || init'\nin_ctx = 'init ? init_ctx : ctx'"),
    ),
    "rom": ("vvc_rom",),
}


def checked(path, only, seconds=0, **parameters):
    description = read_description(path, parameters=parameters)
    return check(description, sim="icarus", only=only, shrink_seconds=seconds)


@pytest.mark.parametrize("style", STYLES)
def test_each_style_passes_and_is_read_back_from_a_dump(tmp_path, style):
    path = describe(tmp_path, *STYLES[style])
    rig, pace = Rig(read_description(path), "icarus"), Pace(0.3, 1)
    ops = rig.inputs.admit(random_ops(rig.params, 200, segment=40))
    result = rig.verify(whole(ops), pace)
    assert result.passed and result.symbols > 150
    rig.write_waveform(ops, pace, result.cycles + 600, tmp_path / "run.vcd")
    verdict = check_dump(path, tmp_path / "run.vcd")
    assert (verdict.passed, verdict.symbols) == (True, result.symbols)


def test_a_wrong_estimate_that_comes_back_is_named(tmp_path):
    (fault,) = checked(describe(tmp_path, "vvc_outside"), ["one-bin"], ROUNDS_UP=5).faults
    # 8064 - (8064 >> 5) + (16383 >> 5)
    assert "expected p0 = 633 and p1 = 8323, got p0 = 633 and p1 = 8324" in fault.failure.message


@slow
@pytest.mark.parametrize(
    ("name", "fault", "corner", "trigger"),
    [
        ("vvc_engine", {"WRONG_RANGE": 1}, "range-table", "level 21, range column 6"),
        ("vvc_engine", {"NARROW_COUNTER": 1}, "run-512", "outstanding run of 2"),
        ("vvc_inside", {"STALE": 1}, "hazard-1", "two bins of one context back to back"),
        ("vvc_decoder", {"STRICT": 1}, "boundaries", "boundary"),
    ],
)
def test_a_planted_fault_is_explained(tmp_path, name, fault, corner, trigger):
    assert trigger in checked(describe(tmp_path, name), [corner], 10, **fault).faults[0].trigger


@slow
@pytest.mark.parametrize("name", ["vvc_inside", "vvc_rom", "vvc_decoder"])
def test_an_error_in_the_lowest_bit_of_one_shift_is_found(tmp_path, name):
    path = describe(tmp_path, name)
    assert checked(path, ["thresholds"]).passed
    assert not checked(path, ["thresholds"], ROUNDS_UP=9).passed


@slow
def test_a_rom_that_rounds_towards_zero_is_found(tmp_path):
    assert not checked(
        describe(tmp_path, "vvc_rom"), ["context-memory", "random"], TRUNCATES=1
    ).passed


@slow
@pytest.mark.parametrize("name", ["vvc_inside", "vvc_rom", "vvc_decoder"])
def test_connected_vectors(tmp_path, name):
    for rounds_up, folder in ((0, tmp_path / "right"), (9, tmp_path / "wrong")):
        core = read_description(describe(tmp_path, name), parameters={"ROUNDS_UP": rounds_up})
        write_core_vectors(core, folder, only=["thresholds" if rounds_up else "hazard-1"])
    assert_passes(run(tmp_path / "right", "iverilog"))
    assert_fails(run(tmp_path / "wrong", "iverilog"), "wrong ")


@slow
@pytest.mark.parametrize("name", ["vvc_engine", "vvc_outside", "vvc_inside"])
def test_describe_finds_the_ports(tmp_path, name, renorm):
    path = describe(tmp_path, name)
    written = tomllib.loads(path.read_text())
    sources = [path.with_name(source) for source in written["sources"]]
    assert renorm("describe", *sources, "--top", name, "-o", tmp_path / "draft.toml").status == 0
    drafted = tomllib.loads((tmp_path / "draft.toml").read_text())
    assert all(drafted[key] == written[key] for key in ("coder", "input", "output"))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("vvc_engine", 'probability = "in_probability"', "", "`p0` and `p1`, or `probability`"),
        ("vvc_engine", "probability =", "level =", "`input.level` needs `input.mps`"),
        ("vvc_engine", '"in_probability"', '"in_probability[9:0]"', "has 10 bits.* needs 15"),
        ("vvc_outside", 'p1 = "in_p1[14:1]"', "", "needs `input.p1`"),
        ("vvc_outside", 'shift1 = "in_shift1"', "", "`input.shift1` is missing: .* a state back"),
        ("vvc_outside", 'next_p1 = "next_p1[14:1]"', "", "`output.next_p1` is missing"),
        ("vvc_inside", STATE, "", "`input.p0` is missing: an `init` needs it"),
        ("vvc_inside", 'shift_idx = "in_shift_idx"', "", "needs `input.shift_idx`"),
        ("vvc_rom", "[45,", "[64,", "initValue must be .* 0 to 63, not 64"),
        ("vvc_rom", "[45,", "[", "`input.initial_states.init_value` and `shift_idx` must be equal"),
        ("vvc_rom", ROM, "initial_states = [5]", r"must have \[p0, p1, shift0, shift1\]"),
        ("vvc_rom", ROM, "initial_states = 'jpeg2000'", r"must have \[p0, p1, shift0, shift1\]"),
        ("vvc_rom", ROM, "initial_states = [[8, 128, 2, 9]]", "states`: with a shift0 of 2"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        Rig(read_description(describe(tmp_path, name, (old, new))), "icarus")
