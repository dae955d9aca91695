"""Judges one run of a foreign core from the samples of its ports, simulated or dumped."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Mask
from renorm.sim.bench.cycles import Cycles
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.monitor import UNKNOWN_STATE, Monitor, Samples
from renorm.sim.check.ports.truth import Numbers, Truth, segments
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Words
from renorm.sim.verification.result import Result, explain
from renorm.sim.verification.scoreboard import Finding, Kind, Scoreboard

SPARE_NOTE = (
    "Some segments end in 0xFF. They decode rightly, but JPEG 2000 allows no such last byte in a "
    "packet, so whatever builds the packets must drop it."
)
_LONGEST_ENDING = 64  # bytes beyond the golden model's: more is a core running wild


class Judge(Scoreboard):
    """Give `watch` all samples until `done`. `last_ops` has each word's last operation."""

    def __init__(
        self,
        description: Description,
        monitor: Monitor,
        truth: Truth,
        last_ops: Numbers,
        patience: int,
    ) -> None:
        super().__init__(monitor.interface, patience)
        self.description, self.monitor = description, monitor
        self.truth, self.last_ops = truth, last_ops
        self._started = time.perf_counter()
        self._data, self._segment_ends = truth.output(description.output.trailer)
        self._waiting, self._finished, self._returned = 0, True, 0
        self.spare_endings = 0  # segments that were taken with the coder's `spare_ending`
        monitor.start()
        self._expect()
        self.close()

    def _expect(self) -> None:
        self.expect(len(self.last_ops), self._data, self._segment_ends, {})

    def watch(self, samples: Samples, first: int) -> Cycles:
        cycles = self.monitor.cycles(samples, first)
        if "bench finished" in samples:
            self._finished = samples["bench finished"][-1, 0] == 1
            waiting = samples["bench until"][-1] @ (1 << np.arange(samples["bench until"].shape[1]))
            self._waiting = int(waiting) * (samples["bench offered"][-1, 0] != 1)
        self.observe(cycles)
        return cycles

    def missing(self) -> Finding | None:
        if self._waiting and not self._finished:
            condition = self.description.waits[self._waiting - 1]
            message = f"`{condition.text}` never came, after {self.delivered} bytes of output"
            return Finding(Kind.HANG, self.last_transfer + 1, message, word=self.accepted - 1)
        if owed := super().missing() or self._owed():
            return owed
        if not self._finished:
            message = "the output never fell quiet"
            return Finding(Kind.HANG, self.last_transfer + 1, message, word=self.accepted - 1)
        return None

    @cached_property
    def _returning(self) -> Numbers:
        """The operations for which the monitor notes a state, in order."""
        if "next_valid" not in self.description.output.signals:
            return self.last_ops
        return np.flatnonzero(self._is_bin)

    @cached_property
    def _is_bin(self) -> Mask:
        return self.truth.ops[:, 0] == 0

    def _owed(self) -> Finding | None:
        if self.description.output.returned and self._returned < len(self._returning):
            message = f"{self._returned} states came back, for {len(self._returning)} bins"
            return self._at_operation(self.last_transfer + 1, message, self._returned)
        return None

    def _at_operation(self, cycle: int, message: str, returned: int) -> Finding:
        word = np.searchsorted(self.last_ops, self._returning[: returned + 1].max(initial=0))
        return Finding(Kind.REGISTER, cycle, message, word=int(word))

    def _check_registers(self, cycles: Cycles) -> Iterator[Finding]:
        if not self.monitor.returned:
            return
        rows, states = np.array(self.monitor.returned).T
        at = self._returning[self._returned :][: len(rows)]
        form = self.monitor.form
        wanted = form.expected(self.truth.states[1][at])
        for k in np.flatnonzero((wanted != states[: len(at)]) & self._is_bin[at])[:1].tolist():
            got = "X" if states[k] == UNKNOWN_STATE else form.describe(states[k])
            message = f"next state: expected {form.describe(wanted[k])}, got {got}"
            yield self._at_operation(cycles.first + int(rows[k]), message, self._returned + k)
        if len(rows) > len(at):
            cycle = cycles.first + int(rows[len(at)])
            yield self._at_operation(cycle, "a state came back for no bin", len(self._returning))
        self._returned += len(rows)

    def result(self, simulator: str, finding: Finding | None) -> Result:
        truth, failure = self.truth, None
        params, coded = truth.params, truth.coded
        if finding:
            words = Words(np.empty((0, 0), np.uint32), self.last_ops)
            if finding.word is None:  # trailers settle no bit
                ended = int(np.searchsorted(self._segment_ends, (finding.bit or 0) // 8, "right"))
                bit = (finding.bit or 0) - 8 * ended * len(self.description.output.trailer)
                ends = 8 * coded.ends[ended : ended + 1] - 1
                finding = replace(finding, bit=int(ends.min(initial=bit)))
            else:
                finding = replace(finding, word=max(finding.word, 0))
            failure = explain(params, truth.stimulus, finding, lambda _: words)
            failure = self.monitor.name_port(failure)
        return Result(
            params=params,
            input=truth.stimulus.name,
            simulator=simulator,
            symbols=int(params.is_symbol(truth.ops).sum()),
            segments=len(coded.ends),
            bits=int(coded.end_bits.sum() - 8 * coded.ends[:-1].sum()),
            bytes=self.delivered,
            cycles=self.cycles,
            seconds=time.perf_counter() - self._started,
            entropy=truth.stimulus.entropy,
            failure=failure,
        )


class AnyEnding(Judge):
    """Takes each segment in any form that decodes rightly and keeps the standard's rules."""

    def _expect(self) -> None:
        self.words = len(self.last_ops)
        self._segments = segments(self.truth.params, self.truth.ops)
        self._encoder = self.truth.params.encoder()
        self._open = bytearray()  # the bytes of the segments that are not yet judged
        self._judged = self._judged_bytes = 0

    @property
    def right_bytes(self) -> int:
        return self._judged_bytes

    def _golden(self) -> tuple[int, bytes]:
        """Where the next segment begins in the golden model's output, and its bytes there."""
        start, end = np.append(0, self._segment_ends)[self._judged : self._judged + 2].tolist()
        return start, self._data[start:end]

    def _check_bytes(self, data: NDArray[np.uint8], times: Numbers) -> Iterator[Finding]:
        self._open += data.tobytes()
        return iter(())

    def _check_ends(self, ends: Numbers, times: Numbers) -> Iterator[Finding]:
        params, trailer = self.truth.params, self.description.output.trailer
        spare = coder_of(params).spare_ending
        for end, cycle in zip(ends.tolist(), times.tolist(), strict=True):
            if self._judged == len(self._segment_ends):
                yield Finding(Kind.END, cycle, "expected no more segments", bit=8 * len(self._data))
                return
            data, ops = bytes(self._open[: end - self._judged_bytes]), self._segments[self._judged]
            states = getattr(getattr(self._encoder, "contexts", None), "states", b"")[:]
            self._encoder.run(ops)
            coded = data.removesuffix(trailer).removesuffix(spare)
            self.spare_endings += len(coded) < len(data) - len(trailer)
            reason = None if data.endswith(trailer) else "it lacks the trailer"
            if reason := reason or coder_of(params).judge_segment(params, states, ops, coded):
                yield self._wrong(Kind.BYTE, cycle, data, f"segment {self._judged}: {reason}")
                return
            del self._open[: len(data)]
            self._judged, self._judged_bytes = self._judged + 1, end
        finished = self._judged == len(self._segment_ends)
        if len(self._open) > (0 if finished else len(self._golden()[1]) + _LONGEST_ENDING):
            message = f"byte {self.delivered - 1}: expected no more"
            yield Finding(Kind.EXTRA, self.cycle, message, word=self.accepted - 1)

    def _wrong(self, kind: Kind, cycle: int, data: bytes, message: str) -> Finding:
        start, golden = self._golden()
        same = next((k for k, (a, b) in enumerate(zip(data, golden, strict=False)) if a != b), None)
        at = min(len(data), max(len(golden) - 1, 0)) if same is None else same
        return Finding(kind, cycle, message, bit=8 * (start + at) + 7)

    def _owed(self) -> Finding | None:
        if self._judged == len(self._segment_ends):
            return super()._owed()
        message = f"the core stopped in segment {self._judged}, after {self.delivered} bytes"
        return self._wrong(Kind.HANG, self.last_transfer + 1, bytes(self._open), message)
