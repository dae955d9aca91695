"""Compiled kernels for long jobs. They repeat what the plain models define, and nothing else.

A kernel works on the plain object's own state. It stops before an illegal operation, and before the
end of an outstanding run of over 31 bits, and leaves that one to the plain step: so messages have
one source, and no operation writes more than eight bytes. numba checks no index, so a kernel checks
every context and symbol before it uses one. A change to a plain step needs the same change in its
kernel: tests/golden/bulk compares their results and their whole state.

This module decides when to use them, and is the only one here that can be imported without numba.
"""

import importlib
import logging
import os
from functools import cache
from types import ModuleType

from renorm.host.errors import install_hint
from renorm.host.integers import plain_integers

WORTH_LOADING = 200_000  # about as many plain steps as take the time that loading numba does
WORTH_CALLING = 16  # fewer steps than this are done sooner than a kernel is called

log = logging.getLogger(__name__)
_steps = 0  # asked for in this process, so that many small jobs count as a large one


@plain_integers
def expect(steps: int) -> None:
    """Announce the whole size of a job that will come in pieces."""
    global _steps
    _steps = max(_steps, steps)


def kernels(owner: object, steps: int) -> ModuleType | None:
    """The module that `owner`'s class names as its `KERNELS`, if so many steps repay using it."""
    global _steps
    # A subclass may step differently, so it does not inherit kernels.
    if (topic := vars(type(owner)).get("KERNELS")) is None:
        return None
    _steps += steps
    return _module(topic) if wanted(_steps >= WORTH_LOADING and steps >= WORTH_CALLING) else None


def wanted(worthwhile: bool) -> bool:
    """Whether to run compiled code. `RENORM_COMPILED` overrules the caller's estimate."""
    chosen = {"0": False, "1": True}.get(os.environ.get("RENORM_COMPILED", ""), worthwhile)
    return chosen and _numba_works()


@cache
def _module(topic: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{topic}")


@cache
def _numba_works() -> bool:
    try:
        numba = importlib.import_module("numba")
    except ImportError:
        log.warning("long jobs are many times faster with numba: %s", install_hint("fast"))
        return False
    return not numba.config.DISABLE_JIT
