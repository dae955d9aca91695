"""A proof as data, and what came of running it."""

import enum
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Claim:
    """Something that is proved, for any number of cycles, of a component.

    `build` puts the component and its properties on a bench, given a proof's parameters. `depth`
    is the cycles that the induction looks back, and `reach` those from power-up within which the
    cover statements, and any counterexample, are sought. Both grow by `per_lane` with each lane.
    """

    name: str
    text: str
    assumes: str
    build: Callable[..., None] = field(repr=False)
    depth: int
    reach: int
    per_lane: tuple[int, int] = (0, 0)
    slow: bool = False


@dataclass(frozen=True)
class Proof:
    """A claim at some parameters. `coders` are those whose cores have the component.

    The first proof of each claim is `quick`, unless the claim is slow.
    """

    claim: Claim
    parameters: dict[str, Any]
    coders: tuple[str, ...]
    quick: bool

    @property
    def name(self) -> str:
        return self.claim.name

    @property
    def setting(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.parameters.items())

    @property
    def label(self) -> str:
        """Tells it from every other proof, and is fit for a file name."""
        return re.sub(r"[^\w-]+", "-", f"{self.name} {self.setting}".replace("=", "").strip())

    @property
    def depth(self) -> int:
        return self.claim.depth + self.claim.per_lane[0] * int(self.parameters.get("lanes", 1))

    @property
    def reach(self) -> int:
        return self.claim.reach + self.claim.per_lane[1] * int(self.parameters.get("lanes", 1))

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "claim": self.claim.text,
            "assumes": self.claim.assumes,
            "coders": self.coders,
            "parameters": self.parameters,
            "mode": "induction",
            "bounded": False,
            "depth": self.depth,
            "quick": self.quick,
        }


class Status(enum.StrEnum):
    PROVED = "proved"
    FAILED = "failed"  # the waveform starts at power-up
    NOT_INDUCTIVE = "not inductive"  # it starts in a state that may be out of reach
    VACUOUS = "vacuous"  # a cover statement was not reached
    TIMEOUT = "timeout"


@dataclass(frozen=True)
class Outcome:
    """`culprits` names the assertions that broke, or the cover statements that were missed."""

    proof: Proof
    status: Status
    assertions: int
    covers: int
    seconds: float
    culprits: tuple[str, ...] = ()
    waveform: Path | None = None

    @property
    def passed(self) -> bool:
        return self.status is Status.PROVED

    @property
    def refuted(self) -> bool:
        """The other ways of not passing may be the proof's fault, or the machine's."""
        return self.status is Status.FAILED

    def as_dict(self) -> dict[str, Any]:
        results = {name: value for name, value in vars(self).items() if name != "proof"}
        waveform = self.waveform and str(self.waveform)
        return self.proof.as_dict() | results | {"waveform": waveform, "passed": self.passed}
