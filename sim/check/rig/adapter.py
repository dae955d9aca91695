"""The HDL that puts a foreign core into our benches.

It is a player. Each word of its input has the level of every input port, and says how long to
hold it: see `playlist.py`. Its output has the raw level of each port that `Monitor` reads.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from renorm.host.errors import InputError
from renorm.host.templates import render
from renorm.sim.bench.cycles import Cycles, Interface
from renorm.sim.bench.design import Design
from renorm.sim.bench.drive import RESET_CYCLES
from renorm.sim.bench.ghdl import VhdlDesign
from renorm.sim.bench.waveform import Groups
from renorm.sim.check.decoder.feed import ENTRY_FIELDS, FEED_FILE
from renorm.sim.check.decoder.source import Source
from renorm.sim.check.ports.bus import Bus, side_by_side
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.taps import NAME, Tap, choices
from renorm.sim.check.rig.conditions import netlist
from renorm.sim.check.rig.elaborate import Elaborated, Port
from renorm.sim.check.rig.playlist import CONTROL_FIELDS, control_fields
from renorm.sim.check.waves.levels import UNKNOWN, Levels

TEMPLATES = Path(__file__).parent
PROBE_BITS = 64
MAX_SAMPLE_BITS = 1016
# What the adapter shows of itself. The names cannot be a port's, which never has a space.
_OWN = dict.fromkeys(("reset", "offered", "taken", "ready", "mark", "finished"), 1)
_OWN |= {"until": CONTROL_FIELDS["until"]}
_OF_DECODERS = {"answer": 1, "fed": 1, "moves": 1}  # one is due; coded data is there; it moves on


def check_ports(description: Description, ports: Mapping[str, Port]) -> None:
    inputs, outputs = ([n for n in ports if ports[n].is_input == way] for way in (True, False))
    for tap in [*description.driven, *(tap for tap, _ in description.constants.values())]:
        if tap.name not in inputs:
            raise InputError(
                f"`{tap.key}` names {tap.name}, which is not an input of {description.name}.\n"
                f"Its outputs are {choices('', outputs)}. "
                f"Its inputs are {choices(tap.name, inputs)}"
            )
    for each in description.read:
        # An expression may look at inputs too, but a port alone is a mix-up.
        allowed = outputs if each.root.taps(each.key) else ports
        for name in (name for name in each.names if name not in allowed):
            raise InputError(
                f"`{each.key}` names {name}, which is not an output of {description.name}.\n"
                f"Its inputs are {choices('', inputs)}. Its outputs are {choices(name, outputs)}"
            )


class Adapter:
    def __init__(self, description: Description, core: Elaborated, bus: Bus) -> None:
        self.description, self.core = description, core
        widths = {name: port.width for name, port in core.ports.items()}
        self.wires = {
            name: f"dut_{name}" if re.fullmatch(NAME, name) else f"escaped_{index}"
            for index, name in enumerate(widths)
        }
        if core.project:  # as GHDL's waveforms spell them
            self.wires = {name: wire.lower() for name, wire in self.wires.items()}
        self._probes = [t for p in description.probes.values() for t in (p.signal, p.valid) if t]

        read = dict.fromkeys(name for each in description.read for name in each.names)
        source = description.source
        own = _OWN | (_OF_DECODERS if source else {})
        sampled = {f"bench {name}": (f"bench_{name}", bits) for name, bits in own.items()}
        sampled |= {name: (self.wires[name], widths[name]) for name in read}
        sampled |= {_key(tap): (f"probe_{k}", PROBE_BITS) for k, tap in enumerate(self._probes)}
        self._samples = side_by_side({key: bits for key, (_, bits) in sampled.items()})
        if (bits := sum(map(len, self._samples.values()))) > MAX_SAMPLE_BITS:
            raise InputError("the outputs and probes are too wide together: leave out some probes")

        fields = side_by_side({"levels": 32 * bus.pieces, **control_fields(description)})
        interface = Interface(sum(map(len, fields.values())), 2 * -(-bits // 8))
        # The expressions that the player itself follows.
        self.followed = [description.output.valid, *description.waits]
        nets, roots = netlist([*self.followed, *([source.moves] if source else [])], widths)
        self.values: dict[str, Any] = {
            "top": description.sources.top,
            "parameters": core.parameters,
            "interface": interface,
            "ports": core.ports,
            "wires": self.wires,
            "clock": description.clock,
            "bus": bus,
            "fields": fields,
            "nets": nets,
            "out_valid": roots[0],
            "waits": roots[1 : len(self.followed)],
            "feed": source and _feed(source, bus, roots[-1]),
            "reads": bool(description.output.latency),  # as from a FIFO, so never an empty one
            "has_input_ready": bool(description.input.ready or description.input.done),
            "samples": [wire for wire, _ in sampled.values()],
            "sample_places": list(self._samples.values()),
            "probes": [tap.name for tap in self._probes],
            "probe_bits": PROBE_BITS,
        }
        self.followed += [source.moves] if source else []
        self.design = self._design(interface)

    def _design(self, interface: Interface) -> Design:
        core, top = self.core, "renorm_adapter"
        if project := core.project:
            text = render(TEMPLATES / "adapter.vhd.j2", **self.values, reset_cycles=RESET_CYCLES)
            sources = project.files | {f"{top}.vhd": text}
            return VhdlDesign(top, interface, sources, core.data, project.standard)
        text = render(TEMPLATES / "adapter.v.j2", **self.values)
        return Design(top, interface, {"renorm_core.v": core.text, f"{top}.v": text}, core.data)

    def samples(self, raw: Cycles) -> dict[str, Levels]:
        """What the ports, the probes and the adapter showed in the cycles that were recorded."""
        octets = raw.rows.view(np.uint8)[:, 4 : 4 + raw.interface.word_bytes]
        ones, zeros = np.hsplit(np.unpackbits(octets, axis=1, bitorder="little"), 2)
        levels = ones + np.uint8(UNKNOWN) * (ones == zeros)
        samples = {key: levels[:, at.start : at.stop] for key, at in self._samples.items()}
        for tap in self._probes if len(raw) else ():
            width = int(np.flatnonzero(samples[_key(tap)][-1] == 1).max(initial=0))
            samples[_key(tap)] = tap.select(samples[_key(tap)][:, : width or PROBE_BITS])
        return samples

    def groups(self) -> Groups:
        """The core's own ports, for a waveform viewer."""
        groups: Groups = {"control": {}, "input": {}, "output": {}}
        groups |= {"bytes": {}} if self.description.source else {}
        for tap in self.description.ports:
            table = tap.key.partition(".")[0]
            group = {"drive": "input", "load": "input"}.get(table, table)
            wires = groups.get(group, groups["control"])
            wires[self.wires[tap.name]] = self.core.ports[tap.name].width
        return groups


def _feed(source: Source, bus: Bus, moves: int) -> dict[str, Any]:
    def mask(*keys: str) -> int:
        return bus.mask(tap for key in keys for tap in source.ports.get(key, ()))

    return {
        "file": FEED_FILE,
        "is_shared": False,
        "fields": side_by_side({"levels": 32 * bus.pieces, **ENTRY_FIELDS}),
        "moves": moves,
        "latency": source.latency,
        "replies": source.style == "request" and "valid" in source.ports,
        "valid": mask("valid"),
        "data": mask("data", "last") if "valid" in source.ports else 0,
        "late": mask("data", "count", "keep", "last"),
    }


def _key(probe: Tap) -> str:
    return f"probe {probe.key}"
