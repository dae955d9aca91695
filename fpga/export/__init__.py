"""A core as Verilog with AXI4-Stream ports, and the files that go with it."""

import re
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from renorm.fpga.export.modules import VerilogModule, parse
from renorm.fpga.export.tidy import tidy
from renorm.fpga.vectors import port_vectors
from renorm.fpga.verilog import with_short_blocks
from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.host.output import PathLike, output_folder
from renorm.host.templates import render
from renorm.sim.coders import coder_of

if TYPE_CHECKING:
    from renorm.rtl.wrappers.axis import AxiStream

__all__ = ["export"]

TEMPLATES = Path(__file__).parent / "templates"
TEST_OPERATIONS = 12_000
# For Vivado's block designs, which find the two streams by the names of their ports.
_CLOCK = {
    "X_INTERFACE_INFO": "xilinx.com:signal:clock:1.0 clk CLK",
    "X_INTERFACE_PARAMETER": "ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET rst",
}
_RESET = {
    "X_INTERFACE_INFO": "xilinx.com:signal:reset:1.0 rst RST",
    "X_INTERFACE_PARAMETER": "POLARITY ACTIVE_HIGH",
}


def export(params: Params, folder: PathLike, *, name: str | None = None) -> list[Path]:
    """Write the core for `params` into `folder`, as the module `name`. Returns the files."""
    from renorm.rtl.wrappers.axis import AxiStream

    name = name or f"renorm_{params.NAME.replace('-', '_')}"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,99}", name):
        raise InputError(f"the name {name!r} must be a letter, then up to 99 letters, digits or _")
    with output_folder(folder) as draft:
        files = _files(params, AxiStream(coder_of(params).core(params)), name)
        for file, text in files.items():
            (draft / file).parent.mkdir(exist_ok=True)
            (draft / file).write_text(text, newline="\n")
    return [Path(folder, file) for file in files]


def _files(params: Params, wrapper: "AxiStream", name: str) -> dict[str, str]:
    from renorm.rtl.core import operation_layout

    modules = _modules(wrapper, name)
    word_bytes, in_bits = wrapper.core.word_bytes, len(wrapper.s_axis_tdata)
    vectors = port_vectors(params, TEST_OPERATIONS)
    # The bytes, then one bit for each of tkeep, then tlast.
    outputs = [
        int.from_bytes(data, "little") | (last << word_bytes | 2 ** len(data) - 1) << 8 * word_bytes
        for data, last in vectors.outputs(word_bytes)
    ]
    values = {
        "name": name,
        "version": version("renorm"),
        "params": params,
        "settings": [(field, getattr(params, field.name)) for field in params.options()],
        "modules": modules,
        "ports": modules[0].ports,
        "fields": _fields(wrapper.core.i.payload.shape()),
        "one_operation": wrapper.core.i.payload.shape() == operation_layout(params),
        "in_bits": in_bits,
        "word_bytes": word_bytes,
        "inputs": len(vectors.inputs),
        "outputs": len(outputs),
    }
    templates = {
        f"{name}.v": "core.v.j2",
        f"{name}_template.vh": "template.vh.j2",
        f"{name}.core": "fusesoc.core.j2",
        f"{name}.toml": "description.toml.j2",
        f"tb/{name}_tb.v": "testbench.v.j2",
    }
    return {
        **{file: render(TEMPLATES / template, **values) for file, template in templates.items()},
        f"tb/{name}_in.hex": _hex_lines(vectors.inputs, in_bits),
        f"tb/{name}_out.hex": _hex_lines(outputs, 9 * word_bytes + 1),
    }


def _modules(wrapper: "AxiStream", name: str) -> list[VerilogModule]:
    """The top module first, with its ports in the wrapper's order."""
    from renorm.fpga.export.hierarchy import named_verilog

    modules = parse(with_short_blocks(named_verilog(wrapper, name)))
    if not modules or modules[0].name != name:  # it came out escaped
        raise InputError(f"the name {name!r} is a Verilog keyword: choose another")
    for module in modules:
        tidy(module)
        first = ["clk", "rst", *(wrapper.signature.members if module is modules[0] else ())]
        module.nets = {net: module.nets[net] for net in (*first, *sorted(module.nets))}
    modules[0].nets["clk"].attributes, modules[0].nets["rst"].attributes = _CLOCK, _RESET
    return modules


def _fields(shape: Any, path: str = "", offset: int = 0) -> list[tuple[str, str]]:
    """The name and the bit range of each field of an input word."""
    from amaranth import Shape
    from amaranth.lib.data import Layout

    if not isinstance(shape, Layout):
        top = offset + Shape.cast(shape).width - 1
        return [(path.lstrip(".") or "word", f"[{top}:{offset}]" if top > offset else f"[{top}]")]
    return [
        leaf
        for key, field in shape
        if field.width
        for leaf in _fields(
            field.shape,
            path + (f"[{key}]" if isinstance(key, int) else f".{key}"),
            offset + field.offset,
        )
    ]


def _hex_lines(words: list[int], bits: int) -> str:
    return "".join(f"{word:0{(bits + 3) // 4}x}\n" for word in words)
