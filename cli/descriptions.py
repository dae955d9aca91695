"""A core's description, with the flags that override it."""

import glob
from argparse import Namespace, _ActionsContainer
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from renorm.cli.options import given_parameters
from renorm.host.errors import InputError
from renorm.host.guard import note_reads

if TYPE_CHECKING:
    from renorm.sim.check.ports.description import Description


def add_core_parameter(parser: _ActionsContainer) -> None:
    parser.add_argument(
        "-P",
        "--parameter",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter or generic of the core",
    )


def assignments(flag: str, given: list[str]) -> Iterator[tuple[str, Any]]:
    for assignment in given:
        value: Any
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {assignment!r}")
        with suppress(ValueError):
            value = int(value, 10 if value.isdigit() else 0)
        yield name.strip(), value


def description_from(path: Path, args: Namespace) -> "Description":
    from renorm.sim.check.ports.description import read_description

    parameters = dict(assignments("--parameter", args.parameter))
    description = read_description(path, params=given_parameters(args), parameters=parameters)
    folder = description.path.parent  # its files are the user's even where none is read
    for name in (*description.sources.files, *description.sources.data):
        note_reads(*(folder / each for each in (name, *glob.glob(name, root_dir=folder))))
    return description
