"""The Verilog that puts a foreign core into our benches.

It only wires ports and paces the input. Its input payload has a field for each driven port, and
its output payload has the raw level of each sampled one, which `Monitor` then interprets.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import accumulate
from pathlib import Path

import numpy as np

from renorm.host.errors import InputError
from renorm.host.templates import render
from renorm.sim.bench.cycles import Cycles, Interface
from renorm.sim.bench.design import Design
from renorm.sim.bench.drive import RESET_CYCLES
from renorm.sim.bench.waveform import Groups
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.check.ports.taps import NAME, Tap, choices
from renorm.sim.check.ports.words import word_bits
from renorm.sim.check.rig.elaborate import Elaborated, Port
from renorm.sim.check.waves.levels import UNKNOWN, Levels

# Fields that ride with each word: the cycles after it without input and without output ready,
# and whether the bench's back-pressure reaches the core.
PACE_FIELDS = {"idle": 16, "jam": 15, "back_pressure": 1}
PROBE_BITS = 64
MAX_SAMPLE_BITS = 1016


def is_driven(role: str) -> bool:
    return role != "input.ready" and (role == "output.ready" or not role.startswith("output."))


def check_ports(description: Description, ports: Mapping[str, Port]) -> None:
    wanted = [(tap, is_driven(role)) for role, tap in description.taps.items()]
    for tap, driven in [*wanted, *((tap, True) for tap, _ in description.constants.values())]:
        if tap.name in ports and ports[tap.name].is_input == driven:
            continue
        inputs, outputs = ([n for n in ports if ports[n].is_input == way] for way in (True, False))
        needed, fitting, others = (
            ("input", inputs, outputs) if driven else ("output", outputs, inputs)
        )
        raise InputError(
            f"`{tap.key}` names {tap.name}, which is not an {needed} of {description.name}.\n"
            f"Its {'outputs' if driven else 'inputs'} are {choices('', others)}. "
            f"Its {needed}s are {choices(tap.name, fitting)}"
        )


def _side_by_side(widths: Mapping[str, int]) -> dict[str, range]:
    ends = accumulate(widths.values())
    return {name: range(end - widths[name], end) for name, end in zip(widths, ends, strict=True)}


class Adapter:
    def __init__(
        self, description: Description, core: Elaborated, inputs: Inputs, widths: Mapping[str, int]
    ) -> None:
        self.description, self.core, self.inputs = description, core, inputs
        self.ports = {name: port for name, port in core.ports.items() if re.fullmatch(NAME, name)}
        self.fields = {field: min(bits, 32) for field, bits in inputs.widths.items()} | PACE_FIELDS
        if "word" in self.fields:
            self.fields["word"] = word_bits(inputs.params)
        self.tied: list[str] = []  # inputs that nothing in the description drives

        taps = description.taps
        self._probes = [t for p in description.probes.values() for t in (p.signal, p.valid) if t]
        sampled = {"reset": "resetting", "input.valid": "offered", "output.ready": "out_ready"}
        sampled |= {role: self._read(tap) for role, tap in taps.items() if not is_driven(role)}
        sizes = {role: widths.get(role, 1) for role in sampled}
        for index, tap in enumerate(self._probes):
            sampled[tap.key], sizes[tap.key] = f"probe_{index}", PROBE_BITS
        self._samples = _side_by_side(sizes)
        if sum(sizes.values()) > MAX_SAMPLE_BITS:
            raise InputError("the outputs and probes are too wide together: leave out some probes")

        interface = Interface(sum(self.fields.values()), 2 * -(-sum(sizes.values()) // 8))
        valid = next(
            f"output.{k}" for k in ("valid", "count", "keep", "bits") if f"output.{k}" in taps
        )
        text = render(
            Path(__file__).with_name("adapter.v.j2"),
            top=description.sources.top,
            parameters=core.parameters,
            interface=interface,
            ports=self.ports,
            fields=_side_by_side(self.fields),
            drivers=list(self._drivers()),
            samples=list(sampled.values()),
            probes=[tap.name for tap in self._probes],
            probe_bits=PROBE_BITS,
            has_input_ready="input.ready" in taps,
            has_output_ready="output.ready" in taps,
            in_ready=sampled.get("input.ready", "1'b1"),
            out_valid=f"|({sampled[valid]})",
            reset_cycles=max(description.reset_cycles, RESET_CYCLES),
            startup=description.input.startup,
        )
        sources = {"renorm_core.v": core.text, "renorm_adapter.v": text}
        self.design = Design("renorm_adapter", interface, sources, core.data)

    def _bits(self, name: str, span: range) -> str:
        whole = len(span) == self.ports[name].width
        return f"dut_{name}" if whole else f"dut_{name}[{span[-1]}:{span[0]}]"

    def _read(self, tap: Tap) -> str:
        return "~" * tap.inverted + self._bits(tap.name, tap.span(self.ports[tap.name].width))

    def _drivers(self) -> Iterator[tuple[str, str]]:
        """An assignment for every bit of every input."""
        values = {"clock": "clk", "reset": "resetting", "output.ready": "out_ready"}
        for field in self.inputs.widths:
            gate = " != 0 && offered" if field in self.inputs.strobes else ""
            values[f"input.{field}"] = f"word_{field}{gate}"
        driven = [(t, values[role]) for role, t in self.description.taps.items() if is_driven(role)]
        for tap, value in self.description.constants.values():
            bits = len(tap.span(self.ports[tap.name].width))
            if value >> bits:
                raise InputError(f"`{tap.key}` is {value}, which does not fit {bits} bits")
            driven.append((tap, f"{bits}'h{value:x}"))

        owners: dict[tuple[str, int], Tap] = {}
        for tap, text in driven:
            span = tap.span(self.ports[tap.name].width)
            for bit in span:
                if (other := owners.setdefault((tap.name, bit), tap)) is not tap:
                    raise InputError(f"`{other.key}` and `{tap.key}` both drive {tap.name}")
            yield self._bits(tap.name, span), f"~({text})" if tap.inverted else text
        for name, port in self.ports.items():
            free = [bit for bit in range(port.width) if (name, bit) not in owners]
            if port.is_input and len(free) == port.width:
                self.tied.append(name)
                yield f"dut_{name}", "0"
            elif port.is_input:
                yield from ((f"dut_{name}[{bit}]", "0") for bit in free)

    def samples(self, raw: Cycles) -> dict[str, Levels]:
        """What the ports and probes showed in the cycles that the bench recorded."""
        octets = raw.rows.view(np.uint8)[:, 4 : 4 + raw.interface.word_bytes]
        ones, zeros = np.hsplit(np.unpackbits(octets, axis=1, bitorder="little"), 2)
        levels = ones + np.uint8(UNKNOWN) * (ones == zeros)
        samples = {role: levels[:, at.start : at.stop] for role, at in self._samples.items()}
        for tap in self._probes if len(raw) else ():
            width = int(np.flatnonzero(samples[tap.key][-1] == 1).max(initial=0))
            samples[tap.key] = tap.select(samples[tap.key][:, : width or PROBE_BITS])
        return samples

    def groups(self) -> Groups:
        """The core's own ports, for a waveform viewer."""
        groups: Groups = {"control": {}, "input": {}, "output": {}}
        for role, tap in self.description.taps.items():
            group = groups.get(role.partition(".")[0], groups["control"])
            group[f"dut_{tap.name}"] = self.ports[tap.name].width
        return groups
