"""The description of a foreign core, read from TOML. docs/check.md gives the format."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from renorm.golden.coders.base import Params
from renorm.golden.coders.contexts import context_bits
from renorm.host.errors import InputError
from renorm.host.integers import plain
from renorm.host.output import PathLike
from renorm.sim.check.decoder.source import Source, read_source
from renorm.sim.check.ports.expression import Expression
from renorm.sim.check.ports.sides import (
    MAX_IDLE,
    MAX_WAIT,
    InputSide,
    OutputSide,
    Segment,
    Step,
    read_input,
    read_output,
    read_segment,
)
from renorm.sim.check.ports.table import Table
from renorm.sim.check.ports.taps import NAME, Tap, choices
from renorm.sim.coders import coders
from renorm.sim.corners.runs import LONGEST_RUN, SHORTEST_CAP

VERSION = 1
MAX_LATENCY = 32
DRILLS = ("slow-sink", "slack", "reset", "unused-bits", "reserved", "illegal-input", "overflow")
_ENCODER_DRILLS = ("slack", "illegal-input", "overflow")
_KEYS = (
    *("version", "coder", "params", "top", "sources", "include", "defines", "data", "parameters"),
    *("clock", "reset", "constants", "input", "drive", "load", "segment", "output", "probes"),
    *("max_run", "hang_cycles", "drills", "direction", "bytes"),
)
_ONE_BIT = (
    *("clock", "reset", "valid", "ready", "request", "done", "last", "error"),
    *("next_valid", "next_mps"),
)
_SIZED_NUMBER = r"[0-9]{0,4}'[sS]?([bB][01_]+|[oO][0-7_]+|[dD][0-9_]+|[hH][0-9a-fA-F_]+)"


@dataclass(frozen=True)
class Sources:
    top: str
    files: list[str]
    include: list[str]
    data: list[str]
    defines: dict[str, str]
    parameters: dict[str, str]  # as Verilog writes them


@dataclass(frozen=True)
class Probe:
    signal: Tap
    valid: Tap | None
    latency: int | None


@dataclass(frozen=True)
class Description:
    path: Path
    params_type: type[Params]
    settings: dict[str, Any]  # the coder parameters that are stated
    any_ending: bool
    sources: Sources
    clock: Tap | None  # a capture of one sample a cycle has none
    reset: Step | None
    constants: dict[str, tuple[Tap, int]]
    input: InputSide
    segment: Segment
    output: OutputSide
    probes: dict[str, Probe]
    max_run: int | None
    hang_cycles: int | None
    drills: list[str]
    written: dict[str, Any]  # the TOML, with the overrides
    source: Source | None = None  # of a decoder's coded data

    @property
    def name(self) -> str:
        return self.sources.top or self.path.stem

    @property
    def driven(self) -> list[Tap]:
        """The input bits that change."""
        steps = [*self.segment.steps, *filter(None, [self.reset])]
        taps = [self.clock, *(tap for step in steps for tap in step.pulse)]
        taps += [*(tap for wire in self.input.wires for tap in wire.taps), self.output.ready]
        return [tap for tap in taps if tap] + (self.source.taps if self.source else [])

    @property
    def waits(self) -> list[Expression]:
        """What the bench waits for."""
        side, steps = self.input, (step.until for step in self.segment.steps)
        return [each for each in (side.ready, side.load_ready, side.done, *steps) if each]

    @property
    def read(self) -> list[Expression]:
        moves = [self.source.moves] if self.source else []
        return [*self.waits, *self.output.signals.values(), *moves]

    @property
    def ports(self) -> list[Tap]:
        """Every port that is driven or read, once."""
        read = [Tap(each.key, name) for each in self.read for name in each.names]
        return list({tap.name: tap for tap in (*self.driven, *read)[::-1]}.values())[::-1]

    def widths(self, ports: Mapping[str, int]) -> dict[str, int]:
        """The bits that each key stands for, given the width of each port."""
        widths = {each.key: each.width(ports) for each in self.read}
        singles = [self.clock, self.output.ready, *(self.reset.pulse if self.reset else ())]
        groups = [(tap,) for tap in singles if tap] + [wire.taps for wire in self.input.wires]
        for taps in [*groups, *(self.source.ports.values() if self.source else ())]:
            widths[taps[0].key] = sum(len(tap.span(ports[tap.name])) for tap in taps)
        for key, bits in widths.items():
            role = "reset" if key == "reset.port" else key.rpartition(".")[2]
            if role in _ONE_BIT and bits != 1 and not key.startswith("drive."):
                raise InputError(
                    f"`{key}` must be one bit, and has {bits}: choose one, as in name[0], "
                    "or compare, as in name != 0"
                )
        return widths

    def params(self, widths: Mapping[str, int]) -> Params:
        """The coder's parameters. Unless they are stated, the ports limit the contexts."""
        params: Any = self.params_type(**self.settings)
        contexts = getattr(params, "contexts", 0)
        if "lanes" in self.settings and "word" not in self.input.uses():
            params = replace(params, **{"lanes": 1})  # those of our own words never reach the core
        if self.input.initial_states:
            return replace(params, **{"contexts": len(self.input.initial_states)})
        bits = min(widths.get(key, 32) for key in ("input.ctx", "input.init_ctx", "load.ctx"))
        if "contexts" not in self.settings and contexts and bits < context_bits(contexts):
            return replace(params, **{"contexts": 1 << bits})
        return params


