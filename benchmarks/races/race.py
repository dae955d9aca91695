"""Timing two contestants in turn, and checking what each produced."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from renorm.host.errors import MismatchError

ZIPF = 1 / np.arange(1, 257) / (1 / np.arange(1, 257)).sum()


class Rate(NamedTuple):
    """Symbols a second, by the clock and by the CPU time of all processes involved."""

    wall: float
    cpu: float


Contestant = Callable[[], Rate]


@dataclass(frozen=True)
class Race:
    work: str
    ours: Contestant
    peer: str = ""
    theirs: Contestant | None = None
    target: float = 0  # for our rate over theirs, by the clock
    floor: float = 0  # or for our rate itself

    def run(self, rounds: int) -> list[Rate]:
        """Each one's best. They take turns, so that a slow spell of the machine hits both."""
        contestants = [self.ours, self.theirs] if self.theirs else [self.ours]
        laps = np.array([[contestant() for contestant in contestants] for _ in range(rounds)])
        return [Rate(*best) for best in laps.max(axis=0)]


def timed(symbols: int, work: Callable[[], Any], is_right: Callable[[Any], object]) -> Contestant:
    def lap() -> Rate:
        wall, cpu = time.perf_counter(), _cpu_seconds()
        output = work()
        rate = Rate(symbols / (time.perf_counter() - wall), symbols / (_cpu_seconds() - cpu))
        insist(is_right(output), "a contestant's output is wrong")
        return rate

    return lap


def insist(condition: object, complaint: str) -> None:
    if not condition:
        raise MismatchError(complaint)


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def zipf_letters(count: int) -> Iterator[NDArray[np.uint8]]:
    """Seeded symbols of 256 letters, a million at a time."""
    rng = np.random.default_rng(0)
    for start in range(0, count, 10**6):
        yield rng.choice(len(ZIPF), min(10**6, count - start), p=ZIPF).astype(np.uint8)


def write_zipf(path: Path, count: int) -> None:
    with path.open("wb") as file:
        file.writelines(piece.tobytes() for piece in zipf_letters(count))


def renorm(*words: str | Path) -> tuple[str, int]:
    """Run a command as a process of its own. Gives its output, and its peak memory in bytes."""
    command = [sys.executable, "-m", "renorm.cli", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    insist(status == 0, f"renorm {words[0]} failed: {output}")
    return output, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
