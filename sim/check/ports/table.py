"""A TOML table whose mistakes are reported by their key."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from renorm.host.errors import InputError, check_range
from renorm.host.text import read_text
from renorm.sim.check.ports.expression import Expression
from renorm.sim.check.ports.taps import Tap, choices

T = TypeVar("T")
MAX_CHARACTERS = 1 << 20
_KINDS = {str: "text in quotes", int: "a whole number", bool: "true or false", dict: "a table"}


class Table:
    def __init__(self, values: dict[str, Any], prefix: str = "") -> None:
        self.values = values
        self.prefix = prefix

    @classmethod
    def read(cls, path: Path) -> "Table":
        # Letters that do not decode can stand only in comments, or in names that are then refused.
        text = read_text(path, MAX_CHARACTERS, errors="replace")
        try:
            return cls(tomllib.loads(text.rstrip("\x1a")))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid TOML: {error}") from None

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def allow(self, keys: Iterable[str]) -> None:
        keys = list(keys)
        for key in self.values:
            if key not in keys:
                listed = choices(key, keys)
                raise InputError(f"`{self.prefix}{key[:80]}` is not a key. There are {listed}")

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self.values:
                raise InputError(f"`{self.prefix}{key}` is missing")

    def get(self, key: str, kind: type[T], default: T) -> T:
        return self._checked(key, self.values.get(key, default), kind)

    def _checked(self, key: str, value: Any, kind: type[T]) -> T:
        if type(value) is not kind:
            raise InputError(f"`{self.prefix}{key}` must be {_KINDS[kind]}, not {value!r:.80}")
        return value

    def several(self, key: str, kind: type[T]) -> list[T]:
        """A list, or one value in its place."""
        values = self.values.get(key, [])
        return [self._checked(key, v, kind) for v in (values if type(values) is list else [values])]

    def number(self, key: str, lowest: int, highest: int) -> int | None:
        if key not in self.values:
            return None
        value = self.get(key, int, 0)
        check_range(f"`{self.prefix}{key}`", value, lowest, highest)
        return value

    def choice(self, key: str, options: Iterable[str], default: str) -> str:
        value, options = self.get(key, str, default).strip().lower(), list(options)
        if value not in options:
            listed = ", ".join(options)
            raise InputError(f"`{self.prefix}{key}` must be one of {listed}, not {value[:80]!r}")
        return value

    def table(self, key: str, shorthand: str | None = None) -> "Table":
        """A nested table. With `shorthand`, plain text stands for the table with that one key."""
        if shorthand and isinstance(self.values.get(key), str):
            return Table({shorthand: self.values[key]}, f"{self.prefix}{key}.")
        return Table(self.get(key, dict, {}), f"{self.prefix}{key}.")

    def tap(self, key: str) -> Tap:
        self.require(key)
        return Tap.parse(self.prefix + key, self.get(key, str, ""))

    def expression(self, key: str) -> Expression | None:
        if key not in self.values:
            return None
        return Expression.parse(self.prefix + key, self.get(key, str, ""))

    def taps(self, keys: Iterable[str]) -> dict[str, Tap]:
        return {key: self.tap(key) for key in keys if key in self.values}
