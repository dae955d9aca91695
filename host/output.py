"""Output files and folders that appear whole or not at all, and take no one else's place."""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from renorm.host.errors import InputError
from renorm.host.guard import PathLike, is_forced, is_guarded, refuse_overwrite, was_read
from renorm.host.ledger import Ledger, checksum

_MOST_NAMED = 5


def _draft_beside(path: Path) -> Path:
    # The suffix is kept, because some writers choose their format by it.
    suffix = path.suffix if path.suffix.isascii() else ""
    return path.with_name(f".renorm-{secrets.token_hex(4)}{suffix}")


def _refusal(path: PathLike, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror}")


def stream_of(path: PathLike) -> int | None:
    """1 or 2, if this is a name of the process's standard output or error."""
    for stream in (1, 2):
        with suppress(OSError, ValueError):
            if os.path.samestat(os.stat(path), os.fstat(stream)):
                return None if os.path.samefile(path, os.devnull) else stream
    return None


def is_stream(path: PathLike) -> bool:
    """Whether this is a device, a pipe or a standard stream, which must never be replaced."""
    return bool(stream_of(path)) or (os.path.exists(path) and not os.path.isfile(path))


def _install(draft: Path, target: Path) -> None:
    """Put `draft` in the place of `target`, with the same owner and permissions."""
    with suppress(FileNotFoundError):
        old = target.stat()
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, *owner)
        draft.chmod(old.st_mode & 0o777)
    draft.replace(target)


def _pour(draft: Path, path: PathLike) -> None:
    stream = stream_of(path)
    if stream == 1:
        sys.stdout.flush()
        if is_guarded():  # from here on, what the command prints would join these bytes
            sys.stdout = sys.stderr
    try:
        with draft.open("rb") as source, open(stream or path, "wb", closefd=not stream) as sink:
            shutil.copyfileobj(source, sink)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _refusal(path, error) from error


@contextmanager
def output_file(path: PathLike) -> Iterator[Path]:
    """Gives a path to write to, which replaces `path` only if the block succeeds."""
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    refuse_overwrite(path)
    if is_stream(path):
        with tempfile.TemporaryDirectory() as folder:
            draft = _draft_beside(Path(folder, Path(path).name))
            draft.touch()
            yield draft
            refuse_overwrite(path)
            _pour(draft, path)
        return

    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(0o600 if target.exists() else 0o666)
    except OSError as error:
        raise _refusal(path, error) from error
    try:
        yield draft
        refuse_overwrite(path)  # the block may have read it
        _install(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with output_file(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _record(ledger: Ledger, names: Iterable[str]) -> None:
    if is_guarded() or ledger.path.exists():
        write_text(ledger.path, ledger.text_with(names))


def _check_places(draft: Path, names: list[str], ledger: Ledger, shown: PathLike) -> None:
    foreign = []
    for name in names:
        place = ledger.folder / name
        if place.is_dir() or any(parent.is_file() for parent in place.parents):
            raise InputError(f"cannot write {Path(shown, name)}: it is a folder, or lies in none")
        refuse_overwrite(Path(shown, name))
        if not is_guarded() or is_forced() or ledger.may_replace(name):
            continue
        if not place.is_file() or checksum(place) != checksum(draft / name):
            foreign.append(name)
    if foreign:
        listed = ", ".join(foreign[:_MOST_NAMED]) + ", ..." * (len(foreign) > _MOST_NAMED)
        raise InputError(
            f"{shown} holds {listed}, which renorm did not write, or not in this form: "
            "choose another folder, or give --force to replace"
        )


@contextmanager
def output_folder(path: PathLike, manifest: dict[str, str] | None = None) -> Iterator[Path]:
    """Gives a folder to fill, whose files reach `path` only if the block succeeds.

    Files of other names that `path` already holds are kept, and a command replaces only its own.
    They are known from the folder's ledger, or from the caller's own `manifest` of checksums.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_dir():
        raise InputError(f"cannot write {path}: it is not a folder")
    draft = _draft_beside(target / "draft" if target.exists() else target)
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise _refusal(path, error) from error
    try:
        yield draft
        names = sorted(f.relative_to(draft).as_posix() for f in draft.rglob("*") if f.is_file())
        ledger = Ledger(target, manifest)
        if target.exists():
            _check_places(draft, names, ledger, path)
            for name in names:
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                _install(draft / name, target / name)
        else:
            draft.rename(target)
        if manifest is None:
            _record(ledger, names)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def free_name(path: Path, *suffixes: str) -> Iterator[Path]:
    """For saving evidence, which a refusal would lose. Gives `path`, or a numbered name if someone
    else's file lies there or under one of the other `suffixes`.
    """
    ledger = Ledger(path.parent)
    for number in count(1):
        stem = path.stem if number == 1 else f"{path.stem}-{number}"
        names = [stem + suffix for suffix in (path.suffix, *suffixes)]
        if is_forced() or all(
            ledger.may_replace(name) and not was_read(path.parent / name) for name in names
        ):
            break
    yield path.with_name(names[0])
    _record(ledger, [name for name in names if (path.parent / name).is_file()])
