"""A first description of a core from its ports alone, and the other plausible ones."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from itertools import islice, permutations
from typing import Any, TypeVar

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.sim.check.draft.conventions import DRAIN, sliced
from renorm.sim.check.draft.edits import Edit, Key, Tables, applied, difference, edit
from renorm.sim.check.draft.layouts import layouts
from renorm.sim.check.draft.names import (
    FAINT,
    INVERTING,
    OF_DECODERS,
    PLAIN,
    ROLES,
    STARTING,
    fits,
    in_lanes,
    is_active_low,
    likelihood,
    words_of,
)
from renorm.sim.check.draft.symbols import symbol_lines
from renorm.sim.check.ports.taps import NAME
from renorm.sim.check.ports.words import word_bits
from renorm.sim.check.rig.elaborate import Port
from renorm.sim.coders import coders

T = TypeVar("T")
_MOST_OPTIONS = 4  # ports that are tried in one role
_CONTEXT_ROLES = {"value", "lps", "ctx", "init", "count"}
_SYMBOL_ROLES = {"fl", "fh", "f", "nsyms", "probs", "counter", "bool", "frozen"}
_OPERATIONS = {"bypass", "terminate", "flush"}


@dataclass(frozen=True)
class Outline:
    """What is known of a core before it runs."""

    params_type: type[Params]
    ports: Mapping[str, Port]
    defaults: Mapping[str, int]  # of its parameters
    falling: set[str]  # the ports that act on a falling edge


class Wiring:
    """Takes the likeliest option of each open question, unless `picks` has another."""

    STROBES = frozenset({"valid", "vld", "en", "enable", "strobe", "stb", "req"})
    # Any port of the right shape is tried in these, whatever its name.
    NEEDED: tuple[str, ...] = (
        "clock",
        "output.data",
        "value",
        "p",
        "c",
        "valid",
        "output.valid",
        *sorted(_OPERATIONS),
    )

    def __init__(self, core: Outline, picks: Mapping[str, Any] | None = None) -> None:
        self.core, self.picks = core, picks or {}
        self.lines: Edit = {}
        self.doubts: dict[Key, str] = {}
        self.questions: dict[str, Sequence[Any]] = {}
        plain = {name: port for name, port in core.ports.items() if re.fullmatch(NAME, name)}
        self.ports, self.lanes = {}, {}
        self.form: Any = coders()[core.params_type.NAME].states
        self.state_roles = list(self.form.FIELDS) if self.form else []
        for name, port, lanes in in_lanes(plain, self.state_roles):
            self.ports[name], self.lanes[name] = port, lanes
        self.columns = core.params_type.COLUMNS
        self.operations = {op.name.lower() for op in core.params_type.OPERATIONS}
        self.guessed: set[str] = set()
        self.word: str | None = None
        self.port = self._assigned()
        self._control()
        self._handshake()
        self._fields()
        self._ending()
        self._output()
        self._lanes()

    @property
    def tables(self) -> Tables:
        return applied({}, self.lines)

    def variants(self) -> Iterator["Wiring"]:
        """Each with one question answered otherwise, the second-best answers first."""
        for rank in range(max(map(len, self.questions.values()))):
            for question, options in self.questions.items():
                if rank < len(options):
                    yield type(self)(self.core, {**self.picks, question: options[rank]})

    def nearest(self, tables: Tables) -> "Wiring":
        """The one most like these tables: an answer may open questions of its own."""
        best = min([self, *self.variants()], key=lambda each: len(difference(each.tables, tables)))
        return self if best is self else best.nearest(tables)

    def _choose(self, question: str, options: Sequence[T]) -> T:
        self.questions[question] = options[1:]
        picked = self.picks.get(question)
        return next((option for option in options if option == picked), options[0])

    def _has_use(self, role: str) -> bool:
        field = role.removeprefix("load.").removeprefix("output.next_")
        if any(field in coder.states.FIELDS for coder in coders().values() if coder.states):
            return field in self.state_roles
        if "nsyms" in self.columns and role in (*_SYMBOL_ROLES, "value", "ctx", "init"):
            others = {"f", *(("probs", "counter") if self.core.params_type.LIST else ())}
            return role in (*self.columns, *self.operations, *others)
        if role in _SYMBOL_ROLES:
            return False
        if role in _CONTEXT_ROLES or role.startswith(("load.", "output.next")):
            return bool(self.form)
        if role in ("p", "c"):
            return role in self.columns
        return role not in OF_DECODERS and (role not in _OPERATIONS or role in self.operations)

    def _assigned(self) -> dict[str, str]:
        roles = [role for role in ROLES if self._has_use(role)]
        weights = {
            (role, name): weight
            for role in roles
            for name, port in self.ports.items()
            if (weight := likelihood(role, name, port))
        }
        if not any(role in ("load.state", "load.p0") for role, _ in weights):
            weights = {key: each for key, each in weights.items() if not key[0].startswith("load.")}
        if all(role != "valid" for role, name in weights if ("start.valid", name) not in weights):
            weights = {
                key: each for key, each in weights.items() if not key[0].startswith("start.")
            }
        if any(role == "mps" for role, _ in weights):  # an index beside an MPS is a state's
            weights |= {key: each + 0.5 for key, each in weights.items() if key[0] == "state"}
        ranked = sorted(weights, key=lambda key: -weights[key])
        taken: dict[str, Any] = {role: self.picks[role] for role in roles if role in self.picks}
        for role, name in ranked:
            if role not in taken and name not in taken.values() and weights[role, name] > FAINT:
                taken[role] = name
        self._take_word(taken)
        if self.word and "bypass" not in taken and "terminate" not in self.picks:
            taken.pop("terminate", None)

        def spare(role: str) -> list[str]:
            free = [n for n, port in self.ports.items() if fits(role, port) and n != self.word]
            free = [name for name in free if name not in taken.values()]
            return sorted(free, key=lambda name: self.ports[name].width % 8 > 0)

        needed = [
            role for role in self.NEEDED if role in roles and not (self.word and role in "pc")
        ]
        for role in needed[:2] if self.word else needed:
            alone = role == "output.valid" and taken.keys() & {"output.count", "output.keep"}
            coded = role in _OPERATIONS and "op" in taken
            if role not in taken and not (alone or coded or (role == "value" and "lps" in taken)):
                taken |= dict.fromkeys([role] * bool(spare(role)), next(iter(spare(role)), None))
                self.guessed.add(role)
        for role in roles:
            named = [name for each, name in ranked if each == role and name != self.word]
            others = list(dict.fromkeys(named + spare(role) * (role in needed)))
            others = [name for name in others if name != taken.get(role)][:_MOST_OPTIONS]
            # Leaving out a port whose name is plain could hide a fault.
            optional = (
                role not in needed and 0 < weights.get((role, taken.get(role, "")), 0) < PLAIN
            )
            self.questions[role] = [*[None] * optional, *others]
        return {role: name for role, name in taken.items() if name}

    def _take_word(self, taken: dict[str, Any]) -> None:
        """A wide input holds several fields, if too few ports are there for them."""
        has = {role for role in taken if taken[role]}
        states = {*self.state_roles} - {"mps"}
        if has & {"ctx", "fl", *states} and has & {"value", "lps"}:
            return
        data = {"value", "ctx", *states, *self.columns[1:]}
        others = {name for role, name in taken.items() if role not in data}
        free = [name for name, port in self.ports.items() if port.is_input and name not in others]
        wide = [name for name in free if self.ports[name].width > 5]
        if not wide or (not self.form and len(wide) >= len(self.columns) - 1):
            return
        word = max(wide, key=lambda name: (name in taken.values(), self.ports[name].width))
        # It may as well be what its name says, beside a bin whose name says nothing.
        is_plain = word in map(taken.get, ("ctx", *states))
        is_plain &= not likelihood("value", word, self.ports[word])
        is_plain &= any(self.ports[name].width == 1 for name in free)
        if self._choose("a word of fields", [not is_plain, is_plain]):
            self.word = word
            for role in data:
                taken.pop(role, None)

    def _width(self, role: str) -> int:
        return self.ports[self.port[role]].width

    def _words(self, role: str) -> set[str]:
        return set(words_of(self.port.get(role, "")))

    def _signal(self, role: str) -> str:
        """Inverted, if its name says the opposite of its role."""
        name = self.port[role]
        opposite = bool(INVERTING & self._words(role)) != (words_of(name)[-1:] == ["n"])
        return "!" * opposite + name

    def _write(self, section: str, key: str, role: str, text: str | None = None) -> None:
        if role in self.port:
            self.lines[section, key] = text or self.port[role]
            if role in self.guessed:
                self.doubts[section, key] = "a guess, from the port's width alone"

    def _control(self) -> None:
        self.lines["clock",] = self.port.get("clock")
        if name := self.port.get("reset"):
            is_low = is_active_low(name) or name in self.core.falling
            self.lines["reset",] = {"port": name, "active": "low"} if is_low else name
        if "enable" in self.port:
            self.lines["constants", self.port["enable"]] = 1

    def _handshake(self) -> None:
        for role in ("valid", "ready"):
            if role in self.port:
                self._write("input", role, role, self._signal(role))
        if "empty" in self._words("valid"):  # it reads from a FIFO
            self.lines["input", "latency"] = 1
        if "done" in self.port and "ready" not in self.port:
            ways = ["pulse", "level", "none"]
            way = self._choose(
                "each word's end", ways if STARTING & self._words("valid") else ways[::-1]
            )
            if way != "none":
                self._write("input", "done", "done")
            if way == "level":
                self._write("input", "ready", "done")

    def _params(self) -> Params:
        params_type, defaults = self.core.params_type, self.core.defaults
        stated: dict[str, Any] = {}
        if {"U", "V"} <= {each.name for each in fields(params_type)}:
            usual: Any = params_type()
            bits = self._width("c") if "c" in self.port else usual.V
            if self.word and self.ports[self.word].width - word_bits(usual) not in range(8):
                bits = self.ports[self.word].width // 2
            widths = [usual.U, bits] if bits == usual.V else [bits, usual.U]
            stated["V"] = defaults.get("V") or self._choose("V", [bits, bits - 1])
            stated["U"] = defaults.get("U") or self._choose("U", [*widths, *range(4, 25)])
            if "U" not in defaults:
                self.doubts["params", "U"] = "the bits of the interval width: no port shows them"
        with suppress(InputError):
            params = params_type(**stated)
            self.lines |= edit("params", **stated)
            return params
        return params_type()

    def _fields(self) -> None:
        params = self._params()
        if self.word:
            self._packed(params, self.word)
        elif self.form:
            self._bin()
            self._contexts()
        elif "nsyms" in self.columns:
            self.lines |= symbol_lines(params, self.port, self._width, self._choose)
        for role in ("p", "c", "op", "bypass", "terminate"):
            self._write("input", role, role)
        strobes = self.STROBES & self._words("bypass")
        may_strobe = {"bypass", "valid"} <= self.port.keys()
        if may_strobe and self._choose("a strobe for each operation", [bool(strobes), not strobes]):
            self.lines["input", "bin"] = self.lines.pop(("input", "valid"))
        if "op" in self.port or self.lines.get(("input", "codes")):
            self._codes()

    def _codes(self) -> None:
        names = list(self.lines.get(("input", "codes"), ()))
        if not names:
            usual = [op.name.lower() for op in sorted(self.core.params_type.OPERATIONS)]
            own = {"init"} if self.lines.get(("input", "initial_states")) else set()
            own |= {"init"} if "ctx" not in self.port or "load.valid" in self.port else set()
            own |= {*(self.lines.get(("input", "lacks")) or ())}
            names = ["idle"] * ("valid" not in self.port)
            names += [name for name in usual if name not in own and name not in self.port]
        values = range(max(len(names), 4 * (len(names) > 2)))
        codes = self._choose("codes", list(islice(permutations(values, len(names)), 24)))
        self.lines["input", "codes"] = dict(zip(names, codes, strict=True))
        self.doubts["input", "codes"] = "a guess: the ports do not show the codes"

    def _packed(self, params: Params, name: str) -> None:
        width, options = self.ports[name].width, layouts(params, self.ports[name].width, self.port)
        is_ours = width - word_bits(params) in range(8) and "valid" in self.port
        is_ours &= not self.port.keys() & {"op", *_OPERATIONS}
        exact = width == word_bits(params)
        if is_ours and self._choose("our own word", [exact or width % 8 == 0, not exact]):
            self.lines["input", "word"] = name
        elif options:
            layout = self._choose("layout", options)
            self.lines |= layout.settings | {("drive", name): layout.text}
            self.doubts["drive", name] = "a guess at the fields of this word, the highest first"

    def _bin(self) -> None:
        self._write("input", "lps", "lps")
        if "value" not in self.port or "lps" in self.port:
            return
        name, width = self.port["value"], self._width("value")
        loads = "state" in self.port or "load.valid" in self.port or "state" not in self.state_roles
        if width == 1 or (width >= 7 and not loads and self.port.keys() & {"init", "op"}):
            self._write("input", "value", "value")
        else:
            bit = self._choose("the bin's bit", [0, width - 1])
            self._write("input", "value", "value", sliced(name, bit, 1))
            self.doubts["input", "value"] = "one bin a word: `bypass_bins` allows more"
        if "count" in self.port and max(self.lanes.values()) == 1:
            self.lines["constants", self.port["count"]] = 1

    def _contexts(self) -> None:
        if "output.next_valid" in self.port or "ctx" not in self.port:
            self._returned_state()
        if {"load.valid", f"load.{self.form.LOADED[0]}"} <= self.port.keys():
            for role in (role for role in ROLES if role.startswith("load.")):
                self._write_field("load", role.removeprefix("load."), role)
            self._write("input", "ctx", "ctx")
            return
        carries = "value" in self.port and self.lines.get(("input", "value")) == self.port["value"]
        has_state = bool(self.port.keys() & {*self.state_roles} - {"mps"})
        carries = has_state or (carries and self._width("value") > 1)
        loads = carries and "ctx" in self.port and self.port.keys() & {"init", "op"}
        if loads or not has_state:
            self._write("input", "ctx", "ctx")
        for role in self.state_roles if has_state else ():
            self._write_field("input", role, role)
        if loads:
            self._write("input", "init", "init")
        elif has_state:
            return
        elif self.core.params_type.NAME == "mq":
            self.lines["input", "initial_states"] = "jpeg2000"
        elif "state" not in self.state_roles:
            self.lines["input", "initial_states"] = {"qp": 26, "init_value": [35], "shift_idx": [0]}
            self.doubts["input", "initial_states"] = "give the QP, and each context's table entries"
        else:
            self.lines["input", "initial_states"] = [0]
            self.doubts["input", "initial_states"] = "list 2 * state + MPS for each context"

    def _returned_state(self) -> None:
        if f"output.next_{self.form.RETURNED[0]}" in self.port:
            for key in (f"next_{name}" for name in (*self.form.RETURNED, "valid")):
                self._write_field("output", key, f"output.{key}")

    def _write_field(self, section: str, key: str, role: str) -> None:
        """VVC's reference software keeps each estimate at the top of 15 bits."""
        name = key.removeprefix("next_")
        if role in self.port and name in ("p0", "p1") and self._width(role) >= 15:
            bits = self.form.FIELDS[name]
            if self._choose("estimates at the top of 15 bits", [True, False]):
                return self._write(section, key, role, sliced(self.port[role], 15 - bits, bits))
        return self._write(section, key, role)

    def _ending(self) -> None:
        unused = self.port.get("init") if ("input", "init") not in self.lines else None
        if start := self.port.get("start.valid") or self.port.get("start", unused):
            taken = self.port.get("start.ready")
            self.lines["segment", "start"] = [{"pulse": start, "until": taken} if taken else start]
            if self.lines.get(("input", "initial_states")):
                self.lines["input", "reinitialise"] = True
        if "flush" not in self.port:
            return
        flush, done = self.port["flush"], self.port.get("done")
        ways: list[Edit] = [edit("input", flush=flush), edit("input", last=flush)]
        if "last" in self._words("flush"):
            ways.reverse()
        if done and ("input", "done") not in self.lines:
            held = edit("segment", end=[{"pulse": flush, "until": done}])
            ways.insert(0 if "empty" in self._words("valid") else 2, held)
            pulsed = edit("segment", end=[DRAIN, flush, {"until": done}])
            ways.insert(0 if "valid" not in self.port else 2, pulsed)
        self.lines |= self._choose("the flush", ways)

    def _output(self) -> None:
        for role in ("output.valid", "output.ready"):
            if role in self.port:
                self._write("output", role.removeprefix("output."), role, self._signal(role))
        if "empty" in self._words("output.valid") and "output.ready" in self.port:
            self.lines["output", "latency"] = 1
        if "output.valid" not in self.port and (done := self.lines.get(("input", "done"))):
            self.lines["output", "valid"] = f"{done} && !past({done})"
        self._write("output", "data", "output.data")
        if "output.data" in self.port and self._width("output.data") > 1:
            self._size(self._width("output.data"))
        for key in ("last", "error"):
            self._write("output", key, f"output.{key}")

    def _size(self, bits: int) -> None:
        if "output.count" in self.port:
            in_bits = bits % 8 or 1 << self._width("output.count") >= bits
            units = ["bits", "count"] if in_bits else ["count", "bits"]
            self._write("output", self._choose("the count's unit", units), "output.count")
        elif "output.keep" in self.port and bits % 8 == 0:
            keep, whole = self.port["output.keep"], str(bits // 8) if bits > 8 else None
            ways = [edit("output", keep=keep)] * (self._width("output.keep") * 8 == bits)
            ways += [edit("output", count=keep)] * (bits > 8)
            tests = ("!= 0", "== 1", "== 2", "== 3")
            ways += [edit("output", valid=f"{keep} {test}", count=whole) for test in tests]
            self.lines |= self._choose("the mask", ways)
        elif bits != 8:
            key = "bits" if bits % 8 else "count"
            self.lines["output", key] = str(bits if bits % 8 else bits // 8)
            self.doubts["output", key] = "no port seems to say how full a word is"

    def _lanes(self) -> None:
        """Without a way to leave a lane empty, only the first can be used."""
        used = [name for name in (*self.port.values(), self.word) if name and self.lanes[name] > 1]
        if not used:
            return
        telling = [self.port.get(role, "") for role in ("valid", "op", "bypass")]
        if "valid" not in self.port or self.lanes[telling[0]] > 1 or "count" in self.port:
            self.lines["input", "lanes"] = min(self.lanes[name] for name in used)
            self._write("input", "filled", "count")
            return
        self.lines = {
            tuple(part.replace("{lane}", "0") for part in key): (
                value.replace("{lane}", "0") if isinstance(value, str) else value
            )
            for key, value in self.lines.items()
        }
