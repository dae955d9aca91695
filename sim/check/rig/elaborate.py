"""A foreign core's ports and preprocessed text, as the simulator itself finds them."""

import glob
import logging
import os
import re
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from renorm.host.errors import InputError, ToolError
from renorm.host.guard import note_reads
from renorm.host.tools import require_tool, run_tool
from renorm.sim.bench.icarus import REMEDY
from renorm.sim.bench.verilator import toolchain
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.taps import NAME, choices
from renorm.sim.check.vhdl.entity import read_entity
from renorm.sim.check.vhdl.project import SUFFIXES, Project, analyse, as_verilog, read_sources

MAX_DATA_BYTES = 1 << 26
PLAIN_VERILOG = '`begin_keywords "1364-2005"'
_PROCEDURAL_Z = re.compile(
    r"(?P<head>(?P<net>\b(?:assign|wire|tri|parameter|localparam)\b[^;=]*)?=\s*\d*)'[bh]?[z_]+\s*;",
    re.I,
)
_WARNING = re.compile(r"(?m)^%Warning.*\n( +(\.\.\.|:|\d* ?\||.*:\d+:\d+: \.\.\.).*\n)*")
_ALL = "renorm_sources.v"
_STRING = re.compile(r'"([^"\\\n]{1,400})"')

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Port:
    is_input: bool
    width: int
    largest: int | None = None  # of a VHDL integer, whose range need not fill its bits


@dataclass(frozen=True)
class Elaborated:
    ports: dict[str, Port]
    text: str  # every source, with its includes and macros resolved
    parameters: dict[str, str]
    data: dict[str, str]  # the files that it reads while it runs
    project: Project | None = None  # for GHDL. `text` is then the shell around the core
    moved: dict[str, str] = field(default_factory=dict)  # names in the sources, and in `data`

    @property
    def language(self) -> str:
        """Of `text`: a VHDL core that was synthesized is in Verilog."""
        return "vhdl" if self.project else "verilog"


class _Tool(ABC):
    """Works on the file `_ALL` in `folder`."""

    def __init__(
        self, top: str, parameters: dict[str, str], include: list[Path], folder: Path
    ) -> None:
        self.top, self.parameters = top, parameters
        self.flags = [f"-I{path}" for path in include]
        self.folder = folder

    @abstractmethod
    def ports(self) -> dict[str, Port]: ...

    @abstractmethod
    def preprocessed(self) -> str: ...

    def _read(self, name: str) -> str:
        return (self.folder / name).read_text("utf-8", "surrogateescape")


class _Icarus(_Tool):
    def _run(self, *arguments: str) -> None:
        command = [require_tool("iverilog", REMEDY), "-g2012", "-grelative-include", *self.flags]
        done = run_tool([*command, *arguments, _ALL], cwd=self.folder, check=False)
        if done.returncode:
            lines = [line for line in done.stdout.splitlines() if "warning" not in line]
            raise ToolError("\n".join(["iverilog failed:", *lines[:2]]))

    def ports(self) -> dict[str, Port]:
        overrides = [f"-P{self.top}.{name}={value}" for name, value in self.parameters.items()]
        self._run(f"-s{self.top}", *overrides, "-omodel")
        # The compiled model lists each scope's ports and parameters. A root has no parent scope.
        scopes = re.split(r"(?m)^S_\w+ \.scope ", self._read("model"))
        root = next(s for s in scopes if re.match(rf'module, "{re.escape(self.top)}" [^,]*;', s))
        settable = re.findall(r'\.param/\w+ "(.*?)" 0 ', root)
        for name in self.parameters:
            if name not in settable:
                raise InputError(
                    f"`parameters.{name}` is not a parameter of {self.top}. "
                    f"It has {choices(name, settable)}"
                )
        ports = re.findall(r'\.port_info \d+ /(INPUT|OUTPUT|INOUT) (\d+) "(.*?)"', root)
        return {name: Port(way == "INPUT", int(width)) for way, width, name in ports}

    def preprocessed(self) -> str:
        self._run("-E", "-Minclude=included", "-otext")
        note_reads(*(self.folder / name for name in self._read("included").splitlines()))
        return self._read("text")


