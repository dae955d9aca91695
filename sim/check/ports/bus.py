"""The input ports of a core side by side, and the levels that a word's fields give them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from renorm.host.errors import InputError
from renorm.sim.bench.cycles import pieces
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.expression import MAX_BITS, Value
from renorm.sim.check.ports.sides import Step, Wire
from renorm.sim.check.ports.taps import Tap
from renorm.sim.coders.words import Payloads

MAX_INPUT_BITS = 1 << 14
Fields: TypeAlias = Mapping[str, Value]
# The fields of each lane, and under None those that ports of the whole word see.
Word: TypeAlias = Mapping[int | None, Fields]


def side_by_side(widths: Mapping[str, int]) -> dict[str, range]:
    ends = accumulate(widths.values())
    return {name: range(end - widths[name], end) for name, end in zip(widths, ends, strict=True)}


class Bus:
    """Levels are whole numbers for one cycle, and rows of 32-bit pieces for many.

    `rest` has the constants, with every pulse, the reset and the output's ready inactive.
    """

    def __init__(
        self,
        description: Description,
        inputs: Mapping[str, int],
        wires: Sequence[Wire],
        field_bits: Mapping[str, int],
        idle: Word,
    ) -> None:
        if sum(inputs.values()) > MAX_INPUT_BITS:
            raise InputError(f"the core has more than {MAX_INPUT_BITS:,} input bits")
        self.places, self.wires, self.field_bits = side_by_side(inputs), wires, field_bits
        self.pieces = pieces(sum(inputs.values()))
        self._owners: dict[int, Tap] = {}
        self.rest = 0
        ready = [description.output.ready] if description.output.ready else []
        reset = description.reset.pulse if description.reset else ()
        fed = description.source.taps if description.source else ()
        for tap in (*filter(None, [description.clock]), *reset, *ready, *fed):
            self._claim(tap, 0)
        for tap in (tap for wire in wires for tap in wire.taps):
            self._claim(tap, None)
        for tap, value in description.constants.values():
            if tap.name in inputs:
                self._claim(tap, value)
        for tap in (tap for step in description.segment.steps for tap in step.pulse):
            if not self._owners.keys() & self._span(tap):
                self._claim(tap, 0)
        self.tied = [name for name, at in self.places.items() if not self._owners.keys() & at]

        self.ready = self.mask(ready)
        self.idle, open_bits = (whole(each[0]) for each in self.levels(idle, 1))
        # The bits whose level says that no word is offered.
        self.control = self.mask(tap for wire in wires for tap in wire.taps) & ~open_bits
        timely = {"valid", *description.input.without_valid, *["init"] * description.input.loads}
        late = [w for w in wires if not w.key.startswith("load.") and set(w.value.names) - timely]
        self.late = self.mask(t for w in late for t in w.taps) * description.input.latency
        self.bins = 0  # the bits that carry a bin's value, if noise may change them
        self.first = self.pulsed(self.idle, description.reset or Step())

    def _span(self, tap: Tap) -> range:
        place = self.places[tap.name]
        span = tap.span(len(place))
        return place[span.start : span.stop]

    def _claim(self, tap: Tap, value: int | None) -> None:
        span = self._span(tap)
        for bit in span:
            if (other := self._owners.setdefault(bit, tap)) is not tap:
                raise InputError(f"`{other.key}` and `{tap.key}` both drive {tap.name}")
        if value is not None and value >> len(span):
            raise InputError(f"`{tap.key}` is {value}, which does not fit {len(span)} bits")
        if value is not None:
            self.rest |= value << span.start ^ self.mask([tap]) * tap.inverted

    def bits(self, taps: Sequence[Tap]) -> list[int]:
        """The places of taps that are joined, lowest first."""
        return [bit for tap in reversed(taps) for bit in self._span(tap)]

    def mask(self, taps: Iterable[Tap]) -> int:
        return sum(1 << bit for bit in {bit for tap in taps for bit in self._span(tap)})

    def pulsed(self, levels: int, step: Step) -> int:
        high = self.mask(tap for tap in step.pulse if not tap.inverted)
        return levels & ~self.mask(step.pulse) | high

    def row(self, levels: int) -> Payloads:
        data = (levels & (1 << 32 * self.pieces) - 1).to_bytes(4 * self.pieces, "little")
        return np.frombuffer(data, "<u4")

    def levels(self, word: Word, size: int) -> tuple[Payloads, Payloads]:
        """Of `size` words, and which bits are left open."""
        levels = np.repeat(self.row(self.rest)[:, None], size, axis=1)
        open_bits = np.zeros_like(levels)
        for wire in self.wires:
            bits, unknown = wire.value.of_fields(word[wire.lane], self.field_bits)
            for piece, shift, length, offset, inverted in self._cuts(wire):
                mask = (1 << length) - 1
                part, unsure = (each >> min(offset, MAX_BITS) & mask for each in (bits, unknown))
                levels[piece] |= np.asarray((part ^ mask * inverted) << shift).astype(np.uint32)
                open_bits[piece] |= np.asarray(unsure << shift).astype(np.uint32)
        return levels.T, open_bits.T

    def _cuts(self, wire: Wire) -> Iterator[tuple[int, int, int, int, bool]]:
        """A wire in stretches that each lie within a piece, lowest first."""
        offset = 0
        for tap in reversed(wire.taps):
            span = self._span(tap)
            while span:
                piece, shift = divmod(span.start, 32)
                length = min(len(span), 32 - shift)
                yield piece, shift, length, offset, tap.inverted
                span, offset = span[length:], offset + length


def whole(row: Payloads) -> int:
    return int.from_bytes(row.astype("<u4").tobytes(), "little")
