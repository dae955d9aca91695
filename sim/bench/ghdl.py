"""GHDL: runs VHDL with all nine of its levels, or turns it into Verilog."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from renorm.host.errors import ToolError
from renorm.host.tools import require_tool, run_tool

REMEDY = "install GHDL (`apt install ghdl` or `brew install --cask ghdl`)"
STANDARDS = ("08", "93c")
# What commercial tools accept without being asked.
LENIENT = ("-fsynopsys", "-frelaxed", "-fexplicit", "-C")
SOURCES = "renorm_sources"  # has a numbered folder for each file, since names may repeat


class Refusal(ToolError):
    """GHDL failed. `lines` are its complaints, which name the user's files without a folder."""

    def __init__(self, output: str) -> None:
        lines = re.sub(rf"{SOURCES}/\d+/", "", output).splitlines()
        self.lines = [x for x in lines if x.strip() and not re.search(":(warning|note):", x)]
        if "GHDL Bug occurred" in output:
            self.lines = ["it crashed", *(x for x in self.lines if x.startswith("raised "))]
        super().__init__("\n".join(["ghdl failed:", *self.lines[:3]]))


@dataclass(frozen=True)
class Library:
    """The library `work`, in a folder that also holds its sources."""

    folder: Path
    standard: str

    def command(self, verb: str) -> list[str]:
        flags = [f"--std={self.standard}", *LENIENT, "-fno-caret-diagnostics"]
        return [require_tool("ghdl", REMEDY), verb, *flags]

    def ghdl(self, verb: str, *arguments: str) -> str:
        done = run_tool([*self.command(verb), *arguments], cwd=self.folder, check=False)
        if done.returncode:
            raise Refusal(done.stdout)
        return done.stdout

    def make(self, top: str, files: Iterable[str]) -> None:
        """Add `files`, and analyse all that `top` needs, in the order that it needs."""
        self.ghdl("-i", *files)
        self.ghdl("-m", "-Werror=binding", top)


def version() -> str:
    return run_tool([require_tool("ghdl", REMEDY), "--version"]).stdout
