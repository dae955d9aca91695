"""Find the cheapest U and V for your data: excess rate, and area if wanted."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import asdict
from pathlib import Path

from renorm.cli.messages import (
    PMF_HELP,
    add_model_options,
    add_sample_options,
    add_termination,
    model_from,
    sample_from,
)
from renorm.cli.options import add_json
from renorm.cli.printing import print_json, print_table
from renorm.cli.workers import add_workers
from renorm.fpga.sweep import Point, cheapest, plot_sweep, sweep, write_csv
from renorm.fpga.targets import TARGETS
from renorm.golden.coders.uv import UvParams
from renorm.host.jobs import start_workers
from renorm.study.plots import check_plot


def _widths(text: str) -> list[int]:
    widths: list[int] = []
    for part in text.replace(",", " ").split() or [""]:
        match = re.fullmatch(r"(\d\d?)(?:(?:[-:]|\.\.)(\d\d?)(?::([1-9]))?)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise ArgumentTypeError(f"write 12, or 8,12,16, or 8:16, or 8:16:2, not {text!r}")
        widths += range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
    return widths


def _loss(text: str) -> tuple[float, bool]:
    """The number, and whether it is a percentage."""
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise ArgumentTypeError(f"write bits per symbol, as 0.01, or a share, as 1%, not {text!r}")
    return value, text.endswith("%")


def configure(parser: ArgumentParser) -> None:
    add_sample_options(parser)
    parser.add_argument("--pmf", help=f"{PMF_HELP} (default: the message's own histogram)")
    add_model_options(parser)
    for flag in ("-U", "-V"):
        parser.add_argument(
            flag,
            type=_widths,
            default="4:16:2",
            metavar="LIST",
            help="as 8,12 or FIRST:LAST[:STEP] (default 4:16:2)",
        )
    add_termination(parser)
    parser.add_argument(
        "--loss",
        type=_loss,
        default="0.01",
        help="allowed excess: bits per symbol (default 0.01), or a percentage of the rate",
    )
    parser.add_argument("--synth", action="store_true", help="synthesize every point's core")
    parser.add_argument("--target", type=str.lower, choices=["ice40", *TARGETS], default="ecp5")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], metavar="N")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the table")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the trade-off")
    add_workers(parser, "one a core with --synth, or else 1")
    add_json(parser)


def _row(point: Point) -> list[object]:
    bound = "-" if point.bound is None else f"{point.bound:.6f}"
    row = [point.U, point.V, f"{point.bits_per_symbol:.4f}", f"{point.excess:.6f}", bound]
    if point.fmax_mhz is not None:
        row += [f"{point.fmax_mhz:.1f}", point.luts, point.ffs, point.dsps]
    return row


def run(args: Namespace) -> int:
    if args.plot:
        check_plot(args.plot)
    # Without synthesis, a point takes less time than starting a process does.
    alone = not args.synth and args.workers is None and args.scheduler is None
    with start_workers(1 if alone else args.workers, args.scheduler) as workers:
        points = sweep(
            sample_from(args),
            args.U,
            args.V,
            model=model_from(args),
            params=UvParams(termination=args.termination),
            target=args.target if args.synth else None,
            seeds=args.seeds,
            map_jobs=workers.map,
        )
    loss, is_percentage = args.loss
    if is_percentage:
        loss *= (points[0].bits_per_symbol - points[0].excess) / 100
    best = cheapest(points, loss)
    if args.csv:
        write_csv(args.csv, points)
    if args.plot:
        plot_sweep(args.plot, points, loss)
    if args.json:
        found = best and asdict(best)
        print_json({"points": list(map(asdict, points)), "loss": loss, "cheapest": found})
        return 0
    header = ["U", "V", "bits/symbol", "excess", "bound", "MHz", "LUT4", "FF", "DSP"]
    print_table(header if args.synth else header[:5], map(_row, points), left=())
    answer = f"U = {best.U}, V = {best.V}" if best else "none of these; raise -U and -V"
    print(f"\nCheapest within {loss:.4g} bit a symbol: {answer}")
    return 0
