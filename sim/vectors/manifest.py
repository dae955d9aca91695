"""The manifest of a vector suite, and the reader that checks a folder against it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.host.ledger import checksum
from renorm.host.output import PathLike
from renorm.host.text import read_text
from renorm.sim.coders import coders

NAME = "manifest.json"
FORMAT = "renorm vectors"
VERSION = 1
DECODER_VERSION = 2  # only a decoder's suite has it, so that older readers still take an encoder's
_PLAIN_KEYS = ("seed", "max_run", "drills", "coverage", "files", "adapters")


@dataclass(frozen=True)
class Entry:
    """A corner, and where it lies in the files of the whole suite."""

    name: str
    description: str
    first_operation: int
    operations: int
    first_word: int
    words: int
    first_byte: int
    bytes: int


@dataclass(frozen=True)
class DecoderEntry(Entry):
    """Its bytes are those that are fed."""

    first_answer: int
    answers: int
    ending: str
    pace: str


@dataclass(frozen=True)
class Manifest:
    """`files` has the SHA-256 of each file, and `adapters` of those that the user may edit."""

    params: Params
    seed: int
    max_run: int | None
    corners: list[Entry]
    drills: list[str]
    coverage: dict[str, Any]
    files: dict[str, str]
    adapters: dict[str, str]

    def as_dict(self) -> dict[str, Any]:
        head = {"format": FORMAT, "version": version_of(self.params), "coder": self.params.NAME}
        return head | asdict(self) | {"params": self.params.settings()}


def version_of(params: Params) -> int:
    return DECODER_VERSION if params.decoder else VERSION


def read_manifest(folder: PathLike) -> Manifest:
    path = Path(folder, NAME)
    try:
        stored = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is cut short or not JSON: {error}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path} is not the manifest of a renorm vector suite")
    try:
        if stored["version"] > (DECODER_VERSION if "decoder" in stored["params"] else VERSION):
            raise InputError(f"its format is {stored['version']}: upgrade renorm to read it")
        params = coders()[stored["coder"]].params_type(**stored["params"])
        manifest = Manifest(
            params=params,
            corners=[
                (DecoderEntry if params.decoder else Entry)(**corner)
                for corner in stored["corners"]
            ],
            **{key: stored[key] for key in _PLAIN_KEYS},
        )
        if not {"cases", "reached", "points"} <= manifest.coverage.keys():
            raise KeyError("coverage")
        for name in manifest.files | manifest.adapters:
            if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
                raise InputError(f"the file {name!r} lies outside the folder")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, AttributeError) as error:
        remedy = "write the suite again, with --force"
        raise InputError(f"{path} is damaged ({error!r}): {remedy}") from None
    return manifest


def read_vectors(folder: PathLike) -> Manifest:
    """The manifest of a suite whose files are all present and unchanged."""
    manifest = read_manifest(folder)
    for name, expected in manifest.files.items():
        path = Path(folder, name)
        if not path.is_file():
            raise InputError(f"{path} is missing: write the suite again")
        if checksum(path) != expected:
            raise InputError(
                f"{path} differs from its checksum: it was edited, cut or had its line ends "
                "converted. Write the suite again, with --force"
            )
    return manifest
