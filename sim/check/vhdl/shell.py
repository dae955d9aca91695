"""An entity around the core, with its generics set and a `std_logic_vector` for every port.

It repeats the core's own declarations, so GHDL resolves them as it does for the core. A probe
finds out what each one is: it offers a reading of each, and the next when GHDL refuses that line.
"""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from renorm.host.errors import InputError
from renorm.host.templates import render
from renorm.sim.bench.compiled import lay_out
from renorm.sim.bench.ghdl import Library, Refusal
from renorm.sim.check.ports.taps import choices
from renorm.sim.check.vhdl.entity import Declared, Entity

SHELL = "renorm_shell"
_PROBE = "renorm_probe"
_KINDS = ("logic", "logic_array", "discrete", "bit_array")
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ShellPort:
    name: str
    is_input: bool
    subtype: str
    kind: str
    low: int  # of a discrete type: the positions of its ends. Of others: 1 and the width
    high: int

    @property
    def width(self) -> int:
        if self.kind != "discrete":
            return self.high
        if self.low < 0:
            return max(max(self.high, 0), ~self.low).bit_length() + 1
        return max(self.high.bit_length(), 1)

    @property
    def is_direct(self) -> bool:
        """Whether it can be connected as it is, which spares GHDL a process."""
        plain = re.match(r"(?i)std_logic_vector\b", self.subtype)
        return self.kind == "logic" or bool(plain)


@dataclass(frozen=True)
class Shell:
    text: str
    ports: list[ShellPort]


def make_shell(library: Library, entity: Entity, parameters: Mapping[str, str]) -> Shell:
    values = _values(entity, parameters)
    kinds = {port: _likely_kinds(port) for port in entity.ports}
    while True:
        generics = {generic: options[0] for generic, options in values.items()}
        probed = {port: options[0] for port, options in kinds.items() if options}
        text = _render("probe", name=_PROBE, entity=entity, generics=generics, ports=probed)
        lay_out(library.folder, {f"{_PROBE}.vhd": text})
        try:
            library.ghdl("-a", f"{_PROBE}.vhd")
            library.ghdl("-e", _PROBE)
            answers = re.findall(r"renorm (\w+) (-?\d+) (-?\d+)", library.ghdl("-r", _PROBE))
            break
        except Refusal as refusal:
            blamed = _blamed(text, refusal)
            if port := next((p for p in probed if p.name == blamed), None):
                kinds[port].pop(0)
            elif generic := next((g for g in generics if g.name == blamed), None):
                values[generic].pop(0)
                if not values[generic]:
                    raise InputError(
                        f"`parameters.{blamed}` does not fit its type, {generic.subtype}"
                    ) from None
            else:
                raise

    ends = {name: (int(low), int(high)) for name, low, high in answers}
    ports = [
        ShellPort(port.name, port.mode == "in", port.subtype, kind, *ends[port.name])
        for port, kind in probed.items()
    ]
    for port in entity.ports:
        if port not in probed:
            _leave_open(entity, port)
    shell = _render("shell", name=SHELL, entity=entity, generics=generics, ports=ports)
    return Shell(shell, [port for port in ports if port.width])


def _render(template: str, **values: object) -> str:
    return render(Path(__file__).with_name(f"{template}.vhd.j2"), **values)


def _blamed(text: str, refusal: Refusal) -> str | None:
    """The generic or port whose name ends the first line of the probe that GHDL points to."""
    if place := re.search(rf"{_PROBE}\.vhd:(\d+)", "\n".join(refusal.lines)):
        return text.split("\n")[int(place[1]) - 1].rpartition("-- ")[2]
    return None


def _likely_kinds(port: Declared) -> list[str]:
    if port.mode == "linkage":
        return []
    is_array = "(" in port.subtype
    return sorted(_KINDS, key=lambda kind: kind.endswith("array") != is_array)


def _leave_open(entity: Entity, port: Declared) -> None:
    what = f"the port {port.name} of {entity.name} is a `{port.subtype}`"
    if port.mode == "in" and port.default is None:
        raise InputError(
            f"{what}, which cannot be driven. Ports may be bits, vectors of bits with a range, "
            "booleans, integers and enumerations: put the core in an entity that has only those"
        )
    log.warning("%s, which cannot be connected: it is left open", what)


def _values(entity: Entity, parameters: Mapping[str, str]) -> dict[Declared, list[str]]:
    """For each generic, the expressions that may give its value."""
    names = [generic.name for generic in entity.generics]
    for name in parameters:
        if name.lower() not in map(str.lower, names):
            raise InputError(
                f"`parameters.{name}` is not a generic of {entity.name}. "
                f"It has {choices(name, names)}"
            )
    given = {name.lower(): value for name, value in parameters.items()}
    values = {}
    for generic in entity.generics:
        if generic.name.lower() in given:
            values[generic] = _spellings(given[generic.name.lower()], generic)
        elif generic.default is not None:
            values[generic] = [generic.default]
        else:
            raise InputError(
                f"the generic {generic.name} of {entity.name} has no default: "
                "give it a value under `parameters`"
            )
    return values


def _spellings(literal: str, generic: Declared) -> list[str]:
    """A Verilog literal, as VHDL writes it for each type that it could be meant for."""
    if literal.startswith('"'):
        text = literal[1:-1]
        bare = re.fullmatch(r"[A-Za-z]\w*|\d+ [a-z]+", text)  # an enumeration's value, or a time
        return [literal, *([text] if bare else []), *([f"'{text}'"] if len(text) == 1 else [])]
    if sized := re.fullmatch(r"(\d*)'s?([bodh])(\w+)", literal.lower()):
        value, size = int(sized[3].replace("_", "") or "0", _BASES[sized[2]]), int(sized[1] or 32)
    elif re.fullmatch(r"-?\d+", literal):
        value, size = int(literal), 32
    else:
        return [f"{float(literal):.17e}"]
    spellings = [str(value), f"{value}.0"] if abs(value) < 1 << 31 else []
    if value in (0, 1):
        spellings += [str(bool(value)).lower(), f"'{value}'"]
    bits = f'"{value % (1 << size):0{size}b}"'
    if value >= 0:
        subtype = f"renorm_{generic.name}_t"
        spellings.append(f"{subtype}(renorm_fit({bits}, {subtype}'length))")
    return [*spellings, bits]
