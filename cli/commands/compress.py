"""Compress any file with the U/V coder."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from renorm.cli.messages import add_model_options, add_uv_options, model_from, uv_from
from renorm.cli.options import add_json, add_simulation
from renorm.cli.printing import print_json
from renorm.study.container import compress


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    add_uv_options(parser)
    add_model_options(parser)
    add_simulation(parser, optional=True)
    add_json(parser)


def run(args: Namespace) -> int:
    simulation = {"sim": args.sim, "stall": args.stall, "seed": args.seed}
    sizes = compress(args.input, args.output, uv_from(args), model_from(args), **simulation)
    if args.json:
        print_json(sizes._asdict() | {"output": args.output})
        return 0
    rate = f", {8 * sizes.compressed / sizes.original:.4f} bits a byte" if sizes.original else ""
    print(
        f"{args.output}: {sizes.compressed:,} bytes from {sizes.original:,}{rate} "
        f"({sizes.model}; {sizes.source})"
    )
    return 0
