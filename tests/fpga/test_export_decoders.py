"""Exported decoders. test_export.py has what they share with the encoders, among its slow tests."""

import re
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

from renorm.fpga import export as exporting
from renorm.fpga.rates import closed_loop_rates
from renorm.golden import CabacParams, MqParams, TableParams
from renorm.host.tools import run_tool
from renorm.rtl.wrappers.axis import behind_axis
from renorm.sim.coders import core_of
from renorm.sim.coders.words import pack_fields
from renorm.sim.corners import random_ops
from renorm.sim.samples import samples
from support.strict import complaints

pytestmark = pytest.mark.needs("iverilog")

LOOPBACK = Path(__file__).parents[1] / "support" / "loopback.v"
CODERS = {"cabac": CabacParams(), "mq": MqParams(contexts=19), "uv-table": TableParams()}
every_coder = pytest.mark.parametrize(
    "coder", [pytest.param(name, marks=[pytest.mark.slow] * (name != "cabac")) for name in CODERS]
)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    @cache
    def folder_of(coder, name):
        params, folder = (
            replace(CODERS[coder], decoder=name == "dec"),
            tmp_path_factory.mktemp(name),
        )
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(exporting, "TEST_OPERATIONS", 500)
            exporting.export(params, folder, name=name)
        return folder

    return folder_of


@every_coder
def test_an_encoder_wired_to_a_decoder_gives_its_input_back(exported, coder, tmp_path):
    params = CODERS[coder]
    real = samples(params, large=False)[0].stimulus.load()
    ops = np.concatenate([real[:1500], [params.CLOSE], random_ops(params, 150, segment=10)])
    asks, column = params.is_symbol(ops), params.COLUMNS.index(params.DECODED)
    requests = ops.copy()
    requests[asks, column] = 0
    for name, rows in (("ops", ops), ("requests", requests)):
        words = pack_fields(rows.astype(np.int32), params.field_bits).payloads
        (tmp_path / f"{name}.hex").write_text("".join(f"{word:x}\n" for (word,) in words.tolist()))

    cores = [exported(coder, name) / f"{name}.v" for name in ("enc", "dec")]
    keep = re.search(r"wire +(?:\[(\d):0\] )?m_axis_tkeep", cores[0].read_text())[1]
    sizes = {"COUNT": len(ops), "BYTES": int(keep or 0) + 1, "SYMBOLS": asks.sum(), "LIMIT": 10**5}
    options = [f"-Ploopback.{name}={value}" for name, value in sizes.items()]
    run_tool(["iverilog", "-g2005", *options, LOOPBACK, *cores], cwd=tmp_path)
    said = run_tool(["vvp", "-n", "a.out"], cwd=tmp_path).stdout
    assert list(map(int, re.findall(r"value (\w+)", said))) == ops[asks, column].tolist()


@every_coder
def test_a_strict_front_end_accepts_it(exported, coder):
    assert not complaints(exported(coder, "dec"), "--std=1364-2005", "dec.v")
    assert not complaints(exported(coder, "dec"), "dec.v", "tb/dec_tb.v")


def flip_a_line(text):
    lines = text.splitlines()
    lines[20] = f"{int(lines[20], 16) ^ 1:0{len(lines[20])}x}"
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("dec.v", str, "PASS"),
        ("tb/dec_out.hex", flip_a_line, "FAIL: output word 20"),
        ("tb/dec_coded.hex", lambda text: text[: text.index("\n") + 1], "cut short"),
        ("tb/dec_coded.hex", lambda text: re.sub(r"\w", "0", text), "FAIL: error is 1"),
        ("dec.v", lambda text: text.replace("(s_axis_coded_tvalid)", "(1'b0)"), "a hang"),
    ],
)
def test_the_testbench_gives_the_right_verdict(exported, tmp_path, file, damage, message):
    folder = shutil.copytree(exported("cabac", "dec"), tmp_path / "copy")
    (folder / file).write_text(damage((folder / file).read_text()))
    run_tool(["iverilog", "-g2005", "dec_tb.v", "../dec.v"], cwd=folder / "tb")
    done = run_tool(["vvp", "-n", "a.out"], cwd=folder / "tb", check=False)
    assert message in done.stdout and (done.returncode == 0) == (message == "PASS")


@pytest.mark.parametrize(
    ("keep", "last", "error"), [(0b11, 0, 0), (0b01, 1, 0), (0b01, 0, 1), (0b10, 1, 1)]
)
def test_a_gap_in_tkeep_is_an_error(keep, last, error):
    core = behind_axis(core_of(TableParams(decoder=True, symbol_bits=1, U=2, V=9)))

    async def bench(ctx):
        ctx.set(core.s_axis_coded_tkeep, keep)
        ctx.set(core.s_axis_coded_tlast, last)
        ctx.set(core.s_axis_coded_tvalid, 1)
        await ctx.tick().repeat(6)
        assert ctx.get(core.error) == error

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("export uv --decoder", "no decoder core for uv"),
        ("export cabac --decoder --lanes 2", "--lanes is for the encoder"),
        ("synth mq --decoder --board icebreaker", "for encoders"),
    ],
)
def test_what_has_no_decoder_is_refused(renorm, tmp_path, words, message):
    done = renorm(*words.split(), "-o", tmp_path / "out")
    assert done.status == 2 and message in done.err and not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_rates_are_those_of_the_closed_loop():
    forked, plain = closed_loop_rates(CabacParams(decoder=True), mhz=100)
    assert 99 < forked.million_per_second <= 100 and 49 < plain.million_per_second <= 50
    assert closed_loop_rates(CabacParams(decoder=True, contexts=1), mhz=100) == []
