"""How a bench drives a core. All simulators follow it alike, so a run repeats in any of them."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.host.errors import InputError
from renorm.sim.bench.cycles import Cycles, Interface

RESET_CYCLES = 4
CLOCK_NS = 10
MAX_STALL = 0.99
NEVER = (1 << 63) - 1

Payloads: TypeAlias = Iterable[NDArray[np.uint32]]


class SimulationStopped(Exception):
    """The simulator ended, or stopped advancing time, on its own."""


@dataclass(frozen=True)
class Drive:
    """After `RESET_CYCLES` of reset, words are offered in order and the output is taken.

    Each cycle draws a 64-bit xorshift number. Its low half below `threshold` keeps a new word
    from being offered, and its high half below `threshold` lowers the output's ready.
    """

    stall: float = 0.0
    seed: int = 0
    reset_after: int = NEVER  # reset again, for one cycle, once this many words were accepted
    cycles: int = NEVER  # stop after this many; otherwise the bench runs until it is closed
    vcd: Path | None = None
    vcd_from: int = 0  # the first cycle that the waveform needs
    files: Mapping[str, str] = field(default_factory=dict, hash=False)  # for the design to read

    def __post_init__(self) -> None:
        if not 0 <= self.stall <= MAX_STALL:
            raise InputError(f"the stall chance must be from 0 to {MAX_STALL}, not {self.stall}")

    @property
    def threshold(self) -> int:
        return int(self.stall * (1 << 32))

    @property
    def random_state(self) -> int:
        return int.from_bytes(hashlib.sha256(str(self.seed).encode()).digest()[:8]) | 1


class Bench(ABC):
    """One core in one simulator, ready to be run any number of times."""

    NAME: ClassVar[str]
    SCOPE: ClassVar[str]  # of the core, in a waveform
    TICKS_PER_NS: ClassVar[int] = 1000  # likewise
    interface: Interface

    @abstractmethod
    def run(self, payloads: Payloads, drive: Drive) -> Generator[Cycles, None, None]:
        """Simulate from power-up, drawing on `payloads` as needed."""
