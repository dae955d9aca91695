"""Coded data as the entries that the adapter shows a decoder, each until the core moves on.

Handshakes, requests and windows differ only in what an entry shows: a word, or the bits from some
place on. The adapter reads the entries from a file, one a line, in hexadecimal.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from renorm.host.errors import InputError
from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.check.rig.playlist import LONG_STALL_CYCLES, Pace
from renorm.sim.check.waves.levels import Levels
from renorm.sim.coders.words import Payloads, join_fields
from renorm.sim.corners.dice import Dice
from renorm.sim.decoding.cases import STARVED_CYCLES, Piece
from renorm.sim.stimulus import CHUNK

FEED_FILE = "renorm_feed.hex"
# What an entry has above the bits that it raises in the ports.
ENTRY_FIELDS = {
    "wait": 9,  # cycles before it is there
    "still": 1,  # they start again whenever a request or an answer moves
    "noisy": 1,  # until then its data is shown inverted
    "stays": 1,  # for ever, or until the feed is rewound to the entry after it
    "absent": 1,  # it is never there
}
MAX_DATA_BITS = 512
_STRETCH = 12  # words that are late in the same way
_DROUGHT_EVERY = 100  # words, on average
_DROUGHT_WORDS = 512  # at the start of a run


class Feed:
    """`widths` has the bits of each key of the description."""

    def __init__(self, requests: Requests, widths: Mapping[str, int]) -> None:
        self.requests, self.source = requests, requests.source
        self.bits = {key: widths[f"bytes.{key}"] for key in self.source.ports}
        self.width = width = self.bits["data"]
        self.is_window = self.source.style == "used"
        self.stride = 1 if self.is_window else width
        if max(self.bits.values()) > MAX_DATA_BITS:
            raise InputError(f"a port of [bytes] has more than {MAX_DATA_BITS} bits")
        if width % 8 and (self.stride > 1 or self.bits.keys() & {"count", "keep"}):
            raise InputError(f"`bytes.data` has {width} bits, not whole bytes: take a slice of it")
        if width % 8 and self.is_window and self.source.order == "little":
            raise InputError('`bytes.order = "little"` needs a window of whole bytes')
        if self.bits.get("keep", width // 8) != width // 8:
            raise InputError(f"`bytes.keep` must have a bit for each of the {width // 8} bytes")
        if "first" in self.bits and not requests.restarts:
            raise InputError("`bytes.first` needs a step in `segment.start` that takes it")
        if self.bits.get("first", 0) % 8 and self.stride > 1:
            raise InputError("`bytes.first` must have whole bytes, unless the rest is a window")

    def text(self, piece: Piece, pace: Pace, segments: int | None = None) -> str:
        """Of the first so many `segments`, if the feed is rewound for each."""
        bounds = pairwise([0, *piece.ends.tolist()])
        parts = [piece.data[start:end] + self.source.trailer for start, end in bounds]
        shown = list(self._chapters(parts[:segments] if self.requests.restarts else parts, pace))
        ports = {key: np.concatenate([each[key] for each in shown]) for key in shown[0]}
        control = {key: ports.pop(key) for key in ("stays", "absent")}
        control |= self._lateness(len(control["stays"]), pace)
        above = join_fields([(control[name], bits) for name, bits in ENTRY_FIELDS.items()])
        spans = (slice(start, start + CHUNK) for start in range(0, len(above), CHUNK))
        return "".join(self._lines(ports, above, span) for span in spans)

    def _lines(self, ports: Mapping[str, Levels], above: Payloads, span: slice) -> str:
        bus, control = self.requests.bus, above[span].astype("<u2").view("u1")
        levels = np.zeros((len(control), 32 * bus.pieces), np.uint8)
        for key, bits in ports.items():
            levels[:, bus.bits(self.source.ports[key])] = bits[span]
        rows = np.hstack([np.packbits(levels, axis=1, bitorder="little"), control])[:, ::-1]
        return rows.tobytes().hex("\n", rows.shape[1]) + "\n"

    def _chapters(self, parts: list[bytes], pace: Pace) -> Iterator[dict[str, Levels]]:
        """A chapter ends in an entry that stays: padding, or nothing if `last` has come."""
        restarts, is_marked = self.requests.restarts, bool(self.bits.keys() & {"last", "length"})
        parts = (parts if restarts or is_marked else [b"".join(parts)]) or [b""]
        for number, data in enumerate(parts, 1):
            yield self._entries(data, restarts or number == len(parts), pace)

    def _entries(self, data: bytes, is_final: bool, pace: Pace) -> dict[str, Levels]:
        """The levels of each port, lowest bit first."""
        width, ahead = self.width, self.bits.get("first", 0)
        words = max(-(-(8 * len(data) - ahead) // self.stride), int("last" in self.bits))
        filler = bytes([self.requests.replay.padding]) * ((ahead + 2 * width) // 8 + 2)
        stream = np.unpackbits(np.frombuffer(data + filler, np.uint8))
        number = np.arange(words + is_final)
        shown = sliding_window_view(stream, width)[ahead + self.stride * number]
        ports = {"stays": number == words, "last": (number == words - 1)[:, None]}
        ports["absent"] = ports["stays"] & (self.bits.keys() >= {"last", "valid"})
        if width % 8 == 0:
            shown, size = shown.reshape(len(number), width // 8, 8), width // 8
            counts = np.where(number == words - 1, len(data) - ahead // 8 - size * number, size)
            keep = np.arange(size) < counts[:, None]
            if self.bits.keys() & {"count", "keep"}:
                # In the unused bytes, the opposite of the padding does most harm.
                shown = shown ^ (~keep[..., None] & bool(pace.stall and pace.noise))
                ports["count"] = self._number("count", np.maximum(counts, 0))
                if self.source.order == "big-right":
                    at = (np.arange(size) + counts[:, None]) % size
                    shown = np.take_along_axis(shown, at[..., None], axis=1)
            ports["keep"] = keep[:, ::-1] if self.source.order == "big" else keep
            shown = shown[:, ::-1] if self.source.order == "little" else shown
        ports["data"] = shown.reshape(len(number), width)[:, ::-1]
        ports["first"] = np.tile(stream[:ahead][::-1], (len(number), 1))
        ports["length"] = self._number("length", np.full(len(number), len(data)))
        return {key: ports[key] for key in ports if key in ("stays", "absent", *self.bits)}

    def _number(self, key: str, values: Numbers) -> Levels:
        bits = self.bits.get(key, 62)
        if (most := int(values.max(initial=0))) >> bits:
            raise InputError(f"`bytes.{key}` has {bits} bits, too few for {most:,} bytes")
        return (values[:, None] >> np.minimum(np.arange(bits), 63) & 1).astype(np.uint8)

    def _lateness(self, size: int, pace: Pace) -> dict[str, Numbers]:
        """Gaps never empty a buffer, so under stalls some stretches of the data starve the core."""
        wait, still = np.zeros(size, np.int64), np.zeros(size, np.int64)
        if self.requests.can_starve and pace.starved:
            wait, still = wait + STARVED_CYCLES, still + 1
        elif self.requests.can_starve and pace.stall and pace.late_bytes:
            dice, word = Dice(pace.seed, "bytes"), np.arange(size) // (8 if self.stride == 1 else 1)
            way = dice.array(3, size)[(word + dice.below(_STRETCH)) // _STRETCH % size]
            wait, still = dice.array(STARVED_CYCLES, size) * (way > 0) // (3 - way), way // 2
            early = min(size, _DROUGHT_WORDS) * pace.long_stalls
            droughts = dice.array(_DROUGHT_EVERY * LONG_STALL_CYCLES, early)
            wait[:early] += droughts * (droughts < LONG_STALL_CYCLES) * (1 - still[:early])
        noisy = bool(pace.stall and pace.noise and self.requests.side.noise)
        return {"wait": wait, "still": still, "noisy": np.full(size, noisy)}
