"""The header of an entity, read as text. What its types mean is left to GHDL."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from renorm.host.errors import InputError
from renorm.sim.check.ports.taps import choices

# A tick after a name starts an attribute or a qualified expression, not a character.
LITERAL = r""""[^"\n]*"|(?<![\w)])'[^\n]'"""
COMMENT = r"--[^\n]*|(?s:/\*.*?\*/)"
_NAME = r"[a-z]\w*"


@dataclass(frozen=True)
class Declared:
    """A generic or a port."""

    name: str
    mode: str
    subtype: str
    default: str | None


@dataclass(frozen=True)
class Entity:
    name: str
    context: list[str]  # its library, use and context clauses
    generics: list[Declared]
    ports: list[Declared]

    def spelled(self, names: Iterable[str]) -> "Entity":
        """With its ports in the letter case that they have among `names`."""
        wanted = {name.lower(): name for name in names}
        ports = [
            replace(each, name=wanted.get(each.name.lower(), each.name)) for each in self.ports
        ]
        return replace(self, ports=ports)


def without_comments(text: str) -> str:
    return re.sub(f"({LITERAL})|{COMMENT}", lambda m: m[1] or " ", text)


def read_entity(name: str, texts: Iterable[str]) -> Entity:
    found = {}
    for text in map(without_comments, texts):
        for match in re.finditer(rf"(?i)\bentity\s+({_NAME})\s+is\b", text):
            found[match[1].lower()] = match
    if name.lower() not in found:
        names = [match[1] for match in found.values()]
        raise InputError(
            f"`top` is {name}, which the sources lack. They have {choices(name, names)}"
        )
    match = found[name.lower()]
    before = match.string[: match.start()].split(";")[:-1]
    context: list[str] = []
    while before and re.match(r"(?i)\s*(library|use|context)\b", before[-1]):
        context.insert(0, " ".join(before.pop().split()))

    lists: dict[str, list[Declared]] = {"generic": [], "port": []}
    rest = match.string[match.end() :]
    while opening := re.match(r"(?i)[\s;]*(generic|port)\s*\(", rest):
        items, rest = _items(rest[opening.end() :])
        lists[opening[1].lower()] = [each for item in items for each in _declared(match[1], item)]
    return Entity(match[1], context, lists["generic"], lists["port"])


def _items(text: str) -> tuple[list[str], str]:
    """The items of the list whose opening bracket came before `text`, and what follows it."""
    items, start, depth = [], 0, 0
    for token in re.finditer(f"{LITERAL}|[();]", text):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth < 0 or (depth == 0 and token[0] == ";"):
            items.append(
                re.sub(rf"({LITERAL})|\s+", lambda m: m[1] or " ", text[start : token.start()])
            )
            start = token.end()
        if depth < 0:
            break
    return [item.strip() for item in items if item.strip()], text[start:]


def _declared(entity: str, item: str) -> Iterator[Declared]:
    match = re.fullmatch(
        rf"(?i)(?:(?:signal|constant) )?({_NAME}(?: ?, ?{_NAME})*) ?: ?"
        r"(?:(in|out|inout|buffer|linkage) )?(.+?)(?: ?:= ?(.+))?",
        item,
    )
    if not match:
        raise InputError(
            f"{entity} declares `{item[:80]}`, which is no plain generic or port: "
            "put it in an entity that has only those"
        )
    for name in match[1].split(","):
        yield Declared(name.strip(), (match[2] or "in").lower(), match[3], match[4])
