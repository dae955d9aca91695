"""What a running command reads, so that it replaces none of that.

Every file that this process opens for reading counts. A file that only an outside program reads
is announced with `note_reads`. Outside `guarding` nothing is recorded, and nothing refused.
"""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from renorm.host.errors import InputError

PathLike = str | os.PathLike[str]
Identity = tuple[int, int, int]


@dataclass
class _Guard:
    force: bool
    outputs: dict[Identity | None, PathLike]
    reads: set[Identity] = field(default_factory=set)


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)


def _identity(path: PathLike) -> Identity | None:
    """Of a regular file, under any of its names. The time tells it from an earlier inode's."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    is_file = stat.S_ISREG(status.st_mode)
    return (status.st_dev, status.st_ino, status.st_mtime_ns) if is_file else None


def _refusal(output: PathLike) -> InputError:
    return InputError(f"{output} is also an input: choose another name for it, or give --force")


@cache
def _listen() -> None:
    def hook(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and not details[2] & (os.O_WRONLY | os.O_RDWR):
            note_reads(details[0])

    sys.addaudithook(hook)


@contextmanager
def _under(guard: _Guard | None) -> Iterator[None]:
    token = _guard.set(guard)
    try:
        yield
    finally:
        _guard.reset(token)


@contextmanager
def guarding(outputs: Iterable[PathLike] = (), *, force: bool = False) -> Iterator[None]:
    """Run a command. Reading one of `outputs` is refused at once, before any work is spent."""
    _listen()
    with _under(_Guard(force, {_identity(path): path for path in outputs})):
        yield


@contextmanager
def unnoted() -> Iterator[None]:
    """For reading an earlier output in order to update it."""
    with _under(None):
        yield


def is_guarded() -> bool:
    return _guard.get() is not None


def is_forced() -> bool:
    guard = _guard.get()
    return guard is not None and guard.force


def note_reads(*paths: PathLike) -> None:
    if (guard := _guard.get()) and not guard.force:
        for identity in filter(None, map(_identity, paths)):
            guard.reads.add(identity)
            if identity in guard.outputs:
                raise _refusal(guard.outputs[identity])


def was_read(path: PathLike) -> bool:
    guard = _guard.get()
    return guard is not None and _identity(path) in guard.reads


def refuse_overwrite(output: PathLike | None, *inputs: PathLike | None) -> None:
    """Stop `output` from replacing one of `inputs`, or a file that the command has read."""
    if output is None or is_forced() or not (identity := _identity(output)):
        return
    if was_read(output) or identity in map(_identity, filter(None, inputs)):
        raise _refusal(output)
