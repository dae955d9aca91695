"""Check someone else's core, simulated here or read from a dump.

With no INPUT, the whole corner suite is run. A failure is shrunk, explained and saved.
"""

import shlex
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from renorm.cli.descriptions import add_core_parameter, assignments, description_from
from renorm.cli.inputs import add_input, optional_input
from renorm.cli.options import add_json, add_parameters, flag_of, given_parameters
from renorm.cli.printing import print_json, print_table
from renorm.host.errors import InputError
from renorm.host.junit import Case, write_junit

if TYPE_CHECKING:
    from renorm.sim.check.verdict import Fault, Verdict
    from renorm.sim.verification.report import Row

_COLUMNS = ("symbols", "cycles", "with stalls")
_LISTED_OPERATIONS = 12
_SIMULATION_OPTIONS = ("sim", "stall", "seed", "max_run", "only", "crossed", "pace")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("description", metavar="DUT.toml", type=Path, help="the core's description")
    add_input(parser)
    group = parser.add_argument_group("simulation")
    simulators = ("auto", "verilator", "icarus", "ghdl")
    group.add_argument("--sim", choices=simulators, help="the simulator")
    group.add_argument(
        "--stall",
        type=float,
        metavar="P",
        help="chance per cycle of a gap and of back-pressure in the second run (default 0.4)",
    )
    group.add_argument("--seed", type=int, help="seed of the suite and of the stalls")
    group.add_argument(
        "--pace",
        action="append",
        metavar="NAME=N",
        help="change the bench's timing, as in gap=2 or noise=0",
    )
    group.add_argument("--max-run", type=int, metavar="BITS", help="the longest outstanding run")
    group.add_argument(
        "--only", action="append", metavar="CORNER", help="run this corner; * is a wildcard"
    )
    group.add_argument(
        "--crossed",
        action="store_true",
        default=None,
        help="long runs too get every ending at every alignment (much longer)",
    )
    add_core_parameter(group)
    group.add_argument(
        "--shrink-seconds", type=float, metavar="S", help="processor time to shrink (default 40)"
    )
    group = parser.add_argument_group("a dump in place of a simulation")
    group.add_argument("--wave", type=Path, metavar="FILE", help="a VCD, FST or GHW file")
    group.add_argument("--scope", metavar="PATH", help="the core's instance, if there are several")
    group.add_argument("--partial", action="store_true", help="accept a dump that stops early")
    add_parameters(parser, "coder parameters, which override [params]")
    group = parser.add_argument_group("results")
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("failures"),
        metavar="DIR",
        help="for each shrunk stimulus and its waveform (default failures)",
    )
    group.add_argument("--html", type=Path, metavar="FILE", help="write a report of one page")
    group.add_argument("--junit", type=Path, metavar="FILE", help="write the results as JUnit XML")
    add_json(parser)


def _check(args: Namespace) -> "Verdict":
    from renorm.sim.check import check, check_dump

    description = description_from(args.description, args)
    source = optional_input(args, description.params_type(**description.settings))
    options = {name: getattr(args, name) for name in _SIMULATION_OPTIONS}
    options = {name: value for name, value in options.items() if value is not None}
    if args.pace:
        options["pace"] = dict(assignments("--pace", args.pace))
    saving = {"output": args.output}
    if args.shrink_seconds is not None:
        saving["shrink_seconds"] = args.shrink_seconds
    if not args.wave:
        if args.scope is not None or args.partial:
            raise InputError("--scope and --partial go with --wave")
        return check(description, source, **saving, **options)
    if source or options:
        extra = "INPUT" if source else "--" + min(options).replace("_", "-")
        raise InputError(f"--wave reads both streams from the dump, so {extra} has no use")
    return check_dump(description, args.wave, scope=args.scope, partial=args.partial, **saving)


def _rows(verdict: "Verdict") -> Iterator["Row"]:
    from renorm.sim.check.reach import NOTHING, some
    from renorm.sim.verification.report import Row

    names = list(dict.fromkeys(run.name for run in verdict.runs))
    in_order = sorted(verdict.runs, key=lambda run: names.index(run.name))
    for name, group in groupby(in_order, lambda run: run.name):
        runs = list(group)
        figures = [runs[0].result.symbols, *(run.result.cycles for run in runs)]
        good = sum(run.result.passed for run in runs)  # a run that failed stopped midway
        cells = [f"{figure:,}" for figure in figures[: good + 1 if good else 0]]
        last, remark = runs[-1], runs[0].description
        if failure := last.result.failure:
            remark = f"{failure.kind}{' with stalls' if last.stall else ''}: {failure.message}"
            if last.result.simulator != verdict.simulator:
                remark += f" (under {last.result.simulator})"
        label = (
            "" if failure or not last.unreached else "NONE" if last.unreached == NOTHING else "PART"
        )
        remark = f"not reached: {some(last.unreached)}" if label else remark
        yield Row(name, not failure, (cells + [""] * 3)[:3], remark, label)


