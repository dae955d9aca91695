"""The page: a summary, what went wrong, a table of verdicts, and the coverage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from renorm.host.output import PathLike, write_text
from renorm.host.templates import render
from renorm.sim.coverage import Coverage
from renorm.sim.verification.report import timing

VERSION = 1


@dataclass(frozen=True)
class Row:
    """One verdict. `cells` go under the page's `columns`."""

    name: str
    passed: bool
    cells: Sequence[str] = ()
    remark: str = ""
    label: str = ""  # in place of PASS, for a run that passed without doing all of its job

    @property
    def verdict(self) -> str:
        return (self.label or "PASS") if self.passed else "FAIL"


@dataclass(frozen=True)
class Incident:
    title: str
    details: Mapping[str, str] = field(default_factory=dict)
    listing: str = ""
    excerpt: timing.Excerpt | None = None


def write_report(
    path: PathLike,
    title: str,
    rows: Sequence[Row],
    *,
    columns: Sequence[str] = (),
    summary: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
    incidents: Sequence[Incident] = (),
    coverage: Coverage | None = None,
) -> None:
    """Write a page that needs no other file and runs no script. All text is escaped."""
    page = render(
        Path(__file__).with_name("page.html.j2"),
        version=VERSION,
        title=title,
        passed=all(row.passed for row in rows),
        rows=rows,
        columns=columns,
        summary=summary or {},
        notes=notes,
        incidents=incidents,
        coverage=coverage,
        timing=timing,
    )
    write_text(path, page)
