"""Verilog in the form that synthesis tools read quickly."""

import re
from typing import TYPE_CHECKING

from renorm.sim.bench.design import to_verilog

if TYPE_CHECKING:
    from amaranth.lib.wiring import Component

# Yosys takes quadratic time over an `initial` block, and Quartus refuses long loops.
_BLOCK_LINES = 1024


def synthesis_verilog(component: "Component", name: str) -> str:
    """As `to_verilog`, with its `initial` blocks cut short and no name that ends in an index."""
    # Yosys can stop on an assertion after ABC9 if both `lanes` and `lanes[1]` name wires.
    return with_short_blocks(re.sub(r"(\\\S+\]) ", r"\1_ ", to_verilog(component, name)))


def with_short_blocks(verilog: str) -> str:
    """Spreads the contents of a large memory over several `initial` blocks."""

    def split(block: re.Match[str]) -> str:
        lines = block[1].splitlines(keepends=True)
        pieces = (lines[k : k + _BLOCK_LINES] for k in range(0, len(lines), _BLOCK_LINES))
        return "".join(f"  initial begin\n{''.join(piece)}  end\n" for piece in pieces)

    return re.sub(r"  initial begin\n((?:    .*\n)+)  end\n", split, verilog)
