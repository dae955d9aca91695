"""Write a test-vector suite, with self-checking SystemVerilog and VHDL testbenches."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from renorm.cli.options import add_coder, add_json, params_from
from renorm.cli.printing import print_json
from renorm.host.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, optional=True)
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="the folder to fill")
    parser.add_argument("--seed", type=int, default=0, help="the same seed gives the same suite")
    parser.add_argument(
        "--max-run",
        type=int,
        metavar="BITS",
        help="the longest outstanding run: a core's stated limit, or more than the usual 65,792",
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="write just this corner; may have wildcards, and be repeated",
    )
    parser.add_argument(
        "--reserved",
        action="store_true",
        help="add values that a standard reserves: CABAC state 63",
    )
    parser.add_argument(
        "--crossed",
        action="store_true",
        help="long runs too get every ending at every alignment (much longer)",
    )
    parser.add_argument(
        "--drills",
        action=BooleanOptionalAction,
        help="add resets, illegal input and the like (default: unless --only is given)",
    )
    parser.add_argument(
        "--check", type=Path, metavar="DIR", help="instead, check a suite against its manifest"
    )
    add_json(parser)


def run(args: Namespace) -> int:
    from renorm.sim.vectors import read_vectors, write_vectors

    if args.check and not (args.coder or args.output):
        folder, manifest = args.check, read_vectors(args.check)
    elif args.coder and args.output and not args.check:
        keys = ("seed", "max_run", "only", "reserved", "crossed", "drills")
        choice = {key: getattr(args, key) for key in keys}
        folder, manifest = args.output, write_vectors(params_from(args), args.output, **choice)
    else:
        raise InputError("give either CODER -o DIR to write a suite, or --check DIR")

    if args.json:
        print_json({"passed": True, "folder": folder, **manifest.as_dict()})
        return 0
    corners = manifest.corners
    print(
        f"{folder}: {len(corners)} corners, {sum(corner.operations for corner in corners):,} "
        f"operations, {sum(corner.bytes for corner in corners):,} bytes; "
        f"{len(manifest.drills)} drills"
    )
    if args.check:
        print(f"All {len(manifest.files)} files match their checksums.")
    else:
        print("Coverage: {reached:,} of {cases:,} cases.".format(**manifest.coverage))
        print(f"Connect your core in dut.sv or dut.vhd. {folder / 'RUNNING.md'} has the commands.")
    return 0
