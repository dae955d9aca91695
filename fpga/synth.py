"""Area and clock rate of a design, from Yosys and nextpnr."""

import json
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from renorm.fpga.place import clock_mhz, place_and_route, used
from renorm.fpga.targets import Family, Target, targets_named
from renorm.fpga.timing import Step, critical_path, format_path
from renorm.fpga.tools import run_yosys, tool
from renorm.fpga.verilog import synthesis_verilog
from renorm.golden.coders.base import Params
from renorm.host.cache import cached
from renorm.host.errors import check_range
from renorm.host.integers import plain
from renorm.host.progress import progress
from renorm.sim.coders import core_of

if TYPE_CHECKING:
    from amaranth.lib.wiring import Component

__all__ = ["Synthesis", "synthesize"]

SEEDS = (1, 2, 3)
# More than any core reaches, so that the placer never stops trying.
GOAL_MHZ = 200


@dataclass(frozen=True)
class Synthesis:
    """`fmax_mhz` is the median of `clocks_mhz`, and the critical path is that of the median seed.

    Of an even number of seeds, the slower of the middle two counts. On iCE40, `luts` counts logic
    cells, each of which holds a LUT, a flip-flop or both.
    """

    target: str
    device: str
    fmax_mhz: float
    luts: int
    ffs: int
    brams: int
    dsps: int
    clocks_mhz: dict[int, float]
    critical_path: list[Step]
    tools: dict[str, str]

    def __str__(self) -> str:
        seeds = ", ".join(f"{mhz:.1f} with seed {seed}" for seed, mhz in self.clocks_mhz.items())
        return (
            f"{self.device}: {self.fmax_mhz:.1f} MHz ({seeds})\n"
            f"LUT4 {self.luts:,}, flip-flops {self.ffs:,}, "
            f"block RAMs {self.brams}, DSPs {self.dsps}\n\n"
            f"Critical path:\n{format_path(self.critical_path)}"
        )


def synthesize(
    design: "Params | Component", *, target: str = "ecp5", seeds: Sequence[int] = SEEDS
) -> Synthesis:
    """Measure a core, or any component in the `sync` domain, with a register on every port.

    `target` is ecp5, hx8k or up5k; ice40 stands for hx8k. The netlist and each seed are cached by
    content. Raises `DoesNotFitError` if the device is too small.
    """
    device = targets_named(target)[0]
    seeds = list(map(plain, seeds))
    check_seeds(seeds)
    netlist = mapped_netlist(design, device)
    reports = {}
    with progress(f"routing for the {device.device}", len(seeds), "seeds") as advance:
        for seed in seeds:
            reports[seed] = _route(netlist, device, seed)
            advance(1)
    return summarise(device.name, device.device, device.family, netlist, reports)


def check_seeds(seeds: Sequence[int]) -> None:
    check_range("the number of seeds", len(seeds), 1, 100)
    for seed in seeds:
        check_range("a seed", seed, 0, 2**31 - 1)


def summarise(
    target: str, device: str, family: Family, netlist: Path, reports: dict[int, dict[str, Any]]
) -> Synthesis:
    """The figures in nextpnr's report for each seed."""
    clocks = {seed: clock_mhz(report) for seed, report in reports.items()}
    fmax = statistics.median_low(clocks.values())
    report = next(report for seed, report in reports.items() if clocks[seed] == fmax)
    module = json.loads(netlist.read_text())["modules"]["top"]
    return Synthesis(
        target=target,
        device=device,
        fmax_mhz=fmax,
        luts=used(report, family.lut),
        ffs=sum(cell["type"].startswith(family.flip_flop) for cell in module["cells"].values()),
        brams=used(report, family.bram),
        dsps=used(report, family.dsp),
        clocks_mhz=clocks,
        critical_path=critical_path(report, module),
        tools={name: tool(name).version for name in ("yosys", f"nextpnr-{family.name}")},
    )


def mapped_netlist(design: "Params | Component", target: Target) -> Path:
    """The JSON netlist of `design` between registers, in the target's cells."""
    from renorm.rtl.wrappers.registered import Registered

    yosys = tool("yosys")
    component = core_of(design) if isinstance(design, Params) else design
    verilog = synthesis_verilog(Registered(component), "top")
    script = f"read_verilog design.v\n{target.synth} -top top -json netlist.json\n"

    def build(folder: Path) -> None:
        (folder / "design.v").write_text(verilog)
        run_yosys(script, folder)

    return cached("netlist", [yosys.version, script, verilog], build) / "netlist.json"


def _route(netlist: Path, target: Target, seed: int) -> dict[str, Any]:
    options = (*target.place, "--freq", str(GOAL_MHZ), "--seed", str(seed), "--json", "in.json")

    def build(folder: Path) -> None:
        whole = json.loads(netlist.read_text())
        if "--out-of-context" not in options:
            # Where nextpnr lacks that mode, only the clock keeps its pin: a small package has too
            # few, and pins would pull the registers apart. nextpnr removes no logic for it.
            top = whole["modules"]["top"]
            top["ports"] = {"clk": top["ports"]["clk"]}
        (folder / "in.json").write_text(json.dumps(whole))
        place_and_route(folder, target.family, target.device, *options)
        (folder / "in.json").unlink()

    key = [tool(f"nextpnr-{target.family.name}").version, netlist.parent.name, *options]
    report: dict[str, Any] = json.loads((cached("route", key, build) / "report.json").read_text())
    return report
