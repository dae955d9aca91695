"""Check a simulated core against the golden model.

With no input, the bundled real streams are used; with no CODER, every core is checked.
"""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from renorm.cli.inputs import add_input, optional_input, protect_inputs
from renorm.cli.options import add_coder, add_json, add_simulation, every_params_from
from renorm.cli.printing import print_json, print_table
from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.host.junit import Case, write_junit
from renorm.sim.bench.choose import verilator_works
from renorm.sim.samples import samples
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification import verify
from renorm.sim.verification.result import Result

_HEADER = (
    *("", "core", "input", "simulator"),
    *("symbols", "cycles", "symbols/cycle", "bits/symbol", "entropy"),
)


class Job(NamedTuple):
    params: Params
    stimulus: Stimulus
    expect: Path | None
    sim: str


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, optional=True)
    add_input(parser)
    parser.add_argument("--expect", type=Path, metavar="FILE", help="bytes to compare with as well")
    add_simulation(parser)
    parser.add_argument(
        "--vcd", type=Path, metavar="FILE", help="write a waveform, and a GTKWave file beside it"
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write the results as JUnit XML")
    add_json(parser)


def _jobs(args: Namespace) -> Iterator[Job]:
    if not args.coder and (args.text is not None or args.data is not None):
        raise InputError("--text and --data need a CODER, as in `renorm verify uv --text ...`")
    sim = args.sim
    for params in every_params_from(args):
        if stimulus := optional_input(args, params):
            yield Job(params, stimulus, args.expect, args.sim)
            continue
        if args.expect:
            raise InputError("--expect needs the input that those bytes were coded from")
        if sim == "auto":
            sim = "verilator" if verilator_works() else "amaranth"
        for stimulus, expect in samples(params, large=sim == "verilator"):
            yield Job(params, stimulus, expect, sim)


def _repeat(args: Namespace, result: Result) -> str:
    """The command that was given, narrowed to this core and simulator."""
    words = ["renorm", "verify", *args.argv]
    words += [] if args.coder else [result.params.NAME]
    words += [] if args.sim == result.simulator else ["--sim", result.simulator]
    words += [] if args.vcd else ["--vcd", "failure.vcd"]
    return shlex.join(words)


def _row(result: Result) -> list[str]:
    names = [" ".join(result.params.flags()), result.input, result.simulator]
    if not result.passed:  # it stopped midway, so its counts say nothing
        return ["FAIL", *names, *[""] * 5]
    ratios = (result.symbols_per_cycle, result.bits_per_symbol, result.entropy)
    figures = ("" if ratio is None else f"{ratio:.4f}" for ratio in ratios)
    return ["PASS", *names, f"{result.symbols:,}", f"{result.cycles:,}", *figures]


def run(args: Namespace) -> int:
    protect_inputs(args, args.vcd, args.junit)
    jobs, results = list(_jobs(args)), []
    for number, (params, stimulus, expect, sim) in enumerate(jobs, 1):
        vcd = args.vcd
        if vcd and len(jobs) > 1:
            vcd = vcd.with_stem(f"{vcd.stem}-{number}-{params.NAME}")
        results.append(
            verify(
                params, stimulus, sim=sim, stall=args.stall, seed=args.seed, expect=expect, vcd=vcd
            )
        )

    reports = [
        None if result.passed else f"{result.failure}\nRepeat with: {_repeat(args, result)}"
        for result in results
    ]
    if args.junit:
        cases = [
            Case(f"renorm.{result.params.NAME}", result.input, result.seconds, report)
            for result, report in zip(results, reports, strict=True)
        ]
        write_junit(args.junit, "renorm verify", cases)
    passed = not any(reports)
    if args.json:
        runs = [result.as_dict() | {"repeat": _repeat(args, result)} for result in results]
        totals = {key: sum(getattr(r, key) for r in results) for key in ("symbols", "cycles")}
        given = args.input is not None or args.text is not None or args.data is not None
        print_json(runs[0] if given else {"passed": passed, **totals, "runs": runs})
    else:
        print_table(_HEADER, map(_row, results), left=range(4))
        for report in filter(None, reports):
            print(f"\n{report}")
    return 0 if passed else 1
