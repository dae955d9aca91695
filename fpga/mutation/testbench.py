"""The SystemVerilog testbench of a vector suite, run as written on a core full of mutants."""

import re
from dataclasses import dataclass
from pathlib import Path

from renorm.host.errors import ToolError
from renorm.host.tools import run_tool, telling_lines
from renorm.sim.bench.verilator import build_program


@dataclass(frozen=True)
class Failure:
    """`drill` is None in a corner."""

    message: str
    drill: str | None
    stalled: bool


@dataclass(frozen=True)
class SuiteRunner:
    folder: Path
    program: Path

    @classmethod
    def build(cls, folder: Path, core: str) -> "SuiteRunner":
        """Of the suite in `folder`, with the Verilog `core` in place of ours."""
        files = {name: (folder / name).read_text() for name in ("testbench.sv", "dut.sv")}
        files["renorm_core.v"] = core
        main = Path(__file__).with_name("main.cpp").read_text()
        arguments = ["--top-module", "testbench", *files]
        return cls(folder, build_program(files, arguments, main, timing=True))

    def failure(self, index: int | None, *options: str) -> Failure | None:
        """Of the mutant at `index`, or with None of the core itself."""
        command = [str(self.program), f"+mutant={0 if index is None else index + 1}", *options]
        said = run_tool(command, cwd=self.folder, check=False).stdout
        if found := re.search(r"FAIL: (.*\((?:drill \d+, ([\w-]+))?.*stall (\d+)%\))", said):
            return Failure(found[1], found[2], found[3] != "0")
        if "PASS: " not in said:  # a testbench that broke has killed nothing
            raise ToolError(f"the testbench gave no verdict: {telling_lines(said)}")
        return None
