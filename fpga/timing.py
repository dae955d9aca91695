"""nextpnr's critical path, in the names of the design's own signals."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

_KINDS = {
    "TRELLIS_FF": "FF",
    "SB_DFF": "FF",
    "LUT4": "LUT",
    "SB_LUT4": "LUT",
    "PFUMX": "mux",
    "L6MUX21": "mux",
    "CCU2C": "carry",
    "SB_CARRY": "carry",
    "MULT18X18D": "DSP",
    "TRELLIS_DPR16X4": "LUT RAM",
    "DP16KD": "block RAM",
    "SB_RAM40_4K": "block RAM",
}


@dataclass(frozen=True)
class Step:
    """A cell of a path, and the wire that it drives. The last step is the cell that ends the path.

    `signal` is empty where synthesis made the wire up. A carry chain is one step.
    """

    cell: str
    signal: str
    logic_ns: float
    route_ns: float
    fanout: int


class _Names:
    """Looks nextpnr's nets and cells up in the netlist that Yosys gave it."""

    def __init__(self, module: dict[str, Any]) -> None:
        self.cells = module["cells"]
        self.bit_of: dict[str, int] = {}
        self.aliases: dict[int, list[str]] = defaultdict(list)
        for name, net in module["netnames"].items():
            # Our own wires, unlike those named by Yosys, have a place in the design's source.
            attributes = net["attributes"]
            ours = "hdlname" in attributes or attributes.get("src", "").startswith("design.v")
            ours = ours and not re.search(r"(^|\.)(\$|_\d+_$)|_(LUT4|CCU2C|TRELLIS|SB)_", name)
            for index, bit in enumerate(net["bits"], net.get("offset", 0)):
                suffix = f"[{index}]" if len(net["bits"]) > 1 else ""
                self.bit_of[name + suffix] = bit
                if ours:
                    self.aliases[bit].append(re.sub(r"\$\d+", "", name) + suffix)
        self.fanout = Counter(
            bit for cell in self.cells.values() for bit in _bits(cell, direction="input")
        )

    def signal(self, bit: int | None) -> str:
        # A wire has a name in each module that it passes: the shallowest name that is no port of
        # a stream is most often the one that the designer gave it.
        names = self.aliases.get(bit, []) if bit else []
        return min(names, key=lambda name: ("__" in name, "." not in name, len(name)), default="")

    def cell(self, placed: str) -> dict[str, Any] | None:
        """Packing adds suffixes to a cell's name."""
        for name in (placed, placed.rpartition("$")[0], re.sub(r"_(DFFLC|LC|RAM)$", "", placed)):
            if name in self.cells:
                return self.cells[name]
        return None

    def kind(self, placed: str) -> str:
        cell_type = (self.cell(placed) or {"type": "LUT4"})["type"]
        return next((_KINDS[key] for key in _KINDS if cell_type.startswith(key)), cell_type)

    def endpoint(self, placed: str) -> str:
        """The register that a path ends in, or failing that the cell's own name."""
        cell = self.cell(placed)
        outputs = _bits(cell, direction="output") if cell else []
        if self.kind(placed) in ("LUT", "carry"):  # an iCE40 logic cell, named after its LUT
            outputs = [
                other["connections"]["Q"][0]
                for other in self.cells.values()
                if other["type"].startswith("SB_DFF") and other["connections"]["D"][0] in outputs
            ]
        name = self.signal(outputs[0]) if len(outputs) == 1 else ""
        return name or re.sub(r"(_(LUT4|CCU2C|TRELLIS|SB)_|\$[A-Z]|(\.\d+)+).*", "", placed)


def _bits(cell: dict[str, Any], *, direction: str) -> list[int]:
    ports = (port for port, way in cell["port_directions"].items() if way == direction)
    return [bit for port in ports for bit in cell["connections"].get(port, [])]


def critical_path(report: dict[str, Any], module: dict[str, Any]) -> list[Step]:
    """The longest path between registers in nextpnr's `report` on the netlist `module`."""
    clocked = [
        entry["path"]
        for entry in report["critical_paths"]
        if "<async>" not in (entry["from"], entry["to"])
    ]
    path: list[dict[str, Any]] = max(
        clocked, key=lambda arcs: sum(arc["delay"] for arc in arcs), default=[]
    )
    names = _Names(module)
    steps: list[Step] = []
    logic = 0.0
    for arc in path:
        if arc["type"] != "routing" or arc["to"]["port"] in ("FCI", "CIN"):
            logic += arc["delay"]
            continue
        bit = names.bit_of.get(arc["net"])
        kind = names.kind(arc["from"]["cell"])
        if not steps and kind in ("LUT", "carry"):
            kind = "FF"
        delays = round(logic, 3), round(arc["delay"], 3)
        steps.append(Step(kind, names.signal(bit), *delays, names.fanout[bit] if bit else 1))
        logic = 0.0
    if path:
        end = path[-1]["to"]
        steps.append(
            Step(f"setup {end['port']}", names.endpoint(end["cell"]), round(logic, 3), 0, 0)
        )
    return steps


def format_path(steps: list[Step]) -> str:
    lines = [f"{'at ns':>7} {'logic':>6} {'route':>6} {'fanout':>6}  {'cell':<10} signal"]
    at = 0.0
    for step in steps:
        at += step.logic_ns + step.route_ns
        wire = f"{step.route_ns:6.2f} {step.fanout:6}" if step.fanout else " " * 13
        lines.append(f"{at:7.2f} {step.logic_ns:6.2f} {wire}  {step.cell:<10} {step.signal}")
    return "\n".join(line.rstrip() for line in lines)
