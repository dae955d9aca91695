"""Simulation of what synthesis made: a netlist of the device's own cells."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from renorm.fpga.targets import ECP5, Family, Target, targets_named
from renorm.fpga.tools import run_yosys, tool
from renorm.fpga.vectors import mixed_ops
from renorm.fpga.verilog import synthesis_verilog
from renorm.golden.coders.base import OpsLike, Params
from renorm.host.cache import cached
from renorm.host.integers import plain_integers
from renorm.host.templates import render
from renorm.host.tools import find_tool
from renorm.sim.bench.cycles import Interface
from renorm.sim.bench.design import Design, looped_design
from renorm.sim.coders import core_of
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification import verify
from renorm.sim.verification.result import Result

if TYPE_CHECKING:
    from amaranth.lib.wiring import Component

__all__ = ["verify_netlist"]

# One wire a bit: event-driven simulators are slow on vectors that are driven bit by bit.
WRITE_GATES = "splitnets\nopt_clean -purge\nwrite_verilog -noattr gates.v\n"
# Without the clean-up, Yosys 0.71 fails an assertion on three lanes.
_DROP_PROBES = "delete -port top/probe_*\nhierarchy -top top\nproc\nopt_clean -purge\n"


@plain_integers
def verify_netlist(
    params: Params,
    source: Stimulus | OpsLike | None = None,
    *,
    target: str = "ecp5",
    sim: str = "auto",
    stall: float = 0.25,
    seed: int = 0,
) -> Result:
    """Check the synthesized core against the golden model, by default on `mixed_ops`.

    The script is that of `synthesize`, without the port registers, which would break handshakes.
    """
    design = gate_design(params, targets_named(target)[0])
    if sim == "auto" and source is None and find_tool("iverilog"):
        sim = "icarus"  # it shows an X, and is done before Verilator has compiled
    source = mixed_ops(params, 6000) if source is None else source
    return verify(params, source, core=design, sim=sim, stall=stall, seed=seed)


def gate_design(params: Params, target: Target) -> Design:
    core = core_of(params)
    sources = {"cells.v": cell_models(target.family), "gates.v": gate_verilog(core, target)}
    if params.decoder:
        return looped_design(core, "top", sources)
    return Design("top", replace(Interface.of(core), probes={}), sources)


def gate_verilog(component: "Component", target: Target) -> str:
    """`component` as a module `top` of the target's cells, without its probes."""
    verilog = synthesis_verilog(component, "top")
    script = f"read_verilog design.v\n{_DROP_PROBES}{target.synth} -top top\n"

    def build(folder: Path) -> None:
        (folder / "design.v").write_text(verilog)
        run_yosys(script + WRITE_GATES, folder)

    folder = cached("gates", [tool("yosys").version, script, WRITE_GATES, verilog], build)
    return (folder / "gates.v").read_text()


def cell_models(family: Family) -> str:
    """Yosys's simulation models of a family's cells, and ours where it has none."""
    script = "".join(f"write_file -a cells.v +/{family.name}/{file}\n" for file in family.models)
    folder = cached("cells", [tool("yosys").version, script], lambda at: run_yosys(script, at))
    ours = render(Path(__file__).parent / "ecp5_blocks.v.j2") if family is ECP5 else ""
    options = "`define NO_INCLUDES\n`define NO_ICE40_DEFAULT_ASSIGNMENTS\n"
    # Icarus cannot parse this one, which only nextpnr's packer makes.
    theirs = re.sub(r"(?s)module TRELLIS_COMB.*?endmodule", "", (folder / "cells.v").read_text())
    return options + theirs + ours
