"""Regressions from end to end: limits, state, failures, reports and clusters."""

import json
import os
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

from renorm.golden import UvParams
from renorm.host import jobs
from renorm.host.errors import InputError, ToolError
from renorm.host.jobs import Workers, start_workers
from renorm.sim import read_stimulus
from renorm.sim.coders import coder_of, coders
from renorm.sim.regress import Regression, make_plan, regress
from renorm.sim.regress import state as state_file
from renorm.sim.regress.outcome import run_job
from support.cluster import loopback_cluster, wait_for
from support.sabotage import Sabotaged, flip_a_bit

PARAMS = UvParams(U=4, V=4)
PLAN = make_plan([PARAMS], variants=1, size=200, sim="amaranth")
COMMAND = shlex.split("regress uv -U 4 -V 4 --variants 1 --size 200 --sim amaranth")
JOBS = 6


def timeless(results):
    cores = {core: tally | {"seconds": 0} for core, tally in results["cores"].items()}
    return results | {"seconds": 0, "cores": cores}


def whole(regression):
    return timeless(regression.as_dict(counts=True))


class Replay(Workers):
    """Hands back outcomes that were simulated once, each pair in the wrong order."""

    def __init__(self, outcomes):
        self.outcomes = {outcome.job: outcome for outcome in outcomes}
        self.asked = []

    def map(self, function, jobs):
        for first in jobs:
            pair = [job for job in (next(jobs, None), first) if job]
            self.asked += sorted(job.number for job in pair)
            yield from (self.outcomes[job] for job in pair)


@pytest.fixture(scope="module")
def outcomes():
    return [run_job(PLAN.job(index)) for index in range(JOBS)]


@pytest.fixture
def local(outcomes):
    return regress(PLAN, jobs=JOBS, workers=Replay(outcomes))


def test_jobs_add_up_with_stalls_resets_and_coverage(outcomes, local):
    total = local.total
    assert local.passed
    assert (total.jobs, total.symbols) == (JOBS, sum(outcome.symbols for outcome in outcomes))
    assert 0 < total.stalled < JOBS
    assert total.reset == sum(outcome.reset for outcome in outcomes) > 0
    assert local.coverage["uv"].reached > max(outcome.coverage.reached for outcome in outcomes)


def test_limits(outcomes):
    three = sum(outcome.symbols for outcome in outcomes[:3])
    for symbols, needed in ((three, 3), (three + 1, 4)):
        assert regress(PLAN, symbols=symbols, workers=Replay(outcomes)).total.jobs == needed
    assert regress(PLAN, seconds=1e-9, workers=Replay(outcomes)).total.jobs == 1
    with pytest.raises(InputError, match="needs a limit"):
        regress(PLAN)


def test_a_state_is_carried_on_from(outcomes, local, tmp_path):
    path, replay = tmp_path / "state.json", Replay(outcomes)
    for limit in (3, JOBS, JOBS):
        resumed = regress(PLAN, jobs=limit, state=path, workers=replay)
    assert replay.asked == list(range(JOBS))
    assert whole(resumed) == whole(local)


def test_a_killed_run_resumes_to_the_same_results(renorm, local, tmp_path):
    path = tmp_path / "state.json"
    command = [*COMMAND, "--jobs", str(JOBS), "--state", str(path), "--workers", "1"]
    script = "import renorm.sim.regress as r, renorm.cli.main as m; r.SAVE_SECONDS = 0; m.main()"
    with subprocess.Popen([sys.executable, "-c", script, *command]) as process:
        try:
            wait_for(lambda: path.exists() and json.loads(path.read_text())["jobs"] >= 2)
        finally:
            process.kill()
    assert json.loads(path.read_text())["jobs"] < JOBS
    assert renorm(*command).status == 0
    assert timeless(json.loads(path.read_text())) == whole(local)


@pytest.mark.parametrize(
    ("edit", "flags", "message"),
    [
        (str, ["--seed", 1], "the seed 0, not 1"),
        (str, ["--size", 300], "the size 200, not 300"),
        (str, ["--variants", 2], "other cores"),
        (lambda text: text.replace('"version": 1', '"version": 2', 1), [], "upgrade renorm"),
        (lambda text: text.replace('{"jobs": 6', '{"jobs": "6"'), [], "is not the state"),
        (lambda text: text[:-20], [], "is not the state"),
        (lambda text: "[]", [], "is not the state"),
    ],
)
def test_a_state_that_does_not_fit_is_refused_and_kept(
    renorm, local, tmp_path, edit, flags, message
):
    path = tmp_path / "state.json"
    state_file.write_state(path, local)
    path.write_text(before := edit(path.read_text()))
    done = renorm(*COMMAND, "--workers", 1, "--state", path, *flags)
    assert (done.status, done.out, path.read_text()) == (2, "", before)
    assert message in done.err


@pytest.mark.parametrize(
    "flags",
    [
        *("--jobs 0", "--jobs 1.5", "--symbols lots", "--time 0", "--time 5y", "--size 1"),
        *("--variants 0", "--job -1", "--job 1 --jobs 2", "--vcd x.vcd", "--lanes 2"),
        *("--html .", "--html a --junit a"),
    ],
)
def test_bad_flags(renorm, flags):
    done = renorm(*COMMAND, "--workers", 1, *flags.split())
    assert (done.status, done.out) == (2, "")


