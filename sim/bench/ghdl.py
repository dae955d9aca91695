"""GHDL: runs VHDL with all nine of its levels, or turns it into Verilog."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from renorm.host.cache import cached
from renorm.host.errors import InputError, ToolError
from renorm.host.tools import Command, require_tool, run_tool, telling_lines
from renorm.sim.bench.compiled import HARNESS, CompiledBench, lay_out
from renorm.sim.bench.design import Design
from renorm.sim.bench.drive import CLOCK_NS, NEVER

REMEDY = "install GHDL (`apt install ghdl` or `brew install --cask ghdl`)"
STANDARDS = ("08", "93c")
# What commercial tools accept without being asked.
LENIENT = ("-fsynopsys", "-frelaxed", "-fexplicit", "-C")
SOURCES = "renorm_sources"  # has a numbered folder for each file, since names may repeat
_LARGEST_INTEGER = (1 << 31) - 1


class Refusal(ToolError):
    """GHDL failed. `lines` are its complaints, which name the user's files without a folder."""

    def __init__(self, output: str) -> None:
        lines = _without_folders(output).splitlines()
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


def _without_folders(output: str) -> str:
    return re.sub(rf"(\./)?{SOURCES}/\d+/", "", output)


@dataclass(frozen=True)
class VhdlDesign(Design):
    """Its `top` is a bench with no ports, built on the package in harness/pipes.vhd.

    GHDL spends its time on signals and processes, so one process plays the words and writes rows.
    """

    standard: str = STANDARDS[0]


class GhdlBench(CompiledBench):
    """The design paces itself: a `Drive` may give only the number of cycles and a waveform."""

    NAME = "ghdl"
    SCOPE = "renorm_adapter"
    TICKS_PER_NS = 1_000_000

    def __init__(self, design: Design) -> None:
        if not isinstance(design, VhdlDesign):
            raise InputError("GHDL cannot simulate Verilog: choose verilator or icarus")
        self.design, self.interface = design, design.interface
        files = design.sources | {"renorm_pipes.vhd": (HARNESS / "pipes.vhd").read_text()}

        def build(folder: Path) -> None:
            lay_out(folder, files)
            Library(folder, design.standard).make(design.top, files)

        key = [version(), design.standard, *chain.from_iterable(files.items())]
        self.library = Library(cached("ghdl", key, build), design.standard)

    def program(self, waveform: bool) -> Command:
        # The warnings about U in arithmetic can run to gigabytes. The rows show a U that matters.
        options = ["--ieee-asserts=disable", "--assert-level=error", "--max-stack-alloc=0"]
        options += ["--vcd=wave.vcd"] * waveform
        return [*self.library.command("-r"), self.design.top, *options]

    def start(self, program: Command, arguments: dict[str, int], folder: Path) -> Command:
        if arguments["threshold"] or arguments["reset_after"] != NEVER:
            raise InputError("a VHDL design takes its stalls and resets from its words")
        for built in self.library.folder.iterdir():
            (folder / built.name).symlink_to(built)
        names = ("words_fd", "rows_fd", "cycles")
        return [*program, *(f"-g{name}={min(arguments[name], _LARGEST_INTEGER)}" for name in names)]

    def last_words(self, log: str) -> str:
        cause = re.search(r"(?m)^.*\((assertion|report) (error|failure)\).*|(?<=:error: ).*", log)
        return _without_folders(cause[0] if cause else telling_lines(log))

    def keep_waveform(self, vcd: Path, target: Path, first_cycle: int) -> None:
        """GHDL dumps from time 0. Of the cycles before the first, only the last levels are kept."""
        start, levels = first_cycle * CLOCK_NS * self.TICKS_PER_NS, {}
        with vcd.open("rb") as lines, target.open("wb") as kept:
            for line in lines:
                kept.write(line)
                if line.startswith(b"$enddefinitions"):
                    break
            for line in lines:
                if not line.startswith(b"#"):
                    levels[line.split()[-1] if b" " in line else line[1:].strip()] = line
                elif int(line[1:]) >= start:
                    kept.writelines([line, *levels.values()])
                    break
            kept.writelines(lines)
