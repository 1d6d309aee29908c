"""One writer to a folder. The system releases the lock of a process that dies, so none is ever stale."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cva_cli.base.errors import Place, refusal
from cva_cli.base.interrupts import uninterrupted

LOCK = ".cva-lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be and hold it. Afterwards the lock is gone, and so is a new folder that is empty."""
    undo = ExitStack()
    try:
        with uninterrupted():
            _acquire(folder, undo)
        yield
    finally:
        with uninterrupted():
            undo.close()


def _acquire(folder: Path, undo: ExitStack) -> None:
    """Make the folder and take its lock. `undo` is told how to reverse each step."""
    path = folder / LOCK
    try:
        while True:
            for level in reversed([folder, *folder.parents]):
                if not level.exists():
                    level.mkdir(exist_ok=True)
                    undo.callback(_remove_if_empty, level)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            undo.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.fstat(descriptor).st_nlink:  # otherwise its last holder removed it after we had opened it
                undo.callback(path.unlink, missing_ok=True)
                return
    except BlockingIOError:
        cause = "another cva command is writing to this folder and holds its lock"
        raise refusal(Place(str(folder)), cause, "Wait until it has finished, or use another folder") from None
    except OSError as error:
        cause = f"cannot write to this folder: {error.strerror}"
        raise refusal(Place(str(folder)), cause, "Check the path and its permissions") from None


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
