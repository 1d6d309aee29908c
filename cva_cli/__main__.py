"""The `cva` command as a process: what is set before anything heavy is imported, and how it ends."""

import ctypes
import gc
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

_BLAS_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"


def _keep_freed_memory() -> None:
    """The engine frees and takes the same large arrays on every date. glibc would hand each back to the system."""
    top_pad, mmap_threshold = -2, -3  # from malloc.h
    with suppress(AttributeError, OSError):  # another C library
        for option in top_pad, mmap_threshold:
            ctypes.CDLL(None).mallopt(option, 32 << 20)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # until a command has something to clean up
    for name in "stdin", "stdout", "stderr":
        if getattr(sys, name) is None:  # the caller has closed it
            setattr(sys, name, Path(os.devnull).open("r" if name == "stdin" else "w"))  # noqa: SIM115
    # The engine has its own threads. BLAS's would compete with them, and make sums depend on their number.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    os.environ["PYDANTIC_DISABLE_PLUGINS"] = "1"  # looking for them reads the metadata of every installed package
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage
    _keep_freed_memory()
    from cva_cli.cli.app import app

    status = 0
    try:
        app(prog_name="cva")
    except SystemExit as stop:
        status = int(stop.code or 0)
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError):
            stream.flush()
    os._exit(status)  # every file is closed, and taking the interpreter apart would only add to the run's time


if __name__ == "__main__":
    main()
