"""The trade between U, V and rate on a designer's data, with area and clock rate if wanted."""

import csv
import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from fractions import Fraction
from typing import TypeAlias

from renorm.golden.coders.uv import UvParams
from renorm.golden.models import ModelChoice
from renorm.host.errors import InputError
from renorm.host.integers import plain
from renorm.host.output import PathLike, output_file
from renorm.host.progress import progress
from renorm.study.excess import Workload, excess_bound
from renorm.study.message import STATIC, Message
from renorm.study.plots import drawing, log_axis

FORMAT = 1  # of the CSV file

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Point:
    """Rates are in bits per symbol. Without synthesis, the last five are None."""

    U: int
    V: int
    bits_per_symbol: float
    excess: float
    bound: float | None
    fmax_mhz: float | None = None
    luts: int | None = None
    ffs: int | None = None
    brams: int | None = None
    dsps: int | None = None

    @property
    def cost(self) -> tuple[int, ...]:
        """DSPs and then LUTs; without synthesis, the size of the multipliers."""
        if self.luts is None:
            return self.U * self.V, self.U + self.V
        return self.dsps or 0, self.luts


@dataclass(frozen=True)
class Job:
    """All that one point needs. It can be pickled, and depends on no other job."""

    params: UvParams
    workload: Workload
    reference_bits: int
    least: Fraction | None
    target: str | None
    seeds: tuple[int, ...]


Map: TypeAlias = Callable[[Callable[[Job], Point], Sequence[Job]], Iterable[Point]]


def measure(job: Job) -> Point:
    U, V, length = job.params.U, job.params.V, len(job.workload.symbols)
    bits = job.workload.bits(job.params)
    bound = None if job.least is None else excess_bound(U, V, length, job.least)
    point = Point(U, V, bits / length, (bits - job.reference_bits) / length, bound)
    if job.target is None:
        return point

    from renorm.fpga.synth import synthesize

    made = synthesize(job.params, target=job.target, seeds=job.seeds)
    return replace(
        point,
        fmax_mhz=made.fmax_mhz,
        luts=made.luts,
        ffs=made.ffs,
        brams=made.brams,
        dsps=made.dsps,
    )


def sweep(
    message: Message,
    Us: Iterable[int],
    Vs: Iterable[int],
    *,
    model: ModelChoice = STATIC,
    params: UvParams = UvParams(),  # noqa: B008 (frozen)
    target: str | None = None,
    seeds: Sequence[int] = (1,),
    map_jobs: Map = map,
) -> list[Point]:
    """A point for each U and each V that can hold the alphabet. `params` gives the rest.

    With a `target`, each point's core is synthesized. `map_jobs` may run the jobs in any order.
    """
    Us, Vs, seeds = (list(map(plain, each)) for each in (Us, Vs, seeds))
    Vs = sorted(set(Vs))
    grid = [replace(params, U=U, V=V) for U in sorted(set(Us)) for V in Vs]
    workload = Workload.of(message, model)
    narrow = [V for V in Vs if not workload.fits(V)]
    if not grid or narrow == Vs:
        raise InputError(f"no V of the sweep holds the {workload.letters} letters: raise -V")
    if narrow:
        log.info("V up to %d cannot hold the %d letters", narrow[-1], workload.letters)
    bits, least = workload.reference(params)
    jobs = [Job(p, workload, bits, least, target, tuple(seeds)) for p in grid if p.V not in narrow]
    points = []
    with progress("sweep", len(jobs), "points") as advance:
        for point in map_jobs(measure, jobs):
            points.append(point)
            advance(1)
    return sorted(points, key=lambda point: (point.U, point.V))


def cheapest(points: Iterable[Point], loss: float) -> Point | None:
    """The point of least `cost` whose excess is at most `loss` bits per symbol."""
    good = (point for point in points if point.excess <= loss)
    return min(good, key=lambda point: (point.cost, point.excess), default=None)


def write_csv(path: PathLike, points: Iterable[Point]) -> None:
    with output_file(path) as draft, draft.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*(field.name for field in fields(Point)), "format"])
        writer.writerows([*astuple(point), FORMAT] for point in points)


def plot_sweep(path: PathLike, points: Sequence[Point], loss: float) -> None:
    """The excess against V for each U, and against the cost."""
    floor = min((point.excess for point in points if point.excess > 0), default=1e-6) / 2
    best, synthesized = cheapest(points, loss), points[0].luts is not None

    def height(point: Point) -> float:
        return max(point.excess, floor)  # a logarithmic axis has no 0

    def area(point: Point) -> int:
        return point.luts or point.U * point.V

    with drawing(path, 10, 4.2, panels=2) as (by_bits, by_cost):
        for index, U in enumerate(sorted({point.U for point in points})):
            line, colour = [point for point in points if point.U == U], f"C{index % 10}"
            Vs, heights = [point.V for point in line], list(map(height, line))
            by_bits.plot(Vs, heights, "o-", color=colour, markersize=3, label=f"U = {U}")
            by_bits.plot(Vs, [point.bound for point in line], "x:", color=colour, markersize=4)
            by_cost.plot(list(map(area, line)), heights, "o", color=colour, markersize=4)
        by_bits.plot([], [], "x:", color="grey", markersize=4, label="bound")
        lowest = math.inf
        for point in sorted(points, key=lambda point: (area(point), point.excess)):
            # Among many points, name only those that clearly beat every cheaper one.
            if height(point) < 0.7 * lowest or point is best or len(points) <= 8:
                lowest = min(lowest, height(point))
                clock = f"\n{point.fmax_mhz:.0f} MHz" if point.fmax_mhz else ""
                place = area(point), height(point)
                by_cost.annotate(
                    f"{point.U},{point.V}{clock}", place, (5, 3), textcoords="offset points", size=7
                )
        if best:
            ring = {"markersize": 11, "fillstyle": "none", "label": "cheapest"}
            by_cost.plot(area(best), height(best), "ko", **ring)
        for axes, label in ((by_bits, "allowed loss"), (by_cost, None)):
            axes.axhline(max(loss, floor), color="black", linestyle="--", linewidth=1, label=label)
            log_axis(axes, "y")
            axes.grid()
        by_cost.margins(0.1)
        by_bits.set_xticks(sorted({point.V for point in points}))
        by_bits.set(xlabel="V", ylabel="excess (bits per symbol)")
        by_cost.set_xlabel(f"{'LUT4' if synthesized else 'U x V'}, with points named U,V")
        by_bits.figure.legend(loc="outside right center")
