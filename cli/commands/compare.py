"""Bits per symbol of every code and model, on a file or a source."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from renorm.cli.messages import (
    MARKOV_HELP,
    PMF_HELP,
    add_sample_options,
    add_uv_options,
    sample_from,
    uv_from,
)
from renorm.cli.options import add_json
from renorm.cli.printing import print_json, print_table
from renorm.golden.codes import Source
from renorm.host.errors import InputError
from renorm.study.compare import Comparison, compare_message, compare_source
from renorm.study.plots import check_plot, plot_by_length
from renorm.study.pmf import load_markov, load_pmf


def configure(parser: ArgumentParser) -> None:
    add_sample_options(parser)
    group = parser.add_argument_group("a source that the decoder knows, in place of FILE")
    group.add_argument("--markov", metavar="ROWS", help=MARKOV_HELP)
    group.add_argument("--pmf", help=PMF_HELP)
    group.add_argument("--length", type=int, default=1000, metavar="N", help="symbols a message")
    group.add_argument("--seed", type=int, default=0, help="seed of the random messages")
    add_uv_options(parser)
    parser.add_argument(
        "--messages", type=int, default=100, metavar="N", help="messages to average over"
    )
    parser.add_argument("--block", type=int, metavar="N", help="letters in a Huffman block")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the rates against lengths of 1 to 1000"
    )
    add_json(parser)


def _compared(args: Namespace) -> Comparison:
    if (
        sum(given is not None for given in (args.file, args.data, args.text, args.markov, args.pmf))
        != 1
    ):
        raise InputError("give one of FILE, --text, --markov and --pmf")
    params = uv_from(args)
    options = {"block": args.block, "messages": args.messages, "by_length": bool(args.plot)}
    if args.markov is not None:
        source = load_markov(args.markov)
    elif args.pmf is not None:
        source = Source.independent(load_pmf(args.pmf).probabilities)
    else:
        return compare_message(sample_from(args), params, **options)
    return compare_source(source, params, length=args.length, seed=args.seed, **options)


def run(args: Namespace) -> int:
    if args.plot:
        check_plot(args.plot)
    comparison = _compared(args)
    if args.plot:
        plot_by_length(args.plot, comparison)
    if args.json:
        rates = {name: rate._asdict() for name, rate in comparison.rates.items()}
        print_json(asdict(comparison) | {"rates": rates})
        return 0
    print(f"{comparison.name}: {comparison.symbols:,} symbols\n")
    entropy = comparison.bounds["entropy"]
    rows = [[name, f"{bound:.4f}", "", ""] for name, bound in comparison.bounds.items()]
    for name, (bits, side) in comparison.rates.items():
        rows.append([name, f"{bits:.4f}", f"{side:.4f}" if side else "", f"{bits - entropy:+.4f}"])
    print_table(["method", "bits/symbol", "of which side", "over entropy"], rows)
    return 0
