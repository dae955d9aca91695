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
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from numba.core.types import Array, int32, int64, none, uint8
from numpy.typing import NDArray

from renorm.host.cache import cache_root

# A kernel's annotations are its signature. Those without `Mutable` take read-only arrays too.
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
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# All that a kernel can draw on goes into its cache key: numba watches only the kernel's own file.
_GOLDEN = Path(__file__).parent.parent
_SOURCES = b"".join(
    path.read_bytes()
    for name in ("bulk", "coders")
    for path in sorted(_GOLDEN.glob(f"{name}/*.py"))
)


def helper(function: F) -> F:
    """A function that only kernels call."""
    options: dict[str, Any] = OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """A function that Python calls. It is compiled, or read from the cache, at its first call.

    An array may be given as None. That selects a variant of the kernel without the code for it.
    Where an annotation offers several kinds of array, there is a variant for each.
    """
    kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]

    @cache
    def compiled(item_sizes: tuple[int, ...]) -> Any:
        signature = tuple(map(_numba_type, kinds, item_sizes))
        folder = cache_folder(f"{function.__module__}.{function.__name__}{signature}")
        with interrupts_held():
            try:
                return compile_cached(function, signature, folder)
            except Exception:
                if folder is None:
                    raise
                # The cache is damaged or the disk is full. A fault of the kernel's own recurs.
                shutil.rmtree(folder, ignore_errors=True)
                return compile_cached(function, signature, None)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(tuple(getattr(each, "itemsize", 0) for each in arguments))(*arguments)

    return cast(F, call)


def _numba_type(kind: Any, item_size: int) -> Any:
    if kind is int:
        return int64
    offered = [kind] if get_origin(kind) is Annotated else get_args(kind)
    arrays = (each.__metadata__[0] for each in offered if get_origin(each) is Annotated)
    return next((array for array in arrays if array.dtype.bitwidth == 8 * item_size), none)


def compile_cached(
    function: Callable[..., Any], signature: tuple[Any, ...], folder: Path | None, **options: Any
) -> Any:
    config: Any = numba.config
    users_own, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, nogil=True, **OPTIONS | options)(function)
    finally:
        config.CACHE_DIR = users_own
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def cache_folder(variant: str) -> Path | None:
    """One for each variant: two processes that add to one index of numba's can mix it up."""
    digest = hashlib.sha256(_SOURCES + f"{variant} {numba.__version__}".encode())
    folder = cache_root() / "numba" / digest.hexdigest()[:32]
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


@contextmanager
def interrupts_held() -> Iterator[None]:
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
