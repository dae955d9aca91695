"""Verilog for our cores."""

import json
import re
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import renorm.golden
from renorm.golden.coders.base import Params
from renorm.sim.bench.cycles import Interface
from renorm.sim.cache import cached, digest
from renorm.sim.coders import coder_of

if TYPE_CHECKING:
    from amaranth.lib.wiring import Component

    from renorm.rtl.core import Core


@dataclass(frozen=True)
class Design:
    """Verilog whose module `top` has the ports of our cores, under the names Amaranth gives them.

    `sources` maps file names to their text, in the order of compilation. `headers` are files that
    the sources include or read, and are only laid beside them.
    """

    top: str
    interface: Interface
    sources: dict[str, str]
    headers: dict[str, str] = field(default_factory=dict)


def to_verilog(component: "Component", name: str) -> str:
    """A component as Verilog-2005, with no trace of where it was made."""
    from amaranth.back import verilog

    text = verilog.convert(component, name=name, emit_src=False, strip_internal_attrs=True)
    # Yosys wakes `always @*` blocks at time zero with a register's initialiser, which is no event
    # in SystemVerilog. An `initial` block is one in both languages.
    wake = r"\\\$auto\$verilog_backend\S+ "
    text = re.sub(rf"reg {wake} = 0;", "reg time_zero;\n  initial time_zero = 0;", text)
    return re.sub(wake, "time_zero", text)


def design_of(core: "Core", name: str = "renorm_core") -> Design:
    return Design(name, Interface.of(core), {f"{name}.v": to_verilog(core, name)})


def core_design(params: Params) -> Design:
    """Our core for `params`. With a warm cache, Amaranth is not even imported."""

    def build(folder: Path) -> None:
        design = design_of(coder_of(params).core(params))
        (folder / "design.json").write_text(json.dumps(asdict(design)))

    folder = cached("verilog", [_source_digest(), repr(params)], build)
    stored = json.loads((folder / "design.json").read_text())
    return Design(**stored | {"interface": Interface(**stored["interface"])})


@cache
def _source_digest() -> str:
    from importlib.metadata import version

    root = Path(renorm.golden.__file__).parent.parent
    folders = ("rtl", "golden/coders", "sim/coders")
    files = [Path(__file__), *(p for name in folders for p in sorted((root / name).rglob("*.py")))]
    return digest([version("amaranth"), *(path.read_bytes() for path in files)])
