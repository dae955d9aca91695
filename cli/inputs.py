"""The INPUT argument, and the options that can stand for it."""

from argparse import ArgumentParser, Namespace

from renorm.cli.messages import add_message_options, message_stimulus
from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.sim.stimulus import Stimulus
from renorm.sim.stimulus.file import read_stimulus


def add_input(parser: ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        nargs="?",
        help="a stimulus file (CSV), or H.264, HEVC or JPEG 2000",
    )
    add_message_options(parser)


def optional_input(args: Namespace, params: Params) -> Stimulus | None:
    if args.input is None:
        return message_stimulus(args, params)
    if args.text is not None or args.data is not None or args.pmf is not None:
        raise InputError("give either INPUT, or a message with --text or --data and its --pmf")
    return read_stimulus(params, args.input)


def required_input(args: Namespace, params: Params) -> Stimulus:
    if (stimulus := optional_input(args, params)) is None:
        raise InputError("nothing to code: give a stimulus file, --text or --data")
    return stimulus
