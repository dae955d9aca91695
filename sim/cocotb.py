"""A driver, a monitor and a scoreboard for cocotb 2.

They work on valid/ready streams, and sample signals as a flip-flop does at the rising edge.
Clock and reset are the test's own business.
"""

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, OpsLike, Params, as_ops, join_ops
from renorm.host.errors import InputError, require
from renorm.host.integers import plain_integers
from renorm.sim.bench.drive import Drive
from renorm.sim.coders import coder_of
from renorm.sim.corners.dice import Dice
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.vectors.inputs import states_before
from renorm.sim.verification.scoreboard import PATIENCE, QUIET

if TYPE_CHECKING:
    import cocotb
else:
    cocotb = require("cocotb", "cocotb")

__all__ = ["Driver", "Monitor", "Scoreboard", "Word"]

Signal = Any  # a cocotb handle


def _read(signal: Signal | None, default: int = 1) -> int:
    if signal is None:
        return default
    try:
        return int(signal.value)
    except ValueError:
        raise AssertionError(f"X or Z on {signal._name}") from None


class _Stream:
    def __init__(
        self, clock: Signal, valid: Signal, ready: Signal | None, stall: float, seed: int
    ) -> None:
        self.clock, self.valid, self.ready = clock, valid, ready
        self.stall = Drive(stall).stall
        self.transfers = 0
        self._dice = Dice(seed, type(self).__name__)

    def _stalls(self) -> bool:
        return self.stall > 0 and self._dice.below(1 << 32) < self.stall * (1 << 32)


