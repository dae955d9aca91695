"""The known mutants that are neither killed nor proved equivalent, each with its explanation."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

FILE = Path(__file__).with_name("survivors.toml")


@dataclass(frozen=True)
class Survivor:
    """`verdict` is argued or open. `reason` is the argument, or how the mutant differs."""

    core: str
    mutant: str
    verdict: str
    reason: str


@cache
def survivors() -> list[Survivor]:
    return [
        Survivor(core, mutant, group["verdict"], " ".join(group["reason"].split()))
        for group in tomllib.loads(FILE.read_text())["survivors"]
        for core, mutants in group["mutants"].items()
        for mutant in mutants
    ]


def is_argued(core: str, mutant: str) -> bool:
    """An argument holds for one mutant of one netlist, so the whole name must match."""
    return (core, mutant, "argued") in {(s.core, s.mutant, s.verdict) for s in survivors()}
