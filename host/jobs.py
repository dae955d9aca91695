"""Independent jobs, run in this process, on local cores or on a Dask cluster."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from renorm.host.cache import source_digest
from renorm.host.cluster import connect, other_code
from renorm.host.errors import InputError, ToolError, check_range
from renorm.host.integers import plain_integers

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

__all__ = ["Workers", "start_workers"]

J = TypeVar("J")
R = TypeVar("R")

MAX_WORKERS = 1024
_POLL_SECONDS = 1  # a cluster may have grown meanwhile


@dataclass(frozen=True)
class Workers:
    """Runs jobs through `submit`, or else in this process. `count` tells how many run at once."""

    submit: "Callable[[Callable[[Any], Any], Any], futures.Future[Any]] | None" = None
    count: Callable[[], int] = lambda: 1

    def map(self, function: Callable[[J], R], jobs: Iterable[J]) -> Generator[R, None, None]:
        """The results as they finish. `jobs` is read only a little ahead, so it may be endless."""
        if self.submit is None:
            yield from map(function, jobs)
            return
        jobs, running = iter(jobs), set[futures.Future[R]]()
        try:
            while True:
                room = max(2 * max(self.count(), 1) - len(running), 0)
                running.update(self.submit(function, job) for job in islice(jobs, room))
                if not running:
                    return
                done, running = futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED)
                yield from (future.result() for future in done)
        except futures.BrokenExecutor:
            raise ToolError("a worker died: if memory ran out, use fewer --workers") from None


HERE = Workers()


@plain_integers
@contextmanager
def start_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """The Dask cluster at `scheduler`, or else `count` local processes: by default one a core.

    Functions and jobs must be fit for pickling. Jobs that are left when the block ends are dropped.
    """
    if scheduler is not None and count is not None:
        raise InputError("a cluster brings its own workers: give --workers or --scheduler")
    count = _cores() if count is None else count
    check_range("the number of workers", count, 1, MAX_WORKERS)
    if scheduler is None and count == 1:
        yield HERE
    else:
        with _local(count) if scheduler is None else _cluster(scheduler) as workers:
            yield workers


@cache
def code_digest() -> str:
    """Changes with any model, core or bench. Results can be compared only where it is the same."""
    return source_digest(("golden", "rtl", "sim"), (".py", ".cpp", ".v", ".j2"))


def _cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(allowed or 1, MAX_WORKERS)


@contextmanager
def _local(count: int) -> Iterator[Workers]:
    import multiprocessing

    context = multiprocessing.get_context("spawn")
    # Workers stop when this pipe closes, which it does even if this process is killed.
    lifeline, our_end = context.Pipe(duplex=False)
    pool = futures.ProcessPoolExecutor(count, context, _begin_worker, (lifeline,))

    def submit(function: Callable[[J], R], job: J) -> "futures.Future[R]":
        # A new worker inherits the mask, and so never sees the terminal's Ctrl-C.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return pool.submit(_until_stopped, function, job)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    with pool, lifeline, our_end:
        yield Workers(submit, lambda: count)


def _begin_worker(lifeline: "Connection") -> None:
    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one would cut the cleaning short
        raise SystemExit

    def watch(main: int) -> None:
        lifeline.poll(None)
        signal.pthread_kill(main, signal.SIGTERM)

    os.environ["TQDM_DISABLE"] = "1"  # the terminal is the parent's
    signal.signal(signal.SIGTERM, stop)
    threading.Thread(target=watch, args=[threading.get_ident()], daemon=True).start()


def _until_stopped(function: Callable[[J], R], job: J) -> R:
    try:
        return function(job)
    except SystemExit:  # it has ended the job's own children, but the pool would carry on
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    with connect(address, code_digest()) as cluster:

        def submit(function: Callable[[J], R], job: J) -> "futures.Future[R]":
            return cluster.submit(partial(_with_same_code, cluster.code, function, job))

        yield Workers(submit, cluster.count)


def _with_same_code(code: str, function: Callable[[J], R], job: J) -> R:
    if code != code_digest():
        raise other_code("a worker")
    return function(job)
