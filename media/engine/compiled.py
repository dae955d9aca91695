"""Compiling a format's syntax with numba.

The state becomes one record, tables become arrays and enums become constants. Every index is
checked, as in Python, because the data that steers the code cannot be trusted.
"""

import dataclasses
import enum
import hashlib
import logging
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from operator import attrgetter
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Annotated, Any, get_args, get_origin

import numba
import numpy as np

from renorm.golden.bulk.jit import OPTIONS, cache_folder, compile_cached, interrupts_held
from renorm.media.engine import kernels
from renorm.media.engine.bins import State
from renorm.media.engine.machine import Machine, Syntax
from renorm.media.engine.words import Words

_MEDIA = Path(__file__).parent.parent

log = logging.getLogger(__name__)
_entries: dict[Syntax, Any] = {}


class CompiledMachine(Machine):
    def __init__(self, syntax: Syntax, entry: Any) -> None:
        super().__init__(syntax)
        self._entry = entry
        self._registers = attrgetter(*kernels.REGISTERS[syntax.params.NAME])

    def _new_state(self, syntax: Syntax) -> Any:
        state = np.zeros(1, _layout(syntax.state)).view(np.recarray)[0]
        state["contexts_at"] = _address(self.decoder.contexts.states)
        return state

    def set(self, **fields: Any) -> None:
        for name, value in fields.items():
            self.state[name] = _values(value)

    def start(self, data: bytes) -> None:
        super().start(data)  # the golden decoder keeps the data alive
        registers = self._registers(self.decoder)
        self.state["registers"][: len(registers)] = registers
        self.set(data_at=_address(data), data_size=len(data))

    def interval(self) -> tuple[int, int]:
        width, offset = self.state["registers"][:2].tolist()
        return width, offset

    def _drain(self) -> Words:
        words: Words = self.state["tape"][: self.state["written"]].copy()
        self.state["written"] = 0
        return words


def compiled_machine(syntax: Syntax, may_build: bool) -> Machine | None:
    """None if it is not in the cache, and may not be built."""
    if syntax not in _entries:
        sources = b"".join(path.read_bytes() for path in sorted(_MEDIA.rglob("*.py")))
        folder = cache_folder(f"{syntax.name} {hashlib.sha256(sources).hexdigest()}")
        compiler = _Compiler(syntax)
        if not (entry := compiler.load(folder)) and not may_build:
            return None
        _entries[syntax] = entry or compiler.build(folder)
    return CompiledMachine(syntax, _entries[syntax])


def _address(data: bytes | bytearray) -> int:
    return int(np.frombuffer(data, np.uint8).__array_interface__["data"][0])


def _layout(kind: Any) -> Any:
    """A numpy type, or None for what compiled code cannot hold, and so does not see."""
    return _cached_layout(kind)


@cache
def _cached_layout(kind: Any) -> Any:
    if kind in (int, bool):
        return np.dtype(np.int64)
    if get_origin(kind) is Annotated:
        items, length = get_args(kind)
        return np.dtype((_layout(get_args(items)[0]), length))
    if not dataclasses.is_dataclass(kind):
        return None
    fields = [(field.name, _layout(field.type)) for field in dataclasses.fields(kind)]
    engine = kernels.FIELDS if issubclass(kind, State) else []  # type: ignore[arg-type]
    return np.dtype([*engine, *(field for field in fields if field[1] is not None)], align=True)


def _values(value: Any) -> Any:
    if (layout := _layout(type(value))) is None or layout.names is None:
        return value
    return tuple(_values(getattr(value, name)) for name in layout.names)


class _Compiler:
    def __init__(self, syntax: Syntax) -> None:
        self._syntax = syntax
        self._stand_ins = kernels.STAND_INS[syntax.params.NAME]
        self._dispatchers: dict[Any, Any] = {}

    def load(self, folder: Path | None) -> Any:
        """A hit in the cache needs none of the functions that the entry calls."""
        if folder and any(folder.rglob("*.nbc")):
            with suppress(Exception), interrupts_held():
                entry = self._syntax.entry
                return compile_cached(self._copy(entry), self._signature(entry), folder)
        return None

    def build(self, folder: Path | None) -> Any:
        log.info("compiling the %s parser, which is done only once", self._syntax.name)
        entry = self._link(self._syntax.entry, self._copy(self._syntax.entry))
        signature = self._signature(self._syntax.entry)
        with interrupts_held():
            if folder:
                shutil.rmtree(folder, ignore_errors=True)  # what is there could not be loaded
                with suppress(OSError):
                    return compile_cached(entry, signature, folder, boundscheck=True)
            return compile_cached(entry, signature, None, boundscheck=True)

    def _signature(self, function: Callable[..., Any]) -> tuple[Any, ...]:
        kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]
        kinds = [self._syntax.state if kind in (State, Any) else kind for kind in kinds]
        return tuple(numba.from_dtype(_layout(kind)) for kind in kinds)

    def _copy(self, function: Any) -> Any:
        """The same code, with globals of its own, and a name that no other format has."""
        copy = FunctionType(function.__code__, {"__name__": function.__module__})
        copy.__qualname__ = f"{self._syntax.entry.__name__}_{function.__name__}"
        return copy

    def _link(self, function: Any, copy: Any) -> Any:
        for name in function.__code__.co_names:
            if name in function.__globals__:
                copy.__globals__[name] = self._translate(function.__globals__[name])
        return copy

    def _translate(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            return self._dispatcher(self._stand_ins.get(value, value))
        if isinstance(value, enum.EnumType):
            constants = ModuleType(value.__name__)
            vars(constants).update((name, int(getattr(value, name))) for name in value.__members__)
            return constants
        return np.array(value, np.int64) if isinstance(value, tuple) else value

    def _dispatcher(self, function: Any) -> Any:
        if function not in self._dispatchers:
            copy = self._copy(function)
            options: dict[str, Any] = OPTIONS | {"boundscheck": True, "no_cpython_wrapper": True}
            # Known before it is linked, as it may call itself.
            dispatcher = self._dispatchers[function] = numba.njit(**options)(copy)
            self._link(function, copy)
            with interrupts_held():
                dispatcher.compile(self._signature(function))
            dispatcher.disable_compile()
        return self._dispatchers[function]
