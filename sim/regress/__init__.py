"""Regressions: seeded random jobs on many cores, until a limit is reached.

A job travels as its parameters and seed, and comes back as its tally, so workers share no disk.
"""

import itertools
import logging
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import closing

from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers
from renorm.host.jobs import HERE, Workers
from renorm.host.output import PathLike
from renorm.host.progress import progress
from renorm.sim.regress.outcome import Outcome, run_job
from renorm.sim.regress.plan import Job, Plan, make_plan
from renorm.sim.regress.state import Regression, read_state, write_state

__all__ = ["Plan", "Regression", "make_plan", "regress"]

MAX_FAILURES = 10
SAVE_SECONDS = 1

log = logging.getLogger(__name__)


@plain_integers
def regress(
    plan: Plan,
    *,
    jobs: int | None = None,
    symbols: int | None = None,
    seconds: float | None = None,
    max_failures: int = MAX_FAILURES,
    state: PathLike | None = None,
    workers: Workers = HERE,
) -> Regression:
    """Run the jobs of `plan` until the first limit is reached.

    The file `state` is carried on from, and kept up to date. Its jobs, symbols and failures count
    towards the limits. `seconds` is of this call alone: after them, no more jobs are handed out.
    """
    _check_limits(jobs, symbols, seconds, max_failures)
    deadline = time.monotonic() + (seconds or math.inf)
    regression = Regression(plan) if state is None else read_state(state, plan)
    begun = regression.total
    if regression.earlier_jobs:
        log.warning(
            "%d jobs of %s ran before renorm's models, cores or benches changed, and say nothing "
            "of these: for sign-off, begin a new state",
            regression.earlier_jobs,
            state,
        )
    if begun.jobs:
        log.info("carrying on after job %d of %s", begun.jobs, state)

    def enough() -> bool:
        total = regression.total
        return total.failed >= max_failures or total.symbols >= (symbols or math.inf)

    def save() -> float:
        if state is not None:
            write_state(state, regression)
        return time.monotonic()

    def waiting() -> Iterator[Job]:
        for index in itertools.count(begun.jobs):
            late = time.monotonic() > deadline and index > begun.jobs
            if late or enough() or index >= (jobs or math.inf):
                return
            yield plan.job(index)

    saved = save()  # a file that cannot be written shows before any work is done
    goal = symbols - begun.symbols if symbols else jobs and jobs - begun.jobs
    try:
        with (
            closing(workers.map(run_job, waiting())) as outcomes,
            progress("regression", goal, "symbols" if symbols else "jobs") as advance,
        ):
            for outcome in _in_order(plan, begun.jobs, outcomes):
                regression = regression.after(outcome)
                advance(outcome.symbols if symbols else 1)
                if outcome.failure is not None:
                    log.warning("failed: %s", outcome.job.repeat)
                if enough():
                    break
                if time.monotonic() > saved + SAVE_SECONDS:
                    saved = save()
    finally:
        save()
    return regression


def _check_limits(
    jobs: int | None, symbols: int | None, seconds: float | None, failures: int
) -> None:
    if jobs is None and symbols is None and seconds is None:
        raise InputError("a regression needs a limit: jobs, symbols or seconds")
    for name, limit in (("jobs", jobs), ("symbols", symbols), ("failures", failures)):
        if limit is not None:
            check_range(f"the limit on {name}", limit, 1, 10**18)
    if seconds is not None and not seconds > 0:
        raise InputError(f"the time must be above 0, not {seconds:g}")


def _in_order(plan: Plan, index: int, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
    early: dict[Job, Outcome] = {}
    for outcome in outcomes:
        early[outcome.job] = outcome
        while plan.job(index) in early:
            yield early.pop(plan.job(index))
            index += 1
