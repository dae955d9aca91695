"""The tables of a description that say how a core is driven, and how its output is read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.sim.check.ports.expression import Expression
from renorm.sim.check.ports.table import Table
from renorm.sim.check.ports.taps import Tap
from renorm.sim.coders import coders
from renorm.sim.coders.states import StateForm

MAX_IDLE = (1 << 16) - 1
MAX_WAIT = 100_000_000
MAX_LANES = 16
MAX_STEPS = 12
ORDERS = ("little", "big", "big-right")
SIZES = ("count", "keep", "bits")
JPEG2000_STATES = (8, *[0] * 16, 6, 92)  # T.800 table D.7
FORK_FIELDS = ("forked", "op1", "ctx1")
_LANE, _ENTRY = "{lane}", "{entry}"
_READ = ("valid", "data", *SIZES, "last", "error")


@dataclass(frozen=True)
class Wire:
    """Input bits, and the expression over a word's fields that they carry."""

    key: str
    taps: tuple[Tap, ...]  # highest first
    value: Expression
    lane: int | None = None
    exact: bool = False  # the bits must hold every value, and it is a mistake if they cannot


@dataclass(frozen=True)
class Step:
    """Holds `pulse` active for `cycles`, and then until `until` is true."""

    pulse: tuple[Tap, ...] = ()
    cycles: int = 1
    until: Expression | None = None
    resets: bool = False


@dataclass(frozen=True)
class Segment:
    before_load: tuple[Step, ...]
    after_load: tuple[Step, ...]
    end: tuple[Step, ...]
    empty: bool
    flows: int | None = None  # how many of the first steps come before a decoder's bytes

    @property
    def steps(self) -> tuple[Step, ...]:
        return (*self.before_load, *self.after_load, *self.end)


@dataclass(frozen=True)
class InputSide:
    wires: tuple[Wire, ...]
    ready: Expression | None
    done: Expression | None
    load_ready: Expression | None
    loads: bool  # inits have a channel of their own
    codes: dict[str, int]  # of each operation, and perhaps of `idle`, on the `op` port
    without_valid: list[str]
    lanes: int
    alone: list[str]
    bypass_bins: int
    latency: int
    noise: bool
    initial_states: list[int]
    reinitialise: bool
    inits_inside: bool | None
    idle: int
    idle_after_end: int | None
    startup: int
    closed_loop: bool = False
    lacks: tuple[str, ...] = ()  # of the coder's `optional`

    def uses(self, prefix: str = "") -> set[str]:
        """The fields that reach the ports, by keys that begin so."""
        return {name for w in self.wires if w.key.startswith(prefix) for name in w.value.names}


@dataclass(frozen=True)
class OutputSide:
    signals: dict[str, Expression]
    ready: Tap | None
    order: str | None
    latency: int
    skip: int
    trailer: bytes

    @property
    def size(self) -> str | None:
        return next((name for name in SIZES if name in self.signals), None)

    @property
    def returned(self) -> dict[str, Expression]:
        """The fields of the state that the core gives back."""
        names = (name for name in self.signals if name.startswith("next_") and name != "next_valid")
        return {name.removeprefix("next_"): self.signals[name] for name in names}

    @property
    def valid(self) -> Expression:
        """A decoder's answers need no mark."""
        marks = self.signals.get("valid") or self.signals.get(str(self.size))
        return marks or Expression.parse("output.valid", "0")