class _Verilator(_Tool):
    def _run(self, *arguments: str) -> str:
        tools = toolchain()
        flags = ["--relative-includes", "--no-timing", "--timescale", "1ns/1ps", *self.flags]
        flags += ["-Wno-fatal", "-Wno-lint", "-Wno-style"]
        env = {"VERILATOR_ROOT": str(tools.root)} if tools.verilator.endswith("_bin") else {}
        command = [tools.verilator, *flags, *arguments, _ALL]
        return run_tool(command, cwd=self.folder, env=env).stdout

    def ports(self) -> dict[str, Port]:
        overrides = [f"-G{name}={value}" for name, value in self.parameters.items()]
        try:
            self._run("--cc", "--top-module", self.top, "--prefix", "V", "--Mdir", ".", *overrides)
        except ToolError as error:
            if unknown := re.search(r"not found in the design: (\S+)", str(error)):
                message = f"`parameters.{unknown[1]}` is not a parameter of {self.top}"
                raise InputError(message) from None
            raise
        # The model's header declares each port, under a name made fit for C++.
        ports = re.findall(r"VL_(INOUT|IN|OUT)\w*\(&(\w+),(-?\d+),(-?\d+)", self._read("V.h"))
        return {
            re.sub("__0([0-9a-fA-F]{2})", lambda m: chr(int(m[1], 16)), name).removeprefix(
                "__SYM__"
            ): Port(way == "IN", abs(int(high) - int(low)) + 1)
            for way, name, high, low in ports
        }

    def preprocessed(self) -> str:
        # Its warnings share the stream with the text.
        text = _WARNING.sub("", self._run("-E"))
        note_reads(*(self.folder / name for name in re.findall(r'(?m)^`line \d+ "(.*)" 1', text)))
        # It takes a procedural Z for a driver of its own, and then loses the other assignments.
        return _PROCEDURAL_Z.sub(lambda m: m[0] if m["net"] else f"{m['head']}'bx;", text)


_TOOLS: dict[str, type[_Verilator | _Icarus]] = {"verilator": _Verilator, "icarus": _Icarus}


def source_files(description: Description) -> list[Path]:
    return list(dict.fromkeys(_find(description, "sources", description.sources.files)))


def include_folders(description: Description) -> list[Path]:
    stated = _find(description, "include", description.sources.include)
    beside = (file.parent for file in source_files(description))
    return list(dict.fromkeys([*stated, description.path.parent.absolute(), *beside]))


def is_vhdl(description: Description) -> bool:
    return any(file.suffix.lower() in SUFFIXES for file in source_files(description))


def elaborate(description: Description, simulator: str) -> Elaborated:
    """The core as `simulator` takes it. Verilator and Icarus get VHDL through GHDL's synthesis."""
    sources = description.sources
    for key, value in (("top", sources.top), ("sources", sources.files)):
        if not value:
            raise InputError(f"`{key}` is missing. Only --wave can do without it")
    files = source_files(description)
    folders = include_folders(description)
    data = _Data(description, folders)
    if is_vhdl(description):
        return _from_vhdl(description, simulator, files, data)
    if simulator == "ghdl":
        raise InputError("GHDL cannot simulate Verilog: choose verilator or icarus")

    with tempfile.TemporaryDirectory(prefix="renorm-") as name:
        folder = Path(name)
        tool = _TOOLS[simulator](sources.top, sources.parameters, folders, folder)
        refusals = []
        # Plain Verilog may use `bit` or `byte` as a name, and a .v file may be SystemVerilog.
        for plain in (False, True):
            text = "".join(f"`define {name} {body}\n" for name, body in sources.defines.items())
            text += "".join(_included(file, plain, folder) for file in files)
            (folder / _ALL).write_text(text, "utf-8", "surrogateescape")
            try:
                ports = tool.ports()
                break
            except ToolError as refusal:
                refusals.append(refusal)
        else:
            raise _build_error(description, files, refusals[0])
        text = tool.preprocessed().replace(str(folder), ".")
    return _with_memories(Elaborated(ports, text, sources.parameters, data.files), data)


def fitted(description: Description, core: Elaborated) -> Description:
    """For VHDL: without probes, and with no more contexts than an integer port can name."""
    if not is_vhdl(description):
        return description
    settings = description.settings
    for wire in description.input.wires:
        largest = core.ports[wire.taps[0].name].largest
        if largest is None or not wire.key.endswith("ctx") or wire.taps[0].bits:
            continue
        stated = len(description.input.initial_states) or settings.get("contexts")
        if stated and stated > largest + 1:
            raise InputError(f"`{wire.key}` goes up to {largest}, too few for {stated} contexts")
        if not stated and getattr(description.params_type(), "contexts", 0) > largest + 1:
            settings = settings | {"contexts": largest + 1}
    return replace(description, probes={}, settings=settings)


def _from_vhdl(
    description: Description, simulator: str, files: list[Path], data: "_Data"
) -> Elaborated:
    sources = description.sources
    if other := next((file for file in files if file.suffix.lower() not in SUFFIXES), None):
        raise InputError(
            f"`sources` has both VHDL and {other.name}, and no simulator here mixes languages: "
            "run `renorm vectors` in one that does, or check its dump with --wave"
        )
    if sources.defines:
        raise InputError("VHDL has no `defines`: set generics with `parameters`")
    texts = read_sources(files, data.adopt)
    named = [*description.ports, *(tap for tap, _ in description.constants.values())]
    entity = read_entity(sources.top, texts.values()).spelled(tap.name for tap in named)
    project = analyse(texts, data.files, entity, sources.parameters)
    ports = {
        port.name: Port(port.is_input, port.width, port.high if port.kind == "discrete" else None)
        for port in project.shell.ports
    }
    if simulator == "ghdl":
        return Elaborated(ports, project.shell.text, {}, data.files, project, data.moved)

    text, memories = as_verilog(project, data.files, sources.top)
    with tempfile.TemporaryDirectory(prefix="renorm-") as name:
        (Path(name) / _ALL).write_text(text, "utf-8")
        try:
            _TOOLS[simulator](sources.top, {}, [], Path(name)).ports()
        except ToolError as error:
            raise ToolError(f"GHDL's Verilog for {sources.top} is malformed. {error}") from None
    return Elaborated(ports, text, {}, memories)


