"""Exported cores without their initial values, as an ASIC flow builds them."""

import random
import re

import pytest

from renorm.fpga import export as exporting
from renorm.golden.coders.av1 import Av1Params
from renorm.golden.coders.av1_cdf import Av1CdfParams
from renorm.golden.coders.cabac import MAX_LANES, CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.golden.coders.vvc import VvcParams
from renorm.host.tools import run_tool
from support.planted import INIT_LEAVES_A_BANK

pytestmark = pytest.mark.needs("iverilog")

CORES = {
    "uv": UvParams(),
    "uv-table": TableParams(symbol_bits=4),
    "mq": MqParams(),
    "vvc": VvcParams(),
    "av1": Av1Params(),
    "av1-cdf": Av1CdfParams(),
    "mq2": MqParams(lanes=2, contexts=32),
    "cabac-decoder": CabacParams(decoder=True, contexts=64),
    "mq-decoder": MqParams(decoder=True, contexts=32),
    "table-decoder": TableParams(decoder=True, symbol_bits=4, V=7),
    **{f"cabac{lanes}": CabacParams(lanes=lanes) for lanes in range(1, MAX_LANES + 1)},
}


def without_initial_blocks(verilog):
    bare = re.sub(r"(?m)^  initial (begin.*\n(    .*\n)+  end|.*;)\n", "", verilog)
    assert not re.search(r"(?m)^ *(initial |(output )?reg .*=)", bare)
    return bare


def with_a_ram_for_each_read(module):
    """As synthesis builds a memory of several read ports."""
    for declaration, name in re.findall(r"(reg \[\d+:0\] (\w+) \[\d+:0\];)", module):
        first, *rest = module.split(f"= {name}[")
        copies = [f"{name}_copy{k}" for k in range(len(rest))]
        module = first + "".join(f"= {c}[{text}" for c, text in zip(copies, rest, strict=True))
        module = module.replace(declaration, "".join(declaration.replace(name, c) for c in copies))
        writes = " ".join(rf"{copy}\1" for copy in copies)
        module = re.sub(rf"\b{name}(\[.*\] <= .*;)", f"begin {writes} end", module)
    return module


def with_random_contents(module, salt):
    """Every register and RAM starts at random, by the simulation's +seed."""
    lines = [f'if ($value$plusargs("seed=%d", noise)) noise = noise * 1664525 + {salt};']
    declaration = r"\breg +(?:signed )?(?:\[(\d+):0\] )?(\w+)(?: \[(\d+):)?"
    for top, name, last in re.findall(declaration, module):
        value = ", ".join(["$random(noise)"] * (int(top or 0) // 32 + 1))
        loop, row = (f"for (at = 0; at <= {last}; at = at + 1) ", "[at]") if last else ("", "")
        lines.append(f"{loop}{name}{row} = {{{value}}};")
    block = "\n".join(["integer noise, at;", "initial begin", *lines, "end", "endmodule"])
    return module.replace("endmodule", block)


def scrambled(verilog):
    salts = random.Random(0)
    return re.sub(
        r"(?ms)^module .*?^endmodule",
        lambda found: with_random_contents(
            with_a_ram_for_each_read(found[0]), salts.getrandbits(31)
        ),
        verilog,
    )


def verdicts(folder, seeds):
    """Of the export's testbench, with one cycle of reset: from X, and then from each seed."""
    bench = (folder / "tb" / "dut_tb.v").read_text()
    assert bench.count("rst <= cycle < 4;") == 1
    bench = bench.replace("rst <= cycle < 4;", "rst <= 0;")
    bare = without_initial_blocks((folder / "dut.v").read_text())
    for core, runs in ((bare, [0]), (scrambled(bare), seeds)):
        (folder / "tb" / "all.v").write_text(bench + core)
        run_tool(["iverilog", "-g2005", "all.v"], cwd=folder / "tb")
        for seed in runs:
            command = ["vvp", "-n", "a.out", f"+seed={seed}"]
            yield run_tool(command, cwd=folder / "tb", check=False).stdout


@pytest.fixture
def export(tmp_path, monkeypatch):
    def shortened(params, operations):
        monkeypatch.setattr(exporting, "TEST_OPERATIONS", operations)
        return exporting.export(params, tmp_path, name="dut")[0].parent

    return shortened


@pytest.mark.parametrize(
    ("operations", "seeds"), [(600, 4), pytest.param(3000, 40, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    "core", [pytest.param(core, marks=[pytest.mark.slow] * (core == "av1-cdf")) for core in CORES]
)
def test_legal_streams_are_coded_rightly(export, core, operations, seeds):
    for verdict in verdicts(export(CORES[core], operations), range(seeds)):
        assert verdict.startswith("PASS"), verdict


def test_banks_that_need_equal_copies_are_found_out(export, monkeypatch):
    INIT_LEAVES_A_BANK.plant(monkeypatch)
    unknown, *others = verdicts(export(CORES["cabac2"], 600), range(2))
    assert "FAIL" in unknown
    assert all("FAIL: output word" in verdict for verdict in others)
