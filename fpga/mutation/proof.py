"""Proofs that a mutant cannot be told from its core, by ABC inside Yosys. See miter.v.j2."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

from renorm.fpga.mutation.mutants import SELECT_BITS, Litter, Mutant, planting
from renorm.fpga.tools import run_yosys
from renorm.host.cache import cached
from renorm.host.errors import ToolError
from renorm.host.templates import render

SECONDS = 60
_SHAPE = ("WIDTH", "ABITS", "RD_PORTS", "WR_PORTS")
# Mapping to gates takes longer than most proofs, so it is done once for all mutants.
# ABC would take a kept wire for one more output that must never rise.
_TO_GATES = """
expose -evert t:$mem_v2
opt_clean
techmap
setattr -unset src -unset keep
opt_expr -mux_bool
opt_clean
read_verilog -sv miter.v
hierarchy -top miter
proc
flatten -noscopeinfo
techmap
dffunmap
setundef -undriven -zero -init
opt_clean -purge
write_rtlil miter.il
"""
_PROVE = """\
read_rtlil miter.il
delete -input w:mutant
connect -nounset -set mutant {number}
abc -dff -g AND -script +strash;dprove;write_status,verdict.txt
"""


class _Undecided(Exception):
    """Leaves nothing in the cache: with more time, a proof may yet be found."""


def build_miter(litter: Litter, mutants: Sequence[Mutant]) -> Path:
    cells = json.loads((litter.netlist / "flat.json").read_text())["modules"]["core"]["cells"]
    memories = {
        name: {key: int(cell["parameters"][key], 2) for key in _SHAPE}
        for name, cell in cells.items()
        if cell["type"] == "$mem_v2"
    }
    template = Path(__file__).with_name("miter.v.j2")
    miter = render(template, interface=litter.interface, memories=memories, bits=SELECT_BITS)
    script = planting(mutants) + _TO_GATES

    def build(folder: Path) -> None:
        shutil.copy(litter.netlist / "flat.il", folder)
        (folder / "miter.v").write_text(miter)
        run_yosys(script, folder)

    return cached("miter", [litter.netlist.name, miter, script], build)


def is_proved_equivalent(miter: Path, index: int, seconds: float = SECONDS) -> bool:
    """Of the miter's mutant at `index`. False says nothing, since memories are cut out."""
    script = _PROVE.format(number=f"{SELECT_BITS}'d{index + 1}")

    def prove(folder: Path) -> None:
        shutil.copy(miter / "miter.il", folder)
        try:
            run_yosys(script, folder, timeout=seconds)
        except ToolError:  # out of time, or ABC's last engines crashed, as they can in YoWASP
            raise _Undecided from None
        (folder / "miter.il").unlink()

    try:
        folder = cached("equivalence", [miter.name, script], prove)
    except _Undecided:
        return False
    return (folder / "verdict.txt").read_text().startswith("snl_UNSAT")
