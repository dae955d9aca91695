"""The errors that users can cause. The command line prints them and exits with status 2."""

import importlib
import sys
from types import ModuleType


class RenormError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(RenormError, ValueError):
    """A parameter, operation or file is not valid."""


class OperationError(InputError):
    """Operation number `index` of a stream, counted from 0, is illegal."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(index, reason)
        self.index = index
        self.reason = reason

    def __str__(self) -> str:
        return f"operation {self.index}: {self.reason}"


class ToolError(RenormError):
    """An outside tool is missing, or could not do its job."""


class MismatchError(RenormError):
    """A simulated core did not do what the golden model does. The exit status for this is 1."""


# What stands in for an extra that is empty on a system, because no wheel exists there.
WITHOUT_WHEEL = {
    ("linux", "aarch64"): {
        "verilator": "install Verilator 5 (`apt install verilator`)",
        "formal": 'run `pip install ".[formal]"`, and put a `yices-smt2` of Yices 2.6 on PATH',
        "cocotb": "run `pip install cocotb`, which needs a C++ compiler here",
    },
    ("darwin", "x86_64"): {"verilator": "install Verilator 5 (`brew install verilator`)"},
}


def install_hint(extra: str) -> str:
    import platform

    if other := WITHOUT_WHEEL.get((sys.platform, platform.machine()), {}).get(extra):
        return other
    return f'run `pip install ".[{extra}]"` in the renorm checkout'


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ToolError(f"{module} is not installed: {install_hint(extra)}") from error


def check_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not hasattr(value, "__index__") or not lowest <= value <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
