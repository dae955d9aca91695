"""VHDL cores in `check`, under GHDL itself and through its synthesis."""

import numpy as np
import pytest

from renorm.host.errors import InputError
from renorm.sim.bench.drive import Drive
from renorm.sim.check import check, read_description
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.corners import random_ops
from support.foreign_cores import describe

pytestmark = pytest.mark.needs("ghdl")


def checked(tmp_path, sim, only, **parameters):
    description = read_description(describe(tmp_path, "counting_uv"), parameters=parameters)
    return check(description, sim=sim, only=only, shrink_seconds=0, output=tmp_path / "out")


def test_a_right_core_passes(tmp_path, renorm):
    path = describe(tmp_path, "counting_uv", ("skip = 1", 'skip = 1\n[probes]\nA = "width"'))
    result = renorm("check", path, "--sim", "ghdl", "--only", "run-16", "--only", "empty")
    assert (result.status, "simulator: ghdl" in result.out) == (0, True)
    assert "[probes] are left out" in result.err


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"Fault": "product"}, "wrong byte"),
        ({"Fault": "unreset"}, "Send is X"),
        ({"Fault": "assertion"}, "(assertion error): 63 is too likely"),
        ({"Longest": 9}, "bound check failure at counting_uv.vhd:"),
    ],
)
def test_faults_are_found(tmp_path, parameters, message):
    rig = Rig(read_description(describe(tmp_path, "counting_uv"), parameters=parameters), "ghdl")
    failure = rig.verify(whole(random_ops(rig.params, 3000)), Pace()).failure
    assert message in str(failure)


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_a_u_that_synthesis_hides_is_found_by_default(tmp_path):
    verdict = checked(tmp_path, "auto", ["empty"], Fault="unreset")
    assert (verdict.simulator, verdict.faults[0].simulator) == ("verilator", "ghdl")
    assert "Send is X" in str(verdict.faults[0].failure)


def test_a_core_that_cannot_be_synthesized_runs_under_ghdl(tmp_path):
    sources = 'top = "coder"\nsources = ["mississippi.vhd"]\nclock ='
    path = describe(tmp_path, "mississippi", ("clock =", sources))
    path.with_suffix(".vhd").write_text(
        path.with_suffix(".vhd")
        .read_text()
        .replace("    if rising_edge(Clk) then", "    if rising_edge(Clk) and now > 0 ns then")
    )
    ops = [(0, p, c) for p, c in [(1, 0), (6, 1), (6, 7), (6, 7), (6, 1), (3, 13)]] + [(1, 0, 0)]
    verdicts = [
        check(read_description(path, parameters={"FAULT": n}), ops * 2, stall=0, shrink_seconds=0)
        for n in (0, 2)
    ]
    assert [(each.simulator, each.passed) for each in verdicts] == [("ghdl", True), ("ghdl", False)]


def test_a_waveform_starts_at_the_cycle_asked_for(tmp_path):
    rig, vcd = Rig(read_description(describe(tmp_path, "counting_uv")), "ghdl"), tmp_path / "w.vcd"
    playlist = rig.playlist(whole(random_ops(rig.params, 50)), Pace())
    batches = rig.bench.run(playlist.payloads(), Drive(cycles=40, vcd=vcd, vcd_from=30))
    assert sum(map(len, batches)) == 40
    head, changes = vcd.read_text().split("$enddefinitions $end\n")
    first, levels = changes.split("\n#")[0].split("\n", 1)
    assert (first, "dut_strobe" in head) == ("#300000000", True)
    assert len(levels.splitlines()) >= head.count("$var")


def test_an_integer_port_limits_the_contexts(tmp_path):
    (tmp_path / "c.vhd").write_text(
        "entity c is port (clk, v, init, flush : in bit; cx : in natural range 0 to 11;"
        " d : in bit_vector(6 downto 0); w : out bit; b : out bit_vector(7 downto 0)); end;"
        " architecture a of c is begin end;"
    )
    (path := tmp_path / "c.toml").write_text(
        'coder = "mq"\ntop = "c"\nsources = ["c.vhd"]\nclock = "clk"\n'
        'input = { valid = "v", init = "init", flush = "flush", ctx = "cx", value = "d" }\n'
        'output = { valid = "w", data = "b" }\n'
    )
    assert Rig(read_description(path), "ghdl").params.contexts == 12
    with pytest.raises(InputError, match="goes up to 11, too few for 16 contexts"):
        Rig(read_description(path, params={"contexts": 16}), "ghdl")


MIXER = """coder = "uv"
top = "operators"
sources = ["operators.vhd"]
parameters = { Bits = 8 }
params = { U = 6, V = 6 }
clock = "Clk"
reset = "Rst"
[segment]
start = [{ pulse = "Rising[0]", cycles = 2, until = "past(Plain[1], 2) == Plain[1]" }]
[input]
valid = "Flag"
flush = "Rising[3]"
p = "A[5:0]"
c = "B[5:0]"
%s
[output]
data = "Size"
ready = "Plain[1]"
%s
"""


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("inputs", "outputs", "drill"),
    [
        (
            'ready = "past(Size + Chosen, 3) * 3 >> 2 != Size - 9 && !(Size[0] & past(Parity))"',
            'valid = "(Size > 40 ? Size ^ 5 : Size << State) >= 20 || {Size[1], Flag} < 1"',
            "slow-sink",
        ),
        ("latency = 1", 'valid = "(~Size[2:0] | past(Size)[1:0]) <= 3 && past(Flag)"', None),
        ('done = "past(Size) == Size"', 'valid = "Size[0] && past(Flag)"\nlatency = 1', None),
    ],
)
def test_both_players_do_the_same_in_every_cycle(tmp_path, inputs, outputs, drill):
    path = describe(tmp_path, "counting_uv")
    path.write_text(MIXER % (inputs, outputs))
    rows = []
    for simulator in ("ghdl", "icarus"):
        rig = Rig(read_description(path), simulator)
        ops = random_ops(rig.params, 400, segment=20)
        payloads = rig.playlist(whole(ops), Pace(0.4, 3, drill=drill)).payloads()
        batches = list(rig.bench.run(payloads, Drive(cycles=2500)))
        rows.append(np.concatenate([batch.rows[:, 1:] for batch in batches])[1:])
    taken = sum(int(rig.adapter.samples(batch)["bench taken"].sum()) for batch in batches)
    assert taken > 100
    assert np.array_equal(*rows)


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_a_range_that_only_ghdl_minds_is_a_note(tmp_path):
    verdict = checked(tmp_path, "auto", ["run-16"], Longest=16)  # which synthesis gives five bits
    assert verdict.passed
    assert any("leaves its declared range" in note for note in verdict.notes)
