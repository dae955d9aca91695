"""Jobs in this process, in local processes and on a cluster."""

import itertools
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from renorm.host import cluster
from renorm.host.errors import InputError, ToolError
from renorm.host.jobs import start_workers
from support.cluster import alive, wait_for

# Each job starts a program of its own, as a simulation does.
BUSY = """
from renorm.host.jobs import start_workers
from renorm.host.tools import run_tool
try:
    with start_workers(2) as workers:
        list(workers.map(run_tool, [["sleep", "300"]] * 9))
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize("count", [1, 2])
def test_results_errors_and_endless_jobs(count):
    with start_workers(count) as workers:
        assert sorted(workers.map(abs, range(-9, 0))) == list(range(1, 10))
        with pytest.raises(ValueError, match="invalid literal"):
            list(workers.map(int, ["1", "one"]))
        endless = itertools.count()
        assert len(set(itertools.islice(workers.map(abs, endless), 20))) == 20
        assert next(endless) <= 24


def test_by_default_there_is_a_worker_for_each_core(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 5}, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 3)
    with start_workers() as workers:
        assert workers.count() == 3


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(ToolError, match="a worker died"), start_workers(2) as workers:
        list(workers.map(os._exit, [1]))


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)], ids=["^C", "kill"]
)
def test_no_child_outlives_the_parent(send, number):
    parent = psutil.Popen(
        [sys.executable, "-c", BUSY], start_new_session=True, stderr=subprocess.PIPE, text=True
    )
    try:
        wait_for(lambda: sum(p.name() == "sleep" for p in parent.children(recursive=True)) == 2)
        family = parent.children(recursive=True)
    finally:
        send(parent.pid, number)
    assert "Traceback" not in parent.communicate(timeout=60)[1]
    wait_for(lambda: not alive(family), 30)


def test_refusals(monkeypatch):
    pytest.importorskip("distributed")
    for count, address in ((0, None), (2, "tcp://127.0.0.1:1"), (None, " ")):
        with pytest.raises(InputError), start_workers(count, address):
            pass
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ToolError, match="cannot reach"), start_workers(scheduler=address):
            pass
