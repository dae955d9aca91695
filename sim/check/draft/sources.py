"""What the text of a core's sources tells: its top, the files that it needs, and its coder."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from renorm.host.errors import InputError
from renorm.host.text import read_text
from renorm.sim.check.draft.names import direction_in, words_of
from renorm.sim.check.ports.taps import NAME, choices
from renorm.sim.check.vhdl.entity import without_comments
from renorm.sim.check.vhdl.project import SUFFIXES

MAX_CHARACTERS = 1 << 25
_MOST_NEIGHBOURS = 200  # folders in which a missing include file is looked for
_VERILOG_UNIT = rf"\b(?:macro)?(?:module|package|interface)\s+(?:automatic\s+)?({NAME})"
_VHDL_UNIT = r"\b(?:entity|package(?:\s+body)?|architecture\s+\w+\s+of)\s+(\w+)\s+is\b"
# Words, and numbers from the standards' tables, that tell one coder from the others.
_SIGNS = {
    "cabac": {"cabac", "bypass", "terminate", "510", "bae", "outstanding", "hevc", "h264", "h265"},
    "mq": {"mq", "qe", "5601", "22017", "nmps", "nlps", "cx", "jbig2", "jpeg2000", "8000", "32768"},
    "vvc": {"vvc", "h266", "16383", "shift0", "shift1", "shift_idx", "shiftidx", "pstateidx0"},
    "av1": {"av", "aom", "nsyms", "fl", "fh", "icdf"},
    "av1-cdf": {"ctx", "context", "rate", "adapt"},
    "uv": {"uv", "elias", "cdf", "pmf", "cumulative", "cum"},
}

log = logging.getLogger(__name__)


@dataclass
class Unit:
    """A module, an entity or a package."""

    name: str
    files: list[Path]
    text: str  # without comments
    has_ports: bool


class Sources:
    def __init__(self, files: Sequence[Path]) -> None:
        languages = {file.suffix.lower() in SUFFIXES for file in files}
        if len(languages) > 1:
            raise InputError(
                "the files are both VHDL and Verilog, and no simulator here mixes them"
            )
        self.is_vhdl = True in languages
        self.texts = {file: self._code(file) for file in files}
        self.units: dict[str, Unit] = {}
        self._homes: dict[str, Path] = {}
        self._repeats: dict[str, list[Path]] = {}  # the files that define a unit once more
        for file, text in self.texts.items():
            self._read_units(file, text)
        self._uses = {
            key: set(re.findall(NAME, self._folded(unit.text))) & self.units.keys() - {key}
            for key, unit in self.units.items()
        }

    def _folded(self, text: str) -> str:
        return text.lower() if self.is_vhdl else text

    def _code(self, file: Path) -> str:
        text = read_text(file, MAX_CHARACTERS, errors="replace")
        if self.is_vhdl:
            return without_comments(text)
        return re.sub(r'("[^"\n]*")|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)', lambda m: m[1] or " ", text)

    def _read_units(self, file: Path, text: str) -> None:
        pattern = (
            re.compile(_VHDL_UNIT, re.IGNORECASE) if self.is_vhdl else re.compile(_VERILOG_UNIT)
        )
        heads = list(pattern.finditer(text))
        uses = " ".join(re.findall(r"(?i)\buse\s+[\w.]+", text)) * self.is_vhdl  # before a unit
        for head, stop in zip(heads, [*(each.start() for each in heads[1:]), None], strict=False):
            own, kind = text[head.end() : stop], head[0].lower().split()
            unit = self.units.setdefault(self._folded(head[1]), Unit(head[1], [], "", False))
            declares = not {"architecture", "body"} & {*kind}
            if declares and self._homes.setdefault(unit.name, file) != file:
                self._repeats.setdefault(unit.name, []).append(file)
            if file in self._repeats.get(unit.name, ()):
                continue
            unit.files += [file] * (file not in unit.files)
            unit.text += f"{own} {uses} "
            if kind[0] == "entity":
                unit.has_ports |= bool(re.search(r"(?i)\bport\s*\(", own))
            elif kind[0].endswith("module"):
                unit.has_ports |= bool(re.search(r"\boutput\b", own.partition("endmodule")[0]))

    def below(self, top: Unit) -> list[Unit]:
        """The unit, and all that it needs."""
        keys = [self._folded(top.name)]
        for key in keys:
            keys += sorted(self._uses[key] - {*keys})
        return [self.units[key] for key in keys]

    def named(self, name: str) -> Unit:
        if not (unit := self.units.get(self._folded(name))):
            names = [unit.name for unit in self.units.values() if unit.has_ports]
            raise InputError(f"the files have no {name[:80]}. They have {choices(name, names)}")
        return unit

    def tops(self, decoder: bool = False) -> list[Unit]:
        """Those with ports that only a testbench uses, the likeliest first."""
        units = {key: unit for key, unit in self.units.items() if unit.has_ports}
        if not units:
            raise InputError("the files have no module or entity with ports")
        used = {name for key in units for name in self._uses[key]}
        roots = [unit for key, unit in units.items() if key not in used] or list(units.values())
        roots.sort(key=lambda unit: -max(self._signs(unit).values()))
        return sorted(roots, key=lambda unit: direction_in(unit.name) == (not decoder))

    def _signs(self, top: Unit) -> dict[str, int]:
        names = {*re.findall(r"\w+", " ".join(unit.text for unit in self.below(top)))}
        words = {word for name in names for word in words_of(name)} | {n.lower() for n in names}
        words |= {word[1:] for word in names if re.fullmatch(r"[hd]\d+", word)}
        own = {*words_of(top.name)}
        found = {
            coder: len(signs & words) + 3 * len(signs & own) for coder, signs in _SIGNS.items()
        }
        found["vvc"] = (found["vvc"] + found["cabac"]) * (found["vvc"] > 1)  # it has both's signs
        found["av1"] *= 2 * (found["av1"] > 1)
        found["av1-cdf"] = (found["av1"] + 1) * (found["av1-cdf"] > 1) * (found["av1"] > 0)
        found["uv"] += (
            2 * ({"u", "v"} <= words or {"p", "c"} <= words) * (not {"mps", "lps"} & words)
        )
        return found

    def coder(self, top: Unit) -> str:
        signs = self._signs(top)
        best, second = sorted(signs, key=lambda coder: -signs[coder])[:2]
        if signs[best] == signs[second]:
            raise InputError(f"cannot tell which coder {top.name} is: name it with --coder")
        return best

    def files(self, top: Unit) -> list[Path]:
        """Macros first, then packages, since Verilog must meet those before their use."""
        units = self.below(top)
        for name in (unit.name for unit in units if unit.name in self._repeats):
            used, other = self._homes[name], self._repeats[name][0]
            log.warning("%s is taken from %s, and not from %s", name, used, other)
        holding = {file for unit in self.units.values() for file in unit.files}
        holding |= {file for files in self._repeats.values() for file in files}
        included = {Path(name).name for name in self._included(self.texts.values())}
        loose = [f for f in self.texts if f not in holding and f.name not in included]
        needed = [file for unit in sorted(units, key=lambda u: u.has_ports) for file in unit.files]
        return [f for f in dict.fromkeys([*loose, *needed]) if f.name not in included] or top.files

    @staticmethod
    def _included(texts: Iterable[str]) -> list[str]:
        return [name for text in texts for name in re.findall(r'`include\s*"([^"\n\0]+)"', text)]

    def include_folders(self, files: list[Path], known: list[Path]) -> list[Path]:
        """Further folders, near the sources, that hold the files which they include."""
        found: list[Path] = []
        own = [file.parent for file in files]
        for name in dict.fromkeys(self._included(self.texts[file] for file in files)):
            if not any((folder / name).is_file() for folder in (*own, *known, *found)):
                near = (*(file.parent for file in self.texts), *_neighbours(own[0]))
                found += [folder for folder in near if _holds(folder, name)][:1]
        return found

    def defaults(self, top: Unit) -> dict[str, int]:
        """Of its parameters or generics, where they are plain numbers."""
        pattern = (
            r"\b(\w+(?:, ?\w+){0,8})\s*:[^:;]+:=\s*(\d{1,9})\b"
            if self.is_vhdl
            else r"\b(\w+)\s*=\s*(\d{1,9})\b"
        )
        found = re.findall(pattern, top.text)[::-1]
        return {name.strip(): int(value) for names, value in found for name in names.split(",")}

    def falls(self, top: Unit) -> set[str]:
        """The signals that act on a falling edge."""
        return set(re.findall(rf"\bnegedge\s+({NAME})", top.text))


def _holds(folder: Path, name: str) -> bool:
    try:
        return (folder / name).is_file()
    except OSError:
        return False


def _neighbours(folder: Path) -> Iterator[Path]:
    for above in (folder, *folder.absolute().parents[:2]):
        yield above
        yield from sorted(above.glob("*/"))[:_MOST_NEIGHBOURS]
