"""Runs tasks on a dask.distributed cluster. A task holds all that it needs, so Dask can run it again elsewhere."""

import itertools
import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import distributed

from cva_cli.base.errors import Place, refusal
from cva_cli.engine.executor import Progress, Result, Task
from cva_cli.jobs.worker import perform, releases, require_same

CONNECT_SECONDS = 5  # for the scheduler to answer, and again for it to have a worker
_DESERTED_SECONDS = 60  # for a worker to come back after the last one was lost
_TASKS_PER_WORKER = 2  # sent ahead: enough to keep it busy, few enough to bound memory
_PLACE = Place("--scheduler")


@contextmanager
def connect(address: str, progress: Progress) -> Iterator["ClusterExecutor"]:
    """An executor on the cluster at `address`, once it is known to run the same releases as this process."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # what matters reaches us as an exception
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="distributed")
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask has many kinds, by protocol
            cause = f"cannot reach a Dask scheduler at {address} ({str(error).rstrip('.')})"
            raise refusal(_PLACE, cause, "Check the address, and that the scheduler is running") from None
        try:
            yield ClusterExecutor(client, _checked_workers(client, address), progress)
        finally:
            client.close(timeout=CONNECT_SECONDS)


def _checked_workers(client: Any, address: str) -> int:
    """How many workers the cluster has. It is refused if it has none, or if any runs other releases."""
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        cure = f"Start one with: dask worker {address}"
        raise refusal(_PLACE, f"the scheduler at {address} has no workers", cure) from None
    ours = releases()
    try:
        scheduler = client.run_on_scheduler(releases)
    except Exception as error:  # whatever an import raises there
        scheduler = error
    require_same("the scheduler", scheduler, ours)
    workers = client.run(releases, on_error="return")
    for worker, theirs in workers.items():
        if not isinstance(theirs, OSError):  # one that has just died runs nothing
            require_same(f"worker {worker}", theirs, ours)
    return len(workers)


class ClusterExecutor:
    """The engine's `Executor` on a Dask cluster."""

    def __init__(self, client: Any, workers: int, progress: Progress) -> None:
        self._client, self.workers, self._progress = client, workers, progress
        self._expected, self._done = 1, 0

    def expect(self, tasks: int) -> None:
        """Say how many tasks the job has in all, for the progress bar."""
        self._expected, self._done = max(tasks, 1), 0

    def map(self, function: Callable[[Task, int, Progress], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """The results of `function` on each task, in the order of the tasks."""
        calls = (pickle.dumps((function, task), pickle.HIGHEST_PROTOCOL) for task in tasks)
        futures = (self._client.submit(perform, call, releases(), pure=False) for call in calls)
        sent = deque(itertools.islice(futures, _TASKS_PER_WORKER * self.workers))
        while sent:
            result: Result = self._wait_for(sent.popleft())
            sent.extend(itertools.islice(futures, 1))
            self._done += 1
            self._progress(min(self._done / self._expected, 1.0))
            yield result

    def _wait_for(self, future: Any) -> Any:
        """A task's result. It gives up if the cluster stays without workers, where Dask would wait for ever."""
        staffed = time.monotonic()
        while time.monotonic() - staffed < _DESERTED_SECONDS:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if self._client.status == "running" and self._client.nthreads():
                    staffed = time.monotonic()
            except distributed.KilledWorker:
                raise ConnectionError("one task has killed several workers, which may be short of memory") from None
            except CancelledError:
                raise ConnectionError("the connection to the scheduler was lost") from None
        raise ConnectionError(f"the cluster has had no workers for {_DESERTED_SECONDS} seconds")
