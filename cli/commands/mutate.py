"""Plant faults in a core with Yosys, and count how many the vector suite finds.

With no CODER, every encoder is scored, or with --decoder every decoder.
The exit status is 2 for a score below 97%.
"""

from argparse import ArgumentParser, Namespace

from renorm.cli.options import add_coder, add_decoder, add_json, every_params_from
from renorm.cli.printing import print_json, print_table
from renorm.host.errors import InputError

FLOOR = 0.97  # more than random operations reach on any core


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, optional=True)
    add_decoder(parser)
    parser.add_argument("--mutants", type=int, default=300, metavar="N", help="(default 300)")
    parser.add_argument("--seed", type=int, default=4, help="chooses the mutants (default 4)")
    parser.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one a core)"
    )
    add_json(parser)


def run(args: Namespace) -> int:
    from renorm.fpga.mutation import mutation_score
    from renorm.fpga.mutation.tables import count_table, share_table
    from renorm.host.jobs import start_workers

    if args.counter_bits is not None:
        raise InputError("leave out --counter-bits: the counter is fitted to the suite's runs")
    with start_workers(args.workers) as workers:
        scores = [
            mutation_score(params, count=args.mutants, seed=args.seed, workers=workers)
            for params in every_params_from(args)
        ]
    passed = all(score.share(*score.killed) >= FLOOR for score in scores)
    if args.json:
        print_json({"passed": passed, "cores": [score.as_dict() for score in scores]})
        return 0 if passed else 2
    print_table(*count_table(scores))
    print()
    print_table(*share_table(scores))
    for score in scores:
        if names := [fate.mutant for fate in score.fates if fate.verdict == "open"]:
            print(f"\nOpen in {score.core}:", *names, sep="\n  ")
    return 0 if passed else 2
