"""Which operations and fields reach a core, and whether its ports can carry them all."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from renorm.host.errors import InputError, OperationError
from renorm.sim.bench.cycles import pieces
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.words import word_bits
from renorm.sim.coders import coder_of
from renorm.sim.corners.steering import Loading


class WordFields:
    """`ports` has the width of each port."""

    answered: str | None = None  # the column that a decoder finds, and is therefore not given

    def __init__(self, description: Description, ports: Mapping[str, int]) -> None:
        self.side = side = description.input
        self.segment, widths = description.segment, description.widths(ports)
        self.params = description.params(widths)
        self.kinds = {op.name.lower(): int(op) for op in self.params.OPERATIONS}
        self.uses = side.uses()
        self.form: Any = coder_of(self.params).states
        self.has_contexts = self.form is not None  # tables are plain columns
        # The fields of a state that reach the core, apart from those of a channel for inits.
        self.state_fields = self.uses & self.form.FIELDS.keys() if self.form else set()
        self.lacks = [coder_of(self.params).optional[name] for name in side.lacks]
        self._narrowed = {name: bits for each in self.lacks for name, bits in each.fields.items()}
        self.bench_keeps_contexts = self.has_contexts and not self.uses & {"ctx", "word"}
        self.bench_keeps_contexts &= not side.initial_states

        # The operations that reach the core as words of their own.
        self.sent = {name: op for name, op in self.kinds.items() if name not in self._narrowed}
        if self.has_contexts and (self.bench_keeps_contexts or side.initial_states):
            del self.sent["init"]
        flush_is_coded = "word" in self.uses or ("op" in self.uses and "flush" in side.codes)
        # A decoder need not be told that a segment has ended, only that the next begins.
        ending = self.segment.steps if self.params.decoder else self.segment.end
        stepped = ending and "flush" not in self.uses and not flush_is_coded
        if "flush" in self.kinds and ("last" in self.uses or stepped):
            del self.sent["flush"]

        forgets = side.reinitialise or any(step.resets for step in self.segment.steps)
        # What stimulus must keep to. None allows an init anywhere.
        self.loading: Loading | None = None
        if side.initial_states or ("init" in self.sent and (forgets or side.loads)):
            self.loading = Loading(tuple(side.initial_states), forgets)
        if "init" in self.sent and side.inits_inside is not None:
            self.loading = None if side.inits_inside else Loading((), forgets)

        self.users = self._users()
        self.field_bits = self._field_bits()
        self._check_fields()
        self._check_returned(description)
        self._check_widths(widths)

    @property
    def may_refuse_inits(self) -> bool:
        """Whether only a trial can tell if the core takes an init inside a segment."""
        unstated = self.side.inits_inside is None and not self.loading
        return "init" in self.sent and unstated

    @property
    def asking(self) -> list[int]:
        """The kinds of operation that code a symbol, and that a decoder answers."""
        rows = np.zeros((len(self.kinds), len(self.params.COLUMNS)), np.int32)
        rows[:, 0] = list(self.kinds.values())
        return rows[self.params.is_symbol(rows), 0].tolist()

    @property
    def carries_any_init(self) -> bool:
        """Whether an illegal state would reach the core as it is, and not in another form."""
        given = {name.removeprefix("init_") for name in self.uses}
        return not self.has_contexts or "word" in given or {*self.params.COLUMNS[3:]} <= given

    def _users(self) -> dict[str, list[int]]:
        """Each field of data, and the operations that fill it."""
        filled, kinds = self.params.OPERATIONS, self.kinds
        if "word" in self.uses:
            return {f"word{k}": list(kinds.values()) for k in range(pieces(word_bits(self.params)))}
        users = {c: [int(op) for op in filled if c in filled[op]] for c in self.params.COLUMNS[1:]}
        users |= {name: list(kinds.values()) for name in ("op", "filled")}
        if self.has_contexts:
            init, coded = [kinds["init"]], [kinds["bin"]]
            users["value"] = users["count"] = users["bins"] = [*{*users["value"]} - {*init}]
            users |= {f"init_{name}": init for name in ("ctx", *self.form.FIELDS)}
            users["ctx"] = coded + init * (not self.side.loads and "init_ctx" not in self.uses)
            states = coded if self.bench_keeps_contexts else init * (not self.side.loads)
            users |= dict.fromkeys(self.form.FIELDS, states)
            users["lps"] = coded if self.uses & {"value", "bins"} else users["value"]
        return users

    def _field_bits(self) -> dict[str, int]:
        side, bits = self.side, dict(zip(self.params.COLUMNS, self.params.field_bits, strict=True))
        bits |= dict.fromkeys(("valid", "last", *self.kinds), 1)
        bits |= {name: 32 for name in self.users if name.startswith("word")}
        carried = [side.codes.get(name, 0) for name in (*self.sent, "idle")]
        bits |= {"op": max(*carried, 1).bit_length(), "filled": side.lanes.bit_length()}
        if self.has_contexts:
            bits |= self.form.FIELDS | {"value": 1, "lps": 1}
            bits |= {f"init_{name}": bits[name] for name in ("ctx", *self.form.FIELDS)}
            bits |= {"count": side.bypass_bins.bit_length(), "bins": side.bypass_bins}
        return bits | {name: left for name, left in self._narrowed.items() if left}

    def _check_fields(self) -> None:
        uses, side = self.uses, self.side
        if "word" in uses:
            stated = uses | ({"initial_states"} if side.initial_states else set())
            for extra in sorted(stated - {"word", "valid"}):
                raise InputError(f"`input.word` holds every field: leave out `input.{extra}`")
            return
        if self.has_contexts and not (
            "ctx" in uses or self.state_fields - {"mps"} or side.initial_states
        ):
            raise InputError(
                "`input.ctx` is missing: name `ctx` and `init` for a core that keeps "
                f"the contexts, or {self.form.USUAL} for one that does not"
            )
        optional, listed = coder_of(self.params).optional, self.params.LIST
        hints = dict.fromkeys(optional, ": give it, or list it in `input.lacks`")
        unneeded = {name for name, left in self._narrowed.items() if not left}
        for name in sorted(unneeded & uses):
            raise InputError(f"`{name}` reaches a port, and `input.lacks` says that it has none")
        unneeded |= {"ctx", *self.form.FIELDS} if self.has_contexts else set()
        unneeded |= {*listed.entries[-1:]} if listed else set()  # no legal table sets it
        for column in self.params.COLUMNS[1:]:
            forms = {column, "lps", "bins"} if column == "value" else {column}
            is_given = column != self.answered or self.users[column]
            if column not in unneeded and is_given and not uses & forms:
                key = listed.name if listed and column == listed.entries[0] else column
                raise InputError(f"`input.{key}` is missing{hints.get(key, '')}")
        self._check_state()
        if len(side.initial_states) > 1 and "ctx" not in uses:
            raise InputError("`input.initial_states` goes with `ctx`")
        if side.bypass_bins > 1 and not {"count", *["bins"] * (not self.answered)} <= uses:
            needed = "field `count`" if self.answered else "fields `count` and `bins`"
            raise InputError(f"`input.bypass_bins` needs the {needed}")
        for name in sorted((self.kinds.keys() - self.sent.keys()) & side.uses("input.")):
            raise InputError(f"`input.{name}` has no use beside the other keys of [input]")
        unnamed = [name for name in self.sent if name not in uses]
        for name in sorted(set(unnamed) - side.codes.keys()) if "op" in uses else ():
            raise InputError(f"`input.codes.{name}` is missing{hints.get(name, '')}")
        # One operation can do without a name: the commonest, whose code is 0, unless it has one.
        for name in sorted(unnamed, key=self.kinds.__getitem__)[1:] if "op" not in uses else ():
            others = {
                "init": ", or give `initial_states`" * self.has_contexts,
                "flush": ", or `last`",
            }
            other = ", or list it in `input.lacks`" if name in optional else others.get(name, "")
            raise InputError(f"`input.{name}` is missing: name its strobe or `op`{other}")

    def _check_state(self) -> None:
        side, given = self.side, self.state_fields
        if side.initial_states and (given or side.loads):
            other = max(given, default=self.form.LOADED[0])
            raise InputError(f"`input.initial_states` goes with `ctx`, and without `{other}`")
        is_loaded = self.has_contexts and "init" in self.sent and not side.loads
        if (given or is_loaded) and (name := self.form.lacking(self.uses, whole=is_loaded)):
            if given:
                raise InputError(f"`input.{min(given)}` needs `input.{name}` beside it")
            raise InputError(f"`input.{name}` is missing: an `init` needs it")

    def _check_returned(self, description: Description) -> None:
        is_asked = description.output.returned and self.bench_keeps_contexts
        if is_asked and (name := self.form.lacking(self.uses, whole=True)):
            raise InputError(f"`input.{name}` is missing: the core needs it to give a state back")

    def _check_widths(self, widths: Mapping[str, int]) -> None:
        for wire in (wire for wire in self.side.wires if wire.exact):
            bits = wire.value.width(self.field_bits | {"word": word_bits(self.params)})
            if widths[wire.key] < bits:
                raise InputError(
                    f"`{wire.key}` has {widths[wire.key]} bits, and "
                    f"`{' '.join(self.params.flags())}` needs {bits}: "
                    "name another port, or state the core's parameters under [params]"
                )
        for wire in (wire for wire in self.side.wires if not wire.exact):
            wire.value.width(self.field_bits)
        params: Any = self.params
        states = enumerate(self.side.initial_states)
        try:
            params.encoder().run([params.init_row(*each) for each in states])
        except OperationError as error:
            raise InputError(f"`input.initial_states`: {error.reason}") from None
