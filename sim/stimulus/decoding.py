"""The golden decoder on a stimulus, whose rows say what to ask for.

Only a segment that ends with a bin marks its own length. That of any other is found by coding what
was decoded: it is the length at which the golden encoder gives the very same bytes.
"""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from renorm.golden import bulk
from renorm.golden.coders.base import Decoder, Encoder, Ops, Params, as_ops
from renorm.host.errors import InputError, OperationError, check_range
from renorm.host.output import PathLike
from renorm.sim.stimulus import Stimulus

# The bytes of the next segment can turn the last symbols into others, which are longer or shorter.
_NEAR, _FAR = range(-3, 3), range(-64, 9)
_READINGS, _DOUBT = 6, 2
_MOST_BYTES = 4  # that an operation can use

log = logging.getLogger(__name__)


def open_coded(path: PathLike) -> BinaryIO:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} must be a regular file")
    try:
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def decode_segment(params: Params, decoder: Decoder, ops: Ops) -> Ops:
    """`ops` of one segment, decoded. A closing operation that is no bin is only copied."""
    size = len(ops) - int((params.ends_segment(ops[-1:]) & ~params.is_symbol(ops[-1:])).sum())
    return np.concatenate([decoder.run(ops[:size]) if size else ops[:0], ops[size:]])


