"""A decoder's answers, and the scoreboard that closes the loop around it."""

import numpy as np

from renorm.golden.coders.base import OpsLike
from renorm.host.errors import InputError
from renorm.host.integers import plain_integers
from renorm.sim.cocotb.feeder import Feeder
from renorm.sim.cocotb.streams import Driver, Signal, Stream, read
from renorm.sim.corners import Corner
from renorm.sim.decoding.cases import Case, Piece, case
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification.scoreboard import PATIENCE, QUIET


@plain_integers
class Answers(Stream):
    """Takes a decoder's bins or symbols, with back-pressure at the chance `stall`.

    Without `valid`, an answer is read as its request is taken.
    """

    def __init__(
        self,
        clock: Signal,
        *,
        value: Signal,
        valid: Signal | None = None,
        ready: Signal | None = None,
        stall: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__(clock, valid, ready, stall, seed)
        if valid is None and ready is not None:
            raise InputError("answers with a `ready` need a `valid`")
        self.value, self.is_taking = value, True
        self._held: int | None = None
        if ready is not None:
            ready.value = 0

    def drive(self) -> None:
        if self.ready is not None:
            self.is_taking = not self.stalls()
            self.ready.value = int(self.is_taking)

    def sample(self, is_asked: bool) -> int | None:
        """After the edge: the answer that was taken, if any."""
        offered = read(self.value) if read(self.valid, is_asked) else None
        if self._held not in (None, offered):
            what = "withdrawn" if offered is None else "changed"
            raise AssertionError(f"an answer was {what} before it was taken")
        self._held = None if self.is_taking else offered
        self.transfers += self.is_taking and offered is not None
        return offered if self.is_taking else None


@plain_integers
class DecoderScoreboard:
    """Offers each request only after the answer before it, and compares with the stimulus."""

    def __init__(
        self, driver: Driver, feeder: Feeder, answers: Answers, *, patience: int = PATIENCE
    ) -> None:
        if not driver.params.decoder:
            raise InputError("the driver's parameters need `decoder=True`")
        self.driver, self.feeder, self.answers, self.patience = driver, feeder, answers, patience
        self._operation = 0

    def can_play(self, corner: Corner) -> bool:
        """Whether the feeder's signals allow its ending and its pace."""
        return not self.feeder.objection(corner.ending, corner.pace)

    async def check(self, source: Corner | Case | Stimulus | OpsLike, name: str = "input") -> None:
        """Play segments that initialise their contexts, and raise `AssertionError` at a fault."""
        params = self.driver.params
        if isinstance(source, Corner):
            source = case(params, source.ops, source.ending, source.pace, source.name)
        played = source if isinstance(source, Case) else case(params, source, name=name)
        if objection := self.feeder.objection(played.ending, played.pace):
            raise InputError(f"{played.stimulus.name}: {objection}")
        self._operation = 0
        try:
            await self._play(played.load())
        except AssertionError as fault:
            raise AssertionError(f"{fault} ({played.stimulus.where(self._operation)})") from None

    async def _play(self, piece: Piece) -> None:
        feeder, restarts = self.feeder, self.feeder.start is not None
        right = zip(piece.values.tolist(), piece.spread.tolist(), strict=True)
        opens = np.append(True, piece.closes)[:-1] & (np.cumsum(piece.closes[::-1])[::-1] > 0)
        feeder.load(piece)
        for at, row in enumerate(self.driver.rows(piece.ops)):
            self._operation = at
            if restarts and opens[at]:
                feeder.begin_segment()
                self.driver.offer(None)
                await self.driver.clock.rising_edge
            if row is not None:
                await self._request(row, next(right) if piece.asks[at] else None)
            if restarts and piece.closes[at]:
                feeder.end_segment()
        for _ in range(QUIET):
            await self._cycle(None, None)
        feeder.pause()

    async def _request(self, row: list[int], right: tuple[int, int] | None) -> None:
        """Returns once it is taken and answered."""
        while self.driver.stalls():
            await self._cycle(None, None)
        offered: list[int] | None = row
        idle = 0
        while offered or right:
            is_taken, is_answered, is_fed = await self._cycle(offered, right)
            offered, right = None if is_taken else offered, None if is_answered else right
            idle = 0 if is_taken or is_answered or is_fed else idle + self.answers.is_taking
            if idle >= self.patience:
                what = "the request was not taken" if offered else "no answer came"
                raise AssertionError(f"hang: {what} in {self.patience} cycles")

    async def _cycle(
        self, row: list[int] | None, right: tuple[int, int] | None
    ) -> tuple[bool, bool, bool]:
        """Whether the request, an answer and coded data have moved."""
        self.driver.offer(row)
        self.feeder.drive()
        self.answers.drive()
        await self.driver.clock.rising_edge
        is_taken = row is not None and bool(read(self.driver.ready))
        self.driver.transfers += is_taken
        answer = self.answers.sample(is_taken and right is not None)
        if answer is not None:
            _compare(answer, right)
        return is_taken, answer is not None, self.feeder.sample(is_taken or answer is not None)


def _compare(answer: int, right: tuple[int, int] | None) -> None:
    if right is None:
        raise AssertionError("an answer came that nothing asked for")
    lowest, spread = right
    if not lowest <= answer < lowest + spread:
        span = f" to {lowest + spread - 1}" * (spread > 1)
        raise AssertionError(f"wrong answer: expected {lowest}{span}, got {answer}")