def test_a_planted_fault_is_reported_and_its_command_repeats_it(renorm, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(
            "renorm.sim.bench.choose.core_of", lambda params: Sabotaged(params, flip_a_bit)
        )
        files = ("--junit", "r.xml", "--html", "r.html", "--json")
        done = renorm(*COMMAND, "--seed", 5, "--workers", 1, "--max-failures", 2, *files)
        results = json.loads(done.out)
        assert (done.status, results["passed"], results["failed"]) == (1, False, 2)
        first, second = results["failures"]
        assert first["message"] != second["message"]
        repeat = shlex.split(second["repeat"])[1:]
        again = renorm(*repeat, "--vcd", "f.vcd", "--stimulus", "f.csv", "--json")
        assert (again.status, json.loads(again.out)["failures"]) == (1, [second])
    mended = json.loads(renorm(*repeat, "--json").out)
    assert mended["passed"]
    assert PARAMS.is_symbol(read_stimulus(PARAMS, "f.csv").load()).sum() == mended["symbols"]
    assert "$var" in Path("f.vcd").read_text()
    assert second["repeat"] in ElementTree.parse("r.xml").find(".//failure").text
    assert second["repeat"] in Path("r.html").read_text()


def test_a_core_that_cannot_be_built_is_a_failure(monkeypatch):
    monkeypatch.setattr(coder_of(PARAMS), "core", lambda params: 1 // 0)
    assert "ZeroDivisionError" in regress(PLAN, jobs=1).failures[0].message


def test_local_workers_give_the_same_results(local):
    with start_workers(2) as workers:
        assert whole(regress(PLAN, jobs=JOBS, workers=workers)) == whole(local)


def kill_a_busy_worker(client):
    def busy():
        return [address for address, keys in client.call_stack().items() if keys]

    address = wait_for(busy)[0]
    os.kill(pid := client.run(os.getpid, workers=[address])[address], signal.SIGKILL)
    return pid


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(renorm, local, monkeypatch):
    with loopback_cluster(2) as cluster, cluster.get_client() as client:
        address = cluster.scheduler_address
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [each for process in family for each in process.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}

        with ThreadPoolExecutor() as beside, start_workers(scheduler=address) as workers:
            killing = beside.submit(kill_a_busy_worker, client)
            assert whole(regress(PLAN, jobs=JOBS, workers=workers)) == whole(local)
        assert killing.result() not in client.run(os.getpid).values()

        sweep = ("sweep", "--text", "mississippi", "-U", "4,8", "-V", "4,6", "--json")
        assert renorm(*sweep, "--scheduler", address).out == renorm(*sweep).out

        with monkeypatch.context() as patch:
            patch.setattr(jobs, "code_digest", lambda: "of another renorm")
            done = renorm(*COMMAND, "--jobs", 1, "--scheduler", address)
        assert done.status == 2
        assert "has other models" in done.err


@pytest.mark.slow
def test_a_lost_scheduler_is_reported():
    with (
        loopback_cluster(0) as cluster,
        ThreadPoolExecutor() as beside,
        pytest.raises(ToolError, match="lost the Dask scheduler"),
        start_workers(scheduler=cluster.scheduler_address) as workers,
    ):
        beside.submit(lambda: wait_for(lambda: cluster.scheduler.tasks) and cluster.close())
        regress(PLAN, jobs=1, workers=workers)


@pytest.mark.slow
@pytest.mark.needs("verilator")
def test_workers_build_in_a_cache_of_their_own(tmp_path):
    plan = make_plan(variants=1, size=50_000, sim="verilator")
    with (
        loopback_cluster(2, env={"RENORM_CACHE": str(tmp_path)}) as cluster,
        start_workers(scheduler=cluster.scheduler_address) as workers,
    ):
        there = regress(plan, symbols=300_000, workers=workers)
    assert list(tmp_path.glob("verilator/*/bench"))
    assert there.passed
    assert whole(there) == whole(regress(plan, symbols=300_000))


@pytest.mark.needs("iverilog")
def test_a_decoder_has_jobs_and_coverage_of_its_own(renorm):
    words = ["regress", "cabac", "--decoder", "--contexts", 5, "--sim", "icarus", "--size", 1000]
    report = json.loads(renorm(*words, "--jobs", 3, "--workers", 1, "--json").out)
    assert report["passed"] and list(report["cores"]) == ["cabac --decoder --contexts 5"]
    assert list(report["coverage"]) == ["cabac --decoder"] and report["symbols"] > 300


def test_a_state_of_the_first_four_encoders_carries_on_with_them(renorm, tmp_path):
    bases = [coders()[name].params_type() for name in ("cabac", "mq", "uv", "uv-table")]
    plan = make_plan(bases, fixed=["mq.lanes"], sim="amaranth", size=100)
    state_file.write_state(state := tmp_path / "state.json", Regression(plan))
    words = ["--sim", "amaranth", "--size", 100, "--jobs", 1, "--workers", 1, "--json"]
    report = json.loads(renorm("regress", *words, "--state", state).out)
    assert report["passed"] and report["settings"] == plan.as_dict()
