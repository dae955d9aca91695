"""The entry point: finds the command, runs it, and turns errors into exit statuses."""

import argparse
import atexit
import gc
import importlib
import io
import json
import logging
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from types import ModuleType
from typing import NoReturn

from renorm.cli import commands
from renorm.host.errors import InputError, MismatchError, RenormError
from renorm.host.guard import guarding
from renorm.host.output import stream_of
from renorm.host.wasm import address_limit

INTERRUPTED = 130
# Any output is guarded when it is written. Those under these flags are, before the work begins.
_OUTPUT_FLAGS = (
    "output",
    "html",
    "junit",
    "vcd",
    "csv",
    "plot",
    "state",
    "stimulus",
    "bytes_output",
)

log = logging.getLogger("renorm")


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


def _command(name: str) -> ModuleType:
    return importlib.import_module(f"{commands.__name__}.{name}")


def _overview(names: list[str]) -> str:
    summaries = {name: (_command(name).__doc__ or "").partition("\n")[0] for name in names}
    return "\n".join(
        [
            "usage: renorm COMMAND [options]",
            "\nGolden models, cores and verification for arithmetic coders.\n",
            *(f"  {name:<12}{summary}" for name, summary in summaries.items()),
            "\n`renorm COMMAND --help` gives a command's options, `renorm --version` the version.",
            "Exit status: 0 passed; 1 a fault in a core; 2 any other error.",
        ]
    )


def _dispatch(argv: Sequence[str]) -> int:
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    if not argv or argv[0] in ("-h", "--help"):
        print(_overview(names))
        return 0
    if argv[0] == "--version":
        from importlib.metadata import version

        print("renorm", version("renorm"))
        return 0
    if argv[0] not in names:
        raise InputError(f"unknown command {argv[0]!r}: use one of {', '.join(names)}")
    command = _command(argv[0])
    # No abbreviations: a script that used one would break when a like-named flag is added.
    parser = Parser(prog=f"renorm {argv[0]}", description=command.__doc__, allow_abbrev=False)
    command.configure(parser)
    parser.set_defaults(argv=argv[1:], force=False)
    if any(action.dest in _OUTPUT_FLAGS for action in parser._actions):
        parser.add_argument(
            "--force",
            action="store_true",
            help="replace an input, or a file in an output folder that renorm did not write",
        )
    args = parser.parse_intermixed_args(argv[1:])
    with guarding(_outputs(args), force=args.force):
        status: int = command.run(args)
    return status


def _outputs(args: argparse.Namespace) -> list[str]:
    paths = [str(path) for flag in _OUTPUT_FLAGS if (path := getattr(args, flag, None))]
    places = [os.path.realpath(path) for path in paths if path != os.devnull]
    if len(set(places)) < len(places):
        raise InputError("two outputs have the same name: give each its own")
    if any(stream_of(path) == 1 for path in paths):
        sys.stdout = sys.stderr  # standard output is for that file's bytes alone
    return paths


def _drop_output() -> None:
    """What could not be written would be tried again at exit, and change the status."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _report(error: BaseException, as_json: bool) -> None:
    is_foreseen = isinstance(error, RenormError | OSError | MemoryError)
    message = "out of memory" if isinstance(error, MemoryError) else str(error)
    if not is_foreseen:
        message = f"an error in renorm itself, and no verdict on any core: {error!r}"
    if (limit := address_limit()) and not isinstance(error, InputError | MismatchError):
        message += f"\nThe cause may be `ulimit -v`, which allows {limit >> 20:,} MB."
    log.error("%s", message, exc_info=None if is_foreseen else error)
    try:
        if as_json:
            print(json.dumps({"passed": False, "error": message}))
        sys.stdout.flush()
    except (OSError, ValueError):
        _drop_output()


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    stdout = sys.stdout
    sys.stdout = stdout or io.StringIO()  # it may be closed
    if isinstance(stdout, io.TextIOWrapper):  # a terminal may not show a user's letters
        stdout.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # spares the last collection, which is long once numba is loaded
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("renorm: %(message)s"))
    log.setLevel(logging.INFO)
    log.addHandler(notices)
    if address_limit():  # a buffer for each processor may not fit, and OpenBLAS then exits with 1
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A polite kill cleans up as Ctrl-C does.
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = _dispatch(argv)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        log.error("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        _drop_output()
        return 128 + signal.SIGPIPE
    except BaseException as error:  # Python's own status for it would be that of a mismatch
        if isinstance(error, SystemExit) and not error.code:  # after --help
            raise
        _report(error, "--json" in argv)
        return 1 if isinstance(error, MismatchError) else 2
    finally:
        sys.stdout = stdout
        signal.signal(signal.SIGTERM, on_terminate)
        log.removeHandler(notices)
