"""A large job runs its parts in processes of their own."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest

from cva_cli.analytics import memory
from cva_cli.jobs.processes import ProcessExecutor
from cva_cli.models.dynamics import UnstableModelError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the parts run one after another")

IN_PARTS = """
from cva_cli import __main__
from cva_cli.analytics import memory
memory._LONG_JOB = 0
__main__.main()
"""


def carry_out(task, threads, progress):
    progress(0.5)
    if task == "slow":
        time.sleep(0.3)
    if task == "explode":
        raise UnstableModelError("cause", "cure")
    if task == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if task == "die while sending":  # the parent is not reading, so the pipe fills up
        time.sleep(0.1)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        return bytes(10_000_000)
    return task, threads, os.getpid()


def results_of(tasks, threads, progress=lambda _: None):
    with ProcessExecutor(threads, progress) as executor:
        executor.expect(len(tasks))
        return list(executor.map(carry_out, tasks))


def children_of(process):
    return Path(f"/proc/{process}/task/{process}/children").read_text().split()


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_results_come_in_order_and_the_processes_share_the_threads():
    tasks, fractions = ["slow", *range(9)], []
    done, threads, processes = zip(*results_of(tasks, 8, fractions.append), strict=True)
    assert list(done) == tasks and set(threads) == {2}
    assert len(set(processes)) > 1 and not any(map(is_running, processes))
    assert 0 < max(fractions) <= 1


@pytest.mark.parametrize(("tasks", "threads"), [([1], 2), ([1, 2], 1)])
def test_one_task_or_one_thread_stays_in_this_process(tasks, threads):
    assert results_of(tasks, threads) == [(task, threads, os.getpid()) for task in tasks]


@pytest.mark.parametrize(("task", "error"), [("explode", UnstableModelError), ("die", OSError)])
def test_a_failure_there_is_one_here(task, error):
    with pytest.raises(error, match=r"cure|lack of memory"):
        results_of([task, "slow"], 2)


def test_a_process_that_dies_halfway_through_its_result_is_not_waited_for():
    with ProcessExecutor(2) as executor, pytest.raises(OSError, match="was killed"):
        executor.expect(2)
        for _ in executor.map(carry_out, ["quick", "die while sending"]):
            time.sleep(0.5)


def test_the_tables_have_the_same_bytes_as_from_one_thread(cva, example, monkeypatch):
    monkeypatch.setattr(memory, "_LONG_JOB", 0)
    for threads in "1", "2":
        cva("run", "run.yaml", "--out", threads, "--threads", threads)
    one, two = ({path.name: path.read_bytes() for path in Path(name).glob("*.csv")} for name in "12")
    assert one == two and "portfolio_exposure.csv" in one


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_job_that_is_stopped(example, start, wait_until, number):
    long = "--set", "simulation.paths=100000", "--set", "simulation.grid=1D", "--threads", "2"
    job = start("-c", IN_PARTS, "run", "run.yaml", "--out", "out", *long)
    wait_until(lambda: len(children_of(job.pid)) == 2)
    children = children_of(job.pid)
    job.send_signal(number)
    assert job.wait() == (128 + number if number == signal.SIGTERM else -number)
    wait_until(lambda: not any(map(is_running, children)))
    assert not Path("out/cva.csv").exists()
