"""A VCD, FST or GHW file, and its signals as a flip-flop would sample them."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renorm.host.errors import InputError, require
from renorm.host.output import PathLike
from renorm.sim.check.waves.levels import UNKNOWN, Levels

Times = NDArray[np.uint64]
_CHANGES_AT_ONCE = 1 << 18
_UNITS = {0: "s", -3: "ms", -6: "us", -9: "ns", -12: "ps", -15: "fs"}
# VHDL's weak levels count as their strong ones.
_LEVELS = bytes({"0": 0, "l": 0, "1": 1, "h": 1}.get(chr(k).lower(), UNKNOWN) for k in range(256))


@dataclass(frozen=True)
class Trace:
    """A signal's changes. `levels` starts with an unknown row, for the time before the first."""

    times: Times
    levels: Levels

    @property
    def width(self) -> int:
        return int(self.levels.shape[1])

    def before(self, times: Times) -> Levels:
        """The value just before each time. What a clock edge causes has the edge's own time."""
        return self.levels[np.searchsorted(self.times, times, "left")]

    def rising_edges(self) -> Times:
        """The times at which the lowest bit goes from 0 to 1. A glitch of no length is none."""
        settled = np.append(self.times[1:] != self.times[:-1], True)[: len(self.times)]
        times, level = self.times[settled], self.levels[1:, 0][settled]
        return times[1:][(level[:-1] == 0) & (level[1:] == 1)]


class Dump:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        pywellen = require("pywellen", "waves")
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"cannot read {path}: it is not a regular file")
        try:
            with self.path.open("rb") as file:
                head = file.read(2)
                file.seek(max(file.seek(0, os.SEEK_END) - 256, 0))
                self._tail = file.read()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        if not head:
            raise InputError(f"{path} is empty")
        if head == b"\x1f\x8b":
            raise InputError(f"{path} is gzipped: unpack it first")
        with self._reading():
            self._wave = pywellen.Waveform(str(path))
            self.format: str = str(self._wave.file_format).upper()
            self._variables: dict[str, Any] = {v.full_name: v for v in self._wave.all_vars()}

    @property
    def names(self) -> list[str]:
        """The full name of every signal. A bus that was dumped bit by bit is one signal."""
        return list(self._variables)

    @property
    def ends_in_mid_line(self) -> bool:
        """Whether this is a VCD that was cut, as by a full disk or a killed simulator."""
        return self.format == "VCD" and not self._tail.rstrip(b" \t").endswith(
            (b"\n", b"\r", b"$end")
        )

    def identity(self, name: str) -> str:
        """Equal for two names that the dump declares to be one signal."""
        return str(self._variables[name].signal_id)

    def trace(self, name: str) -> Trace:
        variable = self._variables[name]
        width = variable.bitwidth
        if not width or variable.is_real or variable.is_string:
            raise InputError(f"{self.path}: {name} is not made of bits")
        times, levels = [np.empty(0, np.uint64)], [_levels(["x" * width], width)]
        with self._reading():
            signal = variable.signal
            for start in range(0, len(signal), _CHANGES_AT_ONCE):
                changes = signal[start : min(start + _CHANGES_AT_ONCE, len(signal))]
                times.append(np.array([time for time, _ in changes], np.uint64))
                levels.append(_levels([value for _, value in changes], width))
        return Trace(np.concatenate(times), np.concatenate(levels))

    def time(self, ticks: int) -> str:
        """A time as a waveform viewer shows it."""
        scale = self._wave.timescale
        exponent = scale and scale.unit.to_exponent()
        if exponent is None:
            return f"time {ticks}"
        unit = max(exponent, -9) if exponent in _UNITS else -9
        value = Decimal(int(ticks) * scale.factor).scaleb(exponent - unit)
        return f"{value.normalize():f} {_UNITS[unit]}"

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with _silenced():
                yield
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a Rust panic is no `Exception`
            if "unknown file format" in str(error):
                raise InputError(f"{self.path} is not a VCD, FST or GHW dump") from None
            reason = str(error).strip().rpartition("\n")[2][:120]
            raise InputError(f"{self.path} is cut short or corrupt ({reason})") from None


def _levels(values: list[int | str], width: int) -> Levels:
    """The reader gives a number where every bit is 0 or 1, and text elsewhere."""
    # Few values differ, so each is spelled out once.
    distinct = {value: index for index, value in enumerate(set(values))}
    texts = (value if isinstance(value, str) else f"{value:b}" for value in distinct)
    spelled = "".join(text.rjust(width, "0")[-width:] for text in texts).encode("ascii", "replace")
    table = np.frombuffer(spelled.translate(_LEVELS), np.uint8).reshape(-1, width)[:, ::-1]
    return table[[distinct[value] for value in values]]


@contextmanager
def _silenced() -> Iterator[None]:
    """The reader prints its warnings and panics straight to the process's own streams."""
    sys.stdout.flush()
    sys.stderr.flush()
    with open(os.devnull, "wb") as nowhere, ExitStack() as stack:
        for stream in (1, 2):
            saved = os.dup(stream)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, stream)
            os.dup2(nowhere.fileno(), stream)
        yield
