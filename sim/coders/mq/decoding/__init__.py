"""Decoding the MQ-coder, whose standards leave the encoder a choice of endings."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from renorm.golden.coders.mq import MqDecoder, MqEncoder, MqOp, MqParams, MqTermination
from renorm.host.errors import OperationError
from renorm.sim.coders.mq.endings import JBIG2_MARKER
from renorm.sim.decoding.replay import Closed, Form, Replay

BYTE_INS = ("plain", "0xFF", "stuffed", "carry", "0x8F", "marker 0x90", "higher marker", "end")
_READS = {
    "0xFF": ("0xFF",),
    "a stuffed byte": ("stuffed", "carry", "0x8F"),
    "a stuffed byte that holds a carry": ("carry", "0x8F"),
    "0x8F after 0xFF": ("0x8F",),
    "a marker": ("marker 0x90", "higher marker"),
    "the marker 0xFF 0x90": ("marker 0x90",),
    "ones, past the end of the data": ("end",),
}
# What may lie behind a marker. None of it may reach the decoder's register.
_BEHIND = bytes.fromhex("00000aff00127f0080")


def _recoded(encoder: MqEncoder, segment: Closed) -> bytes:
    encoder.contexts.states[:] = segment.states
    return encoder.run(segment.ops).data


def _terminated(termination: MqTermination, params: MqParams, segment: Closed) -> bytes:
    return _recoded(MqEncoder(replace(params, termination=termination)), segment)


class _AtEdge(MqEncoder):
    """Ends with all of C, at the bottom of the interval or at its top."""

    def __init__(self, params: MqParams, top: bool) -> None:
        super().__init__(params)
        self.top = top

    def flush(self) -> None:
        self.low += self.top * (self.width - 1)
        # A byte-out leaves at most 20 bits in C.
        shifted = 0
        while shifted < 20:
            shifted += self.countdown
            self._shift_low(self.countdown)
        if self.held != 0xFF:
            self.output.write(self.held, 8)
        self.output.end_segment()


def _at_edge(top: bool, params: MqParams, segment: Closed) -> bytes:
    return _recoded(_AtEdge(params, top), segment)


def _decodes(params: MqParams, segment: Closed, data: bytes) -> bool:
    decoder = MqDecoder(params, data)
    decoder.contexts.states[:] = segment.states
    try:
        return bool((decoder.run(segment.ops[:-1]) == segment.ops[:-1]).all())
    except OperationError:
        return False


def _shortest(params: MqParams, segment: Closed) -> bytes:
    data = segment.data.removesuffix(JBIG2_MARKER)
    while data and _decodes(params, segment, shorter := data[:-1].removesuffix(b"\xff")):
        data = shorter
    return data


def _shortest_then(description: str, tail: bytes) -> Form:
    return Form(description, lambda *given: _shortest(*given) + tail, trailing=True)


class MqReplay(Replay):
    TRACED = (*Replay.TRACED, "first in", "second in")  # as indices of `BYTE_INS`, or -1
    ENDINGS = {  # noqa: RUF012
        "jpeg2000": Form("SETBITS, and no marker.", partial(_terminated, MqTermination.JPEG2000)),
        "predictable": Form(
            "Predictable termination.", partial(_terminated, MqTermination.PREDICTABLE)
        ),
        "shortest": Form("Every byte is dropped that the decoder's ones can stand for.", _shortest),
        "lowest": Form("All of C, at the bottom of the interval.", partial(_at_edge, False), True),
        "highest": Form("All of C, at the top of the interval.", partial(_at_edge, True), True),
        "jbig2": Form(
            "SETBITS, then the marker 0xFF 0xAC.", partial(_terminated, MqTermination.JBIG2), True
        ),
        "stuffed-ones": _shortest_then(
            "The shortest, then pairs of 0xFF 0x7F, which read as ones.",
            b"\xff\x7f" * 3 + JBIG2_MARKER,
        ),
        "marker-90": _shortest_then(
            "The shortest, then the lowest marker and other data.", b"\xff\x90" + _BEHIND
        ),
        "marker-ff": _shortest_then(
            "The shortest, then 0xFF 0xFF and other data.", b"\xff\xff" + _BEHIND
        ),
    }
    padding = 0xFF

    def __init__(self, params: Any) -> None:
        super().__init__(params)
        self.decoder = _Counting(params, b"")

    @property
    def is_delimited(self) -> bool:
        return self.params.termination is MqTermination.JBIG2

    def start(self, data: bytes) -> None:
        self.decoder.start(data)

    def step(self, *row: int) -> Sequence[int]:
        decoder = self.decoder
        width, offset = decoder.width, decoder.offset >> 16
        decoder.kinds = []
        value = 0 if row[0] == MqOp.FLUSH else decoder.step(*row)
        return value, width, offset, decoder.bits, decoder.seen, *[*decoder.kinds, -1, -1][:2]

    def length(self, data: bytes, traced: Sequence[int]) -> int:
        marker = re.search(rb"\xff[\x90-\xff]", data)
        return marker.end() if marker else len(data)

    def states(self, encoder: Any) -> bytes:
        return bytes(encoder.contexts.states)


class _Counting(MqDecoder):
    """Counts the bits that have entered Chigh, and the bytes that BYTEIN has looked at."""

    def start(self, data: bytes) -> None:
        self.bits = 8
        self.kinds: list[int] = []
        super().start(data)

    def _shift_offset(self, shift: int) -> None:
        self.bits += shift
        super()._shift_offset(shift)

    def _byte_in(self) -> None:
        self.seen = self.position + 2
        byte = self._byte(self.position + 1)
        if self.seen > len(self.data):
            self.kinds.append(len(BYTE_INS) - 1)
        elif self.data[self.position] == 0xFF:
            self.kinds.append(2 + bisect_right((0x80, 0x8F, 0x90, 0x91), byte))
        else:
            self.kinds.append(int(byte == 0xFF))
        super()._byte_in()


def events(facts: Any) -> Iterator[tuple[Any, ...]]:
    first, second = (facts.fed.trace[name] for name in ("first in", "second in"))
    # What INITDEC reads is put down to the segment's end, as a segment may have nothing else.
    starts, first = [segment.data[:2] for segment in facts.fed.segments()], first.copy()
    is_stuffed = [b"\xff" < start <= b"\xff\x8f" for start in starts]
    first[facts.closes] = np.where(is_stuffed, BYTE_INS.index("stuffed"), -1)
    for phrase, names in _READS.items():
        kinds = [BYTE_INS.index(name) for name in names]
        yield f"a byte-in of {phrase}", np.isin(first, kinds) | np.isin(second, kinds)
    yield "a double byte-in", second >= 0
    opening = np.zeros(len(first), bool)
    opening[facts.closes] = [b"\xff" in start for start in starts]
    yield "0xFF among the first two bytes of a segment", opening


REPLAY = MqReplay
