"""The description of a foreign core, read from TOML. docs/check.md gives the format."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from renorm.golden.coders.base import Params
from renorm.golden.coders.contexts import context_bits
from renorm.host.errors import InputError
from renorm.host.output import PathLike
from renorm.sim.check.ports.table import Table
from renorm.sim.check.ports.taps import NAME, Tap
from renorm.sim.coders import coders
from renorm.sim.corners.runs import LONGEST_RUN, SHORTEST_CAP

VERSION = 1
MAX_IDLE = (1 << 16) - 1
MAX_WAIT = 100_000_000
MAX_LATENCY = 32
ORDERS = ("little", "big", "big-right")
_KEYS = (
    *("version", "coder", "params", "top", "sources", "include", "defines", "data", "parameters"),
    *("clock", "reset", "constants", "input", "output", "probes", "max_run", "hang_cycles"),
)
_OUTPUT_FIELDS = ("valid", "ready", "data", "count", "keep", "bits", "last", "error")
_ONE_BIT = ("clock", "reset", "valid", "ready", "last", "error")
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
class InputSide:
    taps: dict[str, Tap]
    codes: dict[str, int]  # of each operation, on the `op` port
    without_valid: list[str]
    initial_states: list[int]
    reinitialise: bool
    idle: int
    idle_after_end: int
    startup: int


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
    sources: Sources
    clock: Tap | None  # a capture of one sample a cycle has none
    reset: Tap | None  # inverted if it is active low
    reset_cycles: int
    constants: dict[str, tuple[Tap, int]]
    input: InputSide
    output: dict[str, Tap]
    order: str | None
    probes: dict[str, Probe]
    max_run: int | None
    hang_cycles: int | None

    @property
    def name(self) -> str:
        return self.sources.top or self.path.stem

    @property
    def taps(self) -> dict[str, Tap]:
        """Every port that is named, by its role."""
        return {
            **({"clock": self.clock} if self.clock else {}),
            **({"reset": self.reset} if self.reset else {}),
            **{f"input.{field}": tap for field, tap in self.input.taps.items()},
            **{f"output.{field}": tap for field, tap in self.output.items()},
        }

    def widths(self, signals: Mapping[str, int]) -> dict[str, int]:
        """The bits in each role, given the width of each signal."""
        widths = {role: len(tap.span(signals[tap.name])) for role, tap in self.taps.items()}
        for role, tap in self.taps.items():
            if role.rpartition(".")[2] in _ONE_BIT and widths[role] != 1:
                raise InputError(
                    f"`{tap.key}` must be one bit, and has {widths[role]}: "
                    f"choose one, as in {tap.name}[0]"
                )
        return widths

    def params(self, widths: Mapping[str, int]) -> Params:
        """The coder's parameters. Unless they are stated, the ports limit the contexts."""
        params = self.params_type(**self.settings)
        contexts = getattr(params, "contexts", 0)
        if self.input.initial_states:
            return replace(params, **{"contexts": len(self.input.initial_states)})
        bits = widths.get("input.ctx", 32)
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
        if (version := root.get("version", int, VERSION)) > VERSION:
            raise InputError(f"the description is in format {version}: upgrade renorm to read it")
        root.allow(_KEYS)
        root.require("coder", "input", "output")
        params_type = coders()[root.choice("coder", coders(), "")].params_type
        verilog = Table({**root.table("parameters").values, **(parameters or {})}, "parameters.")
        settings = _settings(params_type, root.table("params"), verilog, params or {})
        reset, output = root.table("reset", shorthand="port"), root.table("output")
        reset.allow(("port", "active", "cycles"))
        return Description(
            path=path,
            params_type=params_type,
            settings=settings,
            sources=_sources(root, verilog),
            clock=root.tap("clock") if "clock" in root.values else None,
            reset=_reset(reset) if "reset" in root.values else None,
            reset_cycles=reset.number("cycles", 1, MAX_IDLE) or 8,
            constants=_constants(root.table("constants")),
            input=_input(params_type, root.table("input")),
            output=_output(output),
            order=output.choice("order", ORDERS, "") if "order" in output.values else None,
            probes=_probes(params_type(**settings), root.table("probes")),
            max_run=root.number("max_run", SHORTEST_CAP, LONGEST_RUN),
            hang_cycles=root.number("hang_cycles", 64, MAX_WAIT),
        )


def _settings(
    params_type: type[Params], stated: Table, verilog: Table, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    kinds = {f.name: int if isinstance(f.default, int) else str for f in fields(params_type)}
    # A Verilog parameter named U or V can mean nothing else.
    shared = {name: verilog.values[name] for name in "UV" if name in verilog.values.keys() & kinds}
    table = Table({**shared, **stated.values, **overrides}, "params.")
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


def _reset(table: Table) -> Tap:
    tap = table.tap("port")
    is_low = table.choice("active", ("high", "low"), "high") == "low"
    return replace(tap, inverted=tap.inverted or is_low)


def _constants(table: Table) -> dict[str, tuple[Tap, int]]:
    constants = {}
    for name, value in table.values.items():
        if not isinstance(value, int) or value < 0:
            raise InputError(f"`constants.{name}` must be a whole number of 0 or more")
        constants[name] = Tap.parse(f"constants.{name}", name), int(value)
    return constants


def _input(params_type: type[Params], table: Table) -> InputSide:
    codes = {op.name.lower(): int(op) for op in params_type.OPERATIONS}
    names = ["valid", "ready", *params_type.COLUMNS, *codes, "word"]
    names += ["last"] if "flush" in codes else []
    others = ["codes", "without_valid", "idle", "idle_after_end", "startup"]
    if "ctx" in params_type.COLUMNS:
        names += ["state", "mps", "init_ctx"]
        others += ["initial_states", "reinitialise"]
    table.allow([*names, *others])
    table.require("valid")

    stated = table.table("codes")
    stated.allow(codes)
    if stated.values:
        codes = {name: stated.number(name, 0, 0xFFFF) or 0 for name in stated.values}
    if len(set(codes.values())) < len(codes):
        raise InputError("`input.codes` gives two operations the same code")
    without_valid = table.several("without_valid", str)
    for name in without_valid:
        if name not in table.values or name.upper() not in (o.name for o in params_type.OPERATIONS):
            raise InputError(f"`input.without_valid` has {name[:80]!r}, which is no named strobe")
    after_end = table.number("idle_after_end", 0, MAX_IDLE)
    return InputSide(
        taps=table.taps(names),
        codes=codes,
        without_valid=without_valid,
        initial_states=table.several("initial_states", int),
        reinitialise=table.get("reinitialise", bool, False),
        idle=table.number("idle", 0, MAX_IDLE) or 0,
        idle_after_end=64 * ("ready" not in table.values) if after_end is None else after_end,
        startup=table.number("startup", 0, MAX_WAIT) or 0,
    )


def _output(table: Table) -> dict[str, Tap]:
    table.allow([*_OUTPUT_FIELDS, "order"])
    sizes = [name for name in ("count", "keep", "bits") if name in table.values]
    if len(sizes) > 1:
        raise InputError(f"`output.{sizes[0]}` and `output.{sizes[1]}` exclude each other")
    table.require("data", *(() if sizes else ("valid",)))
    return table.taps(_OUTPUT_FIELDS)


def _probes(params: Params, table: Table) -> dict[str, Probe]:
    table.allow(params.encoder().REGISTERS)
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
