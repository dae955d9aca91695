"""The Verilog that Yosys writes, as modules of declarations and statements.

This is no Verilog parser: it relies on Yosys's layout, one statement a line at two spaces.
"""

import re
from dataclasses import dataclass, field
from textwrap import dedent, indent

IDENTIFIER = re.compile(r"(?<![\w'$.])[A-Za-z_]\w*")
_ESCAPED = re.compile(r"\\(\S+) ")
_KEEP = re.compile(r"\(\* keep = \S+ +\*\)\n")
_DECLARATION = re.compile(
    r"(input|output|wire|reg) (signed )?(?:\[(-?\d+):0\] )?(\w+)(?: = (\S+))?;"
)


@dataclass
class Net:
    name: str
    bits: int
    signed: bool
    kind: str = "wire"
    direction: str = ""
    initial: str = ""
    attributes: dict[str, str] = field(default_factory=dict)

    @property
    def type(self) -> str:
        bits = f" [{self.bits - 1}:0]" if self.bits != 1 else ""
        return f"{self.kind:<4}{' signed' * self.signed}{bits}"

    @property
    def declaration(self) -> str:
        lines = [f'(* {key} = "{value}" *)' for key, value in self.attributes.items()]
        direction = f"{self.direction:<6} " if self.direction else ""
        return "\n".join([*lines, f"{direction}{self.type} {self.name}"])


@dataclass
class VerilogModule:
    """`fields` maps a part of a structure, such as `word_last`, to the structure's name."""

    name: str
    nets: dict[str, Net] = field(default_factory=dict)
    statements: list[str] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)

    @property
    def ports(self) -> list[Net]:
        return [net for net in self.nets.values() if net.direction]

    def __str__(self) -> str:
        ports = ",\n".join(net.declaration for net in self.ports)
        declarations = [f"{n.declaration};" for n in self.nets.values() if not n.direction]
        values = [f"  {net.name} = {net.initial};" for net in self.nets.values() if net.initial]
        parts = [declarations, ["initial begin", *values, "end"] if values else []]
        body = "\n\n".join("\n".join(part) for part in (*parts, self.statements) if part)
        return f"module {self.name} (\n{indent(ports, '  ')}\n);\n{indent(body, '  ')}\nendmodule\n"


def _plain_names(text: str) -> dict[str, str]:
    """An ordinary identifier for each escaped one, such as `\\low.carry` or `\\$7`."""
    taken = set(re.findall(r"\w+", _ESCAPED.sub("", text)))
    names = {}
    for escaped in dict.fromkeys(_ESCAPED.findall(text)):
        name = re.sub(r"\W+", "_", escaped).rstrip("_")
        while name in taken or name == escaped:  # a plain name is escaped for being a keyword
            name += "_"
        taken.add(name)
        names[escaped] = name
    return names


def parse(text: str) -> list[VerilogModule]:
    names = _plain_names(text)
    fields = {
        name: names.get(whole, whole)
        for escaped, name in names.items()
        if (whole := re.split(r"[.\[]", escaped)[0]) != escaped
    }
    text = _ESCAPED.sub(lambda found: names[found[1]], text)
    # These attributes only repeat what the code says.
    text = re.sub(r"(?m)^ *\(\* (init|full_case|\S*enum_\S+) = .*\*\)\n", "", text)
    modules = []
    for name, body in re.findall(r"(?ms)^module (\w+)\(.*?\n(.*?)^endmodule", text):
        module = VerilogModule(name, fields=fields)
        for statement in re.split(r"(?<!\*\))\n(?!\s|end|\))", dedent(body).rstrip()):
            bare, is_kept = _KEEP.subn("", statement)
            if declared := _DECLARATION.fullmatch(bare):
                _declare(module, *declared.groups(""))
                module.nets[declared[4]].attributes |= {"keep": "true"} if is_kept else {}
            else:
                module.statements.append(statement)
        modules.append(module)
    return modules


def _declare(
    module: VerilogModule, kind: str, signed: str, top: str, name: str, initial: str
) -> None:
    net = module.nets.setdefault(name, Net(name, int(top or 0) + 1, bool(signed)))
    if kind in ("input", "output"):
        net.direction = kind
    else:
        net.kind, net.initial = kind, initial
