"""Drills: scenes that test what our datasheets promise beyond the right bytes for legal input."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import cycle, groupby, product
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, Params, as_ops, encode
from renorm.sim import corners
from renorm.sim.bench.design import core_design, run_limit
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Payloads
from renorm.sim.corners.dice import Dice
from renorm.sim.vectors.inputs import pack
from renorm.sim.vectors.scenes import STALL_PERCENT, End, Scene, Sink, scene_of
from renorm.sim.vectors.words import illegal_words, noisy_words

PLAIN, STALLED, CHOKED = 0, STALL_PERCENT, 85
LONGEST_OVERFLOW = 1 << 18  # bits; a wider counter's limit takes too long to reach


@dataclass(frozen=True)
class _Writer:
    """Makes operations that keep the cap on runs."""

    params: Params
    max_run: int | None
    dice: Dice

    def join(self, *parts: Ops) -> Ops:
        return corners.capped(self.params, np.concatenate(parts), self.max_run)

    def closes(self, count: int) -> Ops:
        return as_ops([self.params.CLOSE] * count, self.params)

    def random(self, count: int, segment: int = 2000) -> Ops:
        seed = self.dice.below(1 << 31)
        return self.join(corners.random_ops(self.params, count, seed, segment=segment))

    def run(self, length: int, ending: str) -> Ops:
        """A segment with a long run, or a random one for a coder that has no runs."""
        if run_limit(self.params) is None:
            return self.random(200)
        length, seed = min(length, self.max_run or length), self.dice.below(1 << 31)
        return self.join(corners.outstanding_run(self.params, length, ending, seed=seed))


def _slow_sink(writer: _Writer) -> Iterator[Scene]:
    for stall, segment in product((PLAIN, 60, CHOKED), (2, 6, 200)):
        ops = writer.join(writer.random(600, segment), writer.run(300, "carry"))
        yield replace(scene_of(writer.params, ops, stall), sink=Sink.LAZY)


def _idling(params: Params, head: Ops) -> list[Ops]:
    """Open streams that make one or two output words, and then go on without making more."""
    size = core_design(params).interface.word_bytes
    close = as_ops([params.CLOSE])
    pause = np.repeat(coder_of(params).quiet_operation(params, head), 50, axis=0)
    empty, paused = (len(encode(params, ops)) for ops in (close, np.vstack([pause, close])))
    counts = range(1, 2 // math.ceil(empty / size) + 1) if paused == empty else ()
    return [np.vstack([*[close, pause] * count]) for count in counts]


def _slack(writer: _Writer) -> Iterator[Scene]:
    for ops in _idling(writer.params, writer.random(200)):
        closed = np.vstack([ops, writer.closes(1)])
        yield replace(scene_of(writer.params, closed), sink=Sink.BLOCKED)


def _illegal_input(writer: _Writer) -> Iterator[Scene]:
    params, dice = writer.params, writer.dice
    # One head for all scenes, so that the other contexts stay as they were at power-up.
    head = writer.random(200, segment=50)
    symbols = head[params.is_symbol(head) & ~params.ends_segment(head)]
    rest = np.concatenate([symbols, writer.closes(1)])
    illegal = illegal_words(params, head, dice)

    def refusal(legal: Ops, word: Payloads, stall: int) -> Scene:
        before = pack(params, legal)
        words = np.concatenate([before, word, pack(params, rest)])
        # Whatever comes out must be right for any continuation, such as a flush.
        closed = scene_of(params, np.concatenate([legal, writer.closes(1)]))
        states = None if closed.states is None else np.resize(closed.states, len(words))
        return Scene(words, states, closed.expected[:-1], stall, End.ERROR, len(before))

    for word, stall in zip(illegal, cycle((PLAIN, STALLED, PLAIN, CHOKED)), strict=False):
        some = symbols[: dice.below(len(symbols))]
        yield refusal(writer.join(head, some, writer.closes(1))[:-1], word, stall)

    # Contexts outlive the error and the reset. Empty segments let the last writes finish.
    quiet = np.concatenate([head, writer.closes(10)])
    for word in dice.shuffled(illegal)[:4]:
        yield refusal(quiet, word, PLAIN)
        yield scene_of(params, writer.join(quiet, rest)[len(quiet) :], after=quiet)

    # A reset while the illegal word is still on its way leaves no trace of it.
    for word in dice.shuffled(illegal)[:1]:
        whole, start = refusal(head, word, PLAIN), len(pack(params, head)) + 1
        for length in range(start, start + 12):
            yield replace(whole, words=whole.words[:length], end=End.CUT)
        yield scene_of(params, head)

    for legal, refused in coder_of(params).refusals(params, head, dice):
        yield refusal(legal, pack(params, refused), PLAIN)

    # The input is discarded even while an output word is stuck.
    for ops, word in zip(_idling(params, head), illegal, strict=False):
        yield replace(refusal(ops, word, PLAIN), sink=Sink.BLOCKED)

    # In each cycle around the pause in which a run drains. Last, as the run has its own contexts.
    run = writer.run(800, "carry")
    both = writer.join(head, run)
    for word in illegal_words(params, both, dice)[:1]:
        for count in range(24):
            yield refusal(np.concatenate([both, writer.closes(count)]), word, PLAIN)


def _unused_bits(writer: _Writer) -> Iterator[Scene]:
    ops = writer.random(10_000, segment=20)
    words = noisy_words(writer.params, ops, writer.dice)
    yield replace(scene_of(writer.params, ops, STALLED), words=words)


def _reset(writer: _Writer) -> Iterator[Scene]:
    params = writer.params
    cuts = []
    for stall, segment in product((PLAIN, STALLED, CHOKED), (2, 6, 200) * 3):
        full = scene_of(params, writer.random(300, segment), stall)
        cuts.append((full, writer.dice.between(len(full.words) // 3, len(full.words))))
    if run_limit(params):
        run = writer.run(1500, "no-carry")
        full, end = scene_of(params, writer.join(run, writer.random(300))), len(pack(params, run))
        growing, draining = range(end // 2, end // 2 + 10), range(end + 4, end + 28, 4)
        cuts += [(full, length) for length in (*growing, *draining)]
    for segment in (1, 3, 200):
        full = replace(scene_of(params, writer.random(600, segment)), sink=Sink.BLOCKED)
        cuts.append((full, len(full.words)))
    for full, length in cuts:
        yield replace(full, words=full.words[: max(length, 1)], end=End.CUT)
        yield scene_of(params, writer.random(100), full.stall)


def _overflow(writer: _Writer) -> Iterator[Scene]:
    params, limit = writer.params, run_limit(writer.params)
    if limit is None or limit > LONGEST_OVERFLOW:
        return
    size = core_design(params).interface.word_bytes
    for more in range(3):
        run = corners.outstanding_run(params, limit + 8 * size * more + 4, "no-carry", lead=4)
        scene = scene_of(params, np.concatenate([run, writer.random(200)]))
        if _bits_of_ones(scene.expected.astype(np.uint8).tobytes(), size) > limit:
            scene = replace(scene, end=End.ERROR, legal=len(pack(params, run)) // 2)
        yield from (replace(scene, stall=stall) for stall in (PLAIN, STALLED))


def _bits_of_ones(data: bytes, size: int) -> int:
    """Of the longest row of words that are all ones."""
    ones = (data[at : at + size] == b"\xff" * size for at in range(0, len(data), size))
    return 8 * size * max((len(list(row)) for is_ones, row in groupby(ones) if is_ones), default=0)


def _reserved(writer: _Writer) -> Iterator[Scene]:
    params, seed = writer.params, writer.dice.below(1 << 31)
    for name in corners.reserved_names(params):
        found = corners.suite(params, seed=seed, max_run=writer.max_run, only=[name], reserved=True)
        yield scene_of(params, corners.joined(found), STALLED)


class Drill(NamedTuple):
    """`number` is its bit in an adapter's `drills`, and never changes. 0 stands for the corners."""

    number: int
    name: str
    promise: str
    write: Callable[[_Writer], Iterator[Scene]]
    needs_power_up: bool = False  # so it goes before the corners

    def scenes(self, params: Params, seed: int, max_run: int | None) -> list[Scene]:
        return list(self.write(_Writer(params, max_run, Dice(seed, self.name))))


DRILLS = (
    Drill(1, "slow-sink", "A word is offered before the output is ready, and waits.", _slow_sink),
    Drill(2, "slack", "The core goes on taking input while two output words wait.", _slack),
    Drill(3, "reset", "One cycle of reset, at any time, empties the core.", _reset),
    Drill(4, "unused-bits", "Input bits that an operation does not use are ignored.", _unused_bits),
    Drill(5, "reserved", "Values that the standard reserves are coded too.", _reserved),
    Drill(
        6,
        "illegal-input",
        "An illegal word raises `error` until reset. The core then takes all input, offers no new "
        "word, and keeps its contexts.",
        _illegal_input,
        needs_power_up=True,
    ),
    Drill(7, "overflow", "A run of more than 2^`counter_bits` words raises `error`.", _overflow),
)
