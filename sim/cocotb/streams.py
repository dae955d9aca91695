"""The driver of operations, and the monitor and the scoreboard of an encoder."""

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
from renorm.sim.decoding.cases import requests_of
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.vectors.inputs import states_before
from renorm.sim.verification.scoreboard import PATIENCE, QUIET

if TYPE_CHECKING:
    import cocotb
else:
    cocotb = require("cocotb", "cocotb")

Signal = Any  # a cocotb handle


def read(signal: Signal | None, default: int = 1) -> int:
    if signal is None:
        return default
    try:
        return int(signal.value)
    except ValueError:
        raise AssertionError(f"X or Z on {signal._name}") from None


class Stream:
    def __init__(
        self, clock: Signal, valid: Signal | None, ready: Signal | None, stall: float, seed: int
    ) -> None:
        self.clock, self.ready = clock, ready
        self.valid: Signal = valid
        self.stall = Drive(stall).stall
        self.transfers = 0
        self._dice = Dice(seed, type(self).__name__)

    def stalls(self) -> bool:
        return self.stall > 0 and self._dice.below(1 << 32) < self.stall * (1 << 32)


@plain_integers
class Driver(Stream):
    """Offers operations to a core, leaving gaps at the chance `stall` in each cycle.

    `fields` maps names to signals. A name is a stimulus column (`op`, `ctx`, `value`, `p`, `c`),
    an operation whose flag it is (`init`, `bypass`, `flush`, ...), `word` for the input word of our
    cores, or a field of a context's state (`state`, `mps`, `p0`, `probability`, ...). A core that
    has such fields and no `ctx` keeps no contexts, and so gets no inits.

    A decoder is never shown its answers, and gets no init or flush that `fields` cannot express.
    """

    def __init__(
        self,
        params: Params,
        clock: Signal,
        *,
        valid: Signal | None,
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
        known = ["word", *self._columns(*[as_ops([], params)] * 2)]
        if unknown := self.fields.keys() - set(known):
            raise InputError(f"no field {min(unknown)!r}: {params.NAME} has {', '.join(known)}")
        if "word" in self.fields and len(self.fields) > 1:
            raise InputError("`word` holds all the fields, so it must be the only one")
        if valid is None and (stall or not params.decoder):
            raise InputError("only a decoder can do without `valid`, and then has no stalls")
        self.offer([0] * len(self.fields))
        self.offer(None)

    def offer(self, row: list[int] | None) -> None:
        """Show one of `rows`, or nothing."""
        if self.valid is not None:
            self.valid.value = int(row is not None)
        for signal, value in zip(self.fields.values(), row or (), strict=False):
            signal.value = value

    def _columns(self, ops: Ops, shown: Ops) -> dict[str, NDArray[Any]]:
        columns = dict(zip(self.params.COLUMNS, shown.T, strict=True))
        columns |= {op.name.lower(): ops[:, 0] == op for op in self.params.OPERATIONS}
        if (states := states_before(self.params, self._encoder, ops)) is not None:
            states = np.where(columns["init"], self.params.states_of(ops), states)  # type: ignore[attr-defined]
            columns |= self._form.fields(states)
        return columns

    def rows(self, ops: Ops) -> list[list[int] | None]:
        """For each word, what the signals get, or None if it is not sent. Contexts move on."""
        shown = requests_of(self.params, ops) if self.params.decoder else ops
        if "word" in self.fields:
            payloads = coder_of(self.params).pack(self.params, shown).payloads
            return [[int.from_bytes(row.astype("<u4").tobytes(), "little")] for row in payloads]
        columns = self._columns(ops, shown)
        table = np.column_stack([columns[name] for name in self.fields]).astype(np.int64)
        unsent = np.zeros(len(ops), bool) if self._sends_inits else columns["init"].copy()
        if self.params.decoder and "op" not in self.fields:
            for name in {"init", "flush"} & columns.keys() - self.fields.keys():
                unsent |= columns[name]
        return [None if skip else row for row, skip in zip(table.tolist(), unsent, strict=True)]

    async def send(self, ops: OpsLike) -> None:
        """Returns once the core has taken the last operation."""
        edge = self.clock.rising_edge
        for row in filter(None, self.rows(as_ops(ops, self.params))):
            while self.stalls():
                self.offer(None)
                await edge
            self.offer(row)
            await edge
            while not read(self.ready):
                await edge
            self.transfers += 1
        self.offer(None)


class Word(NamedTuple):
    data: bytes
    last: bool


@plain_integers
class Monitor(Stream):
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
        size = read(self.count, len(bits) // 8)
        if 8 * size > len(bits):
            raise AssertionError(f"an output word has a byte count of {size}")
        keep = read(self.keep, -1)
        try:
            octets = [bits[len(bits) - 8 * k - 8 :][:8] for k in range(size) if keep >> k & 1]
            data = bytes(int(octet, 2) for octet in octets)
        except ValueError:
            raise AssertionError(f"X or Z on {self.data._name}") from None
        return Word(data, bool(read(self.last, 0)))

    async def _run(self) -> None:
        held = None
        while True:
            taking = self.ready is None or not self.stalls()
            if self.ready is not None:
                self.ready.value = int(taking)
            await self.clock.rising_edge
            word = self._word() if read(self.valid) else None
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
        if driver.params.decoder:
            raise InputError("a decoder is checked by a `DecoderScoreboard`")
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
