"""Which files of an output folder are renorm's own, and still as it wrote them."""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from renorm.host.guard import unnoted

NAME = ".renorm.json"
FORMAT, VERSION = "renorm files", 1
_HEAD_BYTES = 1 << 14
# A file in no ledger is known by its opening: the library and release 0.1.0 start none.
_OPENINGS = {
    ".v": rb"// \w+: the \S+ encoder of renorm \d|// Runs golden vectors through \w+ with",
    ".vh": rb"// Copy this into your design\. \w+\.v describes",
    ".core": rb'CAPI=2:\r?\nname: "renorm:',
    ".toml": rb"# For `renorm check \w+\.toml`",
    ".vcd": rb"(?s).*(\$scope module renorm_(recorder|bench) |\$var integer 32 \S+ smt_step )",
    ".gtkw": rb'\[dumpfile\] ".*"\r?\n\*-',
}
# These have no telling opening, and go by the file that is written with them.
_COMPANIONS = {r"_(in|out)\.hex$": "_tb.v", r"\.csv$": ".vcd"}


def checksum(path: Path) -> str:
    with unnoted(), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def looks_like_ours(path: Path) -> bool:
    for ending, companion in _COMPANIONS.items():
        path = path.with_name(re.sub(ending, companion, path.name))
    if path.suffix not in _OPENINGS or not path.is_file():
        return False
    with unnoted(), path.open("rb") as file:
        return bool(re.match(_OPENINGS[path.suffix], file.read(_HEAD_BYTES)))


class Ledger:
    """`files` has a checksum for each name. A folder with a manifest of its own gives those."""

    def __init__(self, folder: Path, files: dict[str, str] | None = None) -> None:
        self.folder, self.path = folder, folder / NAME
        self.files = self._stored() if files is None else files

    def _stored(self) -> dict[str, str]:
        try:
            with unnoted():
                stored = json.loads(self.path.read_bytes())
            return dict(stored["files"]) if stored["format"] == FORMAT else {}
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return {}

    def may_replace(self, name: str) -> bool:
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return not (path.is_symlink() or path.exists())
        return self.files[name] == checksum(path) if name in self.files else looks_like_ours(path)

    def text_with(self, names: Iterable[str]) -> str:
        """The ledger, now that these files have been written."""
        files = self._stored() | {name: checksum(self.folder / name) for name in names}
        return json.dumps({"format": FORMAT, "version": VERSION, "files": files}, indent=1) + "\n"
