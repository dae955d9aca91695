"""Running a bench until its scoreboard has a verdict."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np

from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.bench.drive import NEVER, Bench, Drive, Payloads, SimulationStopped
from renorm.sim.verification.scoreboard import PATIENCE, Finding, Kind, Scoreboard


def play(
    bench: Bench,
    payloads: Payloads,
    drive: Drive,
    board: Scoreboard,
    watch: Callable[[Cycles], object] | None = None,
) -> None:
    """What comes before the last reset of `drive` is not judged."""
    words_before = 0 if drive.reset_after == NEVER else drive.reset_after
    with closing(bench.run(payloads, drive)) as batches:
        try:
            for cycles in _after_reset(batches, words_before):
                board.observe(cycles)
                if watch:
                    watch(cycles)
                if board.done:
                    break
        except SimulationStopped as stop:
            board.finding = Finding(Kind.HANG, board.cycle, str(stop), word=board.accepted)


def _after_reset(batches: Iterable[Cycles], words_before: int) -> Iterator[Cycles]:
    """Drop the cycles up to the end of the reset that follows the first `words_before` words."""
    batches, waited = iter(batches), 0
    for cycles in batches:
        accepted = np.cumsum(cycles.accepted)
        # Reset is high in the very cycle after that word, and no word is offered during it.
        begun = (accepted - cycles.accepted >= words_before) & ~cycles.where(Flag.RESET)
        if begun.any():
            yield cycles[int(begun.argmax()) :]
            yield from batches
            return
        words_before -= int(cycles.accepted.sum())
        waited = 0 if cycles.accepted.any() else waited + len(cycles)
        if waited > 100 * PATIENCE:
            raise SimulationStopped("the core stopped taking input before the reset")
