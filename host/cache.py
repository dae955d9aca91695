"""The per-user cache of build products, keyed by content and safe for several processes."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from renorm.host.errors import ToolError


def cache_root() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("RENORM_CACHE") or user_cache_path("renorm")).absolute()


def source_digest(folders: Iterable[str], suffixes: Iterable[str] = (".py",)) -> str:
    """Changes with any file of these kinds in these folders of renorm."""
    root, kinds = Path(__file__).parent.parent, set(suffixes)
    files = sorted(path for folder in folders for path in (root / folder).rglob("*"))
    return digest(path.read_bytes() for path in files if path.suffix in kinds)


def digest(parts: Iterable[str | bytes]) -> str:
    state = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogateescape") if isinstance(part, str) else part
        state.update(len(data).to_bytes(8) + data)
    return state.hexdigest()[:32]


def cached(kind: str, key: Iterable[str | bytes], build: Callable[[Path], object]) -> Path:
    """The folder that `build` fills, built once for each key. It appears whole or not at all."""
    folder = cache_root() / kind / digest(key)
    if folder.is_dir():
        return folder

    from filelock import FileLock

    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ToolError(
            f"cannot write to the cache {cache_root()} ({error.strerror}): "
            "set RENORM_CACHE to a folder of your own"
        ) from error
    with FileLock(folder.with_suffix(".lock")):
        if not folder.is_dir():
            draft = folder.with_suffix(".draft")
            shutil.rmtree(draft, ignore_errors=True)  # left by a process that was killed
            draft.mkdir()
            try:
                build(draft)
                draft.rename(folder)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    return folder
