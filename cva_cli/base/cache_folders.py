"""Where compiled kernels are kept. They are code, so only a folder that other users cannot write will do."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def cache_folders(create: bool) -> Iterator[Path]:
    """The folders that are safe to use, best first. With `create`, a missing one is made."""
    for folder in _candidates():
        if create:
            with suppress(OSError):
                folder.parent.mkdir(parents=True, exist_ok=True)
                folder.mkdir(0o755 if folder.is_relative_to(PACKAGE) else 0o700)
        if _is_safe(folder):
            yield folder


def _candidates() -> Iterator[Path]:
    """The folders that might serve, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "cva")
    else:
        yield PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # the user has no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "cva")
    with suppress(FileNotFoundError):  # nor anywhere for temporary files
        yield Path(tempfile.gettempdir(), f"cva-{os.getuid()}")


def _is_safe(folder: Path) -> bool:
    """Whether no other user can put a file in the folder, or swap the folder for another."""
    try:
        own, parent = folder.lstat(), folder.parent.stat()
    except OSError:
        return False
    if folder.is_relative_to(PACKAGE):  # whoever can write here can change the source too
        return True
    private = stat.S_ISDIR(own.st_mode) and own.st_uid in (os.getuid(), 0) and not own.st_mode & 0o022
    replaceable = parent.st_mode & stat.S_IWOTH and not parent.st_mode & stat.S_ISVTX
    return private and not replaceable
