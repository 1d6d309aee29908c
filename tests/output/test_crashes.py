"""A writer is killed, or meets a full disk, at each of its steps on the file system in turn."""

import errno
import itertools
import os
import shutil
import signal
import sys

import pytest
from output_folders import names, nights, publish

from cva_cli.base.errors import InputError
from cva_cli.base.interrupts import Interrupted, interruptible
from cva_cli.output import stand_in
from cva_cli.output.folder import read_folder

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

STEPS = {"open", "os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.link", "os.symlink", "os.chmod", "exchange"}
OLD = {"cva.csv": 1, "stress.csv": 1}
NEW = {"cva.csv": 2, "limits.csv": 2}
UNHARMED = 9  # the writer's exit status when it has fewer steps than were let through


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def terminate():
    signal.raise_signal(signal.SIGTERM)


def publish_with_mishap(out, step, mishap):
    """In a process of its own. Returns whether the mishap took place."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != UNHARMED
    steps, exchange, sync = itertools.count(), stand_in.exchange, os.fsync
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


def folders_after(mishap, tmp_path):
    """Each holds an earlier run and a user's own files, and is mended by a later run once it has been looked at."""
    earlier = tmp_path / "earlier"
    publish(earlier, "run", 1, ["cva", "stress"])
    (earlier / "archive").mkdir()
    (earlier / "archive" / "notes.txt").write_text("mine")
    for step in itertools.count():
        out = shutil.copytree(earlier, tmp_path / str(step) / "out")
        identity = out.stat().st_ino
        if not publish_with_mishap(out, step, mishap):
            assert nights(out) == NEW
            return
        yield out
        assert (out / "archive" / "notes.txt").read_text() == "mine"
        (out / "later.txt").write_text("also mine")
        publish(out, "run", 3, ["cva"])
        assert names(out) == ["archive", "cva.csv", "cva.parquet", "later.txt", "manifest.json"]
        assert (names(out.parent), out.stat().st_ino, nights(out)) == (["out"], identity, {"cva.csv": 3})
        assert (out / "archive" / "notes.txt").read_text() == "mine"


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture
def atomic(tmp_path_factory):
    try:
        stand_in.exchange(tmp_path_factory.mktemp("one"), tmp_path_factory.mktemp("other"))
    except OSError:
        pytest.skip("this file system cannot exchange folders")


@pytest.mark.parametrize("mishap", [kill, fill_the_disk, terminate])
def test_the_folder_holds_one_run_whole(tmp_path, atomic, mishap):
    seen = []
    for out in folders_after(mishap, tmp_path):
        seen.append(nights(out))
        assert {f"{name}.csv" for name in read_folder(out).tables} == set(seen[-1])
        if mishap is terminate:
            assert names(out.parent) == ["out"]
            assert not [name for name in names(out) if name.startswith(".")]
    assert seen.count(OLD) + seen.count(NEW) == len(seen)
    assert min(seen.count(OLD), seen.count(NEW)) > 10


def test_without_an_exchange_readers_refuse_a_mixture(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))

    monkeypatch.setattr(stand_in, "exchange", unsupported)
    refused = 0
    for out in folders_after(kill, tmp_path):
        try:
            tables = read_folder(out).tables
        except InputError:
            refused += 1
        else:
            assert {f"{name}.csv": table["night"][0].as_py() for name, table in tables.items()} in (OLD, NEW)
    assert refused > 3