class Decoding:
    """It holds `data`, and one segment's operations. After a pass, `lengths` has each segment's."""

    def __init__(
        self,
        params: Params,
        stimulus: Stimulus,
        data: bytes,
        name: str = "the data",
        lengths: Sequence[int] | None = None,
    ) -> None:
        params.golden_decoder(b"")  # refuses a coder that has none
        self.params, self.stimulus, self.data, self.name = params, stimulus, data, name
        self.lengths = None if lengths is None else list(lengths)
        for length in self.lengths or ():
            check_range("a segment's length", length, 0, len(data))
        if sum(self.lengths or ()) > len(data):
            total = f"{sum(self.lengths or ()):,}"
            raise InputError(f"the lengths add up to {total}, but {name} has {len(data):,} bytes")
        self._marked = lengths is None and bool(params.is_symbol(as_ops([params.CLOSE]))[0])
        self._passes = 0

    def pieces(self) -> Iterator[Ops]:
        """The stimulus with the decoded values."""
        bulk.expect(self.stimulus.size)
        self._passes += 1
        done, lengths = 0, list[int]()
        try:
            for ops in (self._in_a_row if self._marked else self._by_segments)(lengths):
                yield ops
                done += len(ops)
        except OperationError as error:
            raise InputError(f"{self.stimulus.where(done + error.index)}: {error.reason}") from None
        if len(self.lengths or ()) > len(lengths):
            raise InputError(f"there are more lengths than the {len(lengths)} segment(s)")
        self.lengths = lengths
        if (spare := len(self.data) - sum(lengths)) and self._passes == 1:
            log.warning("%s: %s byte(s) follow the last whole segment", self.name, f"{spare:,}")

    def _in_a_row(self, lengths: list[int]) -> Iterator[Ops]:
        decoder, encoder, start = self.params.golden_decoder(self.data), self.params.encoder(), 0
        for piece in filter(len, self.stimulus.chunks()):
            ops = decoder.run(as_ops(piece, self.params))
            ends = encoder.run(ops).ends
            lengths += np.diff(ends, prepend=start).tolist()
            start = ends[-1] if len(ends) else start
            yield ops

    def _by_segments(self, lengths: list[int]) -> Iterator[Ops]:
        params, start = self.params, 0
        known, decoder = self.lengths, params.golden_decoder(b"")
        if known is None and (known := self._evident_lengths()) is None:
            known = self._searched_lengths()
        for ops in self._segments():
            if not params.ends_segment(ops[-1:])[0]:  # what follows the last one codes nothing
                decoder.start(b"")
                yield decoder.run(ops)
                continue
            if len(lengths) == len(known):
                raise InputError(f"{self.stimulus.name} has more segments than the lengths given")
            length = known[len(lengths)]
            decoder.start(self.data[start : start + length])
            decoded = decode_segment(params, decoder, ops)
            moved = np.flatnonzero(params.ends_segment(decoded) != params.ends_segment(ops))
            if len(moved):
                raise OperationError(int(moved[0]), "the data's segment ends elsewhere")
            lengths.append(length)
            start += length
            yield decoded

    def _segments(self) -> Iterator[Ops]:
        held: list[Ops] = []
        for piece in self.stimulus.closed(self.params, notice=False):
            *closed, rest = np.split(piece, np.flatnonzero(self.params.ends_segment(piece)) + 1)
            for ops in closed:
                yield np.concatenate([*held, ops])
                held = []
            held.append(rest)
        if sum(map(len, held)):
            yield np.concatenate(held)

    def _evident_lengths(self) -> list[int] | None:
        """A lone segment has all the data. Or the stimulus's own values may code to the data."""
        closed = (ops for ops in self._segments() if self.params.ends_segment(ops[-1:])[0])
        if len(list(islice(closed, 2))) < 2:
            return [len(self.data)]
        start, ends = 0, [0]
        with suppress(InputError):
            for _, coded in self.stimulus.encoded(self.params, notice=False):
                if not self.data.startswith(coded.data, start):
                    return None
                start += len(coded.data)
                ends += coded.ends.tolist()
            return list(np.diff(ends).tolist())
        return None

    def _searched_lengths(self) -> list[int]:
        """A wrong length can fit by chance, so a few readings are followed until one is left."""
        params, done = self.params, 0
        readings = [_Reading(params.golden_decoder(b""), params.encoder())]
        for number, ops in enumerate(self._segments()):
            if not params.ends_segment(ops[-1:])[0]:
                break
            found: list[_Reading] = []
            for reading in readings:
                near = list(self._extended(reading, ops, _NEAR))
                found += near if near or found else self._extended(reading, ops, _FAR)
            if not found:
                self._refuse(readings[0], ops, done)
                raise self._no_length(f"segment {number}, from byte {readings[0].start:,},")
            found.sort(key=lambda reading: reading.doubt)
            readings = [each for each in found[:_READINGS] if each.doubt <= found[0].doubt + _DOUBT]
            done += len(ops)
        for reading in readings:
            if reading.start == len(self.data):
                return reading.lengths()
        raise self._no_length("the last segment")

    def _extended(self, reading: "_Reading", ops: Ops, offsets: range) -> Iterator["_Reading"]:
        """The ways in which one more segment can be what the golden encoder made of something."""
        data = self.data[reading.start : reading.start + _MOST_BYTES * (len(ops) + 16)]

        def recoded(ops: Ops, length: int) -> tuple[Decoder, Encoder, bytes]:
            decoder, encoder = deepcopy((reading.decoder, reading.encoder))
            decoder.start(data[:length])
            return decoder, encoder, encoder.run(decode_segment(self.params, decoder, ops)).data

        try:
            guess = len(recoded(ops, len(data))[2])
        except OperationError as error:
            guess = len(recoded(np.concatenate([ops[: error.index], ops[-1:]]), len(data))[2])
        for length in (guess + offset for offset in offsets if 0 <= guess + offset <= len(data)):
            with suppress(OperationError):
                decoder, encoder, coded = recoded(ops, length)
                if coded == data[:length]:
                    doubt, ends = reading.doubt + (length != guess), (reading.ends, reading.start)
                    yield _Reading(decoder, encoder, reading.start + length, doubt, ends)

    def _refuse(self, reading: "_Reading", ops: Ops, done: int) -> None:
        """An illegal row, or data that is plainly cut or corrupt, is the better explanation."""
        reading.decoder.start(self.data[reading.start :])
        try:
            decode_segment(self.params, reading.decoder, ops)
        except OperationError as error:
            raise OperationError(done + error.index, error.reason) from None

    def _no_length(self, segment: str) -> InputError:
        return InputError(
            f"{self.name}: {segment} does not end as `{' '.join(self.params.flags())}` ends one, "
            "so the lengths are unknown: the data is corrupt or has more segments than the input, "
            "or it needs another --termination, or --lengths"
        )


class _Reading(NamedTuple):
    """The state after some segments. `ends` links back through where each of them began."""

    decoder: Decoder
    encoder: Encoder
    start: int = 0
    doubt: int = 0  # the segments whose length was not the first guess
    ends: Any = None

    def lengths(self) -> list[int]:
        bounds, link = [self.start], self.ends
        while link:
            link, start = link
            bounds.append(start)
        return list(np.diff(bounds[::-1]).tolist())
