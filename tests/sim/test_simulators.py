import re

import numpy as np
import pytest
from vcdvcd import VCDVCD

from renorm.golden import InputError, ToolError, UvParams, encode
from renorm.sim import simulate, verify
from renorm.sim.bench import choose, verilator
from renorm.sim.bench.cycles import Flag
from renorm.sim.bench.design import core_design
from renorm.sim.corners import random_ops
from renorm.sim.verification import record

PARAMS = UvParams()
OPS = random_ops(PARAMS, 150, segment=40)
COMPILED = [
    pytest.param("icarus", marks=pytest.mark.needs("iverilog")),
    pytest.param("verilator", marks=pytest.mark.needs("verilator")),
]
SIMULATORS = ["amaranth", *COMPILED]


@pytest.mark.parametrize("sim", COMPILED)
def test_simulators_agree_in_every_cycle(sim):
    ours, theirs = (record(PARAMS, OPS, 500, sim=s, stall=0.4, seed=9) for s in ("amaranth", sim))
    assert ours.output() == encode(PARAMS, OPS)
    assert np.array_equal(ours.rows, theirs.rows)


def test_stalls_have_the_chance_asked_for_and_follow_the_seed():
    one, other = (record(PARAMS, [], 2000, stall=0.3, seed=seed) for seed in (1, 2))
    assert one.where(Flag.OUT_READY).mean() == pytest.approx(0.7, abs=0.04)
    assert not np.array_equal(one.rows, other.rows)


@pytest.mark.parametrize("sim", SIMULATORS)
def test_a_reset_in_mid_stream_starts_afresh(sim):
    seen = []
    result = verify(PARAMS, OPS, sim=sim, stall=0.3, interrupted=OPS[:25], watch=seen.append)
    assert result.passed
    assert seen[0].first > 25


@pytest.mark.parametrize("sim", SIMULATORS)
def test_no_operations_give_no_bytes(sim):
    assert simulate(PARAMS, [], sim=sim) == b""


@pytest.mark.parametrize("sim", SIMULATORS)
def test_the_waveform_holds_the_golden_registers(sim, tmp_path):
    assert verify(PARAMS, OPS, sim=sim, stall=0.3, vcd=tmp_path / "run.vcd").passed
    dump = VCDVCD(str(tmp_path / "run.vcd"))
    # The save file must name signals that the dump has.
    lines = (tmp_path / "run.gtkw").read_text().splitlines()
    shown = [line.partition("[")[0] for line in lines if line[0].isalpha()]
    by_name = {name.partition("[")[0]: dump[name] for name in dump.signals}
    signals = {name.rpartition(".")[2]: by_name[name] for name in shown}

    edges = [time for time, level in signals["clk"].tv if level == "1"]
    golden = PARAMS.encoder().run(OPS, ["A", "B"]).registers
    symbols = PARAMS.is_symbol(OPS)
    for register in golden:
        value, valid = signals[f"probe_{register}"], signals[f"probe_{register}_valid"]
        dumped = np.array([int(value[time - 1], 2) for time in edges if valid[time - 1] == "1"])
        assert np.array_equal(dumped[symbols], golden[register][symbols])


@pytest.mark.needs("verilator")
def test_auto_compiles_only_jobs_that_repay_it():
    assert choose.make_bench(PARAMS, "auto", 1000).NAME == "amaranth"
    assert choose.make_bench(PARAMS, "auto", 100_000).NAME == "verilator"


def test_without_a_compiler(monkeypatch, caplog):
    monkeypatch.setenv("CXX", "no-such-compiler")
    verilator.toolchain.cache_clear()
    with caplog.at_level("INFO", "renorm"):
        assert choose.make_bench(PARAMS, "auto", 100_000).NAME == "amaranth"
    assert "needs a C++ compiler" in caplog.text
    with pytest.raises(ToolError, match=r"C\+\+ compiler"):
        verify(PARAMS, OPS, sim="verilator")


@pytest.mark.parametrize("stall", [-0.1, 1, float("nan")])
def test_stall_chances_that_would_never_end(stall):
    with pytest.raises(InputError, match="stall chance"):
        verify(PARAMS, OPS, stall=stall)


def test_the_verilog_names_no_folder():
    (text,) = core_design(PARAMS).sources.values()
    assert not re.search(r"/\w+/\w+", text)
