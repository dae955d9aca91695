"""Measure the speed of renorm's tools beside their peers. docs/speed.md gives the method.

The exit status is 1 if an output is wrong or a target is missed.
"""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from figures import rewrite
from races import scaling
from races.coding import binary_races, uv_races
from races.extracting import media_races
from races.verifying import verify_races

from renorm.golden import bulk
from renorm.host.errors import MismatchError, RenormError, require
from renorm.host.output import write_text

PAGE = Path(__file__).parent.parent / "docs" / "speed.md"
RACES = {"uv": uv_races, "binary": binary_races, "verify": verify_races, "media": media_races}
MISSED = "**missed**"


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def race_table(groups: list[str], count: int, rounds: int, folder: Path) -> Iterator[str]:
    yield "| work | million/s | peer | million/s | ratio | target | ratio by CPU time |"
    yield "|---|--:|---|--:|--:|--:|--:|"
    bulk.expect(count)
    for race in (race for group in groups for race in RACES[group](count, folder)):
        ours, *peers = race.run(rounds)
        cells = [""] * 5
        for theirs in peers:
            ratio = ours.wall / theirs.wall
            target = f"{race.floor / 1e6:g} million/s" if race.floor else f"{race.target:g}"
            target += f" {MISSED}" if ratio < race.target or ours.wall < race.floor else ""
            cells = [race.peer, _figure(theirs.wall / 1e6), _figure(ratio), target]
            cells.append(_figure(ours.cpu / theirs.cpu))
        yield _row(race.work, _figure(ours.wall / 1e6), *cells)


def scaling_table(count: int, folder: Path) -> Iterator[str]:
    sizes = [f"{size / 1e6:g} million symbols" for size in (count, 10 * count)]
    yield _row("command", *sizes, "growth of the time")
    yield "|---|--:|--:|--:|"
    dict(scaling.costs(count, folder))  # warms the cache
    small = dict(scaling.costs(count, folder))
    for command, large in scaling.costs(10 * count, folder):
        both = small[command], large
        growth = f"{large.seconds / small[command].seconds:.1f}"
        yield _row(
            f"`{command}`",
            *(f"{cost.seconds:.1f} s, {cost.peak_bytes / 1e6:.0f} MB" for cost in both),
            growth if scaling.scales(*both) else f"{growth} {MISSED}",
        )


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, numba {require('numba', 'fast').__version__}."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=int, default=10**7, help="default 10 million")
    parser.add_argument("--rounds", type=int, default=5, help="the best of so many (default 5)")
    parser.add_argument("--scaling", action="store_true", help="time and memory at ten times that")
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--only", choices=RACES, help="one group of rows")
    extent.add_argument("--write", action="store_true", help=f"rewrite the table in {PAGE.name}")
    args = parser.parse_args()
    if args.symbols < 1000 or args.rounds < 1:
        parser.error("take at least 1000 symbols and one round")

    try:
        footer, lines = machine(), []
        with tempfile.TemporaryDirectory(prefix="renorm-") as folder:
            groups = [args.only] if args.only else list(RACES)
            races = race_table(groups, args.symbols, args.rounds, Path(folder))
            for line in scaling_table(args.symbols, Path(folder)) if args.scaling else races:
                print(line, flush=True)
                lines.append(line)
        print(f"\n{footer}")
        if args.write:
            name, text = "scaling" if args.scaling else "races", "\n".join([*lines, "", footer])
            write_text(PAGE, rewrite(PAGE.read_text(), name, text))
    except RenormError as error:
        print(error, file=sys.stderr)
        return 1 if isinstance(error, MismatchError) else 2
    return int(any(MISSED in line for line in lines))


if __name__ == "__main__":
    sys.exit(main())
