"""A Dask cluster that is checked before it gets work, and watched while it has some."""

import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from renorm.host.errors import InputError, ToolError, require

CONNECT_SECONDS = 10
LOST_SECONDS = 300  # a batch system may be starting other workers

# These go to `eval`, which every machine has. A function of ours would need renorm on the
# scheduler, and would kill a worker that lacks it before it could say so.
_CODE = "__import__('importlib').import_module('renorm.host.jobs').code_digest()"
_RUN = "__import__('pickle').loads(work)()"

log = logging.getLogger(__name__)


class Cluster:
    """`code` is the digest of the models and cores, which every worker must have too."""

    def __init__(self, client: Any, code: str) -> None:
        self.client, self.code = client, code
        self.executor = client.get_executor(pure=False)
        self.checked: set[str] = set()
        self.lost_at: float | None = None

    def submit(self, work: Callable[[], Any]) -> "futures.Future[Any]":
        packed = require("cloudpickle", "cluster").dumps(work, pickle.DEFAULT_PROTOCOL)
        return self.executor.submit(eval, _RUN, {"work": packed}, key=f"renorm-{uuid.uuid4().hex}")

    def count(self) -> int:
        """The threads of all workers. Newcomers are checked, and the loss of all is reported."""
        if self.client.status != "running":
            raise futures.CancelledError
        threads = self.client.nthreads()
        self._check_workers(threads.keys() - self.checked)
        if threads or not self.checked:
            self.lost_at = None
        elif self.lost_at is None:
            self.lost_at = time.monotonic()
            log.warning("the cluster has lost all its workers: waiting %g s for one", LOST_SECONDS)
        elif time.monotonic() > self.lost_at + LOST_SECONDS:
            raise ToolError("the cluster has lost all its workers, and none came: see its logs")
        return sum(threads.values())

    def check_versions(self) -> None:
        found = self.client.get_versions()
        machines = {"the scheduler": found["scheduler"]}
        machines |= {f"the worker {address}": each for address, each in found["workers"].items()}
        for machine, versions in machines.items():
            for package in ("dask", "distributed"):
                ours, theirs = (each["packages"][package] for each in (found["client"], versions))
                if ours != theirs:
                    raise ToolError(
                        f"{machine} has {package} {theirs}, and this machine {ours}: "
                        "install one version on all"
                    )

    def _check_workers(self, addresses: set[str]) -> None:
        if not addresses:
            return
        answers = self.client.run(eval, _CODE, {}, workers=list(addresses), on_error="return")
        for address, answer in answers.items():
            if isinstance(answer, OSError):  # it has left meanwhile
                continue
            if isinstance(answer, Exception):
                raise ToolError(
                    f"the worker {address} cannot load renorm ({answer}): install it on all of them"
                )
            if answer != self.code:
                raise other_code(f"the worker {address}")
        self.checked |= addresses


def other_code(worker: str) -> ToolError:
    return ToolError(f"{worker} has other models or cores: install this renorm on all of them")


@contextmanager
def connect(address: str, code: str) -> Iterator[Cluster]:
    distributed = require("distributed", "cluster")
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the scheduler's address is empty: write it as tcp://HOST:8786")
    try:
        with warnings.catch_warnings():  # what matters of this is an error below
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    except Exception as error:
        raise ToolError(
            f"cannot talk to the Dask scheduler at {address} ({error!r}): "
            f"it needs this machine's version, {distributed.__version__}"
        ) from None

    with client:
        cluster = Cluster(client, code)
        try:
            cluster.check_versions()
            if not cluster.count():
                log.info("waiting for the cluster's first worker")
            yield cluster
        except ImportError:
            cluster.count()  # a newcomer may have got a job before it was checked
            raise
        except distributed.KilledWorker:
            raise ToolError("one job ended several workers: see the cluster's logs") from None
        except (futures.CancelledError, distributed.comm.CommClosedError):
            raise ToolError(f"lost the Dask scheduler at {address}") from None
