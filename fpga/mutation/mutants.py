"""Faults chosen by Yosys's `mutate`, and Verilog that holds them all."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from renorm.fpga.tools import run_yosys, tool
from renorm.host.cache import cached
from renorm.host.templates import render
from renorm.sim.bench.cycles import Interface
from renorm.sim.bench.design import TIMESCALE, interface_of
from renorm.sim.corners.dice import Dice

if TYPE_CHECKING:
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore

SELECT_BITS = 16
# `mutate` would part a register from its initial value. So all start at 0, and are then reset.
# A table's case statement becomes a ROM, or its thousands of rows would draw most of the mutants.
_FLATTEN = """\
read_rtlil core.il
hierarchy -top core
delete -port core/probe_*
proc
flatten -noscopeinfo
opt -fine
wreduce
memory_collect
rename -enumerate -pattern table% t:$mem_v2
opt -fine
setattr -unset init
write_rtlil flat.il
design -reset
read_rtlil flat.il
write_json flat.json
"""
# A gated clock is no fault of logic, and a memory's read resets exist only in Yosys's cell.
_SPARED_PORTS = ("CLK", "RD_CLK", "WR_CLK", "RD_ARST", "RD_SRST")


@dataclass(frozen=True)
class Mutant:
    """`command` plants it. `name` has the fault, its cell and port, and its wire and source."""

    name: str
    command: str


@dataclass(frozen=True)
class Litter:
    """The mutants of a core. `netlist` is a folder with flat.il and flat.json, unmutated."""

    interface: Interface
    netlist: Path
    mutants: list[Mutant]


def breed(core: "Core | DecoderCore", count: int, seed: int) -> Litter:
    """`count` mutants, spread evenly over the core's source lines and wires."""
    from amaranth.back import rtlil

    # Without this machine's folders, which would change the sample.
    text = re.sub(
        r'(attribute \\src ")[^"]*/(?=rtl/|amaranth/)', r"\1", rtlil.convert(core, name="core")
    )
    script = f"{_FLATTEN}mutate -list {2 * count} -seed {seed} -o mutants.ys\n"

    def build(folder: Path) -> None:
        (folder / "core.il").write_text(text)
        run_yosys(script, folder)

    folder = cached("mutants", [tool("yosys").version, script, text], build)
    cells = json.loads((folder / "flat.json").read_text())["modules"]["core"]["cells"]
    mutants = []
    for line in Dice(seed, "mutants").shuffled((folder / "mutants.ys").read_text().splitlines()):
        options = dict(re.findall(r"-(\w+) (\S+)", line))
        if options["port"] not in _SPARED_PORTS:
            cell = cells[options["cell"]]
            mutants.append(_mutant(options, cell["type"], cell["attributes"].get("src", "")))
    return Litter(interface_of(core), folder, mutants[:count])


def _mutant(options: dict[str, str], kind: str, source: str) -> Mutant:
    cell = re.sub(r"\$flatten|\$auto\S*(?=\$)|\\", "", options["cell"])
    by = f" by bit {options['ctrlbit']}" if "ctrlbit" in options else ""
    wire = f"{options['wire']}[{options['wirebit']}]" if "wire" in options else ""
    place = ", ".join(filter(None, (wire, source.rpartition("|")[2])))
    fault = f"{options['mode']} {kind[1:]} {cell} {options['port']}[{options['portbit']}]{by}"
    kept = ("mode", "module", "cell", "port", "portbit", "ctrlbit")
    flags = " ".join(f"-{key} {options[key]}" for key in kept if key in options)
    return Mutant(f"{fault} ({place})" if place else fault, f"mutate {flags}")


def planting(mutants: Sequence[Mutant]) -> str:
    """A script that loads flat.il and plants `mutants`. A new input counts them from 1."""
    lines = (f"{each.command} -ctrl mutant {SELECT_BITS} {n}" for n, each in enumerate(mutants, 1))
    return "\n".join(["read_rtlil flat.il", *lines])


def mutated_core(litter: Litter) -> str:
    """A stand-in for renorm_core.v, in which `+mutant=N` turns on one mutant, counted from 1."""
    script = f"{planting(litter.mutants)}\nopt_clean\nwrite_verilog -noattr all.v\n"

    def build(folder: Path) -> None:
        (folder / "flat.il").write_text((litter.netlist / "flat.il").read_text())
        run_yosys(script, folder)

    folder = cached("mutated", [litter.netlist.name, script], build)
    template = Path(__file__).with_name("select.v.j2")
    top = render(template, interface=litter.interface, bits=SELECT_BITS)
    return TIMESCALE + (folder / "all.v").read_text() + top
