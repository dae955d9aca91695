"""Run seeded random jobs on many cores, here or on a cluster.

With no CODER, every encoder and decoder takes part, or with --decoder only the decoders. A
parameter that is given holds for every core.
"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from renorm.cli.options import add_coder, add_decoder, add_json, decoders_from, every_params_from
from renorm.cli.printing import print_json, print_table
from renorm.cli.workers import add_workers
from renorm.host.errors import InputError, check_range
from renorm.sim.bench.choose import SIMULATORS

if TYPE_CHECKING:
    from renorm.sim.regress import Plan, Regression

DEFAULT_SECONDS = 60
# All that there were at first. A state that was begun with their encoders carries on with those.
_FIRST_CODERS = ("cabac", "mq", "uv", "uv-table")
_LATER_PARAMETERS = ("mq.lanes",)
_AMOUNTS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_TIMES = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def _scaled(units: dict[str, int], example: str, text: str) -> Decimal:
    plain = re.sub(r"[\s_]|,(?=\d{3}(?!\d))", "", text.lower())
    match = re.fullmatch(r"(\d{1,20}(?:\.\d{1,20})?(?:e\d\d?)?)([a-z]*)", plain)
    if not match or match[2] not in units:
        raise ArgumentTypeError(f"write it as {example}, not {text!r}")
    return Decimal(match[1]) * units[match[2]]


def _amount(text: str) -> int:
    value = _scaled(_AMOUNTS, "5000, 20k, 1.5M or 1e9", text)
    if value != int(value):
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def _seconds(text: str) -> float:
    return float(_scaled(_TIMES, "90, 90s, 10m or 1.5h", text))


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, optional=True)
    add_decoder(parser)
    limit = parser.add_argument_group(
        "limits", f"The first that is reached ends the run. With none, it is {DEFAULT_SECONDS} s."
    )
    limit.add_argument("--time", type=_seconds, metavar="T", help="as 90s, 10m or 8h")
    limit.add_argument("--jobs", type=_amount, metavar="N", help="how many jobs to run")
    limit.add_argument("--symbols", type=_amount, metavar="N", help="as 50M or 1e9")
    limit.add_argument("--max-failures", type=int, default=10, metavar="N", help="(default 10)")

    setting = parser.add_argument_group("settings").add_argument
    setting("--seed", type=int, default=0, help="seed of the random choices")
    setting(
        "--variants", type=int, default=4, metavar="N", help="cores drawn per coder (default 4)"
    )
    setting("--size", type=_amount, metavar="N", help="operations in a job (Verilator: 1M)")
    setting("--sim", choices=SIMULATORS, default="auto", help="the simulator")
    add_workers(parser)

    file = partial(parser.add_argument, type=Path, metavar="FILE")
    file("--state", help="keep the results in this file, and carry on from what it holds")
    file("--junit", help="write the results as JUnit XML")
    file("--html", help="write the results as a page")
    add_json(parser)

    alone = parser.add_argument_group("repeating one job").add_argument
    alone("--job", type=int, metavar="N", help="run only this job, on CODER as the flags give it")
    alone("--vcd", type=Path, metavar="FILE", help="write its waveform")
    alone("--stimulus", type=Path, metavar="FILE", help="write its operations as a stimulus file")


def _check(args: Namespace) -> None:
    if args.job is None and (args.vcd or args.stimulus):
        raise InputError("--vcd and --stimulus are of one job: add --job N")
    if args.job is not None:
        check_range("the job's number", args.job, 0, 10**18)
        if not args.coder:
            raise InputError("--job needs a CODER, as in the command that a failure prints")
        for name in ("time", "jobs", "symbols", "state", "scheduler"):
            if getattr(args, name) is not None:
                raise InputError(f"--job runs one job in this process, and takes no --{name}")
    paths = [path for path in (args.state, args.junit, args.html, args.vcd, args.stimulus) if path]
    for path in paths:  # found now, rather than after a night's run
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if path.is_dir() or not folder.is_dir():
            raise InputError(f"cannot write {path}: it is a folder, or lies in none")


def _one_job(args: Namespace, plan: "Plan") -> "Regression":
    from renorm.sim.regress import Regression
    from renorm.sim.regress.mix import mix
    from renorm.sim.regress.outcome import run_job
    from renorm.sim.stimulus.file import write_stimulus

    job = plan.job(args.job)
    if args.stimulus:
        write_stimulus(job.params, mix(job).ops, args.stimulus)
    return Regression(plan).after(run_job(job, args.vcd))


def _many_jobs(args: Namespace, plan: "Plan") -> "Regression":
    from renorm.host.jobs import start_workers
    from renorm.sim.regress import regress

    unlimited = args.time is None and args.jobs is None and args.symbols is None
    with start_workers(args.workers, args.scheduler) as workers:
        return regress(
            plan,
            jobs=args.jobs,
            symbols=args.symbols,
            seconds=DEFAULT_SECONDS if unlimited else args.time,
            max_failures=args.max_failures,
            state=args.state,
            workers=workers,
        )


def _plan(args: Namespace) -> "Plan":
    from renorm.sim.regress import make_plan
    from renorm.sim.regress.plan import with_every_kind
    from renorm.sim.regress.state import stored_cores

    bases = every_params_from(args)
    given = [f.name for base in bases for f in base.options() if getattr(args, f.name) is not None]
    variants = args.variants if args.job is None else 1
    plan = partial(
        make_plan, fixed=given, variants=variants, seed=args.seed, size=args.size, sim=args.sim
    )
    if args.state and (first := [base for base in bases if base.NAME in _FIRST_CODERS]):
        earlier = plan(first, fixed=[*given, *_LATER_PARAMETERS])
        if earlier.as_dict()["cores"] == stored_cores(args.state):
            return earlier
    drawn = plan(bases if args.coder or args.decoder else [*bases, *decoders_from(args)])
    return with_every_kind(drawn, given) if variants > 1 else drawn


def run(args: Namespace) -> int:
    from renorm.sim.regress import report

    _check(args)
    plan = _plan(args)
    regression = (_many_jobs if args.job is None else _one_job)(args, plan)

    if args.junit:
        report.write_junit(args.junit, regression)
    if args.html:
        report.write_html(args.html, regression)
    if args.json:
        print_json(regression.as_dict())
    else:
        print_table(*report.core_table(regression), left=(0, 1))
        if regression.coverage:
            print()
            print_table(*report.coverage_table(regression), left=(0, 3))
        for failure in regression.failures:
            print(f"\n{failure}")
        print(f"\n{report.verdict(regression)}")
    return 0 if regression.passed else 1 if regression.found_fault else 2
