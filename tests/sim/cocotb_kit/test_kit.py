from pathlib import Path

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.sim.bench.design import core_design
from renorm.sim.vectors.decoder import own_design
from support.foreign_cores import describe

HERE = Path(__file__).parent


@pytest.mark.needs("iverilog")
def test_the_kit_passes_a_right_core_and_names_each_fault(tmp_path, monkeypatch):
    pytest.importorskip("cocotb")
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    (tmp_path / "core.v").write_text("".join(core_design(CabacParams()).sources.values()))
    monkeypatch.syspath_prepend(HERE)
    runner = get_runner("icarus")
    runner.build(
        sources=[HERE / "faulty_dut.sv", tmp_path / "core.v"],
        hdl_toplevel="faulty_dut",
        build_dir=tmp_path,
        timescale=("1ns", "1ps"),
    )
    results = runner.test(test_module="cocotb_faults", hdl_toplevel="faulty_dut")
    assert get_results(results) == (9, 0)


@pytest.mark.slow
@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("top", "fields"), [("vvc_engine", "probability"), ("vvc_inside", "p1 p0 shift_idx ctx init")]
)
def test_the_kit_drives_vvc_encoders(top, fields, tmp_path, monkeypatch):
    pytest.importorskip("cocotb")
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    monkeypatch.syspath_prepend(HERE)
    runner, foreign = get_runner("icarus"), HERE.parents[1] / "support" / "foreign"
    sources = [foreign / "vvc_engine.v", foreign / "vvc_inside.v"]
    runner.build(sources=sources, hdl_toplevel=top, build_dir=tmp_path, timescale=("1ns", "1ps"))
    results = runner.test(test_module="cocotb_vvc", hdl_toplevel=top, extra_env={"FIELDS": fields})
    assert get_results(results) == (2, 0)


@pytest.mark.needs("iverilog")
def test_the_kit_feeds_decoders_in_each_style_and_names_each_fault(tmp_path, monkeypatch):
    pytest.importorskip("cocotb")
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    folder = describe(tmp_path, "my_decoder").parent
    own = own_design(MqParams(contexts=8, decoder=True)).sources
    (folder / "own.v").write_text("".join(own.values()))
    sources = [folder / name for name in ("cabac_decoders.v", "tables.v", "mq_decoder.v", "own.v")]
    monkeypatch.syspath_prepend(HERE)
    runner = get_runner("icarus")
    runner.build(
        sources=[HERE / "decoders.v", *sources],
        hdl_toplevel="decoders",
        build_dir=folder,
        timescale=("1ns", "1ps"),
    )
    results = runner.test(test_module="cocotb_decoders", hdl_toplevel="decoders")
    assert get_results(results) == (15, 0)
