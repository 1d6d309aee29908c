"""Where independent tasks run: in this process, or on a cluster."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[float], None]  # takes the fraction that is done


class Executor(Protocol):
    """Something that runs tasks."""

    @property
    def workers(self) -> int:
        """Into how many tasks to cut a book, at the least. On one machine that is 1, whatever its CPUs."""

    def expect(self, tasks: int) -> None:
        """Say how many tasks the whole job has, for the sake of its progress."""

    def map(self, function: Callable[[Task, int, Progress], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """`function(task, threads, progress)` for each task, in order."""


class LocalExecutor:
    """One task at a time, on all threads."""

    workers = 1

    def __init__(self, threads: int, progress: Progress = lambda _: None) -> None:
        self._threads, self._progress = threads, progress
        self._expected, self._done = 1, 0

    def expect(self, tasks: int) -> None:
        self._expected, self._done = max(tasks, 1), 0

    def map(self, function: Callable[[Task, int, Progress], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        for task in tasks:
            yield function(task, self._threads, self._report)
            self._done += 1

    def _report(self, fraction: float) -> None:
        self._progress(min((self._done + fraction) / self._expected, 1.0))
