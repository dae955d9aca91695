"""Output files and folders that appear whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from renorm.host.errors import InputError

PathLike = str | os.PathLike[str]


def _draft_beside(path: Path) -> Path:
    # The suffix is kept, because some writers choose their format by it.
    return path.with_name(f".renorm-{secrets.token_hex(4)}{path.suffix}")


def _refusal(path: PathLike, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror}")


@contextmanager
def output_file(path: PathLike) -> Iterator[Path]:
    """Gives a path to write to, which replaces `path` only if the block succeeds."""
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if Path(path).exists() and not Path(path).is_file():  # a device or a pipe: never replace it
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "draft")
            yield draft
            with draft.open("rb") as source, open(path, "wb") as sink:
                shutil.copyfileobj(source, sink)
        return

    target = Path(path).resolve()
    draft = _draft_beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise _refusal(path, error) from error
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with output_file(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")


@contextmanager
def output_folder(path: PathLike) -> Iterator[Path]:
    """Gives a folder to fill, whose files reach `path` only if the block succeeds.

    Files of other names that `path` already holds are kept.
    """
    target = Path(path).resolve()
    if target.exists() and not target.is_dir():
        raise InputError(f"cannot write {path}: it is not a folder")
    draft = _draft_beside(target / "draft" if target.exists() else target)
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise _refusal(path, error) from error
    try:
        yield draft
        if not target.exists():
            draft.rename(target)
        for file in [file for file in draft.rglob("*") if file.is_file()]:
            destination = target / file.relative_to(draft)
            destination.parent.mkdir(parents=True, exist_ok=True)
            file.replace(destination)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def refuse_overwrite(output: PathLike | None, *inputs: PathLike | None) -> None:
    """Stop a command from replacing a file that it reads."""
    if output is not None and os.path.isfile(output):
        for source in inputs:
            if source is not None and os.path.exists(source) and os.path.samefile(output, source):
                raise InputError(f"{output} is also an input: choose another name for the output")
