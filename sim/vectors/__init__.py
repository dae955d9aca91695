"""A corner suite as a folder of vectors, with testbenches that need no Python."""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.host.guard import unnoted
from renorm.host.ledger import checksum
from renorm.host.output import PathLike, output_folder
from renorm.sim.bench.design import run_limit
from renorm.sim.corners import DEFAULT_MAX_RUN, joined, suite
from renorm.sim.coverage import measure
from renorm.sim.vectors.benches import ADAPTERS, write_benches
from renorm.sim.vectors.drills import DRILLS
from renorm.sim.vectors.manifest import NAME, Entry, Manifest, read_manifest, read_vectors
from renorm.sim.vectors.scenes import STALL_PERCENT

__all__ = ["Entry", "Manifest", "read_vectors", "write_vectors"]

log = logging.getLogger(__name__)


def write_vectors(
    params: Params,
    folder: PathLike,
    *,
    seed: int = 0,
    max_run: int | None = None,
    only: Sequence[str] = (),
    reserved: bool = False,
    crossed: bool = False,
    drills: bool | None = None,
) -> Manifest:
    """Write a suite, chosen as by `suite`. It replaces an older one, except for edited adapters.

    By default it has the drills unless `only` is given, and no run that the counter cannot hold.
    """
    if max_run is None and (limit := run_limit(params)) and limit < DEFAULT_MAX_RUN:
        max_run = limit
    corners = suite(
        params, seed=seed, max_run=max_run, only=only, reserved=reserved, crossed=crossed
    )
    wanted = DRILLS if (not only if drills is None else drills) else ()
    drilled = {each: scenes for each in wanted if (scenes := each.scenes(params, seed, max_run))}
    target, older = Path(folder), None
    with suppress(InputError), unnoted():
        older = read_manifest(folder)
    written = older.files | older.adapters | {NAME: checksum(target / NAME)} if older else {}

    with output_folder(folder, written) as draft:
        entries = write_benches(params, corners, drilled, draft)
        paths = sorted(path for path in draft.rglob("*") if path.is_file())
        files = {path.relative_to(draft).as_posix(): checksum(path) for path in paths}
        adapters = {name: files.pop(name) for name in ADAPTERS}
        coverage = measure(params, joined(corners), stall=STALL_PERCENT / 100)
        manifest = Manifest(
            params=params,
            seed=seed,
            max_run=max_run,
            corners=entries,
            drills=[drill.name for drill in drilled],
            coverage=coverage.as_dict(counts=False),
            files=files,
            adapters=adapters,
        )
        (draft / NAME).write_bytes(json.dumps(manifest.as_dict(), indent=1).encode() + b"\n")
        for name in ADAPTERS:
            if (target / name).exists() and not _as_written(target, name, written):
                log.info("%s has been edited, and is kept", target / name)
                (draft / name).unlink()

    for name in older.files.keys() - files.keys() if older else ():
        if _as_written(target, name, written):
            (target / name).unlink()
    return manifest


def _as_written(folder: Path, name: str, written: dict[str, str]) -> bool:
    return (folder / name).is_file() and checksum(folder / name) == written.get(name)
