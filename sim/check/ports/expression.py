"""The small expressions of a description. They are parsed here, and never pasted into HDL."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from renorm.host.errors import InputError
from renorm.sim.check.ports.taps import PATH, Tap
from renorm.sim.check.waves.levels import UNKNOWN, Levels, numbers

MAX_BITS = 62  # of anything that is computed. Plain ports and their parts may be wider
MAX_TOKENS = 300
MAX_PAST = 64
_NUMBER = r"(?:[0-9]{1,2}'[bodhBODH]|[0-9])[0-9a-fA-FxXoO_]{0,70}"
_TOKEN = re.compile(rf"\s*({_NUMBER}|{PATH}|\\\S+|<<|>>|[<>=!]=|&&|\|\||\S)")
# From the loosest to the tightest, as in Verilog and C.
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "*")
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul},
    **{"&": operator.and_, "|": operator.or_, "^": operator.xor},
    **{"<<": operator.lshift, ">>": operator.rshift},
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt},
    **{"<=": operator.le, ">=": operator.ge},
}


class Value(NamedTuple):
    """Numbers or arrays of them. `unknown` has a 1 for each bit that is X or left open."""

    bits: Any
    unknown: Any = 0


@dataclass(frozen=True)
class Node:
    """`kind` is an operator, or one of name, number, slice, join, past, ? and not."""

    kind: str
    parts: tuple["Node", ...] = ()
    name: str = ""
    number: int = 0  # a number's value, a slice's lowest bit, or the cycles of `past`
    bits: int = 0  # of a number or a slice

    def walk(self) -> Iterator["Node"]:
        """Every node, each after its parts."""
        for part in self.parts:
            yield from part.walk()
        yield self

    def width(self, widths: Mapping[str, int]) -> int:
        sizes = [part.width(widths) for part in self.parts]
        if self.kind == "name":
            return widths[self.name]
        if self.kind == "slice" and self.number + self.bits > sizes[0]:
            raise InputError(
                f"asks for bit {self.number + self.bits - 1} of "
                f"{self.parts[0].name or 'a value'}, whose bits count from 0 to {sizes[0] - 1}"
            )
        if self.kind in ("number", "slice"):
            return self.bits
        if self.kind in ("!", "&&", "||", *COMPARISONS):
            return 1
        if self.kind == "join":
            return sum(sizes)
        if self.kind == "<<":
            by = self.parts[1].number if self.parts[1].kind == "number" else MAX_BITS
            return min(sizes[0] + by, MAX_BITS)
        grown = {"+": max(sizes) + 1, "-": max(sizes) + 1, "*": sum(sizes)}
        if self.kind in grown:
            return min(grown[self.kind], MAX_BITS)
        return max(sizes[1:]) if self.kind == "?" else sizes[0] if self.kind == ">>" else max(sizes)

    def taps(self, key: str) -> tuple[Tap, ...] | None:
        """Its bits, highest first, if it only selects, joins and inverts those of signals."""
        if self.kind == "name":
            return (Tap(key, self.name),)
        if self.kind == "slice" and self.parts[0].kind == "name":
            return (Tap(key, self.parts[0].name, range(self.number, self.number + self.bits)),)
        inner = [part.taps(key) for part in self.parts]
        if self.kind not in ("join", "~") or None in inner:
            return None
        taps = [tap for each in inner for tap in each or ()]
        return tuple(tap.inverse() if self.kind == "~" else tap for tap in taps)

    def value(self, read: Callable[["Node"], Value | None], widths: Mapping[str, int]) -> Value:
        """`read` gives the value of each name, and of any other node that it knows."""
        if (known := read(self)) is not None:
            return known
        if self.kind == "number":
            return Value(self.number)
        parts = [part.value(read, widths) for part in self.parts]
        mask, first = (1 << self.width(widths)) - 1, parts[0]
        if self.kind == "slice":
            return Value(first.bits >> self.number & mask, first.unknown >> self.number & mask)
        if self.kind == "~":
            return Value(first.bits ^ mask, first.unknown)
        if self.kind == "join":
            bits = open_bits = 0
            for part, each in zip(self.parts, parts, strict=True):
                size = part.width(widths)
                bits = bits << size | each.bits
                open_bits = open_bits << size | each.unknown & (1 << size) - 1
            return Value(bits, open_bits)
        if self.kind in ("!", "&&", "||", "?"):
            return _decided(self.kind, parts)
        second, unsure = parts[1], (first.unknown | parts[1].unknown) != 0
        if self.kind in COMPARISONS:
            return Value(COMPARISONS[self.kind](first.bits, second.bits) * 1, unsure * 1)
        by = np.minimum(second.bits, 63) if self.kind in ("<<", ">>") else second.bits
        with np.errstate(over="ignore"):
            bits = _ARITHMETIC[self.kind](np.asarray(first.bits, np.int64), by) & mask
        if self.kind in ("&", "|"):  # a 0 or a 1 on one side decides a bit
            a, b = (
                each.unknown | (each.bits if self.kind == "&" else ~each.bits) for each in parts
            )
            return Value(bits, (first.unknown | second.unknown) & a & b)
        return Value(bits, -1 * unsure)


def _decided(kind: str, parts: list[Value]) -> Value:
    true = [(part.bits & ~part.unknown) != 0 for part in parts]
    false = [(part.bits | part.unknown) == 0 for part in parts]
    if kind == "?":
        bits, open_bits = (np.where(true[0], a, b) for a, b in zip(*parts[1:], strict=True))
        return Value(bits, np.where(true[0] | false[0], open_bits, -1))
    if kind == "!":
        yes, no = false[0], true[0]
    elif kind == "&&":
        yes, no = true[0] & true[1], false[0] | false[1]
    else:
        yes, no = true[0] | true[1], false[0] & false[1]
    return Value(yes * 1, 1 - (yes | no) * 1)


@dataclass(frozen=True)
class Expression:
    key: str  # where the description has it, for messages
    text: str
    root: Node

    @classmethod
    def parse(cls, key: str, text: str) -> "Expression":
        try:
            root = _Parser(text).whole()
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"`{key}` must name a signal, as in data, data[7:0] or !busy, or be an "
                f"expression, not {text[:80]!r}: {error}"
            ) from None
        if root.kind == "!" and root.parts[0].taps(key):  # alone before a port, it inverts each bit
            root = Node("~", root.parts)
        return cls(key, text.strip(), root)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(node.name for node in self.root.walk() if node.kind == "name"))

    @property
    def depth(self) -> int:
        """How many cycles back it looks, at most."""
        return sum(node.number for node in self.root.walk() if node.kind == "past")

    def targets(self) -> tuple[Tap, ...]:
        if (taps := self.root.taps(self.key)) is None:
            raise InputError(
                f"`{self.key}` must name a signal or parts of some, not {self.text[:80]!r}: "
                "[drive] takes an expression for a port"
            )
        return taps

    def width(self, widths: Mapping[str, int]) -> int:
        try:
            for node in self.root.walk():
                computes = node.kind != "past" and node.taps(self.key) is None
                if computes and max(each.width(widths) for each in (node, *node.parts)) > MAX_BITS:
                    raise InputError(f"computes with more than {MAX_BITS} bits")
            return self.root.width(widths)
        except InputError as error:
            raise InputError(f"`{self.key}` {error}") from None

    def of_fields(self, fields: Mapping[str, Value], widths: Mapping[str, int]) -> Value:
        return self.root.value(lambda node: fields.get(node.name), widths)

    def levels(self, signals: Mapping[str, Levels]) -> Levels:
        """Its value in consecutive cycles. Before the first, everything is taken as 0."""
        widths = {name: levels.shape[1] for name, levels in signals.items()}
        length = len(next(iter(signals.values())))

        def plain(node: Node) -> Levels | None:
            if node.kind == "past":
                return np.pad(levels_of(node.parts[0]), ((node.number, 0), (0, 0)))[:length]
            if (taps := node.taps(self.key)) is None:
                return None
            parts = [tap.select(signals[tap.name]) for tap in reversed(taps)]
            return parts[0] if len(parts) == 1 else np.hstack(parts)

        def read(node: Node) -> Value | None:
            found = plain(node)
            return (
                None
                if found is None
                else Value(numbers(found), numbers(found // np.uint8(UNKNOWN)))
            )

        def levels_of(node: Node) -> Levels:
            if (found := plain(node)) is not None:
                return found
            bits, open_bits = (
                np.broadcast_to(each, length)[:, None] >> np.arange(node.width(widths)) & 1
                for each in node.value(read, widths)
            )
            return np.where(open_bits, UNKNOWN, bits).astype(np.uint8)

        return levels_of(self.root)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _TOKEN.findall(text[: 100 * MAX_TOKENS])[::-1]
        if len(self.tokens) > MAX_TOKENS or len(text) > 100 * MAX_TOKENS:
            raise ValueError(f"it has more than {MAX_TOKENS} parts")

    def whole(self) -> Node:
        node = self._choice()
        if self.tokens:
            raise ValueError(f"{self.tokens[-1][:40]!r} is out of place")
        return node

    def _takes(self, *wanted: str) -> str | None:
        return str(self.tokens.pop()) if self.tokens and self.tokens[-1] in wanted else None

    def _needs(self, wanted: str) -> None:
        if not self._takes(wanted):
            raise ValueError(f"{wanted!r} is missing")

    def _choice(self) -> Node:
        condition = self._binary(0)
        if not self._takes("?"):
            return condition
        then = self._choice()
        self._needs(":")
        return Node("?", (condition, then, self._choice()))

    def _binary(self, level: int) -> Node:
        if level == len(_LEVELS):
            return self._unary()
        node = self._binary(level + 1)
        while kind := self._takes(*_LEVELS[level].split()):
            node = Node(kind, (node, self._binary(level + 1)))
        return node

    def _unary(self) -> Node:
        if kind := self._takes("!", "~"):
            return Node(kind, (self._unary(),))
        node = self._primary()
        while self._takes("["):
            high = self._constant()
            low = self._constant() if self._takes(":") else high
            self._needs("]")
            if low > high:
                raise ValueError("it must give the higher bit first, as in data[7:0]")
            node = Node("slice", (node,), number=low, bits=high - low + 1)
        return node

    def _constant(self) -> int:
        node = self._binary(0)
        if any(each.kind in ("name", "past") for each in node.walk()):
            raise ValueError("a bit's number must be constant")
        return int(node.value(lambda _: None, {}).bits)

    def _primary(self) -> Node:
        if self._takes("("):
            node = self._choice()
            self._needs(")")
            return node
        if self._takes("{"):
            parts = [self._choice()]
            while self._takes(","):
                parts.append(self._choice())
            self._needs("}")
            if any(part.kind == "number" and not part.name for part in parts):
                raise ValueError("a number between braces needs its size, as in 2'b01")
            return Node("join", tuple(parts))
        token = self.tokens.pop() if self.tokens else ""
        if token == "past" and self._takes("("):
            node = self._choice()
            cycles = self._constant() if self._takes(",") else 1
            self._needs(")")
            if not 1 <= cycles <= MAX_PAST:
                raise ValueError(f"`past` looks back 1 to {MAX_PAST} cycles")
            return Node("past", (node,), number=cycles)
        if re.fullmatch(_NUMBER, token):
            return _number(token)
        if not re.fullmatch(rf"{PATH}|\\[!-~]+", token):
            raise ValueError(f"{token[:40]!r} is out of place" if token else "it ends too soon")
        return Node("name", name=token.removeprefix("\\"))


def _number(token: str) -> Node:
    """A sized number keeps its text as its name."""
    size, _, digits = token.lower().rpartition("'")
    try:
        if size:
            value = int(digits[1:], {"b": 2, "o": 8, "d": 10, "h": 16}[digits[0]])
        else:
            value = int(digits, 10 if digits.isdigit() else 0)
    except ValueError:
        raise ValueError(f"{token!r} is no number") from None
    bits = int(size) if size else max(value.bit_length(), 1)
    if value >> bits or not 0 < bits <= MAX_BITS:
        raise ValueError(f"{token!r} does not fit {min(bits, MAX_BITS)} bits")
    return Node("number", name=token if size else "", number=value, bits=bits)