def read_input(params_type: type[Params], root: Table, decodes: bool = False) -> InputSide:
    table, load = root.table("input"), root.table("load")
    codes = {op.name.lower(): int(op) for op in params_type.OPERATIONS}
    fields = ["valid", *params_type.COLUMNS, *codes, "word", "filled"]
    fields += ["last"] * ("flush" in codes) + ["count", "bins"] * ("bypass" in codes)
    others = ["ready", "done", "codes", "without_valid", "lanes", "alone", "latency", "noise"]
    others += ["idle", "idle_after_end", "startup"] + ["bypass_bins"] * ("bypass" in codes)
    others += ["reinitialise", "inits_inside"] * ("ctx" in fields)
    if form := coders()[params_type.NAME].states:
        fields += [*(name for name in form.FIELDS if name not in fields), "lps", "init_ctx"]
        others += ["initial_states"]
    optional, listed = coders()[params_type.NAME].optional, params_type.LIST
    others += ["lacks"] * bool(optional) + ([listed.name, "entries"] if listed else [])
    if decodes:
        forks = FORK_FIELDS * ("lps" in fields)
        fields = [name for name in (*fields, *forks) if name not in ("lps", "bins")]
        others += ["closed_loop"]
    table.allow([*fields, *others])
    load.allow(("valid", "ready", "ctx", *form.LOADED) if form else ())
    if form and load.values:
        load.require("valid", *filter(None, [form.lacking(load.values.keys(), whole=True)]))

    lanes = table.number("lanes", 1, MAX_LANES) or 1
    wires = [*_named(table, fields, lanes, bool(load.values)), *_loaded(load)]
    entries = range(table.number("entries", 15, 16) or 16)
    wires += _listed(table, listed.name, lanes, entries) if listed and listed.name in table else ()
    wires += _driven(root.table("drive"), set(fields) - {"word"}, lanes, entries)
    if lanes > 1 and all(wire.lane is None for wire in wires):
        raise InputError(f"`input.lanes` is {lanes}, but no port's name has {_LANE} in it")
    side = InputSide(
        wires=tuple(wires),
        ready=table.expression("ready"),
        done=table.expression("done"),
        load_ready=load.expression("ready"),
        loads=bool(load.values),
        codes=_codes(codes, table.table("codes")),
        without_valid=table.several("without_valid", str),
        lanes=lanes,
        alone=table.several("alone", str),
        bypass_bins=table.number("bypass_bins", 1, 60) or 1,
        latency=table.number("latency", 0, 1) or 0,
        noise=table.get("noise", bool, True),
        initial_states=_initial_states(form, table) if form else [],
        reinitialise=table.get("reinitialise", bool, False),
        inits_inside=table.get("inits_inside", bool, False) if "inits_inside" in table else None,
        idle=table.number("idle", 0, MAX_IDLE) or 0,
        idle_after_end=table.number("idle_after_end", 0, MAX_IDLE),
        startup=table.number("startup", 0, MAX_WAIT) or 0,
        closed_loop=table.get("closed_loop", bool, False),
        lacks=tuple(table.several("lacks", str)),
    )
    for name in set(side.lacks) - optional.keys():
        raise InputError(f"`input.lacks` has {name[:80]!r}: it may have {', '.join(optional)}")
    for name in side.without_valid:
        if name not in side.uses() & codes.keys():
            raise InputError(f"`input.without_valid` has {name[:80]!r}, which is no named strobe")
    for name in set(side.alone) - codes.keys():
        raise InputError(f"`input.alone` has {name[:80]!r}, which is no operation")
    return side


def _codes(usual: dict[str, int], stated: Table) -> dict[str, int]:
    stated.allow([*usual, "idle"])
    codes = {name: stated.number(name, 0, 0xFFFF) or 0 for name in stated.values} or usual
    if len(set(codes.values())) < len(codes):
        raise InputError("`input.codes` gives two operations the same code")
    return codes


def _wires(key: str, target: str, value: str, lanes: int, exact: bool) -> Iterator[Wire]:
    for lane in range(lanes) if _LANE in target else [None]:
        port, source = (text.replace(_LANE, str(lane or 0)) for text in (target, value))
        taps = Expression.parse(key, port).targets()
        yield Wire(key, taps, Expression.parse(key, source), lane, exact)


def _named(table: Table, fields: list[str], lanes: int, loads: bool) -> Iterator[Wire]:
    """A key that names the port of a field is short for an entry of [drive]."""
    values = {"state": "state" if "mps" in table or "lps" in table else "{state, mps}"}
    elsewhere = loads or "state" in table or "initial_states" in table
    loaded = "state" in fields and "ctx" in table and ("init" in table or "op" in table)
    if loaded and not elsewhere:
        values["value"] = "init ? {state, mps} : value"
    for field in (field for field in fields if field in table):
        target = table.get(field, str, "")
        yield from _wires(table.prefix + field, target, values.get(field, field), lanes, True)


def _listed(table: Table, name: str, lanes: int, entries: range) -> Iterator[Wire]:
    """A plain port has the entries of a table side by side, as our own core does."""
    target = table.get(name, str, "")
    target += "" if _ENTRY in target else f"[15 * {_ENTRY} + 14 : 15 * {_ENTRY}]"
    for entry in map(str, entries):
        port = target.replace(_ENTRY, entry)
        yield from _wires(table.prefix + name, port, name + entry, lanes, True)


def _loaded(table: Table) -> Iterator[Wire]:
    values = {key: f"init_{key}" for key in table.values if key != "ready"} | {"valid": "init"}
    values |= {} if "mps" in table else {"state": "{init_state, init_mps}"}
    for key in (key for key in values if key in table):
        yield from _wires(table.prefix + key, table.get(key, str, ""), values[key], 1, True)


