"""Runs the parts of a large job side by side, in copies of this process.

Threads share one interpreter, which plans each date, so two of them are far from twice as fast as one. Two processes
are. They are forked, so that they need not import and read everything again, which is only safe under Linux.

Each has a pipe of its own, whose end shows that it has died. ProcessPoolExecutor shares one pipe among them, and waits
for ever if a process is killed while it sends a result.
"""

import ctypes
import gc
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

from cva_cli.base.interrupts import uninterrupted
from cva_cli.engine.executor import LocalExecutor, Progress, Result, Task

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess

_MOST_PROCESSES = 4  # each holds a part of the book in memory, so any further CPUs go to their threads
_TASKS_AHEAD = 2  # of the oldest that is not done, for each process; it bounds the results that wait for their turn
_PROGRESS_STEP = 0.01
_ON_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG of prctl.h


class ProcessExecutor(LocalExecutor):
    """A job of one task stays in this process."""

    def __init__(self, threads: int, progress: Progress = lambda _: None) -> None:
        super().__init__(threads, progress)
        self._processes: dict[Connection, BaseProcess] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def map(self, function: Callable[[Task, int, Progress], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """The results of `function` on each task, in the order of the tasks."""
        count = min(self._threads, _MOST_PROCESSES, self._expected)
        if count == 1 or sys.platform != "linux":
            return super().map(function, tasks)
        threads = -(-self._threads // count)
        return self._share_out(
            (pickle.dumps((function, task, threads), pickle.HIGHEST_PROTOCOL) for task in tasks), count
        )

    def _share_out(self, calls: Iterator[bytes], count: int) -> Iterator[Any]:
        from multiprocessing.connection import wait

        while len(self._processes) < count:
            self._fork()
        idle, busy = list(self._processes)[:count], dict["Connection", int]()  # each one's task, by its number
        fractions, results = dict[int, float](), dict[int, Any]()
        call, sent, given = next(calls, None), 0, 0
        try:
            while call or given < sent:
                while call and idle and sent < given + _TASKS_AHEAD * count:
                    busy[pipe := idle.pop()], sent = sent, sent + 1
                    _through(pipe.send_bytes, call)
                    call = next(calls, None)
                if given in results:
                    self._done, given = self._done + 1, given + 1
                    fractions.pop(given - 1, None)
                    yield results.pop(given - 1)
                    continue
                ready = wait(list(busy))
                for pipe in [each for each in busy if each in ready]:
                    kind, content = _through(pipe.recv)
                    if kind == "error":
                        raise content
                    if kind == "progress":
                        fractions[busy[pipe]] = content
                        self._report(sum(fractions.values()))
                    else:
                        results[busy.pop(pipe)] = content
                        idle.append(pipe)
        finally:
            if busy:  # or a later job would take their results for its own
                self._stop()

    def _fork(self) -> None:
        import multiprocessing

        ours, theirs = multiprocessing.Pipe()
        process = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, os.getpid()))
        with theirs, uninterrupted():
            gc.freeze()  # or the new process's collector would write to every object, and so make a copy of it
            process.start()
            gc.unfreeze()
            self._processes[ours] = process

    def _stop(self) -> None:
        with uninterrupted():
            for process in self._processes.values():
                process.kill()
            while self._processes:
                pipe, process = self._processes.popitem()
                process.join()
                pipe.close()


def _through(use: Callable[..., Any], *arguments: object) -> Any:
    """Use a pipe, which fails if the process at its other end has died."""
    try:
        return use(*arguments)
    except (EOFError, OSError):
        raise OSError("A process of this job was killed, perhaps for lack of memory. Try --threads 1.") from None


def _serve(pipe: "Connection", parent: int) -> None:
    """The life of a new process. It leaves Ctrl-C and the progress bar to its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stderr = open(2, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115
    ctypes.CDLL(None).prctl(_ON_PARENTS_DEATH, signal.SIGKILL)  # it shares the lock on the output folder
    while os.getppid() == parent:
        _perform(pipe)


def _perform(pipe: "Connection") -> None:
    """Take one task, and send back its progress and then its result or its error."""
    reported = 0.0

    def progress(fraction: float) -> None:
        nonlocal reported
        if fraction >= reported + _PROGRESS_STEP:
            pipe.send(("progress", reported := fraction))

    try:
        function, task, threads = pipe.recv()
        pipe.send(("result", function(task, threads, progress)))
    except Exception as error:
        error.add_note("In the process that ran this part:\n" + traceback.format_exc())
        pipe.send(("error", error))
