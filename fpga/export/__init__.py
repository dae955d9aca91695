"""A core as Verilog with AXI4-Stream ports, and the files that go with it."""

import re
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from renorm.fpga.export.modules import VerilogModule, parse
from renorm.fpga.export.tidy import tidy
from renorm.fpga.vectors import PortVectors, decoder_vectors, port_vectors
from renorm.fpga.verilog import with_short_blocks
from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.host.output import PathLike, output_folder
from renorm.host.templates import render
from renorm.sim.coders import OF_ENCODERS_ONLY, coder_of, core_of

if TYPE_CHECKING:
    from renorm.rtl.wrappers.axis import AxiStream, AxiStreamDecoder

    Wrapper = AxiStream | AxiStreamDecoder

__all__ = ["export"]

TEMPLATES = Path(__file__).parent / "templates"
TEST_OPERATIONS = 12_000
Streams = dict[str, tuple[list[int], int]]  # the words of a testbench's files, and their bits
# For Vivado's block designs, which find the streams by the names of their ports.
_CLOCK = {
    "X_INTERFACE_INFO": "xilinx.com:signal:clock:1.0 clk CLK",
    "X_INTERFACE_PARAMETER": "ASSOCIATED_BUSIF {streams}, ASSOCIATED_RESET rst",
}
_RESET = {
    "X_INTERFACE_INFO": "xilinx.com:signal:reset:1.0 rst RST",
    "X_INTERFACE_PARAMETER": "POLARITY ACTIVE_HIGH",
}


def export(params: Params, folder: PathLike, *, name: str | None = None) -> list[Path]:
    """Write the core for `params` into `folder`, as the module `name`. Returns the files."""
    from renorm.rtl.wrappers.axis import behind_axis

    name = name or f"renorm_{params.NAME.replace('-', '_')}{'_decoder' * params.decoder}"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,99}", name):
        raise InputError(f"the name {name!r} must be a letter, then up to 99 letters, digits or _")
    with output_folder(folder) as draft:
        files = _files(params, behind_axis(core_of(params)), name)
        for file, text in files.items():
            (draft / file).parent.mkdir(exist_ok=True)
            (draft / file).write_text(text, newline="\n")
    return [Path(folder, file) for file in files]


def _files(params: Params, wrapper: "Wrapper", name: str) -> dict[str, str]:
    from renorm.rtl.core import operation_layout

    modules, shape = _modules(wrapper, name), wrapper.core.i.payload.shape()
    vectors = (_decoder_vectors if params.decoder else _encoder_vectors)(params, wrapper)
    spared = OF_ENCODERS_ONLY if params.decoder else ()
    options = [field for field in params.options() if field.name not in spared]
    values = {
        "name": name,
        "version": version("renorm"),
        "params": params,
        "kind": "decoder" if params.decoder else "encoder",
        "settings": [(field, getattr(params, field.name)) for field in options],
        "modules": modules,
        "ports": modules[0].ports,
        "fields": _fields(shape),
        "one_operation": params.decoder or shape == operation_layout(params),
        "in_bits": len(wrapper.s_axis_tdata),
        "out_bits": len(wrapper.m_axis_tdata),
        "value_bits": _fields(wrapper.core.o.payload.shape())[0][1],
        "word_bytes": wrapper.core.word_bytes,
        "busy_cycles": coder_of(params).busy_cycles(params),
        "counts": {stream: len(words) for stream, (words, _) in vectors.items()},
    }
    templates = {
        f"{name}.v": "core.v.j2",
        f"{name}_template.vh": "template.vh.j2",
        f"{name}.core": "fusesoc.core.j2",
        f"{name}.toml": "description.toml.j2",
        f"tb/{name}_tb.v": f"{'decoder_' * params.decoder}testbench.v.j2",
    }
    return {
        **{file: render(TEMPLATES / template, **values) for file, template in templates.items()},
        **{f"tb/{name}_{stream}.hex": _hex_lines(*words) for stream, words in vectors.items()},
    }


def _encoder_vectors(params: Params, wrapper: "Wrapper") -> Streams:
    vectors = port_vectors(params, TEST_OPERATIONS)
    return {
        "in": (vectors.inputs, len(wrapper.s_axis_tdata)),
        "out": _coded_words(vectors, wrapper.core.word_bytes),
    }


def _decoder_vectors(params: Params, wrapper: Any) -> Streams:
    core, bits = wrapper.core, len(wrapper.s_axis_tdata)
    vectors, ops = decoder_vectors(params, TEST_OPERATIONS, core.forks)
    asks, forked_at = params.is_symbol(ops), sum(params.field_bits)
    # Above a request: whether it brings a value, and whether it is forked.
    requests = [
        word | asked << bits | (word >> forked_at & 1) << bits + 1
        for word, asked in zip(vectors.inputs, asks.tolist(), strict=True)
    ]
    values = ops[asks, params.COLUMNS.index(params.DECODED)].tolist()
    return {
        "in": (requests, bits + 2),
        "coded": _coded_words(vectors, core.word_bytes),
        "out": (values, len(wrapper.m_axis_tdata)),
    }


def _coded_words(vectors: PortVectors, size: int) -> tuple[list[int], int]:
    """The bytes, then one bit for each of tkeep, then tlast."""
    words = [
        int.from_bytes(data, "little") | (last << size | 2 ** len(data) - 1) << 8 * size
        for data, last in vectors.outputs(size)
    ]
    return words, 9 * size + 1


def _modules(wrapper: "Wrapper", name: str) -> list[VerilogModule]:
    """The top module first, with its ports in the wrapper's order."""
    from renorm.fpga.export.hierarchy import named_verilog

    modules = parse(with_short_blocks(named_verilog(wrapper, name)))
    if not modules or modules[0].name != name:  # it came out escaped
        raise InputError(f"the name {name!r} is a Verilog keyword: choose another")
    for module in modules:
        tidy(module)
        first = ["clk", "rst", *(wrapper.signature.members if module is modules[0] else ())]
        module.nets = {net: module.nets[net] for net in (*first, *sorted(module.nets))}
    ports = wrapper.signature.members
    streams = ":".join(port.removesuffix("_tvalid") for port in ports if port.endswith("_tvalid"))
    clock = {key: value.format(streams=streams) for key, value in _CLOCK.items()}
    modules[0].nets["clk"].attributes, modules[0].nets["rst"].attributes = clock, _RESET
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
