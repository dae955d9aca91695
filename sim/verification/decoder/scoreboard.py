"""The scoreboard of a core whose output words are values, and not bytes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.sim.bench.cycles import QUEUE_WORDS, Cycles, Interface
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Words
from renorm.sim.verification.decoder.loop import LONGEST_DELAY
from renorm.sim.verification.scoreboard import (
    FREE,
    PATIENCE,
    Comparison,
    Finding,
    Kind,
    Numbers,
    Scoreboard,
)


class ValueScoreboard(Scoreboard):
    """Call `ask` in place of `expect`. `sink` gets each value as a little-endian output word.

    The cycles count from the first request. A finding's `word` is a word of the closed loop.
    """

    def __init__(
        self,
        params: Params,
        interface: Interface,
        patience: int = PATIENCE,
        sink: Callable[[bytes], object] | None = None,
    ) -> None:
        patience += coder_of(params).busy_cycles(params) + QUEUE_WORDS * LONGEST_DELAY
        super().__init__(interface, patience, sink)
        self.params = params
        self._values = Comparison(np.int64)
        self._prelude: int | None = None  # the words before the first request

    def ask(self, ops: Ops, words: Words, registers: dict[str, Numbers] | None = None) -> None:
        """Announce operations with their right values. Those that are `FREE` can be any."""
        params, free = self.params, np.full(len(ops), FREE)
        if self._prelude is None and words.last_ops is not None:
            self._prelude = int(np.count_nonzero(words.last_ops == 0)) - 1
        registers = registers or dict.fromkeys(self.interface.probes, free)
        self.expect(len(words.payloads), b"", free[:0], registers)
        self._values.expect(ops[params.is_symbol(ops), params.COLUMNS.index(params.DECODED)])

    def observe(self, cycles: Cycles) -> None:
        before = self.accepted
        super().observe(cycles)
        if self._prelude is not None and before <= self._prelude < self.accepted:
            row = np.flatnonzero(cycles.accepted)[self._prelude - before]
            self.first_input = cycles.first + int(row)

    def missing(self) -> Finding | None:
        cycle, given = self.last_transfer + 1, self._values.matched
        if not self._closed or self.accepted < self.words or len(self._values.expected):
            message = f"after {given} values, the core neither gave another nor took its input"
            return Finding(Kind.HANG, cycle, message, word=self.accepted, symbol=given)
        if finding := super().missing():
            message = f"a probe was shown for only {finding.word} requests"
            return Finding(Kind.REGISTER, cycle, message, operation=finding.word)
        return None

    def _check_registers(self, cycles: Cycles) -> Iterator[Finding]:
        for finding in super()._check_registers(cycles):
            yield replace(finding, word=None, operation=finding.word)

    def _check_output(self, cycles: Cycles, rows: NDArray[np.intp]) -> Iterator[Finding]:
        values = cycles.rows[rows, 1].astype(np.int64)
        self.delivered += len(values)
        if self.sink:
            self.sink(cycles.words(rows)[1].tobytes())
        if wrong := self._values.observe(values, cycles.first + rows):
            cycle, expected, actual = wrong
            message = f"expected {expected}, got {actual}"
            yield Finding(Kind.VALUE, cycle, message, symbol=self._values.matched)
        elif len(self._values.actual):
            cycle, message = int(self._values.cycles[0]), "a value came that nothing asked for"
            yield Finding(Kind.EXTRA, cycle, message, symbol=self._values.matched)
