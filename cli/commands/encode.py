"""Write the coded bytes, from the golden model or from the simulated core."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from renorm.cli.inputs import add_input, required_input
from renorm.cli.options import add_coder, add_json, add_simulation, params_from
from renorm.cli.printing import print_json
from renorm.sim.verification.encoding import encode_file


def configure(parser: ArgumentParser) -> None:
    add_coder(parser)
    add_input(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    add_simulation(parser, optional=True)
    add_json(parser)


def run(args: Namespace) -> int:
    params = params_from(args)
    stimulus = required_input(args, params)
    written = encode_file(
        params, stimulus, args.output, sim=args.sim, stall=args.stall, seed=args.seed
    )
    if args.json:
        print_json(written._asdict() | {"output": args.output})
    else:
        print(
            f"{args.output}: {written.bytes:,} bytes for {written.symbols:,} symbols "
            f"({written.source})"
        )
    return 0
