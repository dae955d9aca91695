"""Operations as the input words of a foreign core."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Mask, Ops, join_ops
from renorm.golden.coders.contexts import UNSET
from renorm.host.errors import InputError
from renorm.sim.check.ports.bus import Bus, Word, whole
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.expression import Expression, Value
from renorm.sim.check.ports.fields import WordFields
from renorm.sim.check.ports.sides import Wire
from renorm.sim.check.ports.truth import Numbers, Truth, segments
from renorm.sim.coders import coder_of
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.steering import fit

Columns: TypeAlias = dict[str, NDArray[Any]]  # a field's value in each word and lane
_REACHES = 1 << np.arange(1, 9).repeat(2)  # how many operations back noise may look
_SHARING = {"bin", "symbol", "frozen", "bool", "bypass", "terminate"}  # may share a word
EMPTY = -1  # the kind of a lane without an operation


class Entries(NamedTuple):
    """Operations grouped into words. One that is not `sent` only marks a segment's end."""

    kinds: Numbers  # of each word and lane
    columns: Columns
    last_ops: Numbers
    sent: Mask
    lanes: Numbers  # of each operation


class Inputs(WordFields):
    """`driven` names the inputs that make up the bus."""

    is_gapless = False  # nothing marks a word, so none may be missing

    def __init__(
        self, description: Description, ports: Mapping[str, int], driven: list[str]
    ) -> None:
        super().__init__(description, ports)
        inputs, wires = {name: ports[name] for name in driven}, list(self._wires(ports))
        self.bus = Bus(description, inputs, wires, self.field_bits, self.shape())
        self._check_presence()
        if self.has_contexts and self.side.noise:
            words = (self.shape(self.kinds["bin"], count=1, value=k, lps=k, bins=k) for k in (0, 1))
            zero, one = (whole(self.bus.levels(word, 1)[0][0]) for word in words)
            self.bus.bins = zero ^ one

    def _check_presence(self) -> None:
        bus = self.bus
        for name, kind in self.sent.items():
            word = self.shape(kind, count=1, ctx=0)  # a strobe may depend on the context
            levels, open_bits = (whole(each[0]) for each in bus.levels(word, 1))
            if not (levels ^ bus.idle) & bus.control & ~open_bits:
                raise InputError(
                    f"`input.valid` is missing: nothing tells a `{name}` from an idle cycle"
                )

    def _wires(self, ports: Mapping[str, int]) -> Iterator[Wire]:
        """The description's, with a whole `word` cut into fields that can be computed with."""
        for wire in self.side.wires:
            if wire.value.names != ["word"]:
                yield wire
                continue
            each_bit = [
                replace(tap, bits=range(bit, bit + 1))
                for tap in reversed(wire.taps)
                for bit in tap.span(ports[tap.name])
            ]
            for k, name in enumerate(self.users):
                taps = tuple(each_bit[32 * k : 32 * k + 32][::-1])
                yield Wire(wire.key, taps, Expression.parse(wire.key, name))

    def shape(self, kind: int = EMPTY, lane: int = 0, **fields: int) -> Word:
        """A word with one operation, whose data is left open except for `fields`."""
        kinds = np.full((1, self.side.lanes), EMPTY)
        kinds[0, lane] = kind
        word = self.word(kinds, dict.fromkeys([*self.users, "last"], 0 * kinds), np.ones(1, bool))
        for at, values in word.items():
            own = kind != EMPTY and at in (None, lane)
            known = {name: Value(0, -1) for name in self.users}
            if "idle" in self.side.codes or (own and "op" in self.users):
                known["op"] = Value(self.codes(kinds[0, at or 0]))
            if "valid" not in self.uses:
                known["filled"] = Value(int(kind != EMPTY))
            known |= {name: Value(value) for name, value in fields.items() if own}
            values.update(known)  # type: ignore[attr-defined]
        return word

    def codes(self, kinds: Any) -> Any:
        table = [self.side.codes.get(name, 0) for name in sorted(self.kinds, key=self.kinds.get)]  # type: ignore[arg-type]
        return np.array([*table, self.side.codes.get("idle", 0)])[kinds]

    def word(self, kinds: Numbers, columns: Columns, offered: Mask) -> Word:
        """The fields of these words. One that is not `offered` keeps all but its `valid`."""
        silent = [self.kinds[name] for name in self.side.without_valid]
        silent += [EMPTY, *([self.kinds["init"]] if self.side.loads else [])]
        word: dict[int | None, dict[str, Value]] = {}
        for lane, kind in enumerate(kinds.T):
            fields = {name: Value(each[:, lane].astype(np.int64)) for name, each in columns.items()}
            fields |= {name: Value((kind == code) * 1) for name, code in self.kinds.items()}
            word[lane] = fields | {"valid": Value((offered & ~np.isin(kind, silent)) * 1)}
        word[None] = word[0] | {"last": Value(columns["last"].any(axis=1) * 1)}
        return word

    def noise(self, entries: Entries, at: Numbers, truth: Truth, dice: Dice) -> Columns:
        """Legal values for each field of data, to show beside these entries."""
        size, lanes = len(at), self.side.lanes
        legal = {name: range(1 << min(self.field_bits[name], 31)) for name in self.users}
        if "ctx" in legal:
            legal |= dict.fromkeys(("ctx", "init_ctx"), range(self.params.contexts))  # type: ignore[attr-defined]
        for name, values in self.form.idle_values.items() if self.form else ():
            legal[name] = legal[f"init_{name}"] = values
        legal |= {"op": range(len(self.sent)), "filled": range(lanes + 1)}
        legal["count"] = range(self.side.bypass_bins + 1)
        noise = {
            name: legal[name].start
            + dice.array(len(legal[name]), size * lanes).reshape(size, lanes)
            for name in sorted(entries.columns.keys() & self.users.keys())
        }
        if "op" in noise:
            noise["op"] = self.codes(np.array(list(self.sent.values()))[noise["op"]])
        if "ctx" in noise and self.has_contexts:
            ops, states = truth.ops, truth.states[1]
            # Most of it is what would do most harm: the LPS of the surest context lately in use.
            last = entries.last_ops[at, None]
            lately = np.maximum(last - dice.array(_REACHES[:, None], size).T, 0)
            doubt = coder_of(self.params).corners.SCRIPT.doubt(states[lately])
            chosen = lately[np.arange(size), doubt.argmin(axis=1), None]
            harmful = (dice.array(3, size) > 0)[:, None]
            for name, harm in (("ctx", ops[chosen, 1]), ("value", 1 - states[chosen] % 2)):
                if name in noise:
                    noise[name] = np.where(harmful, harm, noise[name])
        return noise

    def implied(self, ops: Ops) -> int:
        """How many of these operations only restate the core's fixed states."""
        return int((ops[:, 0] == self.kinds["init"]).sum()) if self.side.initial_states else 0

    def avoiding(self, ops: Ops) -> Ops:
        """Without what the core lacks."""
        for extra in self.lacks:
            ops = extra.avoid(ops)
        return ops

    def admit(self, ops: Ops) -> Ops:
        """The nearest stimulus to these closed segments that the ports can carry."""
        if "last" in self.uses or not self.segment.empty:
            closes = self.params.ends_segment(ops)
            symbols = self.params.is_symbol(ops) & ~closes
            deciding = np.flatnonzero(closes | symbols)
            lasts = deciding[:-1][symbols[deciding[:-1]] & closes[deciding[1:]]]
            keep = np.insert(~closes, lasts + 1, True)
            ops = np.insert(ops, lasts + 1, self.params.CLOSE, axis=0)[keep]
        ops = fit(self.params, self.loading, self.avoiding(ops))
        return self._loading_all(ops) if self.side.loads and "init_ctx" not in self.uses else ops

    def _loading_all(self, ops: Ops) -> Ops:
        """A channel without an address takes every context, in order."""
        params: Any = self.params
        encoder = params.encoder()
        init, parts = self.kinds["init"], []
        for segment in segments(self.params, ops):
            inits = segment[:, 0] == init
            if inits.any():
                encoder.run(segment[inits])
                states = np.asarray(encoder.contexts.states)
                states = np.where(states == UNSET, params.BLANK, states)
                parts.append(params.inits(range(len(states)), states))
                encoder.run(parts[-1])
            parts.append(segment[~inits])
            encoder.run(parts[-1])
        return join_ops(parts)

    def entries(self, ops: Ops, states: Numbers | None, fill: Dice | int | None) -> Entries:
        """`states` has each bin's. Words are full, unless `fill` limits them or varies them."""
        closes = self.params.ends_segment(ops)
        if "word" in self.uses:
            words = coder_of(self.params).pack(self.params, ops)
            ends = np.arange(len(ops)) if words.last_ops is None else words.last_ops
            packed = {name: words.payloads[:, k, None] for k, name in enumerate(self.users)}
            packed["last"] = np.zeros((len(ends), 1), int)
            sent = np.ones(len(ends), bool)
            lanes = np.zeros(len(ops), np.int64)
            return Entries(ops[ends, :1].astype(np.int64), packed, ends, sent, lanes)

        is_sent = np.isin(ops[:, 0], list(self.sent.values()))
        at = np.flatnonzero(is_sent | (closes & ("last" not in self.uses)))
        values = {name: column[at] for name, column in self._values(ops, states).items()}
        kinds, closing = ops[at, 0].astype(np.int64), closes[at] | (values["last"] > 0)
        word, lane = self._places(kinds, closing, fill)

        ends = np.flatnonzero(np.diff(word, append=-1))
        shape = len(ends), self.side.lanes
        firsts = np.flatnonzero(np.diff(word * shape[1] + lane, prepend=-1))
        counts = np.diff(firsts, append=len(at))
        if self.side.bypass_bins > 1 and len(at):
            after = np.repeat(firsts + counts, counts) - np.arange(len(at)) - 1
            values["bins"] = np.repeat(np.add.reduceat(values["bins"] << after, firsts), counts)
            values["count"] = values["count"] * np.repeat(counts, counts)
        values["filled"] = lane[ends][word] + 1

        def laid_out(column: NDArray[Any], empty: int = 0) -> Numbers:
            table = np.full(shape, empty, np.int64)
            table[word, lane] = column
            return table

        columns = {name: laid_out(values[name]) for name in self.uses & values.keys() | {"last"}}
        if "op" in columns:
            columns["op"] = self.codes(laid_out(kinds, EMPTY))
        lanes = np.zeros(len(ops), np.int64)
        lanes[at] = lane
        last_ops = (at + values["last"])[ends]
        return Entries(laid_out(kinds, EMPTY), columns, last_ops, is_sent[at][ends], lanes)

    def _values(self, ops: Ops, states: Numbers | None) -> Columns:
        """Each field of each operation. One that it does not fill is 0."""
        values: Columns = dict(zip(self.params.COLUMNS, ops.T.astype(np.int64), strict=True))
        if self.has_contexts:
            is_init = ops[:, 0] == self.kinds["init"]
            state = (0 if states is None else states) * (ops[:, 0] == self.kinds["bin"])
            state = np.where(is_init, self.params.states_of(ops), state)  # type: ignore[attr-defined]
            for name, field in self.form.fields(state).items():
                # An init keeps its own columns, which a drill may have made illegal.
                values[name] = np.where(is_init, values.get(name, field), field)
            values |= {f"init_{name}": values[name] for name in ("ctx", *self.form.FIELDS)}
            values |= {"bins": values["value"], "count": np.ones(len(ops), np.int64)}
            values["lps"] = values["value"] ^ values["mps"]
        values = {
            name: column * np.isin(ops[:, 0], self.users[name]) for name, column in values.items()
        }
        follows = np.append(self.params.ends_segment(ops), False)[1:]
        return values | {"last": follows * int("last" in self.uses)}

    def _places(
        self, kinds: Numbers, closing: Mask, fill: Dice | int | None
    ) -> tuple[Numbers, Numbers]:
        """The word and the lane of each operation. Bypass bins in a row may share both."""
        side, size = self.side, len(kinds)
        if side.lanes == side.bypass_bins == 1:
            return np.arange(size), np.zeros(size, np.int64)
        rooms = [np.full(size, most) for most in (side.lanes, side.bypass_bins)]
        if fill is not None:
            cuts = (fill.array(2 * r, size) + 1 if isinstance(fill, Dice) else fill for r in rooms)
            rooms = [np.minimum(room, cut) for room, cut in zip(rooms, cuts, strict=True)]
        sharing = set(self.kinds) & _SHARING - set(side.alone)
        shares = np.isin(kinds, [self.kinds[name] for name in sharing])
        joins = shares & np.append(False, shares & ~closing)[:-1]
        bypass = kinds == self.kinds.get("bypass", EMPTY)
        groups = bypass & np.append(False, bypass)[:-1]
        places, word, lane, count, lanes, bins = [], -1, 0, 0, 0, 0
        for join, group, room, depth in zip(
            *(x.tolist() for x in (joins, groups, *rooms)), strict=True
        ):
            if group and count < bins:
                count += 1
            elif join and lane + 1 < lanes:
                lane, count, bins = lane + 1, 1, depth
            else:
                word, lane, count, lanes, bins = word + 1, 0, 1, room, depth
            places.append((word, lane))
        table = np.array(places, np.int64).reshape(-1, 2)
        return table[:, 0], table[:, 1]
