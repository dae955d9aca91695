"""A port, or some of its bits, as a description names it."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from renorm.host.errors import InputError
from renorm.sim.check.waves.levels import UNKNOWN, Levels

NAME = r"[A-Za-z_][A-Za-z0-9_$]*"
PATH = rf"(?:{NAME}(?:\[[0-9]{{1,6}}\])?\.)*{NAME}"
_TAP = re.compile(
    rf"(?P<inverted>[!~]?)(?P<name>{PATH})"
    r"(?:\[(?P<high>[0-9]{1,6})(?::(?P<low>[0-9]{1,6}))?\])?"
)
_MOST_LISTED = 60


@dataclass(frozen=True)
class Tap:
    """Bits count from 0 at the least significant, however the port is declared."""

    key: str  # where the description has it, for messages
    name: str
    bits: range | None = None
    inverted: bool = False

    @classmethod
    def parse(cls, key: str, text: str) -> "Tap":
        match = _TAP.fullmatch(re.sub(r"\s*([][:!~])\s*", r"\1", text.strip()))
        if not match:
            raise InputError(
                f"`{key}` must name a signal, as in data, data[7:0] or !busy, not {text[:80]!r}"
            )
        bits = None
        if match["high"]:
            bits = range(int(match["low"] or match["high"]), int(match["high"]) + 1)
            if not bits:
                raise InputError(f"`{key}` must give the higher bit first, as in data[7:0]")
        return cls(key, match["name"], bits, bool(match["inverted"]))

    def inverse(self) -> "Tap":
        return replace(self, inverted=not self.inverted)

    def span(self, width: int) -> range:
        """The bits that this takes of a signal of that width."""
        if self.bits and self.bits.stop > width:
            raise InputError(
                f"`{self.key}` asks for bit {self.bits[-1]} of {self.name}, "
                f"whose bits count from 0 to {width - 1}"
            )
        return self.bits or range(width)

    def select(self, levels: Levels) -> Levels:
        span = self.span(levels.shape[1])
        chosen = levels[:, span.start : span.stop]
        return np.where(chosen == UNKNOWN, chosen, chosen ^ 1) if self.inverted else chosen


def choices(wanted: str, names: Iterable[str]) -> str:
    """A list of names to end a message, with a guess at the one that was meant."""
    names = list(names)
    listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    close = difflib.get_close_matches(wanted, names, 1) or difflib.get_close_matches(
        wanted.lower(), names, 1
    )
    return f"{listed or 'none'}" + (f". Did you mean {close[0]}?" if close else "")
