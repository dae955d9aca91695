"""A strict front end takes the Verilog that we write. test_export.py has the exports."""

from pathlib import Path

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.host.templates import render
from renorm.sim.bench.compiled import HARNESS, lay_out
from renorm.sim.bench.design import TIMESCALE, core_design
from renorm.sim.bench.icarus import IcarusBench
from renorm.sim.check.ports.description import read_description
from renorm.sim.check.rig.rig import Rig
from renorm.sim.vectors import write_core_vectors, write_vectors
from support.strict import complaints

ROOT = Path(__file__).parents[2]
FAULTY = ROOT / "examples" / "faulty"
SUITE = ("testbench.sv", "dut.sv", "renorm_core.v")
CORES = [UvParams(), TableParams(), MqParams(), *(CabacParams(lanes=n) for n in (1, 4, 5))]


@pytest.mark.parametrize("params", CORES, ids=lambda params: params.NAME)
def test_vectors(params, tmp_path):
    write_vectors(params, tmp_path, only=["empty*"])
    assert not complaints(tmp_path, *SUITE)


def test_a_file_without_a_timescale_is_refused(tmp_path):
    write_vectors(UvParams(), tmp_path, only=["empty*"])
    core = tmp_path / "renorm_core.v"
    core.write_text(core.read_text().replace(TIMESCALE, ""))
    assert "time scale" in complaints(tmp_path, *SUITE)


@pytest.mark.parametrize("top", ["bench", "stepper"])
def test_simulation_harness(top, tmp_path):
    bench = IcarusBench(core_design(UvParams()))
    lay_out(tmp_path, bench.files)
    sizes = [f"-G{name}={bench.constants[name]}" for name in ("IN_PIECES", "ROW_PIECES")]
    assert not complaints(tmp_path, str(HARNESS / f"{top}.v"), *bench.files, *sizes)


@pytest.mark.needs("iverilog")
def test_adapter_of_a_foreign_core(tmp_path):
    bench = Rig(read_description(FAULTY / "encoder.toml"), "icarus").bench
    lay_out(tmp_path, bench.files)
    assert not complaints(tmp_path, "--timescale=1ns/1ps", *bench.sources)


@pytest.mark.needs("iverilog")
def test_vectors_connected_to_a_foreign_core(tmp_path):
    write_core_vectors(FAULTY / "encoder.toml", tmp_path, only=["empty*"])
    theirs = [str(FAULTY / name) for name in ("encoder.v", "tables.v")]
    assert not complaints(tmp_path, "--timescale=1ns/1ps", "testbench.sv", "dut.sv", *theirs)


def test_benches_and_models_for_netlists(tmp_path):
    values = {"clock": "clk", "inverted": True, "limit": 9, "linger": 0, "green_led": 1}
    templates = sorted((ROOT / "fpga" / "gates").glob("*.v.j2"))
    lay_out(tmp_path, {template.stem: render(template, **values) for template in templates})
    assert not complaints(tmp_path, "--ignore-unknown-modules", "*.v")


def test_the_faulty_example():
    assert not complaints(FAULTY, "encoder.v", "tables.v")
