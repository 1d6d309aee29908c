"""A thread pool for short tasks that spend their time in kernels."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_SHORTEST_SHARE = 8


class Threads:
    """A pool of `count` threads. The calling thread is one of them, so one thread means no hand-over at all."""

    def __init__(self, count: int) -> None:
        self._others = count - 1
        self._pool = ThreadPoolExecutor(max(self._others, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def shares(self, count: int) -> list[slice]:
        """That many items in one run for each thread, or fewer if the runs would be very short."""
        parts = max(min(self._others + 1, count // _SHORTEST_SHARE), 1)
        return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results, in the order of the items."""
        waiting = deque(enumerate(items))
        results: dict[int, Result] = {}

        def work() -> None:
            try:
                while True:
                    try:
                        position, item = waiting.popleft()
                    except IndexError:
                        return
                    results[position] = function(item)
            finally:
                waiting.clear()  # after a failure or an interrupt, the other threads stop too

        futures = [self._pool.submit(work) for _ in range(min(self._others, len(items) - 1))]
        work()
        for future in futures:
            future.result()
        return [results[position] for position in range(len(items))]
