"""Reads a foreign decoder's answers from its ports, and judges them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Mask, Params
from renorm.host.errors import InputError
from renorm.sim.bench.cycles import Cycles, Interface
from renorm.sim.check.decoder.playlist import bins_in_words
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.expression import MAX_BITS, Expression, Node
from renorm.sim.check.ports.judge import Judge
from renorm.sim.check.ports.monitor import Monitor, Samples
from renorm.sim.check.ports.truth import Numbers, Truth
from renorm.sim.check.waves.levels import UNKNOWN, Levels, numbers
from renorm.sim.coders import coder_of
from renorm.sim.decoding.cases import replay_of
from renorm.sim.verification.scoreboard import Finding, Kind


class Answers(Monitor):
    """An answer stands where an encoder has a word of bytes. With no `valid` to mark it, it is read
    as the bench sees its request taken, or `latency` cycles later.
    """

    def __init__(self, description: Description, params: Params, widths: Mapping[str, int]) -> None:
        assert description.source
        self.side, self.bits = description.output, widths["output.value"]
        self.signals = {"valid": Expression("", "", Node("name", name="bench answer"))}
        self.signals |= self.side.signals | {"moves": description.source.moves}
        self.signals["data"] = self.signals.pop("value")
        if description.input.ready:
            self.signals["input ready"] = description.input.ready
        self.is_binary = "bin" in {op.name.lower() for op in params.OPERATIONS}
        self.form = coder_of(params).states
        self.noun = "bin" if self.is_binary else "symbol"
        self.order = self.side.order or "big-right"
        needed = description.input.lanes * description.input.bypass_bins
        if not self.is_binary:
            needed = replay_of(params).value_bits
        self.is_serial = self.is_binary and self.bits == 1 and "valid" in self.side.signals
        if self.bits > MAX_BITS or (self.bits < needed and not self.is_serial):
            raise InputError(
                f"`output.value` has {self.bits} bits, and must have from {needed} to {MAX_BITS}"
            )
        self.size, self.marked, self.joins = None, False, False
        self.units = -(-self.bits // 8)
        self.interface = Interface(0, self.units, marks_ends=False, whole_words=False)
        self._depth = max(each.depth for each in self.signals.values()) + self.side.latency
        self.start()

    def _units(
        self, read: Samples, at: NDArray[np.intp], filled: Mask
    ) -> tuple[NDArray[np.int64], Levels]:
        """Only the judge knows how many bits of an answer count, so it looks for X in them."""
        levels = read["data"][at]
        self.taken = levels[read["bench ready"][at, 0] == 1]  # of the newest cycles
        known = np.pad(levels & 1, ((0, 0), (0, -self.bits % 8)))
        return np.full(len(at), self.units), known

    def values(self, levels: Levels, counts: Numbers) -> tuple[Numbers, Mask]:
        """Of answers that each hold so many bins, the first highest. And whether any bit is X."""
        if self.is_binary:
            at, used = self._places(counts)
            levels = np.take_along_axis(levels, at, 1) * used
        return numbers(levels), (levels == UNKNOWN).any(axis=1)

    def placed(self, values: Numbers, counts: Numbers) -> tuple[Numbers, Numbers]:
        """The other way: such answers as the port has them, and masks of the bits that count."""
        if not self.is_binary:
            return values, np.full_like(values, (1 << self.bits) - 1)
        at, used = self._places(counts)
        bins = values[:, None] >> np.arange(self.bits) & used
        return (bins << at).sum(axis=1), (used << at).sum(axis=1)

    def _places(self, counts: Numbers) -> tuple[Numbers, Mask]:
        """Where in the port each bit of an answer is, and whether the answer has that bit."""
        place = np.arange(self.bits)
        at = {
            "big-right": place + 0 * counts[:, None],
            "big": place + self.bits - counts[:, None],
            "little": counts[:, None] - 1 - place,
        }[self.order]
        return at % self.bits, place < counts[:, None]


class Expected:
    """For each answer: its request's word, its number of bins, and the values that are right."""

    def __init__(self, answers: Answers, truth: Truth, last_ops: Numbers) -> None:
        piece, bins = truth.piece(), bins_in_words(truth, last_ops)
        self.words = np.repeat(np.arange(len(bins)), bins if answers.is_serial else bins > 0)
        self.counts = np.ones(len(self.words), np.int64) if answers.is_serial else bins[bins > 0]
        ends = np.cumsum(self.counts)
        self.firsts = ends - self.counts
        after = np.repeat(ends, self.counts) - 1 - np.arange(self.counts.sum())
        placed = piece.values[: len(after)] << after
        self.lowest = np.add.reduceat(placed, self.firsts) if len(ends) else ends
        self.spread = piece.spread[self.firsts]


class DecoderJudge(Judge):
    monitor: Answers

    def _expect(self) -> None:
        self.words = len(self.last_ops)
        self.expected = Expected(self.monitor, self.truth, self.last_ops)
        self.answered = self.right = 0

    @property
    def right_bytes(self) -> int:
        """A bin is right by luck far more often than a byte."""
        return self.right // (8 if self.monitor.is_binary else 1)

    def _check_output(self, cycles: Cycles, rows: NDArray[np.intp]) -> Iterator[Finding]:
        expected, noun, first = self.expected, self.monitor.noun, self.answered
        at = np.arange(first, min(first + len(rows), len(expected.words)))
        values, unknown = self.monitor.values(self.monitor.taken[: len(at)], expected.counts[at])
        above = values - expected.lowest[at]
        wrong = np.flatnonzero(unknown | (above < 0) | (above >= expected.spread[at]))
        self.answered += len(at)
        self.delivered += len(rows)
        if self.right == first:
            self.right += int(wrong.min(initial=len(at)))
        for k in wrong[:1].tolist():
            cycle, word = cycles.first + int(rows[k]), int(expected.words[at[k]])
            if unknown[k]:
                names = " or ".join(self.monitor.signals["data"].names)
                yield Finding(Kind.UNKNOWN, cycle, f"{names} is X or Z", word=word)
            else:
                yield Finding(Kind.VALUE, cycle, self._differing(at[k], int(values[k])), word=word)
        if len(rows) > len(at):
            message = f"a {noun} came after all {expected.counts.sum()} that were asked for"
            yield Finding(Kind.EXTRA, cycles.first + int(rows[len(at)]), message, self.words - 1)

    def _differing(self, at: int, got: int) -> str:
        expected = self.expected
        first, count, low = (
            int(x[at]) for x in (expected.firsts, expected.counts, expected.lowest)
        )
        if count > 1:
            span = f"{first} to {first + count - 1}"
            return f"bins {span}: expected {low:0{count}b}, got {got:0{count}b}"
        span = f" to {low + expected.spread[at] - 1}" * int(expected.spread[at] > 1)
        return f"{self.monitor.noun} {first}: expected {low}{span}, got {got}"

    def missing(self) -> Finding | None:
        expected, cycle = self.expected, self.last_transfer + 1
        so_far = f"{expected.counts[: self.answered].sum()} of {expected.counts.sum()}"
        so_far += f" {self.monitor.noun}s"
        owed = expected.words[self.answered : self.answered + 1]
        if len(owed) and owed[0] < self.accepted:
            return Finding(Kind.HANG, cycle, f"the core stopped after {so_far}", int(owed[0]))
        if found := super().missing():
            return replace(found, message=re.sub(r"\d+ bytes of output", so_far, found.message))
        return None
