"""A writer that meets a mishap at a chosen step on the file system."""

import errno
import itertools
import os
import signal
import sys

from output_folders import publish

from cva_cli.base.errors import InputError
from cva_cli.base.interrupts import Interrupted, interruptible
from cva_cli.output import stand_in

STEPS = {"open", "os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.link", "os.symlink", "os.chmod", "exchange"}
UNHARMED = 9  # the writer's exit status when it has fewer steps than were let through


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def terminate():
    signal.raise_signal(signal.SIGTERM)


def unsupported(*_):
    raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))


def prepare(out):
    """Publish once, so that the writers that are forked from this process have nothing left to import."""
    os.fsync = lambda _: None
    publish(out, "run", 1, ["cva"])


def publish_with_mishap(out, step, mishap, exchanges):
    """In a process of its own. Returns whether the mishap took place. Unless `exchanges`, folders cannot be swapped."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != UNHARMED
    steps, exchange, sync = itertools.count(), stand_in.exchange if exchanges else unsupported, os.fsync
    try:
        stand_in.exchange = lambda *paths: (sys.audit("exchange"), exchange(*paths))
        os.fsync = lambda descriptor: (sys.audit("open"), sync(descriptor))
        sys.addaudithook(lambda event, _: event in STEPS and next(steps) == step and mishap())
        with interruptible():
            publish(out, "run", 2, ["cva", "limits"])
    except (OSError, InputError, Interrupted):
        pass
    finally:
        os._exit(UNHARMED if next(steps) <= step else 0)
