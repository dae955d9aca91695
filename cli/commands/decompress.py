"""Restore a file that `compress` wrote."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from renorm.cli.options import add_json
from renorm.cli.printing import print_json
from renorm.study.container import DEFAULT_MAX_SIZE, decompress


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    parser.add_argument(
        "--max-size",
        type=int,
        default=DEFAULT_MAX_SIZE,
        metavar="BYTES",
        help="refuse a file that would grow beyond this (default 1 GiB)",
    )
    add_json(parser)


def run(args: Namespace) -> int:
    sizes = decompress(args.input, args.output, max_size=args.max_size)
    if args.json:
        print_json(sizes._asdict() | {"output": args.output})
    else:
        print(f"{args.output}: {sizes.original:,} bytes from {sizes.compressed:,} ({sizes.model})")
    return 0
