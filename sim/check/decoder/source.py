"""The table [bytes] of a description: how coded data reaches a decoder."""

from dataclasses import dataclass

from renorm.host.errors import InputError
from renorm.sim.check.ports.expression import Expression
from renorm.sim.check.ports.sides import ORDERS, Segment, read_trailer
from renorm.sim.check.ports.table import Table
from renorm.sim.check.ports.taps import Tap

STYLES = ("ready", "request", "used")
_DRIVEN = ("valid", "data", "count", "keep", "last", "first", "length")
_NOT_IN_A_WINDOW = ("count", "keep", "last", "latency")


@dataclass(frozen=True)
class Source:
    """`moves` says how far the core goes on in a cycle: by a word, or in a window by bits."""

    style: str  # the key that `moves` has
    moves: Expression
    ports: dict[str, tuple[Tap, ...]]  # the bits of each key, highest first
    order: str
    latency: int
    trailer: bytes
    steady: bool  # the data is never late
    restart: bool | None
    endings: list[str] | None  # those that the core is to take, if not all

    @property
    def taps(self) -> list[Tap]:
        return [tap for taps in self.ports.values() for tap in taps]

    def restarts(self, segment: Segment, is_delimited: bool) -> bool:
        """Whether the bench takes each segment's data away, in place of letting the next follow."""
        if self.restart is not None:
            return self.restart
        if "last" in self.ports:
            return bool(segment.before_load or segment.after_load)
        return bool(segment.steps) or not is_delimited


def read_source(table: Table) -> Source:
    table.allow([*_DRIVEN, *STYLES, "order", "latency", "trailer", "steady", "restart", "endings"])
    table.require("data")
    styles = [name for name in STYLES if name in table]
    if len(styles) != 1:
        raise InputError(
            "[bytes] needs just one of `ready` (a handshake), `request` (a word on request) "
            "and `used` (a window, and the bits that are used of it)"
        )
    style = styles[0]
    if "count" in table and "keep" in table:
        raise InputError("`bytes.count` and `bytes.keep` exclude each other")
    for key in (key for key in _NOT_IN_A_WINDOW if key in table and style == "used"):
        raise InputError(f"`bytes.{key}` has no use in a window, which `bytes.used` makes this")
    replies = int(style == "request" and "valid" in table)
    signals = {key: each for key in (*_DRIVEN, style) if (each := table.expression(key))}
    return Source(
        style=style,
        moves=signals.pop(style),
        ports={key: each.targets() for key, each in signals.items()},
        order=table.choice("order", ORDERS, "big" if style == "used" else "little"),
        latency=table.number("latency", replies, 8) or replies,
        trailer=read_trailer(table),
        steady=table.get("steady", bool, False),
        restart=table.get("restart", bool, False) if "restart" in table else None,
        endings=table.several("endings", str) if "endings" in table else None,
    )
