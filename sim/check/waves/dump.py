"""A VCD, FST or GHW file, known by its content."""

import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from renorm.host.errors import InputError
from renorm.host.output import PathLike
from renorm.host.text import GZIP_MAGIC
from renorm.sim.check.waves.trace import Excerpt
from renorm.sim.check.waves.vcd import Vcd
from renorm.sim.check.waves.wellen import Wellen

_UNITS = {0: "s", -3: "ms", -6: "us", -9: "ns", -12: "ps", -15: "fs"}
_FST_HEADER, _FST_PACKED = b"\0" + (329).to_bytes(8), b"\xfe\0\0\0"
_VCD_COMMAND = re.compile(rb"\$(date|version|timescale|comment|scope|var|attrbegin)\s")


def _reader(path: Path) -> Vcd | Wellen:
    if path.exists() and not path.is_file():
        raise InputError(f"cannot read {path}: it is not a regular file")
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not head:
        raise InputError(f"{path} is empty")
    if head.startswith(GZIP_MAGIC):
        raise InputError(f"{path} is gzipped: unpack it first")
    if head.startswith(b"GHDLwave\n"):
        return Wellen(path, "GHW")
    if head.startswith((_FST_HEADER, _FST_PACKED)):
        return Wellen(path, "FST")
    if _VCD_COMMAND.search(head):
        return Vcd(path)
    raise InputError(f"{path} is not a VCD, FST or GHW dump")


class Dump:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._reader = _reader(self.path)
        self.format = self._reader.format
        # A logic analyser keeps the hierarchy in its probes' names.
        self._declared = {re.sub("[/|]", ".", name): name for name in self._reader.variables}
        self.names = list(self._declared)  # a bus that was dumped bit by bit is one signal

    def identity(self, name: str) -> tuple[object, ...]:
        """Equal for two names that the dump declares to be one signal."""
        return self._reader.variables[self._declared[name]].identity

    def flaw(self, name: str) -> str | None:
        """Why a signal cannot be read, if it cannot."""
        return self._reader.variables[self._declared[name]].flaw

    def read(self, names: Iterable[str]) -> Excerpt:
        """These signals, in one pass over the file."""
        declared = {name: self._declared[name] for name in names}
        for name in declared:
            if flaw := self.flaw(name):
                raise InputError(f"{self.path}: {name} {flaw}")
        excerpt = self._reader.read(list(declared.values()))
        excerpt.traces = {name: excerpt.traces[own] for name, own in declared.items()}
        return excerpt

    def time(self, ticks: int) -> str:
        """A time as a waveform viewer shows it."""
        if self._reader.tick is None:
            return f"time {ticks}"
        factor, exponent = self._reader.tick
        unit = max(exponent, -9) if exponent in _UNITS else -9
        value = Decimal(int(ticks) * factor).scaleb(exponent - unit)
        return f"{value.normalize():f} {_UNITS[unit]}"
