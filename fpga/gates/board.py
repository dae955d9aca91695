"""Simulation of a board's whole synthesized design, at its pins."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from renorm.fpga.gates import cell_models
from renorm.fpga.targets import Family
from renorm.host.templates import render
from renorm.host.tools import require_tool, run_tool
from renorm.sim.bench.icarus import REMEDY

if TYPE_CHECKING:
    from renorm.rtl.wrappers.selftest import SelfTest


class Pins(NamedTuple):
    """Whether each LED is lit at the end, and the serial line's level in every cycle."""

    failed: bool
    passed: bool
    tx: str


def simulate_board(
    test: "SelfTest",
    netlist: Path,
    platform: Any,
    family: Family,
    *,
    linger: int = 0,
    green_led: int = 1,
) -> Pins:
    """Run the gates in `netlist` until an LED lights, and for `linger` cycles more."""
    from renorm.rtl.wrappers.board import RESET_CYCLES

    iverilog, vvp = (require_tool(name, REMEDY) for name in ("iverilog", "vvp"))
    bench = render(
        Path(__file__).parent / "board_bench.v.j2",
        clock=platform.default_clk,
        inverted=platform.lookup("led", 0).ios[0].invert,
        limit=RESET_CYCLES + 2 * test.patience,
        linger=linger,
        green_led=green_led,
    )
    gates = (netlist / "gates.v").read_text()
    with tempfile.TemporaryDirectory(prefix="renorm-") as name:
        folder = Path(name)
        (folder / "all.v").write_text(cell_models(family) + gates + bench)
        run_tool([iverilog, "-g2012", "-sbench", "-obench.vvp", "all.v"], cwd=folder)
        tx, failed, passed = run_tool([vvp, "-n", "bench.vvp"], cwd=folder).stdout.split()[-3:]
    return Pins(failed == "1", passed == "1", tx)
