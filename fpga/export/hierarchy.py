"""Verilog whose modules, ports and wires have the names that they have in our source.

Amaranth converts a design as a whole: it merges signals that are wired together, names each port
after any of them, and numbers the names that clash. So here each component is converted alone,
around instances of its parts. That takes some of Amaranth's internals.
"""

from typing import Any

from amaranth import Instance
from amaranth.back import rtlil, verilog
from amaranth.hdl import Fragment, MemoryInstance, Value
from amaranth.hdl._ast import SignalSet
from amaranth.hdl._ir import Design, PortDirection
from amaranth.lib import wiring

from renorm.sim.bench.design import amaranth_yosys, portable


def named_verilog(component: wiring.Component, name: str) -> str:
    """As `to_verilog`. The part `low` is the module NAME_low, and its port `x` the wire low__x."""
    ports = [value for _, _, value in component.signature.flatten(component)]
    design = Fragment.get(component, None).prepare(ports)
    texts: list[str] = []
    _convert(design, design.fragment, name, [signal for _, signal, _ in design.ports], texts)
    with amaranth_yosys():
        return portable(verilog._convert_rtlil_text("".join(texts), strip_internal_attrs=True))


def _convert(design: Design, fragment: Any, module: str, crossing: list, texts: list[str]) -> list:
    """Adds the RTLIL of `fragment` and its parts to `texts`. Gives its ports."""
    driven = SignalSet()
    for statements in fragment.statements.values():
        driven |= statements._lhs_signals()
    used = design.fragments[fragment].used_signals
    for place, (part, name, source) in enumerate(fragment.subfragments):
        if isinstance(part, MemoryInstance):
            _name_ports(part.origins[0], name)
            continue
        shared = [signal for signal in design.fragments[part].used_signals if signal in used]
        connections = []
        for port, signal, direction in _convert(design, part, f"{module}_{name}", shared, texts):
            is_output = direction is PortDirection.Output
            connections.append(("o" if is_output else "i", port, signal))
            if is_output:
                driven.add(signal)
            if port not in ("clk", "rst"):
                signal.name = f"{name}__{port}"
        fragment.subfragments[place] = (Instance(f"{module}_{name}", *connections), name, source)

    ports = [
        (signal.name, signal, PortDirection.Output if signal in driven else PortDirection.Input)
        for signal in crossing
    ]
    alone = Design(fragment, ports, hierarchy=(module,))
    texts.append(rtlil.convert_fragment(alone, emit_src=False)[0])
    return ports


def _name_ports(memory: Any, name: str) -> None:
    for kind, ports in (("read", memory.read_ports), ("write", memory.write_ports)):
        for number, port in enumerate(ports):
            for (member,), _, value in port.signature.flatten(port):
                signal: Any = Value.cast(value)  # the data of a memory with a layout is a view
                signal.name = f"{name}__{kind}{number if len(ports) > 1 else ''}__{member}"
