"""Finding and running outside programs."""

import os
import shutil
import signal
import subprocess
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from renorm.host.errors import ToolError

Command = Sequence[str | Path]


def search_path() -> str:
    """PATH, then the scripts of this Python environment, which need not be activated."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])


def find_tool(name: str) -> str | None:
    return shutil.which(name, path=search_path())


def require_tool(name: str, remedy: str) -> str:
    if path := find_tool(name):
        return path
    raise ToolError(f"{name} was not found: {remedy}")


@contextmanager
def child(command: Command, **options: Any) -> Iterator["subprocess.Popen[Any]"]:
    """Start a program. However the block ends, neither it nor its own children live on."""
    options.setdefault("stdin", subprocess.DEVNULL)
    try:
        process = subprocess.Popen(command, start_new_session=True, **options)
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from error
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def run_tool(
    command: Command,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float | None = None,
    check: bool = True,
) -> "subprocess.CompletedProcess[str]":
    """Run a program to its end, with `env` added. `stdout` holds both of its output streams."""
    name = Path(command[0]).name
    with child(
        command,
        cwd=cwd,
        env={**os.environ, "PATH": search_path(), **(env or {})},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            output, _ = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise ToolError(f"{name} did not finish in {timeout:g} s") from None
    if check and process.returncode:
        raise ToolError(f"{name} failed: {telling_lines(output)}")
    return subprocess.CompletedProcess(command, process.returncode, output)


def telling_lines(log: str) -> str:
    """The first errors in a tool's output, or else its end."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    errors = [line for line in lines if "error" in line.lower()]
    return "\n".join(errors[:2] or lines[-2:]) or "it printed nothing"