@plain_integers
class Driver(_Stream):
    """Offers operations to a core, leaving gaps at the chance `stall` in each cycle.

    `fields` maps names to signals. A name is a stimulus column (`op`, `ctx`, `value`, `p`, `c`),
    an operation whose flag it is (`init`, `bypass`, `flush`, ...), `word` for the input word of our
    cores, or a field of a context's state (`state`, `mps`, `p0`, `probability`, ...). A core that
    has such fields and no `ctx` keeps no contexts, and so gets no inits.
    """

    def __init__(
        self,
        params: Params,
        clock: Signal,
        *,
        valid: Signal,
        ready: Signal | None = None,
        fields: Mapping[str, Signal],
        stall: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__(clock, valid, ready, stall, seed)
        self.params, self.fields = params, dict(fields)
        self._encoder = params.encoder()
        self._form: Any = coder_of(params).states
        of_state = self.fields.keys() & (self._form.FIELDS if self._form else ())
        self._sends_inits = not of_state or ("ctx" in self.fields and "state" not in of_state)
        known = ["word", *self._columns(as_ops([], params))]
        if unknown := self.fields.keys() - set(known):
            raise InputError(f"no field {min(unknown)!r}: {params.NAME} has {', '.join(known)}")
        if "word" in self.fields and len(self.fields) > 1:
            raise InputError("`word` holds all the fields, so it must be the only one")
        for signal in (valid, *self.fields.values()):
            signal.value = 0

    def _columns(self, ops: Ops) -> dict[str, NDArray[Any]]:
        columns = dict(zip(self.params.COLUMNS, ops.T, strict=True))
        columns |= {op.name.lower(): ops[:, 0] == op for op in self.params.OPERATIONS}
        if (states := states_before(self.params, self._encoder, ops)) is not None:
            states = np.where(columns["init"], self.params.states_of(ops), states)  # type: ignore[attr-defined]
            columns |= self._form.fields(states)
        return columns

    def _rows(self, ops: Ops) -> list[list[int]]:
        if "word" in self.fields:
            payloads = coder_of(self.params).pack(self.params, ops).payloads
            return [[int.from_bytes(row.astype("<u4").tobytes(), "little")] for row in payloads]
        columns = self._columns(ops)
        table = np.column_stack([columns[name] for name in self.fields]).astype(np.int64)
        rows: list[list[int]] = (table if self._sends_inits else table[~columns["init"]]).tolist()
        return rows

    async def send(self, ops: OpsLike) -> None:
        """Returns once the core has taken the last operation."""
        edge = self.clock.rising_edge
        for row in self._rows(as_ops(ops, self.params)):
            while self._stalls():
                self.valid.value = 0
                await edge
            self.valid.value = 1
            for signal, value in zip(self.fields.values(), row, strict=True):
                signal.value = value
            await edge
            while not _read(self.ready):
                await edge
            self.transfers += 1
        self.valid.value = 0


class Word(NamedTuple):
    data: bytes
    last: bool


@plain_integers
class Monitor(_Stream):
    """Takes a core's output into `words`, with back-pressure at the chance `stall`.

    The first byte is in the lowest bits of `data`. All its bytes are valid, unless `count` has
    their number or `keep` a bit for each. Create the monitor after reset: an X, or a word that
    changes before it is taken, fails the test.
    """

    def __init__(
        self,
        clock: Signal,
        *,
        valid: Signal,
        data: Signal,
        ready: Signal | None = None,
        count: Signal | None = None,
        keep: Signal | None = None,
        last: Signal | None = None,
        stall: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__(clock, valid, ready, stall, seed)
        self.data, self.count, self.keep, self.last = data, count, keep, last
        self.words: deque[Word] = deque()
        self.ready_cycles = 0
        cocotb.start_soon(self._run())

    def _word(self) -> Word:
        bits = str(self.data.value)
        size = _read(self.count, len(bits) // 8)
        if 8 * size > len(bits):
            raise AssertionError(f"an output word has a byte count of {size}")
        keep = _read(self.keep, -1)
        try:
            octets = [bits[len(bits) - 8 * k - 8 :][:8] for k in range(size) if keep >> k & 1]
            data = bytes(int(octet, 2) for octet in octets)
        except ValueError:
            raise AssertionError(f"X or Z on {self.data._name}") from None
        return Word(data, bool(_read(self.last, 0)))

    async def _run(self) -> None:
        held = None
        while True:
            taking = self.ready is None or not self._stalls()
            if self.ready is not None:
                self.ready.value = int(taking)
            await self.clock.rising_edge
            word = self._word() if _read(self.valid) else None
            if held and word != held:
                what = "changed" if word else "withdrawn"
                raise AssertionError(f"an output word was {what} before it was taken")
            held = None if taking else word
            self.ready_cycles += taking
            if word and taking:
                self.words.append(word)
                self.transfers += bool(word.data)


@plain_integers
class Scoreboard:
    """Compares what a monitor takes with the golden model. Contexts last from check to check."""

    def __init__(self, driver: Driver, monitor: Monitor, *, patience: int = PATIENCE) -> None:
        self.driver, self.monitor, self.patience = driver, monitor, patience
        self._encoder = driver.params.encoder()

    async def check(self, source: Stimulus | OpsLike, name: str = "input") -> None:
        """Send whole segments, and raise `AssertionError` at the first fault in the output."""
        stimulus, params = as_stimulus(source, name), self.driver.params
        ops = join_ops(stimulus.closed(params))
        start = self._encoder.output.position
        coded = self._encoder.run(ops, ["settled"])
        ends = deque((coded.ends - start // 8).tolist() if self.monitor.last is not None else ())
        offset = 0

        def fail(message: str) -> AssertionError:
            at = np.searchsorted(coded.registers["settled"] - start, 8 * offset + 8)
            place = stimulus.where(min(int(at), max(len(ops) - 1, 0)))
            return AssertionError(f"{message} (byte {offset}, settled by {place})")

        sending = cocotb.start_soon(self.driver.send(ops))
        transfers, since = -1, 0
        while True:
            await self.monitor.clock.rising_edge
            while self.monitor.words:
                word = self.monitor.words.popleft()
                for byte in word.data:
                    if ends and ends[0] == offset:
                        raise fail("the end of a segment was not marked")
                    if offset == len(coded.data):
                        raise fail(f"extra output: 0x{byte:02X}")
                    if byte != coded.data[offset]:
                        raise fail(
                            f"wrong byte: expected 0x{coded.data[offset]:02X}, got 0x{byte:02X}"
                        )
                    offset += 1
                if word.last and not (ends and ends.popleft() == offset):
                    raise fail("an end was marked where no segment ends")

            if transfers != (transfers := self.driver.transfers + self.monitor.transfers):
                since = self.monitor.ready_cycles
            idle = self.monitor.ready_cycles - since
            if sending.done() and offset == len(coded.data) and not ends:
                if idle >= QUIET:
                    return
            elif idle >= self.patience:
                sending.cancel()
                if ends and ends[0] == offset:
                    raise fail("the end of a segment was not marked")
                raise fail(f"hang: no transfer in {self.patience} cycles")
