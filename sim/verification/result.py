"""The outcome of a verification, and how a finding is traced back to its operation."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from renorm.golden.coders.base import Params
from renorm.sim.coders.words import Pack
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification.scoreboard import Finding, Kind


@dataclass(frozen=True)
class Failure:
    """The first fault. Operations and symbols count from 0.

    A wrong register is placed at its own operation, a wrong byte at the operation that settles
    its first wrong bit, and any other fault at the newest operation that the core had taken.
    """

    kind: Kind
    message: str
    cycle: int | None
    operation: int
    symbol: int
    row: str  # the operation as a stimulus file has it
    where: str

    def __str__(self) -> str:
        cycle = "" if self.cycle is None else f", cycle {self.cycle}"
        place = f"symbol {self.symbol} (`{self.row}`; {self.where}){cycle}"
        return f"{self.kind} at {place}: {self.message}"


@dataclass(frozen=True)
class Result:
    """`cycles` runs from the first input to the last output. `bits` leaves out the padding."""

    params: Params
    input: str
    simulator: str
    symbols: int
    segments: int
    bits: int
    bytes: int
    cycles: int
    seconds: float
    entropy: float | None
    failure: Failure | None

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def symbols_per_cycle(self) -> float:
        return self.symbols / self.cycles if self.cycles else 0.0

    @property
    def bits_per_symbol(self) -> float | None:
        return self.bits / self.symbols if self.symbols else None

    def as_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "coder": self.params.NAME,
            **asdict(self),
            "params": self.params.settings(),
            "symbols_per_cycle": self.symbols_per_cycle,
            "bits_per_symbol": self.bits_per_symbol,
        }


def explain(params: Params, stimulus: Stimulus, finding: Finding, pack: Pack) -> Failure:
    """Find the operation by coding the stimulus again, so that a passing run keeps no history."""
    operations = symbols = words = 0
    place = 0, 0, ""
    for ops, coded in stimulus.encoded(params, ["settled"], notice=False):
        if not len(ops):
            continue
        if finding.word is None:
            at = int(np.searchsorted(coded.registers["settled"], finding.bit or 0, side="right"))
        else:
            last_ops = pack(ops).last_ops
            last_ops = np.arange(len(ops)) if last_ops is None else last_ops
            word, words = finding.word - words, words + len(last_ops)
            at = int(last_ops[word]) if word < len(last_ops) else len(ops)
        index = min(at, len(ops) - 1)
        is_symbol = params.is_symbol(ops)
        row = ",".join(params.describe(ops[index]))
        place = operations + index, symbols + int(is_symbol[:index].sum()), row
        if at < len(ops):
            break
        operations += len(ops)
        symbols += int(is_symbol.sum())
    return Failure(finding.kind, finding.message, finding.cycle, *place, stimulus.where(place[0]))
