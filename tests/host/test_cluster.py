"""A cluster is checked before it gets work, and the loss of its workers is reported."""

import pytest

from renorm.host import cluster
from renorm.host.errors import ToolError
from renorm.host.jobs import start_workers
from support.cluster import loopback_cluster, wait_for

HIDE_RENORM = "import sys; sys.modules['renorm.host.jobs'] = None"


def test_a_worker_without_renorm_is_named():
    with loopback_cluster(1) as local, local.get_client() as client:
        (worker,) = client.run(exec, HIDE_RENORM, {})
        refusal = pytest.raises(ToolError, match=f"{worker} cannot load renorm")
        with refusal, start_workers(scheduler=local.scheduler_address):
            pass


def test_a_late_worker_without_renorm_is_named_too():
    with (
        loopback_cluster(0) as local,
        local.get_client() as client,
        pytest.raises(ToolError, match="cannot load renorm"),
        start_workers(scheduler=local.scheduler_address) as workers,
    ):
        local.scale(1)
        client.wait_for_workers(1)
        client.run(exec, HIDE_RENORM, {})
        workers.submit(abs, -1).result()  # it gets this before it is seen


def test_another_version_of_dask_is_refused():
    with loopback_cluster(0) as local:
        real = local.scheduler.handlers["versions"]

        def older(*args, **options):
            versions = real(*args, **options)
            return versions | {"packages": versions["packages"] | {"distributed": "2023.1.0"}}

        local.scheduler.handlers["versions"] = older
        refusal = pytest.raises(ToolError, match=r"the scheduler has distributed 2023\.1\.0")
        with refusal, start_workers(scheduler=local.scheduler_address):
            pass


def test_the_loss_of_all_workers_is_reported(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "LOST_SECONDS", 0.5)
    with (
        loopback_cluster(1) as local,
        pytest.raises(ToolError, match="lost all its workers, and none came"),
        start_workers(scheduler=local.scheduler_address) as workers,
    ):
        assert list(workers.map(abs, [-1])) == [1]
        local.scale(0)
        wait_for(lambda: not local.scheduler.workers)
        list(workers.map(abs, [-1]))
    assert "waiting 0.5 s" in caplog.text
