"""Runs SymbiYosys, with Yices, on a bench."""

import os
import re
import shlex
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from renorm.fpga.formal.bench import FIRST_RESET, Bench
from renorm.fpga.tools import tool
from renorm.host.cache import cached
from renorm.host.errors import ToolError, install_hint
from renorm.host.tools import child, find_tool, require_tool, search_path, telling_lines

# Yices is several times faster with its y2sat solver, which is not incremental.
_YICES = "yices --delegate=y2sat -- --noincr --logic QF_BV"
_GRACE_SECONDS = 30


@dataclass(frozen=True)
class Verdict:
    """`status` is PASS, FAIL, UNKNOWN or TIMEOUT. `names` are of the properties to blame."""

    status: str
    names: tuple[str, ...]
    trace: Path | None


class Sby:
    """Works in `folder`, and gives each run `timeout` seconds."""

    def __init__(self, bench: Bench, folder: Path, timeout: int) -> None:
        self.bench, self.folder, self.timeout = bench, folder, timeout
        self.command = _command()
        (folder / "bench.il").write_text(bench.rtlil())

    def induct(self, depth: int) -> Verdict:
        engines = [f"--basecase {_YICES}", f"--induction {_YICES} -t {depth}:{depth}"]
        return self._run("prove", depth, engines)

    def search(self, depth: int) -> Verdict:
        """Look for a counterexample from power-up."""
        return self._run("bmc", depth, [_YICES])

    def cover(self, depth: int) -> Verdict:
        return self._run("cover", depth, ["yices -- --logic QF_BV"], "cover_assert off", "vcd off")

    def _run(self, mode: str, depth: int, engines: list[str], *options: str) -> Verdict:
        lines = [
            *("[options]", f"mode {mode}", f"depth {depth}", f"timeout {self.timeout}", *options),
            *("[engines]", *(f"smtbmc --nopresat {engine}" for engine in engines)),
            *("[files]", "bench.il", "[script]", "read_rtlil bench.il"),
            # A property that went missing on the way would pass unnoticed.
            f"select -assert-count {len(self.bench.assertions)} t:$assert",
            f"select -assert-count {len(self.bench.covers)} t:$cover",
            "" if mode == "prove" else f"delete c:assume_{FIRST_RESET}",
            "proc; flatten; opt_clean; memory_collect; memory_map; opt -fast -keepdc",
        ]
        (self.folder / f"{mode}.sby").write_text("\n".join(lines) + "\n")
        log = self._log(f"{mode}.sby")
        done = re.search(r"DONE \((PASS|FAIL|UNKNOWN|TIMEOUT),", log)
        if not done or (done[1] != "TIMEOUT" and re.search(r"returned by engine.*ERROR", log)):
            raise ToolError(f"SymbiYosys failed: {telling_lines(log)}")
        blamed = re.findall(r"(?:Assert failed|Unreached cover).*\b(?:assert|cover)_(\w+)", log)
        traces = sorted((self.folder / mode).glob("engine_*/trace*.vcd"))
        return Verdict(done[1], tuple(dict.fromkeys(blamed)), traces[0] if traces else None)

    def _log(self, script: str) -> str:
        path = os.pathsep.join([str(_quiet_yices()), search_path()])
        with child(
            [*self.command, "-f", script],
            cwd=self.folder,
            env={**os.environ, "PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            try:
                return str(process.communicate(timeout=self.timeout + _GRACE_SECONDS)[0])
            except subprocess.TimeoutExpired:
                return "DONE (TIMEOUT,"
            finally:
                # Its solvers are in process groups of their own, which only it can end.
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_GRACE_SECONDS)


def _command() -> list[str]:
    prefix = "yowasp-" if find_tool("yowasp-sby") else ""
    sby, smtbmc, witness = (
        require_tool(prefix + name, install_hint("formal"))
        for name in ("sby", "yosys-smtbmc", "yosys-witness")
    )
    yosys = tool("yosys")
    yosys.warm()
    programs = {"--yosys": yosys.command, "--smtbmc": [smtbmc], "--witness": [witness]}
    return [sby, *(f"{flag}={shlex.join(words)}" for flag, words in programs.items())]


def _quiet_yices() -> Path:
    """A folder with a `yices-smt2` that drops y2sat's remarks, which smtbmc takes for answers."""
    yices = require_tool("yices-smt2", install_hint("formal"))
    text = f'#!/bin/sh\nexec {shlex.quote(yices)} "$@" 2>/dev/null\n'

    def build(folder: Path) -> None:
        (folder / "yices-smt2").write_text(text)
        (folder / "yices-smt2").chmod(0o755)

    return cached("yices", [text], build)
