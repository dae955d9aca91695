"""Picking a simulator, and putting a core into it."""

import logging
from typing import TYPE_CHECKING

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError, ToolError
from renorm.sim.bench.design import Design, benched, core_design, design_of
from renorm.sim.bench.drive import Bench
from renorm.sim.bench.icarus import IcarusBench
from renorm.sim.bench.verilator import VerilatorBench, toolchain
from renorm.sim.coders import core_of

if TYPE_CHECKING:
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore

SIMULATORS = ("auto", "amaranth", "verilator", "icarus")
# About as many cycles as Amaranth simulates while Verilator builds a core.
WORTH_COMPILING = 15_000

log = logging.getLogger(__name__)


def verilator_works() -> bool:
    try:
        toolchain().runtime("verilated", "verilated_threads")
    except ToolError as error:
        log.info("not using Verilator. %s", error)
        return False
    return True


def make_bench(
    params: Params,
    sim: str = "auto",
    cycles: float = 0,
    core: "Core | DecoderCore | Design | Bench | None" = None,
) -> Bench:
    """A bench for a job of about `cycles`, holding `core` or else our core for `params`."""
    if isinstance(core, Bench):
        return core
    if sim not in SIMULATORS:
        raise InputError(f"the simulator must be one of {', '.join(SIMULATORS)}, not {sim!r}")
    if sim == "auto" and isinstance(core, Design):
        sim = "verilator" if verilator_works() else "icarus"
    elif sim == "auto":
        sim = "verilator" if cycles >= WORTH_COMPILING and verilator_works() else "amaranth"

    if sim == "amaranth":
        from renorm.sim.bench.python import AmaranthBench

        if isinstance(core, Design):
            raise InputError("Amaranth cannot simulate Verilog: choose verilator or icarus")
        return AmaranthBench(benched(core_of(params) if core is None else core))

    if isinstance(core, Design):
        return (VerilatorBench if sim == "verilator" else IcarusBench)(core)
    design = core_design(params) if core is None else design_of(core)
    if sim == "verilator":
        return VerilatorBench(design, rising_edge_only=True)
    return IcarusBench(design)
