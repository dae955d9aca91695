"""One run of a core, judged by its ports. What it should do is worked out once, for all mutants."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.bench.drive import RESET_CYCLES, Bench, Drive, SimulationStopped
from renorm.sim.coders import coder_of
from renorm.sim.scoreboard import Kind, Scoreboard
from renorm.sim.verification import after_reset

Payloads: TypeAlias = NDArray[np.uint32]
TIMING = "timing"  # the fault of a core that does all right, but at another pace


def pack(params: Params, ops: Ops) -> Payloads:
    return np.ascontiguousarray(coder_of(params).pack(params, ops).payloads)


@dataclass(frozen=True)
class Legal:
    """The core must give exactly `data`. `before` goes in first, and a reset cuts it off.

    With `cycles`, it must also take just that many.
    """

    payloads: Payloads
    data: bytes
    ends: NDArray[np.int64]
    drive: Drive
    before: Payloads | None = None
    cycles: int | None = None

    @classmethod
    def of(cls, params: Params, ops: Ops, drive: Drive) -> "Legal":
        coded = params.encoder().run(ops)
        return cls(pack(params, ops), coded.data, coded.ends, drive)

    def fault(self, bench: Bench) -> str | None:
        try:
            board = self._score(bench)
        except SimulationStopped:
            return Kind.HANG
        if board.finding:
            return board.finding.kind
        return None if self.cycles in (None, board.cycles) else TIMING

    def timed(self, bench: Bench) -> "Legal":
        """Held to the cycles that `bench` takes."""
        return replace(self, cycles=self._score(bench).cycles)

    def _score(self, bench: Bench) -> Scoreboard:
        before = self.payloads[:0] if self.before is None else self.before
        drive = replace(self.drive, reset_after=len(before)) if len(before) else self.drive
        board = Scoreboard(bench.interface)
        board.expect(len(self.payloads), self.data, self.ends, {})
        board.close()
        with closing(bench.run(_pieces(before, self.payloads), drive)) as batches:
            for cycles in after_reset(batches, len(before)):
                board.observe(cycles)
                if board.done:
                    break
        return board


@dataclass(frozen=True)
class Illegal:
    """The core must raise `error` once it has taken more than `legal` words, and not before.

    Its output must be a beginning of `data`. `drive` must end, with time for all `payloads`.
    With `flags`, the handshakes and `error` must also be just those, cycle by cycle.
    """

    payloads: Payloads
    legal: int
    data: bytes
    drive: Drive
    flags: bytes | None = None

    def fault(self, bench: Bench) -> str | None:
        try:
            cycles = self._record(bench)
        except SimulationStopped:
            return Kind.HANG
        error, offered = cycles.where(Flag.ERROR), cycles.where(Flag.OUT_VALID)
        held = np.append(False, (offered & ~cycles.delivered)[:-1])
        rise = int(error.argmax())
        faults = {
            "no error": not error.any(),
            "early error": cycles.accepted[: rise + 1].sum() <= self.legal,
            "error fell": not error[rise:].all(),
            Kind.EXTRA: (error & offered & ~held).any(),
            Kind.HANDSHAKE: (held & ~offered).any(),
            Kind.BYTE: not self.data.startswith(cycles.output()),
            Kind.HANG: cycles.accepted.sum() < len(self.payloads),
            TIMING: self.flags not in (None, _flags(cycles)),
        }
        return next((name for name, found in faults.items() if found), None)

    def timed(self, bench: Bench) -> "Illegal":
        """Held to the cycles in which `bench` does things."""
        return replace(self, flags=_flags(self._record(bench)))

    def _record(self, bench: Bench) -> Cycles:
        rows = [batch.rows for batch in bench.run([self.payloads], self.drive)]
        return Cycles(bench.interface, np.concatenate(rows))[RESET_CYCLES:]


Trial: TypeAlias = Legal | Illegal


def _flags(cycles: Cycles) -> bytes:
    return (cycles.rows[:, 0] & int(Flag.IN_READY | Flag.OUT_VALID | Flag.ERROR)).tobytes()


def _pieces(*streams: Payloads) -> Iterator[Payloads]:
    """Most mutants fail within the first piece."""
    size = 1 << 14
    return (stream[at : at + size] for stream in streams for at in range(0, len(stream), size))
