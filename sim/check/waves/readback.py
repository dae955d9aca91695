"""The operations in the levels of a core's input ports: the reverse of `Inputs`.

The description gives levels from fields, and may compute them. So each kind of word is probed
for where the bits of its fields go, and what is read there must give the same levels again.
"""

from collections.abc import Iterator
from copy import copy
from itertools import product
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Mask, Ops, as_ops
from renorm.host.errors import OperationError
from renorm.sim.check.ports.expression import Value
from renorm.sim.check.ports.inputs import EMPTY, Inputs
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.check.ports.words import unpack
from renorm.sim.check.waves.levels import UNKNOWN, Levels
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Payloads


class _Shape(NamedTuple):
    kind: int
    known: dict[str, int]  # the fields that decide where the others lie


def _bits(rows: Payloads, size: int) -> Levels:
    octets = np.ascontiguousarray(rows, "<u4").view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little")[:, :size]


def is_offered(inputs: Inputs, levels: Levels) -> Levels:
    """For each cycle's levels of the bus: 1 if they hold a word, else 0 or UNKNOWN."""
    bus, side = inputs.bus, inputs.side
    keys = {"input.valid", "load.valid", *(f"input.{name}" for name in side.without_valid)}
    strobes = [tap for wire in bus.wires if wire.key in keys for tap in wire.taps]
    telling = bus.mask(strobes) if "valid" in side.uses("input.valid") else bus.control
    at = np.flatnonzero(_bits(bus.row(telling)[None], levels.shape[1])[0])
    idle, seen = _bits(bus.row(bus.idle)[None], levels.shape[1])[:, at], levels[:, at]
    differs = (seen == 1 - idle).any(axis=1)
    return np.where(differs, 1, UNKNOWN * (seen == UNKNOWN).any(axis=1)).astype(np.uint8)


def recover(inputs: Inputs, levels: Levels) -> tuple[Ops, Numbers]:
    """The operations in words that were taken, and the last of each word. The inits of fixed
    states are left out. A word that cannot be read raises `OperationError` with its index.
    """
    if "word" in inputs.uses:
        taps = [tap for wire in inputs.side.wires if wire.key == "input.word" for tap in wire.taps]
        places = inputs.bus.places
        parts = [t.select(levels[:, places[t.name].start : places[t.name].stop]) for t in taps]
        return unpack(inputs.params, np.hstack(parts[::-1]))
    lanes = [Lane(inputs, lane, levels) for lane in range(inputs.side.lanes)]
    filled = lanes[0].fields["filled"] if "filled" in inputs.uses else len(lanes)
    rows, present = [], []
    for index, lane in enumerate(lanes):
        wanted = np.broadcast_to(index < filled, len(levels))
        for word in np.flatnonzero(wanted & ~lane.read)[:1].tolist():
            raise OperationError(word, lane.complaint(word))
        for ops, used in lane.operations():
            rows.append(ops)
            present.append(used & wanted)
    rows.append(np.broadcast_to(inputs.params.CLOSE, rows[0].shape))
    present.append(np.any([lane.fields["last"] for lane in lanes], axis=0))
    kept = np.column_stack(present)
    return as_ops(np.stack(rows, axis=1)[kept]), np.cumsum(kept.sum(axis=1)) - 1


