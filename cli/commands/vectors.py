"""Write a test-vector suite, with self-checking SystemVerilog and VHDL testbenches.

Given a core's description in place of CODER, the testbench comes connected to that core.
INPUT takes the place of the corners.
"""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from renorm.cli.descriptions import add_core_parameter, description_from
from renorm.cli.inputs import add_input, optional_input
from renorm.cli.options import add_coder, add_decoder, add_json, params_from
from renorm.cli.printing import print_json
from renorm.host.errors import InputError

if TYPE_CHECKING:
    from renorm.sim.vectors import Manifest


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, optional=True, also=["or DUT.toml"])
    add_decoder(parser)
    add_input(parser)
    add_core_parameter(parser)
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


def _is_description(name: str) -> bool:
    return bool(Path(name).suffix) or Path(name).name != name


def _write(args: Namespace) -> "Manifest":
    from renorm.sim.vectors import write_core_vectors, write_vectors

    choice = {key: getattr(args, key) for key in ("seed", "max_run", "only", "reserved", "crossed")}
    if not _is_description(args.coder):
        if args.parameter:
            raise InputError("--parameter is for a core: give its DUT.toml in place of CODER")
        params = params_from(args)
        source = optional_input(args, params)
        return write_vectors(params, args.output, source, drills=args.drills, **choice)
    if args.drills:
        raise InputError("a described core is drilled by `renorm check`: leave out --drills")
    description = description_from(Path(args.coder), args)
    if args.decoder and not description.source:
        raise InputError(f'{args.coder} describes an encoder: it lacks `direction = "decode"`')
    source = optional_input(args, description.params_type(**description.settings))
    return write_core_vectors(description, args.output, source, **choice)


def run(args: Namespace) -> int:
    from renorm.sim.vectors import read_vectors

    if args.check and not (args.coder or args.output):
        folder, manifest = args.check, read_vectors(args.check)
    elif args.coder and args.output and not args.check:
        folder, manifest = args.output, _write(args)
    else:
        raise InputError(
            "give either CODER -o DIR (or DUT.toml -o DIR) to write a suite, or --check DIR"
        )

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
        step = (
            "Connect your core in dut.sv or dut.vhd"
            if manifest.adapters
            else "Your core is connected"
        )
        print(f"{step}. {folder / 'RUNNING.md'} has the commands.")
    return 0
