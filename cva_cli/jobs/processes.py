"""Runs the parts of a large job side by side, in copies of this process.

Threads share one interpreter, which plans each date, so two of them are far from twice as fast as one. Two processes
are. They are forked, so that they need not import and read everything again, which is only safe under Linux.
"""

import ctypes
import gc
import itertools
import mmap
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from functools import cache, partial
from typing import Self

from cva_cli.base.interrupts import uninterrupted
from cva_cli.engine.executor import LocalExecutor, Progress, Result, Task

_MOST_PROCESSES = 4  # each holds a part of the book in memory, so any further CPUs go to their threads
_PLACES = _MOST_PROCESSES + 1  # tasks under way: one more than can run, so that no process waits for its next
_POLL_SECONDS = 0.1
_ON_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG of prctl.h


class ProcessExecutor(LocalExecutor):
    """A job of one task stays in this process."""

    _pool: "futures.ProcessPoolExecutor | None" = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            import multiprocessing

            with uninterrupted():
                for process in multiprocessing.active_children():  # after a failure, they may still be at work
                    process.kill()
                self._pool.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Task, int, Progress], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """The results of `function` on each task, in the order of the tasks."""
        processes = min(self._threads, _MOST_PROCESSES, self._expected)
        if processes == 1 or not (pool := self._started_pool()):
            yield from super().map(function, tasks)
            return
        threads, places = -(-self._threads // processes), itertools.cycle(range(_PLACES))
        calls = (
            (pool.submit(_perform, function, task, threads, place), place)
            for task, place in zip(tasks, places, strict=False)
        )
        try:
            sent = deque(itertools.islice(calls, processes + 1))
            while sent:
                while not futures.wait([sent[0][0]], _POLL_SECONDS).done:
                    self._report(sum(_fractions()))
                future, place = sent.popleft()
                result, _fractions()[place] = future.result(), 0
                sent.extend(itertools.islice(calls, 1))
                self._done += 1
                yield result
        except futures.BrokenExecutor:
            raise OSError("A process of this job was killed, perhaps for lack of memory. Try --threads 1.") from None

    def _started_pool(self) -> "futures.ProcessPoolExecutor | None":
        """None where the system does not allow one, as in a container without shared memory."""
        if self._pool is None and sys.platform == "linux":
            import multiprocessing

            _fractions()
            gc.freeze()  # or the collector would write to every object, and so make a copy of it
            try:
                processes, context = min(self._threads, _MOST_PROCESSES), multiprocessing.get_context("fork")
                self._pool = futures.ProcessPoolExecutor(processes, context, _detach, (os.getpid(),))
            except (OSError, NotImplementedError):
                return None
        return self._pool


@cache
def _fractions() -> "memoryview[float]":
    """How much is done of each task under way, in memory that the forked processes share."""
    return memoryview(mmap.mmap(-1, 8 * _PLACES)).cast("d")


def _detach(parent: int) -> None:
    """A new process leaves Ctrl-C and the progress bar to its parent. It must not outlive it, as it shares its lock."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stderr = open(2, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115
    ctypes.CDLL(None).prctl(_ON_PARENTS_DEATH, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def _perform(function: Callable[[Task, int, Progress], Result], task: Task, threads: int, place: int) -> Result:
    return function(task, threads, partial(_fractions().__setitem__, place))
