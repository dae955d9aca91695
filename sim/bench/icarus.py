"""Icarus Verilog: event-driven and four-valued, so it shows an X that the others hide."""

from pathlib import Path

from renorm.host.cache import cached
from renorm.host.tools import Command, require_tool, run_tool
from renorm.sim.bench.compiled import HARNESS, CompiledBench, lay_out

REMEDY = "install Icarus Verilog (`apt install iverilog` or `brew install icarus-verilog`)"


class IcarusBench(CompiledBench):
    NAME = "icarus"
    SCOPE = "renorm_bench.recorder.core"

    def program(self, waveform: bool) -> Command:
        iverilog = require_tool("iverilog", REMEDY)
        bench = (HARNESS / "bench.v").read_text()

        def build(folder: Path) -> None:
            lay_out(folder, self.files | {"renorm_bench.v": bench})
            command = [iverilog, "-g2012", "-grelative-include", "-I.", "-obench.vvp"]
            command += [f"-Prenorm_bench.{name}={value}" for name, value in self.constants.items()]
            # The bench comes first, so that sources without a timescale take its own.
            command += ["-srenorm_bench", "renorm_bench.v", *(f"./{n}" for n in self.sources)]
            run_tool(command, cwd=folder, env={"TMPDIR": "."})  # so that Ctrl-C leaves no litter

        version = run_tool([iverilog, "-V"], check=False).stdout.partition("\n")[0]
        folder = cached("icarus", [version, bench, *self.key], build)
        return [require_tool("vvp", REMEDY), "-n", folder / "bench.vvp"]
