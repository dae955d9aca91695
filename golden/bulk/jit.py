"""Compiling kernels with numba, and keeping them in the user's cache."""

import hashlib
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_args

import numba
import numpy as np
from numba.core.types import Array, int32, int64, uint8
from numpy.typing import NDArray
from platformdirs import user_cache_path

# A kernel's annotations are its one signature. Those without `Mutable` take read-only arrays too.
Bytes: TypeAlias = Annotated[NDArray[np.uint8], Array(uint8, 1, "C", readonly=True)]
Vector: TypeAlias = Annotated[NDArray[np.int32], Array(int32, 1, "C", readonly=True)]
Matrix: TypeAlias = Annotated[NDArray[np.int32], Array(int32, 2, "C", readonly=True)]
MutableBytes: TypeAlias = Annotated[NDArray[np.uint8], Array(uint8, 1, "C")]
MutableVector: TypeAlias = Annotated[NDArray[np.int32], Array(int32, 1, "C")]
MutableMatrix: TypeAlias = Annotated[NDArray[np.int32], Array(int32, 2, "C")]
Longs: TypeAlias = Annotated[NDArray[np.int64], Array(int64, 1, "C")]
Traces: TypeAlias = Annotated[NDArray[np.int64], Array(int64, 2, "A")]

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without the reference counts that would slow their loops.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def helper(function: F) -> F:
    """A function that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """A function that Python calls. It is compiled, or read from the cache, at its first call."""
    kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]
    signature = tuple(int64 if kind is int else get_args(kind)[1] for kind in kinds)

    @cache
    def compiled() -> Any:
        folder = _cache_folder()
        with _interrupts_held():
            try:
                return _compile(function, signature, folder)
            except Exception:
                if folder is None:
                    raise
                # The cache is damaged or the disk is full. A fault of the kernel's own recurs.
                shutil.rmtree(folder, ignore_errors=True)
                return _compile(function, signature, None)

    return cast(F, wraps(function)(lambda *arguments: compiled()(*arguments)))


def _compile(function: Callable[..., Any], signature: tuple[Any, ...], folder: Path | None) -> Any:
    config: Any = numba.config
    users_own, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_own
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _cache_folder() -> Path | None:
    """Named after all that a kernel can draw on, because numba watches only a kernel's own file."""
    golden = Path(__file__).parent.parent
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted([*golden.glob("bulk/*.py"), *golden.glob("coders/*.py")]):
        digest.update(path.read_bytes())
    root = Path(os.environ.get("RENORM_CACHE") or user_cache_path("renorm"))
    folder = root.absolute() / "numba" / digest.hexdigest()[:32]
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C for the second or two of compiling: LLVM's callbacks would swallow it."""
    held: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                handlers[number] = signal.signal(number, lambda number, _: held.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
