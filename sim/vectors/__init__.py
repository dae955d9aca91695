"""A corner suite as a folder of vectors, with testbenches that need no Python."""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from renorm.golden.coders import tables
from renorm.golden.coders.base import Params
from renorm.golden.errors import InputError
from renorm.sim.corners import joined, suite
from renorm.sim.coverage import measure
from renorm.sim.files.output import PathLike, output_folder
from renorm.sim.host.templates import render
from renorm.sim.scoreboard import PATIENCE, QUIET
from renorm.sim.vectors.data import Data, write_data
from renorm.sim.vectors.manifest import NAME, Entry, Manifest, checksum, read_manifest, read_vectors
from renorm.sim.verilog import core_design

__all__ = ["Entry", "Manifest", "read_vectors", "write_vectors"]

STALL_PERCENT = 30  # in the testbenches' second pass
_TEMPLATES = Path(__file__).parent / "templates"
_ADAPTERS = ("dut.sv", "dut.vhd")

log = logging.getLogger(__name__)


def write_vectors(
    params: Params,
    folder: PathLike,
    *,
    seed: int = 0,
    max_run: int | None = None,
    only: Sequence[str] = (),
    reserved: bool = False,
) -> Manifest:
    """Write a suite, chosen as by `suite`. It replaces an older one, except for edited adapters."""
    corners = suite(params, seed=seed, max_run=max_run, only=only, reserved=reserved)
    target, older = Path(folder), None
    with suppress(InputError):
        older = read_manifest(folder)

    with output_folder(folder) as draft:
        data = write_data(params, corners, draft)
        _write_benches(params, data, draft)
        paths = sorted(path for path in draft.rglob("*") if path.is_file())
        files = {path.relative_to(draft).as_posix(): checksum(path) for path in paths}
        adapters = {name: files.pop(name) for name in _ADAPTERS}
        coverage = measure(params, joined(corners), stall=STALL_PERCENT / 100)
        manifest = Manifest(
            params, seed, max_run, data.entries, coverage.as_dict(counts=False), files, adapters
        )
        (draft / NAME).write_bytes(json.dumps(manifest.as_dict(), indent=1).encode() + b"\n")
        for name in _ADAPTERS:
            if (target / name).exists() and not _as_written(target, name, older):
                log.info("%s has been edited, and is kept", target / name)
                (draft / name).unlink()

    for name in older.files.keys() - files.keys() if older else ():
        if _as_written(target, name, older):
            (target / name).unlink()
    return manifest


def _as_written(folder: Path, name: str, manifest: Manifest | None) -> bool:
    written = manifest.files | manifest.adapters if manifest else {}
    return (folder / name).is_file() and checksum(folder / name) == written.get(name)


def _write_benches(params: Params, data: Data, folder: Path) -> None:
    design = core_design(params)
    offsets = accumulate(params.field_bits, initial=0)
    fields = list(zip(params.COLUMNS, offsets, params.field_bits, strict=False))
    model = f"models/{params.NAME}.vhd.j2"
    values = {
        "params": params,
        "design": design,
        "data": data,
        "fields": [] if data.grouped else fields,
        "word_bytes": max(8, design.interface.word_bytes),
        "model": model if (_TEMPLATES / model).exists() and not data.grouped else None,
        "tables": tables,
        "stall": STALL_PERCENT,
        "patience": PATIENCE,
        "quiet": QUIET,
    }
    names = ("testbench.sv", "testbench.vhd", *_ADAPTERS, "RUNNING.md")
    texts = {name: render(_TEMPLATES / f"{name}.j2", **values) for name in names}
    for name, text in (design.sources | texts).items():
        (folder / name).write_bytes(text.encode())
