"""`renorm trace elias`: the nested intervals of Elias coding."""

import re
from argparse import ArgumentParser, Namespace
from decimal import Context, Decimal
from fractions import Fraction
from pathlib import Path

from renorm.cli.messages import MARKOV_HELP, message_from
from renorm.cli.printing import print_json, print_table
from renorm.golden.codes import EliasCode, RescalingCode, Source
from renorm.golden.pmf import Pmf
from renorm.host.errors import InputError
from renorm.study.message import Message
from renorm.study.pmf import load_chain, load_pmf

MAX_SYMBOLS = 2000
MAX_BITS = 14_000  # of a denominator: Python prints no longer whole number
_SHORT = 10**9


def add_elias_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("trace elias")
    group.add_argument("--markov", metavar="ROWS", help=f"{MARKOV_HELP}; --pmf is then the start")
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw the intervals: .svg or .png")


def _shown(value: Fraction) -> str:
    """Exact while it is short, as a decimal where that is shorter."""
    decimal = Context(prec=12).divide(Decimal(value.numerator), Decimal(value.denominator))
    if decimal == value and value.denominator % 5 == 0:
        return f"{decimal:g}"
    return str(value) if value.denominator < _SHORT else f"~{decimal:g}"


def _chain_message(args: Namespace, letters: tuple[str, ...], chain: Source) -> Message | None:
    """In the letters that the table names, or else in the numbers of its rows."""
    if letters:
        try:
            return message_from(args, Pmf(letters, chain.first))
        except InputError:
            if any(map(str.isdigit, letters)) or re.search(r"[^\d\s,]", args.text or ""):
                raise
    return message_from(args, Pmf(tuple(map(str, range(chain.letters))), chain.first))


def trace_elias(args: Namespace) -> int:
    if args.input is not None or args.model is not None:
        raise InputError("trace elias takes --text or --data, with --pmf or --markov")
    start = None if args.pmf is None else load_pmf(args.pmf)
    named, chain = ((), None) if args.markov is None else load_chain(args.markov, start)
    if chain and not start:
        message = _chain_message(args, named, chain)
    else:
        message = message_from(args, start)
    if message is None:
        raise InputError("trace elias needs a message: give --text or --data")
    if len(message) > MAX_SYMBOLS:
        raise InputError(f"trace elias takes {MAX_SYMBOLS} symbols at most, not {len(message):,}")
    first = start.probabilities if start else message.histogram.tolist() if len(message) else [1]
    source = chain or Source.independent(first)

    symbols, intervals = message.load().tolist(), []
    for interval in EliasCode(source).intervals(symbols):
        if (interval.low.denominator | interval.width.denominator).bit_length() > MAX_BITS:
            raise InputError(f"the exact interval outgrows {MAX_BITS} bits: shorten the message")
        intervals.append(interval)
    last, letters = intervals[-1], ["", *(message.letters[symbol] for symbol in symbols)]
    words = {
        "codeword": last.codeword(),
        "prefix_free": last.codeword(prefix_free=True),
        "rescaling": RescalingCode(source).encode(symbols),
    }
    if args.plot:
        from renorm.study.plots import plot_intervals

        plot_intervals(args.plot, source, message.letters, symbols)
    steps = [(s, i.low, i.high, i.width) for s, i in zip(letters, intervals, strict=True)]
    header = ["symbol", "low", "high", "width"]
    if args.json:
        print_json({"steps": [dict(zip(header, step, strict=True)) for step in steps[1:]], **words})
        return 0
    print_table(header, ([letter, *map(_shown, values)] for letter, *values in steps))
    print()
    for name, word in words.items():
        print(f"{name.replace('_', '-'):<12}{word} ({len(word)} bits)")
    return 0
