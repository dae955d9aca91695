"""Placing and routing with nextpnr."""

import json
import re
from pathlib import Path
from typing import Any

from renorm.fpga.targets import Family
from renorm.fpga.tools import tool
from renorm.host.errors import InputError, ToolError
from renorm.host.tools import telling_lines


class DoesNotFitError(ToolError):
    """A design needs more of some resource than the device has."""


def place_and_route(folder: Path, family: Family, device: str, *options: str) -> dict[str, Any]:
    """Run nextpnr in `folder`, leaving nextpnr.log and report.json. Returns the report."""
    nextpnr = tool(f"nextpnr-{family.name}")
    files = ("--log", "nextpnr.log", "--report", "report.json")
    done = nextpnr.run("--quiet", "--timing-allow-fail", *files, *options, cwd=folder, check=False)
    if done.returncode == 0:
        report: dict[str, Any] = json.loads((folder / "report.json").read_text())
        return report

    log = folder / "nextpnr.log"
    usage = re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", log.read_text() if log.exists() else "")
    plain = {family.lut: "logic cells", family.bram: "block RAMs", family.dsp: "DSP blocks"}
    lacking = [
        f"{int(used):,} {plain.get(cell, cell)} of {int(there):,}"
        for cell, used, there in usage
        if int(used) > int(there)
    ]
    if lacking:
        raise DoesNotFitError(
            f"the design does not fit the {device}: it needs {' and '.join(lacking)}"
        )
    if re.search("Unable to (find legal placement|place cell)|Failed to expand", done.stdout):
        raise DoesNotFitError(f"the design does not fit the {device}: {telling_lines(done.stdout)}")
    raise ToolError(f"{nextpnr.name} failed: {telling_lines(done.stdout)}")


def used(report: dict[str, Any], cell: str) -> int:
    return int(report["utilization"].get(cell, {"used": 0})["used"])


def clock_mhz(report: dict[str, Any]) -> float:
    if not report["fmax"]:
        raise InputError("the design has no path from one register to another")
    return round(min(float(clock["achieved"]) for clock in report["fmax"].values()), 2)
