"""Draft the description that `check` needs, from a core's sources.

The ports are assigned by their names and widths. The draft is then run on a short real stream, and
the usual conventions are tried until it passes.
"""

import shlex
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from renorm.cli.descriptions import assignments
from renorm.cli.options import add_json
from renorm.cli.printing import print_json
from renorm.host.errors import InputError
from renorm.host.output import is_stream, write_text


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help="Verilog or VHDL")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DUT.toml", help="the description"
    )
    parser.add_argument("--top", metavar="NAME", help="the module or entity, if there are several")
    parser.add_argument("--coder", metavar="CODER", help="its coder, if the sources do not tell")
    ways = parser.add_mutually_exclusive_group()
    for flag, value in (("--decoder", True), ("--encoder", False)):
        text = f"it is {'a' if value else 'an'} {flag[2:]}, whatever its names suggest"
        ways.add_argument(flag, dest="decoder", action="store_const", const=value, help=text)
    for flags, metavar, text in (
        (("-I", "--include"), "DIR", "a folder of include files"),
        (("-D", "--define"), "NAME=VALUE", "define a Verilog macro"),
        (("-P", "--parameter"), "NAME=VALUE", "set a parameter or a generic of the core"),
    ):
        parser.add_argument(*flags, action="append", default=[], metavar=metavar, help=text)
    parser.add_argument(
        "--seconds",
        type=float,
        default=60,
        metavar="S",
        help="processor time for trials (default 60)",
    )
    add_json(parser)


def run(args: Namespace) -> int:
    from renorm.sim.check.draft.drafting import draft

    if not args.seconds >= 0:
        raise InputError(f"--seconds must be 0 or more, not {args.seconds}")
    # A description is edited by hand, so one that is there may hold someone's work.
    if args.output.is_dir():
        raise InputError(f"cannot write {args.output}: it is a folder")
    if args.output.exists() and not (args.force or is_stream(args.output)):
        raise InputError(f"{args.output} exists: choose another name, or give --force")
    found = draft(
        args.files,
        Path(args.output.name) if is_stream(args.output) else args.output,
        top=args.top,
        coder=args.coder,
        decoder=args.decoder,
        include=[Path(folder) for folder in args.include],
        defines=dict(assignments("--define", [x if "=" in x else f"{x}=1" for x in args.define])),
        parameters=dict(assignments("--parameter", args.parameter)),
        seconds=args.seconds,
    )
    write_text(args.output, found.text)
    if args.json:
        print_json({"description": args.output, **asdict(found)})
        return 0
    kind = found.coder + " decoder" * found.decoder
    print(f"{args.output}: {found.top}, {kind}. {found.outcome}")
    for title, lines in (
        ("by trial", found.changes),
        ("unsure", found.doubts),
        ("left over", [", ".join(found.unused)] * bool(found.unused)),
        ("next", [shlex.join(["renorm", "check", str(args.output)])]),
    ):
        for line in lines:
            print(f"  {title + ':':<11}{line}")
    return 0
