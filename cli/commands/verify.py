"""Check a simulated core against the golden model.

With no input, the bundled real streams and the corner suite are run, without stalls and with them.
With no CODER, every core is checked: the decoders too, or with --decoder only those.
"""

import shlex
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from renorm.cli.inputs import add_input, optional_input
from renorm.cli.options import (
    add_coder,
    add_decoder,
    add_json,
    add_simulation,
    decoders_from,
    every_params_from,
    given_parameters,
)
from renorm.cli.printing import print_json, print_table
from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.host.junit import Case, write_junit
from renorm.sim.bench.choose import verilator_works
from renorm.sim.bench.drive import Drive
from renorm.sim.coders import coder_of
from renorm.sim.verification import verify
from renorm.sim.verification.result import Result

if TYPE_CHECKING:
    from renorm.sim.verification.workout import Report

_HEADER = (
    *("", "core", "input", "simulator"),
    *("symbols", "cycles", "symbols/cycle", "bits/symbol", "entropy"),
)


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, optional=True)
    add_decoder(parser)
    add_input(parser)
    parser.add_argument(
        "--expect", type=Path, metavar="FILE", help="bytes to compare with too, or to decode"
    )
    add_simulation(parser)
    parser.add_argument(
        "--forks",
        type=float,
        metavar="P",
        help="chance that a decoder's request after a bin is forked (1, and mixed with stalls)",
    )
    parser.add_argument(
        "--vcd", type=Path, metavar="FILE", help="write a waveform, and a GTKWave file beside it"
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write the results as JUnit XML")
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="cores checked side by side (one a processor)",
    )
    add_json(parser)


def _work_out(args: Namespace, cores: list[Params]) -> list["Report"]:
    from renorm.host.jobs import start_workers
    from renorm.sim.verification.workout import STALL, Workout

    if args.expect:
        raise InputError("--expect needs the input that those bytes were coded from")
    if not args.coder:
        given = given_parameters(args)
        cores = [
            replace(params, **other)
            for params in cores
            for other in ({}, *coder_of(params).other_cores)
            if not (other.keys() & given.keys() or (other and params.decoder))
        ]
        cores += [] if args.decoder else decoders_from(args)
    sim = args.sim if args.sim != "auto" else "verilator" if verilator_works() else "amaranth"
    stall, workouts = Drive(args.stall or STALL).stall, []
    for params in cores:
        name = "".join(params.flags()).replace("--", "-")
        vcd = args.vcd and args.vcd.with_stem(f"{args.vcd.stem}-{name}")
        workouts.append(
            Workout(params, sim, stall, args.seed, vcd, args.forks if params.decoder else None)
        )
    with start_workers(1 if len(cores) == 1 else args.workers) as workers:
        reports = list(workers.map(Workout.run, workouts))
    return sorted(reports, key=lambda report: cores.index(report.params))


def _repeat(args: Namespace, result: Result) -> str:
    """The command that was given, narrowed to this core and simulator."""
    words = ["renorm", "verify", *args.argv]
    words += [] if args.coder else result.params.flags()
    words += [] if args.sim == result.simulator else ["--sim", result.simulator]
    words += [] if args.vcd else ["--vcd", "failure.vcd"]
    return shlex.join(words)


def _core(params: Params) -> str:
    return " ".join(params.flags())


def _input(stall: float, result: Result) -> str:
    return result.input + ", with stalls" * bool(stall)


def _row(stall: float, result: Result) -> list[str]:
    names = [_core(result.params), _input(stall, result), result.simulator]
    if not result.passed:  # it stopped midway, so its counts say nothing
        return ["FAIL", *names, *[""] * 5]
    ratios: tuple[float | None, ...] = (
        result.symbols_per_cycle,
        result.bits_per_symbol,
        result.entropy,
    )
    ratios = ratios if result.segments else (None,) * 3  # drills have no rate
    figures = ("" if ratio is None else f"{ratio:.4f}" for ratio in ratios)
    return ["PASS", *names, f"{result.symbols:,}", f"{result.cycles:,}", *figures]


def _print_coverage(report: "Report") -> None:
    coverage = report.coverage
    print(f"{_core(report.params)}: coverage {coverage.reached:,} of {coverage.cases:,} cases")
    if coverage.missing:
        print(f"  not reached in full: {', '.join(coverage.missing)}")
    for omission in report.left_out:
        print(f"  left out: {omission}")


def run(args: Namespace) -> int:
    if not args.coder and (args.text is not None or args.data is not None):
        raise InputError("--text and --data need a CODER, as in `renorm verify uv --text ...`")
    if args.forks is not None and not args.decoder:
        raise InputError("only a decoder takes forked requests: add --decoder")
    cores = every_params_from(args)
    if stimulus := optional_input(args, cores[0]):
        names = ("sim", "stall", "seed", "expect", "vcd", "forks")
        options = {name: getattr(args, name) for name in names}
        reports, runs = [], [(args.stall, verify(cores[0], stimulus, **options))]
    else:
        reports = _work_out(args, cores)
        runs = [each for report in reports for each in report.runs]

    results = [result for _, result in runs]
    failures = [
        None if result.passed else f"{result.failure}\nRepeat with: {_repeat(args, result)}"
        for result in results
    ]
    if args.junit:
        cases = [
            Case(f"renorm.{_core(result.params)}", _input(stall, result), result.seconds, failure)
            for (stall, result), failure in zip(runs, failures, strict=True)
        ]
        write_junit(args.junit, "renorm verify", cases)
    passed = not any(failures)
    if args.json:
        entries = [r.as_dict() | {"stall": stall, "repeat": _repeat(args, r)} for stall, r in runs]
        totals = {key: sum(getattr(r, key) for r in results) for key in ("symbols", "cycles")}
        scores = {
            _core(report.params): report.coverage.as_dict(False) | {"left_out": report.left_out}
            for report in reports
        }
        whole = {"passed": passed, **totals, "runs": entries, "coverage": scores}
        print_json(whole if reports else entries[0])
        return 0 if passed else 1

    print_table(_HEADER, (_row(*each) for each in runs), left=range(4))
    print(end="\n" * bool(reports))
    for report in reports:
        _print_coverage(report)
    shown = set()  # the run with stalls mostly repeats the failure of the one without
    for result, failure in zip(results, failures, strict=True):
        if failure and (result.params, result.input) not in shown:
            shown.add((result.params, result.input))
            print(f"\n{_core(result.params)}: {failure}" if reports else f"\n{failure}")
    return 0 if passed else 1