def _driven(table: Table, fields: set[str], lanes: int, entries: range) -> Iterator[Wire]:
    lines = [
        (f"drive.{target[:80]}", *(text.replace(_ENTRY, str(entry)) for text in (target, value)))
        for target, value in ((target, table.get(target, str, "")) for target in table.values)
        for entry in (entries if _ENTRY in target else [_ENTRY])
    ]
    for key, target, value in lines:
        for wire in _wires(key, target, value, lanes, False):
            for name in sorted(set(wire.value.names) - fields):
                listed = ", ".join(sorted(fields))
                raise InputError(
                    f"`{key}` has {name[:80]!r}, which is no field: there are {listed}"
                )
            if wire.value.depth:
                raise InputError(f"`{key}` cannot look back: `input.latency` delays the data")
            yield wire


def _initial_states(form: StateForm, table: Table) -> list[int]:
    given = table.values.get("initial_states")
    if isinstance(given, str) and "state" in form.FIELDS:
        table.choice("initial_states", ["jpeg2000"], "")
        return list(JPEG2000_STATES)
    if not isinstance(given, dict):
        return form.listed(table, "initial_states")
    rom = table.table("initial_states")
    rom.allow(form.ROM_KEYS)
    return form.from_rom(rom)


def read_segment(table: Table, reset: Step | None, decodes: bool = False) -> Segment:
    table.allow(("start", "end", "empty"))
    start, end = (table.values.get(key, []) for key in ("start", "end"))
    start, end = (list(steps) if isinstance(steps, list) else [steps] for steps in (start, end))
    if len(start) + len(end) > MAX_STEPS:
        raise InputError(f"[segment] has more than {MAX_STEPS} steps")
    flows = None
    if decodes and "bytes" in start:
        flows = [step for step in start if step != "load"].index("bytes")
        start.remove("bytes")
    # Unless `load` gives their place, contexts are loaded as early as a reset allows.
    if "load" not in start:
        start.insert(max((k + 1 for k, x in enumerate(start) if x == "reset"), default=0), "load")
    at = start.index("load")
    parts = (("start", start[:at]), ("start", start[at + 1 :]), ("end", end))
    before, after, last = (
        tuple(_step(f"segment.{key}", each, reset) for each in steps) for key, steps in parts
    )
    return Segment(before, after, last, table.get("empty", bool, True), flows)


def _step(key: str, given: Any, reset: Step | None) -> Step:
    if given == "reset":
        if reset is None:
            raise InputError(f"`{key}` has a reset, and `reset` is missing")
        return reset
    short = {int: "cycles", str: "pulse"}.get(type(given))
    if not short and not isinstance(given, dict):
        raise InputError(f"a step of `{key}` is a number of cycles, a port or a table")
    table = Table({short: given} if short else given, f"{key}.")
    table.allow(("pulse", "cycles", "until"))
    pulses = [Expression.parse(key, text).targets() for text in table.several("pulse", str)]
    cycles = table.number("cycles", 1, MAX_IDLE) or 1
    return Step(tuple(tap for taps in pulses for tap in taps), cycles, table.expression("until"))


def read_output(params_type: type[Params], table: Table, decodes: bool = False) -> OutputSide:
    form = coders()[params_type.NAME].states
    returned = [f"next_{name}" for name in form.RETURNED] if form else []
    names = (*_READ, *returned, *["next_valid"] * bool(form))
    if decodes:
        names = ("valid", "value", *names[names.index("error") :])
    table.allow([*names, "ready", "order", "latency", *["skip", "trailer"] * (not decodes)])
    sizes = [name for name in SIZES if name in table]
    if len(sizes) > 1:
        raise InputError(f"`output.{sizes[0]}` and `output.{sizes[1]}` exclude each other")
    table.require(*(["value"] if decodes else ["data"] if sizes else ["data", "valid"]))
    if ("ready" if decodes else "latency") in table:
        table.require("valid")
    if table.values.keys() & {*returned, "next_valid"}:
        table.require(*(name for name in returned if name != "next_mps"))
    return OutputSide(
        signals={name: signal for name in names if (signal := table.expression(name))},
        ready=table.tap("ready") if "ready" in table else None,
        order=table.choice("order", ORDERS, "") if "order" in table else None,
        latency=table.number("latency", 0, 64 if decodes else 8) or 0,
        skip=table.number("skip", 0, 64) or 0,
        trailer=read_trailer(table),
    )


def read_trailer(table: Table) -> bytes:
    trailer = table.get("trailer", str, "")
    if not re.fullmatch(r"( *[0-9a-fA-F]{2}){0,16} *", trailer):
        raise InputError(
            f'`{table.prefix}trailer` must be up to 16 bytes in hexadecimal, as in "FF FE"'
        )
    return bytes.fromhex(trailer)