def _find(description: Description, key: str, names: list[str]) -> Iterator[Path]:
    base = description.path.parent.absolute()
    for written in names:
        name = written.replace("\\", "/")
        if re.search(r'["\0-\x1f]', f"{base}{name}"):
            raise InputError(
                f"`{key}` has {name!r}: no quote or control character may be in a path"
            )
        found = [name] if os.path.exists(base / name) else sorted(glob.glob(name, root_dir=base))
        paths = [base / each for each in found]
        paths = [path for path in paths if (path.is_dir() if key == "include" else path.is_file())]
        if not paths:
            what = "folder" if key == "include" else "file"
            raise InputError(f"`{key}` has {written}, but there is no {what} {base / name}")
        yield from paths


def _included(file: Path, plain: bool, folder: Path) -> str:
    content = file.read_bytes()
    is_plain = plain and file.suffix.lower() == ".v"
    if content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        # Neither simulator reads a byte-order mark.
        text = content.decode("utf-8-sig" if content[0] == 0xEF else "utf-16", "replace")
        file = folder / f"{len(os.listdir(folder))}-{file.name}"
        file.write_text(text, "utf-8")
    return inclusion(str(file), is_plain)


def inclusion(path: str, is_plain: bool) -> str:
    line = f'`include "{path}"\n\n'  # Icarus swallows one newline, and the file may end without
    return f"{PLAIN_VERILOG}\n{line}`end_keywords\n" if is_plain else line


def _build_error(description: Description, files: list[Path], refusal: ToolError) -> Exception:
    top = description.sources.top
    if not re.search("Unable to find the root module|--top-module.* was not found", str(refusal)):
        return refusal
    text = "\n".join(file.read_text(errors="replace") for file in files)
    modules = re.findall(rf"(?m)^\s*module\s+({NAME})", text)
    return InputError(f"`top` is {top}, which the sources lack. They have {choices(top, modules)}")


class _Data:
    """The files of `data`, and those that strings in the sources name, by the names to open."""

    def __init__(self, description: Description, folders: list[Path]) -> None:
        self.folders = folders
        self.files: dict[str, str] = {}
        self.moved: dict[str, str] = {}
        for file in _find(description, "data", description.sources.data):
            name = os.path.relpath(file, description.path.parent)
            for alias in filter(_is_inside, (name, file.name)):
                self._take(alias, file)

    def adopt(self, written: str) -> str:
        """Take the file with this name if there is one, and give the name to write in its place."""
        name = written.replace("\\", "/")
        file = next((f / name for f in self.folders if os.path.isfile(f / name)), None)
        if file is None or name.startswith("/"):
            return written
        name = name if _is_inside(name) else self.moved.get(written, f"data{len(self.files)}")
        if name != written:
            self.moved[written] = name
        self._take(name, file)
        return name

    def _take(self, name: str, file: Path) -> None:
        if file.stat().st_size > MAX_DATA_BYTES:
            raise InputError(f"{file} is too large: the limit is {MAX_DATA_BYTES:,} bytes")
        text = file.read_bytes().decode("utf-8", "surrogateescape")
        if not re.search(r"[\0-\x08\x0e-\x19]", text):
            # Some Verilators drop a last word that no newline follows, and GHDL's synthesis stops.
            text = re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff")).removesuffix("\n") + "\n"
        self.files[name] = text


def _is_inside(name: str) -> bool:
    return not name.startswith("/") and ".." not in PurePosixPath(name).parts


def _with_memories(core: Elaborated, data: _Data) -> Elaborated:
    """The core with the files that its `$readmem` calls may name."""
    if "$readmem" not in core.text:
        return core

    def adopt(text: str) -> str:
        return _STRING.sub(lambda literal: f'"{data.adopt(literal[1])}"', text)

    text = "\n".join(x if x.startswith("`line") else adopt(x) for x in core.text.split("\n"))
    parameters = {name: adopt(value) for name, value in core.parameters.items()}
    for name in re.findall(r'\$readmem[hb]\s*\(\s*"([^"\n]+)"', text):
        if name not in data.files and not (name.startswith("/") and os.path.isfile(name)):
            log.warning("the core reads %s, which was not found: list it under `data`", name)
    return replace(core, text=text, parameters=parameters, data=data.files, moved=data.moved)
