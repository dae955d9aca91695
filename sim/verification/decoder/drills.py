"""Drills: what a decoder promises beyond the right values for legal input.

The golden decoder says what must come of each fault: other values, or an error.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import cycle, islice, product
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.host.errors import InputError, OperationError
from renorm.host.output import PathLike
from renorm.sim.bench.cycles import QUEUE_WORDS, Interface
from renorm.sim.bench.drive import Bench, Drive
from renorm.sim.bench.waveform import write_waveform
from renorm.sim.coders.words import Words
from renorm.sim.corners import random_ops
from renorm.sim.corners.dice import Dice
from renorm.sim.verification.decoder.loop import LEAD, Asked, Bytes, Manner, weave
from renorm.sim.verification.decoder.scenes import Act, Refusal, Scene, play_scene
from renorm.sim.verification.result import Result
from renorm.sim.verification.scoreboard import FREE

SCENES = {"verilator": 24, "icarus": 6, "amaranth": 1}  # in each drill
_STALLS = (0.0, 0.3, 0.0, 0.7)
_OPERATIONS, _SEGMENT = 160, 16
_LONGEST = 2000  # operations of a segment that has missed its end
_TAIL = 40  # requests after a refusal
_ATTEMPTS = 20  # for each scene


class _Unsuitable(Exception):
    """The dice have given a stream that makes no such scene."""


class _Script(NamedTuple):
    """What the golden decoder makes of some segments. It stops at the operation that it refuses."""

    ops: Ops
    segments: list[bytes]
    reason: str | None


class _Writer:
    def __init__(self, params: Params, interface: Interface, dice: Dice) -> None:
        self.params, self.interface, self.dice = params, interface, dice
        self.column = params.COLUMNS.index(params.DECODED)
        self.manner = Manner()

    def stream(self) -> list[Ops]:
        """Some short segments."""
        ops = random_ops(self.params, _OPERATIONS, self.dice.below(1 << 31), segment=_SEGMENT)
        segments = np.split(ops, np.flatnonzero(self.params.ends_segment(ops))[:-1] + 1)
        if len(segments) < 4:
            raise _Unsuitable
        return segments

    def follow(self, segments: Sequence[Ops], damage: Callable[[int, bytes], bytes]) -> _Script:
        """Each segment is coded in the state that the decoder is in, whatever came before."""
        params, rows, coded = self.params, list[Any](), list[bytes]()
        decoder = params.golden_decoder(b"")
        for number, ops in enumerate(segments):
            coded.append(damage(number, self._coded(as_ops(rows, params), ops)))
            decoder.start(coded[-1])
            # Where a bin ends the segment, damage can move the end.
            for op in islice(cycle(ops[:, None]), _LONGEST):
                try:
                    plain = params.ends_segment(op)[0] and not params.is_symbol(op)[0]
                    decoded = op if plain else decoder.run(op)
                except OperationError as error:
                    return _Script(as_ops([*rows, op[0]]), coded, error.reason)
                rows.append(decoded[0])
                if params.ends_segment(decoded)[0]:
                    break
            else:
                raise _Unsuitable
        return _Script(as_ops(rows), coded, None)

    def _coded(self, before: Ops, ops: Ops) -> bytes:
        """Without the operations that cannot be coded."""
        encoder = self.params.encoder()
        encoder.run(before)
        for row in ops.tolist():
            with suppress(InputError):
                encoder.step(*row)
        return encoder.output.take()[0]

    def act(self, ops: Ops, segments: Sequence[bytes], tail: bytes = b"") -> Act:
        if max(map(len, segments)) > (QUEUE_WORDS - LEAD - 1) * self.interface.coded_bytes:
            raise _Unsuitable
        segments = [*segments, tail] if tail else segments
        coded = Bytes(b"".join(segments), np.cumsum(list(map(len, segments)), dtype=np.int64))
        asked = Asked(ops, np.full(len(ops), len(coded.data)))
        pieces = [w for _, w in weave(self.params, self.interface, [asked], [coded], self.manner)]
        last_ops = np.concatenate([np.asarray(words.last_ops) for words in pieces])
        payloads = np.concatenate([words.payloads for words in pieces])
        return Act(ops, Words(payloads, np.maximum.accumulate(last_ops)))

    def cut_off(self, act: Act, earliest: int) -> Act:
        """At some word after operation `earliest`."""
        payloads, last_ops = act.words.payloads, np.asarray(act.words.last_ops)
        first = min(int(np.searchsorted(last_ops, earliest, "right")) + 1, len(payloads))
        size = self.dice.between(first, len(payloads))
        return Act(act.ops, Words(payloads[:size], last_ops[:size]))

    def refused(self, script: _Script, answered: int) -> tuple[Act, Refusal]:
        """The script, and more of both inputs than the core could hold without discarding them."""
        params, ops = self.params, script.ops.copy()
        symbols = np.flatnonzero(params.is_symbol(ops[:-1]))
        if not len(symbols):
            raise _Unsuitable
        tail = ops[symbols[self.dice.array(len(symbols), _TAIL)]]
        tail[:, self.column] = FREE
        if params.is_symbol(ops[-1:])[0]:
            ops[-1, self.column] = FREE
        spare = self.dice.array(256, 2 * QUEUE_WORDS * self.interface.coded_bytes)
        act = self.act(np.concatenate([ops, tail]), script.segments, bytes(spare.tolist()))
        return act, Refusal(script.reason or "", int(symbols[-1]), answered)


Written = tuple[str, Act, Refusal | None]


def _damaged(writer: _Writer, what: str, damage: Callable[[bytes], bytes]) -> Written:
    segments = writer.stream()
    victim = writer.dice.below(len(segments) - 2)
    script = writer.follow(segments, lambda k, data: damage(data) if k == victim else data)
    what = f"segment {victim} {what}"
    if script.reason:
        return what, *writer.refused(script, answered=len(script.ops))
    ends = np.flatnonzero(writer.params.ends_segment(script.ops))
    return what, writer.cut_off(writer.act(script.ops, script.segments), ends[victim + 1]), None


def _cut(writer: _Writer, number: int) -> Written:
    missing = (1, 1, 2, 3, 1, 5, 1 << 30)[number % 7]
    what = "left empty" if missing > 5 else f"cut by {missing} byte(s)"
    return _damaged(writer, what, lambda data: data[:-missing])


def _corrupt(writer: _Writer, number: int) -> Written:
    dice = writer.dice

    def flipped(data: bytes) -> bytes:
        bits = 8 * len(data)
        return (int.from_bytes(data) ^ 1 << dice.below(bits)).to_bytes(len(data)) if bits else data

    def marked(data: bytes) -> bytes:
        at = dice.below(len(data) + 1) * dice.below(2)
        return data[:at] + bytes([0xFF, dice.pick((0x00, 0x7F, 0x80, 0x8F, 0x90))]) + data[at:]

    damages: list[tuple[str, Callable[[bytes], bytes]]] = [
        ("with a bit flipped", flipped),
        ("all ones", lambda data: b"\xff" * len(data)),
        ("with 0xFF and another byte put in", marked),
        ("of random bytes", lambda data: bytes(dice.below(256) for _ in data)),
        ("with 0xFF and another byte put in", marked),
        ("all zeros", lambda data: bytes(len(data))),
    ]
    return _damaged(writer, *damages[number % len(damages)])


def _illegal(writer: _Writer, number: int) -> Written:
    from renorm.sim.vectors.words import edge_rows

    params, dice = writer.params, writer.dice
    *head, victim = writer.stream()[: dice.between(2, 4)]
    at = dice.below(len(victim))
    legal = np.concatenate([*head, victim[:at]])
    encoder = params.encoder()
    encoder.run(legal)
    for row in edge_rows(params, legal, dice.below(1 << params.field_bits[0]), dice):
        try:
            deepcopy(encoder).step(*row)
        except InputError:
            # The value of a symbol is not the decoder's to refuse.
            if not (params.is_symbol(as_ops([row]))[0] and row[writer.column] > 1):
                break
    else:
        raise _Unsuitable
    script = writer.follow([*head, np.insert(victim, at, row, axis=0)], lambda _, data: data)
    if not script.reason or len(script.ops) != len(legal) + 1:
        raise _Unsuitable
    return "an illegal request", *writer.refused(script, answered=len(legal))


def _malformed(writer: _Writer, number: int) -> Written:
    """A word that is partly filled and not the last, or has more bytes than it can hold."""
    params, dice, size = writer.params, writer.dice, writer.interface.coded_bytes
    script = writer.follow(writer.stream(), lambda _, data: data)
    ops, words = writer.act(script.ops, script.segments, bytes(2 * QUEUE_WORDS * size))
    count_at = writer.interface.request_bits + 2 + 8 * size
    last_at = count_at + size.bit_length()
    numbers = [int.from_bytes(word.astype("<u4").tobytes(), "little") for word in words.payloads]
    # The first words are all coded ones. Those of the first segment come before any value.
    at = dice.below(next(k for k, word in enumerate(numbers) if word >> last_at & 1) + 1)
    if at >= np.searchsorted(np.asarray(words.last_ops), 0, "right"):
        raise _Unsuitable
    count = dice.pick([n for n in range(1 << size.bit_length()) if n != size])
    kept = last_at + (count < size)  # a word that is partly filled must lose its `last`
    word = numbers[at] & ~((1 << kept) - (1 << count_at)) | count << count_at
    payloads = words.payloads.copy()
    payloads[at] = np.frombuffer(word.to_bytes(payloads[at].nbytes, "little"), "<u4")
    ops = ops.copy()
    ops[params.is_symbol(ops), writer.column] = FREE
    refusal = Refusal(f"coded word {at} has a count of {count}", -1, len(ops))
    return "a malformed word", Act(ops, replace(words, payloads=payloads)), refusal


def _reset(writer: _Writer, number: int) -> Written:
    script = writer.follow(writer.stream(), lambda _, data: data)
    return "a sound stream", writer.cut_off(writer.act(script.ops, script.segments), 0), None


DRILLS: dict[str, Callable[[_Writer, int], Written]] = {
    "reset": _reset,
    "cut-data": _cut,
    "corrupt-data": _corrupt,
    "malformed-word": _malformed,
    "illegal-request": _illegal,
}


def scenes(
    params: Params, interface: Interface, seed: int = 0, count: int = SCENES["verilator"]
) -> Iterator[Scene]:
    """`count` for each drill, unless these parameters leave no room for its fault."""
    for (drill, write), number in product(DRILLS.items(), range(count)):
        writer = _Writer(params, interface, Dice(seed, f"{drill}/{number}"))
        stall, noise = writer.dice.pick(_STALLS), writer.dice.below(1 << 31)
        writer.manner = Manner(stall, noise, forks=writer.dice.pick((1, 1, 0.5, 0)))
        for _ in range(_ATTEMPTS):
            try:
                what, before, refusal = write(writer, number)
                sound = writer.follow(writer.stream()[:3], lambda _, data: data)
                after = writer.act(sound.ops, sound.segments)
            except _Unsuitable:
                continue
            drive = Drive(stall, noise, reset_after=len(before.words.payloads))
            yield Scene(drill, f"scene {number}: {what}", before, refusal, after, drive)
            break


def run_drills(
    params: Params, bench: Bench, played: Sequence[Scene], vcd: PathLike | None = None
) -> Result:
    """Up to the first scene that fails. `vcd` gets its waveform, or that of the last."""
    started, symbols, cycles, failure = time.perf_counter(), 0, 0, None
    for scene in played:
        outcome = play_scene(params, bench, scene)
        symbols, cycles = symbols + outcome.symbols, cycles + outcome.cycles
        if failure := outcome.failure:
            break
    if vcd is not None and played:
        payloads = [scene.before.words.payloads, scene.after.words.payloads]
        end = failure.cycle if failure else outcome.cycles
        write_waveform(bench, payloads, scene.drive, end or 0, vcd)
    return Result(
        params=params,
        input=f"{len(played)} scenes of drills",
        simulator=bench.NAME,
        symbols=symbols,
        segments=0,
        bits=0,
        bytes=0,
        cycles=cycles,
        seconds=time.perf_counter() - started,
        entropy=None,
        failure=failure,
    )