def _repeat(args: Namespace, fault: "Fault") -> str | None:
    if not fault.stimulus or fault.time:
        return None
    words = ["renorm", "check", args.description, fault.stimulus]
    for name, value in given_parameters(args).items():
        words += [flag_of(name), value]
    words += [word for assignment in args.parameter for word in ("-P", assignment)]
    words += ["--sim", fault.simulator]
    words += ["--stall", fault.stall, "--seed", fault.seed] if fault.stall else []
    for name, value in fault.pace.items():
        words += ["--pace", f"{name}={value if isinstance(value, str) else int(value)}"]
    return shlex.join(map(str, words))


def _details(args: Namespace, fault: "Fault") -> dict[str, str]:
    size = f"{fault.operations:,} operation{'s' * (fault.operations != 1)}"
    origin = f"{'shrunk from' if fault.shrunk else 'from'} {fault.found_by}"
    details = {
        "failure": str(fault.failure),
        "output": fault.symptom,
        "evidence": fault.evidence,
        "replay": fault.replay,
        "probes": fault.register,
        "stimulus": fault.stimulus and f"{fault.stimulus}: {size}, {origin}",
        "waveform": fault.waveform,
        "repeat": _repeat(args, fault),
    }
    return {name: str(value) for name, value in details.items() if value}


def _title(verdict: "Verdict", fault: "Fault") -> str:
    if fault.trigger:
        return f"{verdict.core} {fault.trigger}"
    return f"{verdict.core} fails at {fault.time}"


def _summary(verdict: "Verdict", rows: list["Row"]) -> dict[str, str]:
    summary = {
        "coder": " ".join(verdict.params.flags()),
        "simulator": verdict.simulator,
        "passed": f"{sum(row.passed and not row.label for row in rows)} of {len(rows)}",
    }
    if short := sum(bool(row.label) for row in rows):
        summary["passed"] += f", and {short} did not reach all that they are for"
    if verdict.passed:
        summary["decoded" if verdict.params.decoder else "coded"] = (
            f"{verdict.symbols:,} symbols in {verdict.cycles:,} cycles"
        )
    if verdict.coverage:
        summary["coverage"] = f"{verdict.coverage.reached:,} of {verdict.coverage.cases:,} cases"
    return summary


def _write_html(args: Namespace, verdict: "Verdict", rows: list["Row"]) -> None:
    from renorm.sim.verification.report import Incident, write_report

    incidents = []
    for fault in verdict.faults:
        listed = fault.ops if len(fault.ops) <= _LISTED_OPERATIONS else fault.ops[:0]
        lines = [",".join(verdict.params.describe(op)) for op in listed]
        listing = "\n".join([",".join(verdict.params.header()), *lines]) if lines else ""
        incidents.append(
            Incident(_title(verdict, fault), _details(args, fault), listing, fault.excerpt)
        )
    write_report(
        args.html,
        verdict.core,
        rows,
        columns=_COLUMNS,
        summary=_summary(verdict, rows),
        notes=[*verdict.notes, *(f"Untested: {each}." for each in verdict.untested)],
        incidents=incidents,
        coverage=verdict.coverage,
    )


def _paragraph(title: str, details: dict[str, str]) -> str:
    return "\n".join([title, *(f"  {name + ':':<11}{text}" for name, text in details.items())])


def _write_junit(args: Namespace, verdict: "Verdict") -> None:
    from renorm.sim.check.reach import some

    found: dict[str, str] = defaultdict(str)
    for fault in verdict.faults:
        found[fault.found_by] += _paragraph(_title(verdict, fault), _details(args, fault)) + "\n"
    cases = []
    for run in verdict.runs:
        report = f"{run.result.failure}\n{found.get(run.name, '')}".strip()
        name = run.name + " with stalls" * bool(run.stall)
        group = f"{verdict.core}.{run.result.simulator}"
        skipped = f"not reached: {some(run.unreached)}" if run.unreached else None
        failure = None if run.result.passed else report
        cases.append(Case(group, name, run.result.seconds, failure, skipped))
    write_junit(args.junit, "renorm check", cases)


def run(args: Namespace) -> int:
    verdict = _check(args)
    rows = list(_rows(verdict))
    if args.html:
        _write_html(args, verdict, rows)
    if args.junit:
        _write_junit(args, verdict)

    if args.json:
        result = verdict.as_dict()
        for entry, fault in zip(result["faults"], verdict.faults, strict=True):
            entry["repeat"] = _repeat(args, fault)
        print_json(result)
    else:
        lines = (
            [row.verdict, row.name, *row.cells, row.remark * (row.verdict != "PASS")]
            for row in rows
        )
        print_table(("", "run", *_COLUMNS, ""), lines, left=(0, 1, 5))
        title = f"{'PASS' if verdict.passed else 'FAIL'}: {verdict.core}"
        print("", _paragraph(title, _summary(verdict, rows)), sep="\n")
        for note in verdict.notes:
            print(f"  {'note:':<11}{note}")
        for each in verdict.untested:
            print(f"  {'untested:':<11}{each}")
        for fault in verdict.faults:
            print("", _paragraph(_title(verdict, fault), _details(args, fault)), sep="\n")
    return 0 if verdict.passed else 1
