"""A writer is killed, or meets a full disk, at each of its steps on the file system in turn."""

import itertools
import os
import shutil
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from output.mishaps import fill_the_disk, kill, prepare, publish_with_mishap, terminate, unsupported
from output_folders import names, nights, publish

from cva_cli.base.errors import InputError
from cva_cli.output import stand_in
from cva_cli.output.folder import read_folder

OLD = {"cva.csv": 1, "stress.csv": 1}
NEW = {"cva.csv": 2, "limits.csv": 2}


@pytest.fixture(scope="module")
def writers(tmp_path_factory):
    """A small process to fork the writers from. Forking pytest's own, with all that it has loaded, is slow."""
    with ProcessPoolExecutor(1, get_context("spawn"), prepare, [tmp_path_factory.mktemp("first") / "out"]) as pool:
        yield pool


def folders_after(mishap, tmp_path, writers, exchanges=True):
    """Each holds an earlier run and a user's own files, and is mended by a later run once it has been looked at."""
    earlier = tmp_path / "earlier"
    publish(earlier, "run", 1, ["cva", "stress"])
    (earlier / "archive").mkdir()
    (earlier / "archive" / "notes.txt").write_text("mine")
    for step in itertools.count():
        out = shutil.copytree(earlier, tmp_path / str(step) / "out")
        identity = out.stat().st_ino
        if not writers.submit(publish_with_mishap, out, step, mishap, exchanges).result():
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
def test_the_folder_holds_one_run_whole(tmp_path, atomic, writers, mishap):
    seen = []
    for out in folders_after(mishap, tmp_path, writers):
        seen.append(nights(out))
        assert {f"{name}.csv" for name in read_folder(out).tables} == set(seen[-1])
        if mishap is terminate:
            assert names(out.parent) == ["out"]
            assert not [name for name in names(out) if name.startswith(".")]
    assert seen.count(OLD) + seen.count(NEW) == len(seen)
    assert min(seen.count(OLD), seen.count(NEW)) > 10


def test_without_an_exchange_readers_refuse_a_mixture(tmp_path, writers, monkeypatch):
    monkeypatch.setattr(stand_in, "exchange", unsupported)
    refused = 0
    for out in folders_after(kill, tmp_path, writers, exchanges=False):
        try:
            tables = read_folder(out).tables
        except InputError:
            refused += 1
        else:
            assert {f"{name}.csv": table["night"][0].as_py() for name, table in tables.items()} in (OLD, NEW)
    assert refused > 3
