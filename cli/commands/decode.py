"""Decode coded bytes, with the golden model or with the simulated core.

INPUT says what to ask for: its own values are not used, and may be left empty. OUT is INPUT with
the decoded values.
"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from renorm.cli.options import add_coder, add_json, add_simulation, params_from
from renorm.cli.printing import print_json
from renorm.sim.stimulus.file import read_stimulus
from renorm.sim.verification.decoder.files import decode_file


def _lengths(text: str) -> list[int]:
    if not re.fullmatch(r"[\[ ]*[0-9]{1,15}([ ,]+[0-9]{1,15})*[\] ,]*", text):
        raise ArgumentTypeError(f"write it as 120,87,3, not {text[:40]!r}")
    return [int(number) for number in re.findall("[0-9]+", text)]


def configure(parser: ArgumentParser) -> None:
    add_coder(parser)
    parser.add_argument("input", metavar="INPUT", help="a stimulus file (CSV)")
    parser.add_argument("bytes", type=Path, metavar="BYTES", help="its coded segments, in a row")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    parser.add_argument(
        "--lengths",
        type=_lengths,
        metavar="N,N...",
        help="the bytes of each segment, if they do not end as the golden encoder's do",
    )
    add_simulation(parser, optional=True)
    add_json(parser)


def run(args: Namespace) -> int:
    params = params_from(args)
    params.golden_decoder(b"")  # a coder that has none is the first thing to say
    options = {name: getattr(args, name) for name in ("lengths", "sim", "stall", "seed")}
    stimulus = read_stimulus(params, args.input, blanks=True)
    decoded = decode_file(params, stimulus, args.bytes, args.output, **options)
    segments, size = len(decoded.lengths), sum(decoded.lengths)
    if args.json:
        totals = {"segments": segments, "bytes": size, "output": args.output}
        print_json(decoded._asdict() | totals)
    else:
        print(
            f"{args.output}: {decoded.symbols:,} symbols from {size:,} bytes "
            f"in {segments:,} segment(s) ({decoded.source})"
        )
    return 0
