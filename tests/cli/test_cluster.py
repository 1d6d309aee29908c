"""Against a real scheduler, and worker processes, on the loopback interface."""

import socket
import time
from pathlib import Path

import distributed
import pandas as pd
import pytest

from cva_cli import read_output
from cva_cli.jobs import cluster, worker
from cva_cli.jobs.versions import versions

SET_UP = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
WORKER = "-m", "distributed.cli.dask_worker", "--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"


@pytest.fixture
def scheduler():
    with distributed.SpecCluster(scheduler={"cls": distributed.Scheduler, "options": SET_UP}) as running:
        yield running


def test_a_cluster_gives_the_results_of_one_process_even_when_a_worker_is_killed(
    cva, example, scheduler, start, wait_until, monkeypatch, tmp_path_factory
):
    commands = ["run", "run.yaml"], ["sensitivities", "run.yaml"], ["stress", "run.yaml", "scenarios.yaml"]
    for command in commands:
        cva(*command, "--out", "here")
    address, state = scheduler.scheduler_address, scheduler.scheduler
    elsewhere = tmp_path_factory.mktemp("workers")
    workers = {
        name: start(*WORKER, "--dashboard-address=127.0.0.1:0", f"--name={name}", address, cwd=elsewhere, stderr=None)
        for name in ("one", "two")
    }
    wait_until(lambda: len(state.workers) == 2)

    def assert_same(folder):
        expected = read_output("here")
        for name, table in read_output(folder).items():
            pd.testing.assert_frame_equal(table, expected[name], rtol=1e-9, atol=1e-6)

    for command in commands:
        cva(*command, "--out", "there", "--scheduler", address)
    assert read_output("there").keys() == read_output("here").keys()
    assert_same("there")

    with monkeypatch.context() as patch:
        patch.setattr(worker, "versions", lambda: versions() | {"cva": "0.0.1"})  # here and in the scheduler
        log = cva(*commands[0], "--out", "refused", "--scheduler", address, status=2).stderr
    assert "version mismatch on worker" in log
    assert "0.0.1 here" in log
    assert not Path("refused").exists()

    wait_for, victims = cluster.ClusterExecutor._wait_for, []

    def kill_the_worker_that_has_the_task(executor, future):
        while not victims:
            task = state.tasks.get(future.key)
            victims.extend(filter(None, [task and (task.processing_on or next(iter(task.who_has or ()), None))]))
            time.sleep(0.001)
        workers[victims[0].name].kill()
        return wait_for(executor, future)

    monkeypatch.setattr(cluster.ClusterExecutor, "_wait_for", kill_the_worker_that_has_the_task)
    cva(*commands[0], "--out", "survived", "--scheduler", address)
    wait_until(lambda: len(state.workers) == 1)
    assert_same("survived")


def test_a_scheduler_without_workers_is_refused(cva, example, scheduler, monkeypatch):
    wait = distributed.Client.wait_for_workers
    monkeypatch.setattr(distributed.Client, "wait_for_workers", lambda client, count, timeout: wait(client, count, 0.1))
    log = cva("run", "run.yaml", "--out", "out", "--scheduler", scheduler.scheduler_address, status=2).stderr
    assert "has no workers" in log


def test_an_unreachable_scheduler_is_refused(cva, example, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        log = cva("run", "run.yaml", "--out", "out", "--scheduler", address, status=2).stderr
    assert f"cannot reach a Dask scheduler at {address}" in log
    assert not Path("out").exists()
