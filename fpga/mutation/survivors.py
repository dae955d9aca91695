"""The known mutants that are neither killed nor proved equivalent, each with its explanation."""

import re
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


def lasting_name(mutant: str) -> str:
    """Without its source line, which moves with every comment. The cell's number stays."""
    return re.sub(r"\.py:\d+", ".py", mutant)


def is_argued(core: str, mutant: str) -> bool:
    """An argument holds for one mutant of one netlist, so the whole name must match."""
    known = {(each.core, each.mutant, each.verdict) for each in survivors()}
    return (core, lasting_name(mutant), "argued") in known
