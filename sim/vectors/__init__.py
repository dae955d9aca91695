"""A corner suite as a folder of vectors, with testbenches that need no Python."""

import json
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from renorm.golden.coders.base import OpsLike, Params, join_ops
from renorm.host.errors import InputError
from renorm.host.guard import unnoted
from renorm.host.integers import plain_integers
from renorm.host.ledger import checksum
from renorm.host.output import PathLike, output_folder
from renorm.sim.bench.design import run_limit
from renorm.sim.corners import DEFAULT_MAX_RUN, Corner, suite
from renorm.sim.coverage import measure_corners
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.vectors.benches import ADAPTERS, write_benches
from renorm.sim.vectors.drills import DRILLS
from renorm.sim.vectors.manifest import NAME, Entry, Manifest, read_manifest, read_vectors
from renorm.sim.vectors.scenes import STALL_PERCENT

if TYPE_CHECKING:
    from renorm.sim.check.ports.description import Description

__all__ = ["Entry", "Manifest", "read_vectors", "write_core_vectors", "write_vectors"]

log = logging.getLogger(__name__)


@plain_integers
def write_vectors(
    params: Params,
    folder: PathLike,
    source: Stimulus | OpsLike | None = None,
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
    A `source` takes the place of the corners, and by default of the drills.
    """
    if source is not None:
        _refuse_choices(only, reserved, crossed, max_run)
    if params.decoder and drills:
        raise InputError("a decoder's suite has no drills: `renorm check` has them for decoders")
    drills = False if params.decoder else drills
    if max_run is None and (limit := run_limit(params)) and limit < DEFAULT_MAX_RUN:
        max_run = limit
    if source is None:
        corners = suite(
            params, seed=seed, max_run=max_run, only=only, reserved=reserved, crossed=crossed
        )
    else:
        corners = [_own_corner(params, as_stimulus(source))]
    wanted = DRILLS if (not only and source is None if drills is None else drills) else ()
    drilled = {each: scenes for each in wanted if (scenes := each.scenes(params, seed, max_run))}
    coverage = measure_corners(params, corners, stall=STALL_PERCENT / 100).as_dict(counts=False)
    names = [drill.name for drill in drilled]
    manifest = Manifest(params, seed, max_run, [], names, coverage, {}, {})
    return _write(folder, manifest, partial(write_benches, params, corners, drilled), ADAPTERS)


def write_core_vectors(
    description: "Description | PathLike",
    folder: PathLike,
    source: Stimulus | OpsLike | None = None,
    *,
    seed: int = 0,
    max_run: int | None = None,
    only: Sequence[str] = (),
    reserved: bool = False,
    crossed: bool = False,
) -> Manifest:
    """Write the corners of `check`, or `source`, with a testbench connected to a described core."""
    from renorm.sim.vectors.connected import Connection

    if source is not None:
        _refuse_choices(only, reserved, crossed, max_run)
    connection = Connection(description, Path(folder), seed)
    params = connection.rig.params
    max_run = connection.description.max_run if max_run is None else max_run
    if source is None:
        corners = connection.corners(max_run, only, reserved, crossed)
    else:
        corners = [_own_corner(params, connection.admitted(as_stimulus(source)))]
    coverage = connection.coverage(corners).as_dict(counts=False)
    manifest = Manifest(params, seed, max_run, [], [], coverage, {}, {})
    return _write(folder, manifest, partial(connection.write, corners), ())


def _refuse_choices(
    only: Sequence[str], reserved: bool, crossed: bool, max_run: int | None
) -> None:
    if only or reserved or crossed or max_run is not None:
        raise InputError(
            "--only, --reserved, --crossed and --max-run choose corners, and go without INPUT"
        )


def _own_corner(params: Params, stimulus: Stimulus) -> Corner:
    ops = join_ops(ops for ops, _ in stimulus.encoded(params))
    if not len(ops):
        raise InputError(f"{stimulus.name} has no operations")
    return Corner("input", "your own stimulus", ops)


def _write(
    folder: PathLike,
    manifest: Manifest,
    fill: Callable[[Path], list[Entry]],
    editable: Sequence[str],
) -> Manifest:
    """Let `fill` write the files, and complete the manifest with them."""
    target, older = Path(folder), None
    with suppress(InputError), unnoted():
        older = read_manifest(folder)
    written = older.files | older.adapters | {NAME: checksum(target / NAME)} if older else {}

    with output_folder(folder, written) as draft:
        entries = fill(draft)
        paths = sorted(path for path in draft.rglob("*") if path.is_file())
        files = {path.relative_to(draft).as_posix(): checksum(path) for path in paths}
        adapters = {name: files.pop(name) for name in editable}
        manifest = replace(manifest, corners=entries, files=files, adapters=adapters)
        (draft / NAME).write_bytes(json.dumps(manifest.as_dict(), indent=1).encode() + b"\n")
        # The adapter of a described core fits no other suite.
        for name in (name for name in editable if not (older and name in older.files)):
            if (target / name).exists() and not _as_written(target, name, written):
                log.info("%s has been edited, and is kept", target / name)
                (draft / name).unlink()

    for name in written.keys() - {*files, *adapters, NAME}:
        if _as_written(target, name, written):
            (target / name).unlink()
    return manifest


def _as_written(folder: Path, name: str, written: dict[str, str]) -> bool:
    return (folder / name).is_file() and checksum(folder / name) == written.get(name)
