"""Area, clock rate and critical path of a core on an FPGA."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from renorm.cli.options import add_coder, add_json, params_from
from renorm.cli.printing import print_json
from renorm.fpga.targets import TARGETS, targets_named


def configure(parser: ArgumentParser) -> None:
    add_coder(parser)
    parser.add_argument("--target", type=str.lower, choices=["ice40", *TARGETS], default="ecp5")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3], metavar="N")
    add_json(parser)


def run(args: Namespace) -> int:
    from renorm.fpga.synth import synthesize

    params = params_from(args)
    results = [
        synthesize(params, target=target.name, seeds=args.seeds)
        for target in targets_named(args.target)
    ]
    if args.json:
        print_json(asdict(results[0]))
    else:
        print(*results, sep="\n\n")
    return 0
