"""Ctrl-C and SIGTERM: the work stops at once, but a step that must not be cut short is finished first."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

_REPEAT_SECONDS = 0.2
_holds = 0


class Interrupted(BaseException):
    """A signal has asked the process to stop. It is no Exception, so that libraries do not catch it."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise Interrupted on either signal, and again and again until it gets out.

    Once is not enough: the compiler's callbacks swallow exceptions, and unwinding waits for busy threads.
    """
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        signal.signal(signal.SIGALRM, lambda *_: stop(number, None))
        signal.setitimer(signal.ITIMER_REAL, _REPEAT_SECONDS)
        if not _holds:
            raise Interrupted(number)

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except Exception:
        if received:  # a library has turned it into an error of its own
            raise Interrupted(received[0]) from None
        raise
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block has ended."""
    global _holds
    _holds += 1
    try:
        yield
    finally:
        _holds -= 1