@contextmanager
def mistakes_in(path: Path) -> Iterator[None]:
    """Put the description's name before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_description(
    path: PathLike,
    *,
    params: Mapping[str, Any] | None = None,
    parameters: Mapping[str, int | float | str] | None = None,
) -> Description:
    """Read a description. `params` and `parameters` override entries of those two tables."""
    path = Path(path)
    root = Table.read(path)
    with mistakes_in(path):
        overrides = {"params": params, "parameters": parameters}
        tables = {
            key: root.table(key).values | {name: plain(each) for name, each in new.items()}
            for key, new in overrides.items()
            if new
        }
        return parse_description(path, root.values | tables)


def parse_description(path: Path, written: dict[str, Any]) -> Description:
    """A description from its TOML tables. Its files are looked for beside `path`."""
    root = Table(written)
    if (version := root.get("version", int, VERSION)) > VERSION:
        raise InputError(f"the description is in format {version}: upgrade renorm to read it")
    root.allow(_KEYS)
    root.require("coder", *(() if "drive" in root else ("input",)), "output")
    params_type = coders()[root.choice("coder", coders(), "")].params_type
    stated = dict(root.table("params").values)
    if any_ending := str(stated.get("termination")).strip().lower() == "any":
        del stated["termination"]
    settings = _settings(params_type, stated, root.table("parameters"))
    if decodes := root.choice("direction", ("encode", "decode"), "encode") == "decode":
        root.require("bytes")
        settings["decoder"], any_ending = True, False  # a decoder is given every ending
        for name in set(root.several("drills", str)) & {*_ENCODER_DRILLS}:
            raise InputError(f"`drills` has {name!r}, which is for encoders")
    elif "bytes" in root:
        raise InputError('[bytes] is for a decoder, which has `direction = "decode"`')
    reset = _reset(root.table("reset", shorthand="port")) if "reset" in root else None
    for name in set(root.several("drills", str)) - set(DRILLS):
        raise InputError(f"`drills` has {name[:80]!r}. There are {choices(name, DRILLS)}")
    return Description(
        path=path,
        params_type=params_type,
        settings=settings,
        any_ending=any_ending,
        sources=_sources(root, root.table("parameters")),
        clock=root.tap("clock") if "clock" in root else None,
        reset=reset,
        constants=_constants(root.table("constants")),
        input=read_input(params_type, root, decodes),
        segment=read_segment(root.table("segment"), reset, decodes),
        output=read_output(params_type, root.table("output"), decodes),
        probes=_probes(params_type(**settings), root.table("probes")),
        max_run=root.number("max_run", SHORTEST_CAP, LONGEST_RUN),
        hang_cycles=root.number("hang_cycles", 64, MAX_WAIT),
        drills=root.several("drills", str),
        written=written,
        source=read_source(root.table("bytes")) if decodes else None,
    )


def _settings(params_type: type[Params], stated: dict[str, Any], verilog: Table) -> dict[str, Any]:
    kinds = {f.name: int if isinstance(f.default, int) else str for f in params_type.options()}
    # A Verilog parameter named U or V can mean nothing else.
    shared = {name: verilog.values[name] for name in "UV" if name in verilog.values.keys() & kinds}
    table = Table(shared | stated, "params.")
    table.allow(kinds)
    return {name: table.get(name, kinds[name], None) for name in table.values}


def _identifier(key: str, name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise InputError(f"`{key}` has {name[:80]!r}, which is not a plain Verilog name")
    return name


def _literal(key: str, value: Any) -> str:
    if isinstance(value, int) and abs(value) < 1 << 31:
        return str(int(value))
    if isinstance(value, int) and value > 0:
        return f"{max(value.bit_length(), 64)}'h{value:x}"
    if isinstance(value, float) and math.isfinite(value):
        return repr(value)
    if isinstance(value, str) and re.fullmatch(_SIZED_NUMBER, value):
        return value
    if isinstance(value, str) and re.fullmatch(r"[\w ./:,+=@-]*", value, re.ASCII):
        return f'"{value}"'
    raise InputError(f"`{key}` must be a number or plain text, not {value!r:.80}")


def _sources(root: Table, parameters: Table) -> Sources:
    defines = {}
    for name, value in root.table("defines").values.items():
        # Text is the macro's body as it stands, as on a simulator's command line.
        plain = isinstance(value, str) and re.fullmatch(r"[\w']*", value, re.ASCII)
        if value is not False:
            defines[_identifier("defines", name)] = (
                value if plain else _literal(f"defines.{name}", value)
            )
    top = root.get("top", str, "").strip()
    return Sources(
        top=top and _identifier("top", top),
        files=root.several("sources", str),
        include=root.several("include", str),
        data=root.several("data", str),
        defines=defines,
        parameters={
            _identifier("parameters", name): _literal(f"parameters.{name}", value)
            for name, value in parameters.values.items()
        },
    )


def _reset(table: Table) -> Step:
    table.allow(("port", "active", "cycles"))
    tap = table.tap("port")
    is_low = table.choice("active", ("high", "low"), "high") == "low"
    cycles = table.number("cycles", 1, MAX_IDLE) or 8
    return Step((replace(tap, inverted=tap.inverted or is_low),), cycles, resets=True)


def _constants(table: Table) -> dict[str, tuple[Tap, int]]:
    constants = {}
    for name, value in table.values.items():
        if not isinstance(value, int) or value < 0:
            raise InputError(f"`constants.{name}` must be a whole number of 0 or more")
        constants[name] = Tap.parse(f"constants.{name}", name), int(value)
    return constants


def _probes(params: Params, table: Table) -> dict[str, Probe]:
    registers = params.encoder().REGISTERS
    if params.decoder:  # of an encoder's registers it shares only the range
        registers = {name: path for name, path in registers.items() if path == "width"}
    table.allow([*registers, *["offset"] * params.decoder])
    probes = {}
    for register in table.values:
        entry = table.table(register, shorthand="signal")
        entry.allow(("signal", "valid", "latency"))
        if {"valid", "latency"} <= entry.values.keys():
            raise InputError(f"`probes.{register}` takes `valid` or `latency`, not both")
        probes[register] = Probe(
            entry.tap("signal"),
            entry.taps(["valid"]).get("valid"),
            entry.number("latency", 0, MAX_LATENCY),
        )
    return probes
