"""A regression as tables, as JUnit XML and as a page."""

from renorm.host import junit
from renorm.host.output import PathLike
from renorm.sim.coverage import Coverage
from renorm.sim.regress.state import Regression, Tally
from renorm.sim.verification.report import Incident, Row, write_report

Table = tuple[tuple[str, ...], list[list[str]]]
_POINTS_NAMED = 3


def verdict(regression: Regression) -> str:
    total = regression.total
    jobs = "1 job" if total.jobs == 1 else f"{total.jobs:,} jobs"
    words = f"PASS: {jobs}, {total.symbols:,} symbols, checksum {regression.checksum[:16]}."
    if not regression.passed:
        words = f"FAIL: {total.failed:,} of {total.jobs:,} jobs."
    if earlier := regression.earlier_jobs:
        words += f" The first {earlier:,} ran before renorm's models, cores or benches changed."
    return words


def core_table(regression: Regression) -> Table:
    rows = []
    for core, tally in _by_coder(regression):
        counts = (tally.jobs, tally.stalled, tally.reset, tally.symbols, tally.cycles)
        rows.append(["FAIL" if tally.failed else "PASS", core, *(f"{n:,}" for n in counts)])
    return ("", "core", "jobs", "stalled", "reset", "symbols", "cycles"), rows


def coverage_table(regression: Regression) -> Table:
    rows = []
    for coder, score in regression.coverage.items():
        points = list(score.missing)
        more = f" and {len(points) - _POINTS_NAMED} more" if len(points) > _POINTS_NAMED else ""
        named = ", ".join(points[:_POINTS_NAMED]) + more
        rows.append([coder, f"{score.reached:,}", f"{score.cases:,}", named])
    return ("coverage", "reached", "of", "points with missing cases"), rows


def write_junit(path: PathLike, regression: Regression) -> None:
    """A case for each core, which fails if any of its jobs does."""
    cases = []
    for core, tally in _by_coder(regression):
        failures = "\n\n".join(str(each) for each in regression.failures if each.core == core)
        group = f"renorm.{core.split()[0]}"
        cases.append(junit.Case(group, core, tally.seconds, failures or None))
    junit.write_junit(path, "renorm regress", cases)


def write_html(path: PathLike, regression: Regression) -> None:
    plan, (header, lines) = regression.plan, core_table(regression)
    points = {
        f"{coder}: {name}": point
        for coder, score in regression.coverage.items()
        for name, point in score.points.items()
    }
    write_report(
        path,
        "renorm regress",
        [Row(core, word == "PASS", cells) for word, core, *cells in lines],
        columns=header[2:],
        summary={
            "result": verdict(regression),
            "settings": f"--seed {plan.seed} --size {plan.size} --sim {plan.sim}",
        },
        incidents=[
            Incident(f"{each.core}, job {each.job}", {"failure": each.message}, each.repeat)
            for each in regression.failures
        ],
        coverage=Coverage("all", 0, points) if points else None,
    )


def _by_coder(regression: Regression) -> list[tuple[str, Tally]]:
    return sorted(regression.cores.items(), key=lambda item: item[0].split()[0])
