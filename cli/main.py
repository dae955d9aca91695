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
from types import ModuleType
from typing import NoReturn

from renorm.cli import commands
from renorm.host.errors import InputError, MismatchError, RenormError

INTERRUPTED = 130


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
            "Exit status: 0 passed; 1 a mismatch, hang or failed proof; 2 bad input or no tool.",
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
    parser.set_defaults(argv=argv[1:])
    status: int = command.run(parser.parse_intermixed_args(argv[1:]))
    sys.stdout.flush()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may not show a user's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # spares the last collection, which is long once numba is loaded
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("renorm: %(message)s"))
    log = logging.getLogger("renorm")
    log.setLevel(logging.INFO)
    log.addHandler(notices)
    # A polite kill cleans up as Ctrl-C does.
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _dispatch(argv)
    except KeyboardInterrupt:
        log.error("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (RenormError, OSError) as error:
        log.error("%s", error)
        if "--json" in argv:
            print(json.dumps({"passed": False, "error": str(error)}))
        return 1 if isinstance(error, MismatchError) else 2
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
        log.removeHandler(notices)
