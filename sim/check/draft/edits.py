"""Changes to the tables of a description, and those tables as TOML."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

Tables: TypeAlias = dict[str, Any]
Key: TypeAlias = tuple[str, ...]  # a key at the top, or a section and one of its keys
Edit: TypeAlias = dict[Key, Any]  # None removes a key

SECTIONS = ("params", "constants", "input", "drive", "load", "segment", "bytes", "output", "probes")
_WIDTH = 100
_TOP = (
    "version",
    "coder",
    "direction",
    "top",
    "sources",
    "include",
    "defines",
    "parameters",
    "clock",
    "reset",
)


def edit(section: str, **values: Any) -> Edit:
    return {(section, key): value for key, value in values.items()}


def entries(tables: Tables) -> Edit:
    """Each line of a description."""
    flat: Edit = {}
    for name, value in tables.items():
        flat |= {(name, k): v for k, v in value.items()} if name in SECTIONS else {(name,): value}
    return flat


def applied(tables: Tables, change: Edit) -> Tables:
    new: Tables = {}
    for key, value in (entries(tables) | change).items():
        if value is not None:
            (new.setdefault(key[0], {}) if len(key) > 1 else new)[key[-1]] = value
    return new


def difference(old: Tables, new: Tables) -> Edit:
    before, after = entries(old), entries(new)
    return {key: after.get(key) for key in after | before if before.get(key) != after.get(key)}


def change_lines(change: Edit) -> list[str]:
    """What to write, as in `[output] order = "big"`."""
    return [
        "".join(f"[{section}] " for section in key[:-1])
        + (f"without {_name(key[-1])}" if value is None else _line(key[-1], value))
        for key, value in change.items()
    ]


def as_toml(tables: Tables, remarks: Mapping[Key, str], heading: list[str]) -> str:
    def lines(section: Key, values: Tables) -> Iterator[str]:
        for name, value in values.items():
            remark = remarks.get((*section, name))
            line = _line(name, value)
            if name == "sources" and len(line) > _WIDTH:
                line = "\n".join([f"{name} = [", *(f"  {_value(each)}," for each in value), "]"])
            yield line + (f"  {_comment(remark)}" if remark else "")

    top = {name: tables[name] for name in (*_TOP, *tables) if name in tables.keys() - SECTIONS}
    text = [*map(_comment, heading), "", *lines((), top)]
    for name in (name for name in SECTIONS if name in tables):
        text += ["", f"[{name}]", *lines((name,), tables[name])]
    return "\n".join(text).lstrip() + "\n"


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def _line(name: str, value: Any) -> str:
    return f"{_name(name)} = {_value(value)}"


def _name(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_line(*item) for item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
