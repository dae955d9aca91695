"""The sources of a VHDL core, made fit to be analysed and run in a folder of ours."""

import json
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from renorm.host.cache import cached, source_digest
from renorm.sim.bench.compiled import lay_out
from renorm.sim.bench.ghdl import SOURCES, STANDARDS, Library, Refusal, version
from renorm.sim.check.vhdl.entity import COMMENT, LITERAL, Entity, without_comments
from renorm.sim.check.vhdl.netlist import synthesize
from renorm.sim.check.vhdl.shell import SHELL, Shell, make_shell

SUFFIXES = (".vhd", ".vhdl")


@dataclass(frozen=True)
class Project:
    sources: dict[str, str]  # the user's, by their names in our folder
    standard: str
    shell: Shell
    objection: str = ""  # the first of the newest standard, if that is not the one

    @property
    def files(self) -> dict[str, str]:
        return self.sources | {f"{SHELL}.vhd": self.shell.text}


def _text(file: Path) -> str:
    if file.read_bytes().startswith((b"\xff\xfe", b"\xfe\xff")):
        return file.read_text("utf-16", "replace")
    return file.read_text("utf-8-sig", "surrogateescape")


def read_sources(files: list[Path], adopt: Callable[[str], str]) -> dict[str, str]:
    """The text of each file. `adopt` gives the name by which to open one that a string names."""
    texts = [_text(file) for file in files]
    code = "\n".join(map(without_comments, texts))
    # Other libraries that the core names can only be among these files, so they become `work`.
    units = {name.lower() for name in re.findall(r"(?i)\b(?:entity|package)\s+(\w+)\s+is", code)}
    clauses = re.findall(r"(?i)\blibrary\s+([\w\s,]+);", code)
    libraries = {
        name
        for name in set(re.findall(r"\w+", " ".join(clauses).lower())) - {"ieee", "std", "work"}
        if set(re.findall(rf"\b{name}\s*\.\s*(\w+)", code.lower())) <= units | {"all"}
    }
    reads_files = re.search(r"(?i)\bfile\b", code)

    def rewrite(match: re.Match[str]) -> str:
        if match[0].startswith('"') and reads_files:
            return f'"{adopt(match[0][1:-1])}"'
        if match["libraries"]:
            return re.sub(r"\w+", lambda m: "work" if m[0].lower() in libraries else m[0], match[0])
        return match[0]

    pattern = rf"(?i){LITERAL}|{COMMENT}|(?P<libraries>\blibrary\s[\w\s,]+;|(?<![\w.])\w+\.)"
    return {
        f"{SOURCES}/{index}/{file.name}": re.sub(pattern, rewrite, text)
        for index, (file, text) in enumerate(zip(files, texts, strict=True))
    }


def analyse(
    sources: dict[str, str], data: dict[str, str], entity: Entity, parameters: Mapping[str, str]
) -> Project:
    """The core in the first standard that takes it."""
    refusals: list[Refusal] = []
    with tempfile.TemporaryDirectory(prefix="renorm-") as name:
        lay_out(Path(name), data | sources)
        for standard in STANDARDS:
            library = Library(Path(name), standard)
            try:
                library.make(entity.name, sources)
            except Refusal as refusal:
                refusals.append(refusal)
            else:
                objection = "".join(refusals[0].lines[:1]) if refusals else ""
                return Project(
                    sources, standard, make_shell(library, entity, parameters), objection
                )
    # The standard that the core is written in has the fewest complaints.
    raise min(refusals, key=lambda refusal: len(refusal.lines))


def as_verilog(project: Project, data: dict[str, str], top: str) -> tuple[str, dict[str, str]]:
    """A module named `top` with the shell's ports, and the files that it reads."""

    def build(folder: Path) -> None:
        with tempfile.TemporaryDirectory(prefix="renorm-") as name:
            library = Library(Path(name), project.standard)
            lay_out(library.folder, data | project.files)
            library.make(SHELL, project.files)
            (folder / "netlist.json").write_text(json.dumps(synthesize(library, top)))

    key = [version(), source_digest(["sim/check/vhdl"]), project.standard, top]
    key += chain.from_iterable((data | project.files).items())
    files = json.loads((cached("ghdl-netlist", key, build) / "netlist.json").read_text())
    return files.pop("netlist.v"), files