class Lane:
    """What one lane of each word holds. The ports of the whole word are read with the first."""

    def __init__(self, inputs: Inputs, lane: int, levels: Levels) -> None:
        self.inputs, self.lane, self.levels = inputs, lane, levels
        self.bus = copy(inputs.bus)
        self.bus.wires = [wire for wire in inputs.bus.wires if (wire.lane or 0) == lane]
        self._own = self._mask(self.bus.mask(t for wire in self.bus.wires for t in wire.taps))
        self.kinds, self.read = np.full(len(levels), EMPTY), np.zeros(len(levels), bool)
        self.fields = {name: np.zeros(len(levels), np.int64) for name in (*inputs.users, "last")}
        for shape in self._shapes():
            at = np.flatnonzero(~self.read)
            fields, wrong = self._fit(shape, levels[at])
            fits = ~wrong.any(axis=1)
            self.kinds[at[fits]], self.read[at[fits]] = shape.kind, True
            for name, values in fields.items():
                self.fields[name][at[fits]] = values[fits]

    def _mask(self, bits: int) -> Mask:
        return _bits(self.bus.row(bits)[None], self.levels.shape[1])[0] == 1

    def _shapes(self) -> Iterator[_Shape]:
        inputs, side = self.inputs, self.inputs.side
        fills = range(1, side.lanes + 1) if "filled" in inputs.uses and not self.lane else [1]
        for name, kind in inputs.sent.items():
            counts = range(1, side.bypass_bins + 1) if name == "bypass" else [1]
            for count, filled in product(counts, fills):
                known = {"count": count} if kind in inputs.users.get("count", ()) else {}
                yield _Shape(kind, known | {"filled": filled})
        if side.lanes > 1:
            yield _Shape(EMPTY, {})

    def _levels(self, shape: _Shape, fields: dict[str, Numbers], size: int) -> tuple[Levels, Mask]:
        word = {at: dict(each) for at, each in self.inputs.shape(shape.kind, self.lane).items()}
        values = {name: Value(each) for name, each in (shape.known | fields).items()}
        for at in (self.lane, *([] if self.lane else [None])):
            word[at] |= values
        if not self.lane and shape.kind == EMPTY:
            word[None]["valid"] = Value(0, 1)
        levels, open_bits = (_bits(x, self.levels.shape[1]) for x in self.bus.levels(word, size))
        return levels, self._own & (open_bits == 0)

    def _fit(self, shape: _Shape, seen: Levels) -> tuple[dict[str, Numbers], Mask]:
        """The fields, if these words have the shape, and the bits that then are at odds."""
        inputs = self.inputs
        used = {name for name, kinds in inputs.users.items() if shape.kind in kinds}
        used |= {"last"} if shape.kind in inputs.asking else set()
        names = sorted((used & inputs.uses) - {"op", *shape.known})
        widths = inputs.field_bits | {"bins": shape.known.get("count", 1)}
        probes = [(name, bit) for name in names for bit in range(widths[name])]
        ones = {n: np.array([0, *((n == name) << bit for name, bit in probes)]) for n in names}
        levels, cares = self._levels(shape, ones, len(probes) + 1)
        flips = (levels[1:] != levels[0]) & cares[0]
        alone = flips & (flips.sum(axis=0) == 1)
        fields = {name: np.zeros(len(seen), np.int64) for name in names}
        for (name, bit), places in zip(probes, alone, strict=True):
            for place in np.flatnonzero(places)[:1]:
                fields[name] |= (seen[:, place] == 1 - levels[0, place]).astype(np.int64) << bit
        again, cares = self._levels(shape, fields, len(seen))
        known = {name: np.full(len(seen), value) for name, value in shape.known.items()}
        return fields | known, (again != seen) & cares

    def complaint(self, word: int) -> str:
        """Why a word has none of the shapes, in terms of the nearest."""
        seen, bus = self.levels[word : word + 1], self.bus
        control = self._mask(bus.control)
        misfits = (self._fit(shape, seen)[1][0] for shape in self._shapes())
        wrong = min(misfits, key=lambda bits: ((bits & control).sum(), bits.sum()))
        key = next(wire.key for wire in bus.wires if wrong[self._mask(bus.mask(wire.taps))].any())
        if (seen[0][wrong] == UNKNOWN).any():
            return f"`{key}` is X or Z"
        return f"`{key}` has a value that no operation gives it, beside the other ports'"

    def operations(self) -> Iterator[tuple[Numbers, Mask]]:
        """The operations that the lane can stand for, in order, each with the words that do."""
        inputs, fields, kinds = self.inputs, self.fields, self.kinds
        if not inputs.has_contexts:
            ops = np.column_stack([kinds, *(fields[name] for name in inputs.params.COLUMNS[1:])])
            yield coder_of(inputs.params).completed(ops, inputs.side.lacks), kinds != EMPTY
            return
        form, given = inputs.form, {name.removeprefix("init_") for name in inputs.uses}
        parts = {name: fields[name] + fields[f"init_{name}"] for name in form.FIELDS}
        state = np.column_stack(form.init_columns(parts, given))
        ctx, init = fields["ctx"] + fields["init_ctx"], inputs.kinds["init"]
        if inputs.side.loads and "init_ctx" not in inputs.uses:
            ctx += (kinds == init) * ((np.cumsum(kinds == init) - 1) % inputs.params.contexts)  # type: ignore[attr-defined]
        if inputs.bench_keeps_contexts:
            yield np.column_stack([0 * kinds + init, ctx, state]), kinds == inputs.kinds["bin"]
        bins = fields["bins"] | fields["value"]
        if not inputs.uses & {"value", "bins"}:
            rows = np.column_stack([kinds, ctx, state])
            bins = fields["lps"] ^ inputs.params.states_of(rows) & (kinds == inputs.kinds["bin"])  # type: ignore[attr-defined]
        for index in range(inputs.side.bypass_bins):
            after = np.maximum(fields["count"], 1) - 1 - index
            rest = state * (kinds == init)[:, None]
            rest[:, 0] += (bins >> np.maximum(after, 0) & 1) * (kinds != init)
            yield np.column_stack([kinds, ctx, rest]), (kinds != EMPTY) & (after >= 0)
