"""Requests and coded bytes, woven into the one stream of words that `ClosedLoop` takes.

Coded words travel ahead of the requests that need them: at least `MARGIN` words, so that no decoder
waits for one that is stuck behind a request, and at most `LEAD`, so that the queue never blocks.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Mask, Ops, Params
from renorm.host.errors import InputError
from renorm.sim.bench.cycles import QUEUE_WORDS, Interface
from renorm.sim.coders.words import Payloads, Words, join_fields
from renorm.sim.corners.dice import Dice
from renorm.sim.decoding.cases import STARVED_CYCLES
from renorm.sim.decoding.replay import Numbers

MARGIN, LEAD = 24, QUEUE_WORDS // 2
DELAY_BITS = 4
LONGEST_DELAY = (1 << DELAY_BITS) - 1
_STRETCH = 64  # requests, and a quarter as many coded words, that are offered in the same manner

Fields = list[tuple[Numbers, int]]


class Asked(NamedTuple):
    """Operations with their right values, and how many bytes of its segment each has used."""

    ops: Ops
    used: Numbers


class Bytes(NamedTuple):
    """Coded data, and the offsets in it at which segments end."""

    data: bytes
    ends: Numbers


@dataclass(frozen=True)
class Manner:
    """`forks` is the chance that a request after a bin is forked.

    What is None is as fast as can be without stalls, and with them changes every so often.
    """

    stall: float = 0.0
    seed: int = 0
    forks: float | None = None
    starved: bool | None = None

    def __post_init__(self) -> None:
        if self.forks is not None and not 0 <= self.forks <= 1:
            raise InputError(f"the chance of a fork must be from 0 to 1, not {self.forks}")


def weave(
    params: Params,
    interface: Interface,
    asked: Iterable[Asked],
    coded: Iterable[Bytes],
    manner: Manner,
) -> Iterator[tuple[Ops, Words]]:
    """Each piece of operations with its words. One without a request counts for the next."""
    supply = _Supply(interface.coded_bytes, iter(coded), manner)
    requests = _Requests(params, interface.forks, manner)
    segment, early, empty = 0, MARGIN, np.empty((0, len(params.COLUMNS)), np.int32)
    for ops, used in asked:
        if not len(ops):
            continue
        closes = params.ends_segment(ops)
        reached = supply.reach(segment + np.cumsum(closes) - closes, used)
        segment += int(closes.sum())
        # One coded word rides on each request while there is room. Only what that leaves short
        # of the margin travels alone, and takes a cycle.
        index = np.arange(len(ops))
        riding = index + np.minimum.accumulate(np.minimum(reached + LEAD - index, early))
        early = int(riding[-1]) + 1
        sent = np.minimum(np.maximum(riding, reached + MARGIN), supply.known)
        counts = np.diff(sent, prepend=supply.sent)
        last_words = np.cumsum(np.maximum(counts, 1)) - 1
        has_coded = np.ones(last_words[-1] + 1, np.bool_)
        has_coded[last_words[counts == 0]] = False
        fields = [
            *_spread(requests.fields(ops), last_words, len(has_coded)),
            *_spread(supply.take(int(counts.sum())), np.flatnonzero(has_coded), len(has_coded)),
        ]
        yield ops, Words(join_fields(fields), np.repeat(index, np.maximum(counts, 1)))
    while count := supply.remaining():
        nothing = _spread(requests.fields(empty), np.arange(0), count)
        yield empty, Words(join_fields([*nothing, *supply.take(count)]), np.zeros(count, np.int64))


def request_words(params: Params, can_fork: bool, ops: Ops, manner: Manner) -> Payloads:
    """The requests alone, for a bench that has a stream for each input."""
    return join_fields(_Requests(params, can_fork, manner).fields(ops)[:-2])


def _spread(fields: Fields, at: Numbers, count: int) -> Fields:
    """`fields` in these of `count` words, and zeros in the others."""
    spread: Fields = []
    for values, bits in _merged(fields):
        spread.append((np.zeros(count, np.int64), bits))
        spread[-1][0][at] = values
    return spread


def _merged(fields: Fields) -> Fields:
    """The same bits in as few fields as `join_fields` takes."""
    merged: Fields = []
    for values, bits in fields:
        if merged and merged[-1][1] + bits <= 32:
            lower, shift = merged.pop()
            values, bits = lower | values.astype(np.int64) << shift, shift + bits
        merged.append((values, bits))
    return merged


def _stretches(dice: Dice, choices: list[float], count: int, length: int) -> Numbers:
    """`count` chances in 2^16, which stay the same for `length` in a row."""
    drawn = np.array(choices)[dice.array(len(choices), count // length + 1)]
    return np.repeat((drawn * (1 << 16)).astype(np.int64), length)[:count]


class _Requests:
    """The fields of each request. Those that the decoder must ignore are noise."""

    def __init__(self, params: Params, can_fork: bool, manner: Manner) -> None:
        self.params, self.can_fork, self.dice = params, can_fork, Dice(manner.seed, "requests")
        usual: list[float] = [0, 0.5, 1, 1] if manner.stall else [1]
        self.forks = usual if manner.forks is None else [manner.forks]
        self.bin_before = -1  # or the value of the operation before, if that was a bin

    def fields(self, ops: Ops) -> Fields:
        params, count = self.params, len(ops)
        asks = params.is_symbol(ops)
        fields = [(ops[:, 0].astype(np.int64), params.field_bits[0])]
        for k, name in enumerate(params.COLUMNS[1:], 1):
            bits = params.field_bits[k]
            is_used = np.ones(1 << params.field_bits[0], np.bool_)
            for op, filled in params.OPERATIONS.items():
                is_used[op] = name in filled
            told = is_used[ops[:, 0]] & ~(asks & (name == params.DECODED))
            fields.append((np.where(told, ops[:, k], self.dice.array(1 << bits, count)), bits))
        if self.can_fork:
            fields = self._forked(ops, asks, fields)
        return [*fields, (np.ones(count, np.int64), 1), (asks.astype(np.int64), 1)]

    def _forked(self, ops: Ops, asks: Mask, fields: Fields) -> Fields:
        (op, op_bits), (ctx, ctx_bits), *rest = fields
        dice, count = self.dice, len(ops)
        bins = np.append(self.bin_before, np.where(asks, ops[:, 2], -1))
        self.bin_before = int(bins[-1])
        init = next(each for each in self.params.OPERATIONS if each.name == "INIT")
        wanted = dice.array(1 << 16, count) < _stretches(dice, self.forks, count, _STRETCH)
        forked = wanted & (bins[:-1] >= 0) & (op != init)

        # The other alternative is most often a neighbour's request, which invites wrong forwarding.
        draw = dice.array(16, count)
        near, wild = np.arange(count) + (draw & 7) - 5, draw >= 13
        other_op = np.where(wild, dice.array(1 << op_bits, count), op.take(near, mode="clip"))
        other_ctx = np.where(wild, dice.array(1 << ctx_bits, count), ctx.take(near, mode="clip"))
        other_op[forked & (other_op == init)] = 0
        swap = forked & (bins[:-1] == 1)
        return [
            (np.where(swap, other_op, op), op_bits),
            (np.where(swap, other_ctx, ctx), ctx_bits),
            *rest,
            (forked.astype(np.int64), 1),
            (np.where(swap, op, other_op), op_bits),
            (np.where(swap, ctx, other_ctx), ctx_bits),
        ]


class _Supply:
    """Cuts coded data into words, and reads no further ahead than it must."""

    def __init__(self, size: int, pieces: Iterator[Bytes], manner: Manner) -> None:
        self.size, self.pieces, self.manner = size, pieces, manner
        self.dice = Dice(manner.seed, "coded words")
        self.sent = self.known = 0
        self.words = np.empty((0, 3), np.int64)  # data, count and last, from `sent` to `known`
        self.ended = 0  # segments
        self.starts = np.zeros(1, np.int64)  # the first word of the latest, and of the open one
        self.rest = b""  # of the open segment. It may be the last word, so a whole one stays too

    def reach(self, segments: Numbers, used: Numbers) -> Numbers:
        """The words that lie so many bytes into these segments. `LEAD` more are made known."""
        self.starts = self.starts[-max(self.ended + 1 - int(segments[0]), 1) :]
        while True:
            bounds = np.append(self.starts, self.known)
            at = segments - (self.ended + 1 - len(self.starts))
            if at[-1] < len(self.starts):
                wanted = self.starts[at[-1]] + used[-1] // self.size
                if self.known >= min(wanted, bounds[at[-1] + 1]) + LEAD:
                    break
            if not self._read():
                break
        start, end = bounds.take(at, mode="clip"), bounds.take(at + 1, mode="clip")
        reached: Numbers = np.minimum(start + used // self.size, end)
        return reached

    def remaining(self) -> int:
        while self.sent == self.known and self._read():
            pass
        return self.known - self.sent

    def take(self, count: int) -> Fields:
        words, self.words, self.sent = self.words[:count], self.words[count:], self.sent + count
        manner, dice = self.manner, self.dice
        usual: list[float] = [0, 0, 1] if manner.stall else [0]
        chances = usual if manner.starved is None else [float(manner.starved)]
        starved = _stretches(dice, chances, count, _STRETCH // 4) > 0
        # A gap goes on with the chance `stall` in each cycle.
        gaps = manner.stall ** np.arange(1, LONGEST_DELAY + 1) * (1 << 31)
        delay = np.searchsorted(-gaps, -dice.array(1 << 31, count))
        return [
            (words[:, 0], 8 * self.size),
            (words[:, 1], self.size.bit_length()),
            (words[:, 2], 1),
            (np.minimum(delay + STARVED_CYCLES * starved, LONGEST_DELAY), DELAY_BITS),
            (starved.astype(np.int64), 1),
            (np.ones(count, np.int64), 1),
        ]

    def _read(self) -> bool:
        if (piece := next(self.pieces, None)) is None:
            return False
        size, data = self.size, np.frombuffer(self.rest + piece.data, np.uint8)
        bounds = np.concatenate([[0], piece.ends + len(self.rest), [len(data)]])
        lengths = np.diff(bounds)
        # With stalls, half of the segments of whole words are ended by an empty one.
        spare = self.dice.array(2 if self.manner.stall else 1, len(lengths))
        counts = np.maximum((lengths + spare + size - 1) // size, 1)
        counts[-1] = max(lengths[-1] - 1, 0) // size
        self.rest = data[bounds[-2] + size * counts[-1] :].tobytes()

        firsts = np.cumsum(counts) - counts
        segment = np.repeat(np.arange(len(counts)), counts)
        offsets = bounds[segment] + size * (np.arange(len(segment)) - firsts[segment])
        words = np.zeros((len(segment), 3), np.int64)
        words[:, 1] = np.minimum(bounds[segment + 1] - offsets, size)
        words[firsts[1:] - 1, 2] = 1
        for lane in range(size):
            octets, is_used = self.dice.array(256, len(words)), lane < words[:, 1]
            octets[is_used] = data[offsets[is_used] + lane]
            words[:, 0] |= octets << 8 * lane

        self.words = np.concatenate([self.words, words])
        self.starts = np.append(self.starts, self.known + firsts[1:])
        self.ended += len(piece.ends)
        self.known += len(words)
        return True
