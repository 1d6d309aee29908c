"""New files are drafted in a hidden folder, and moved into place only when all of them are on the disk.

Renaming the draft commits it: from then on, whoever next holds the lock can finish the move.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cva_cli.base.interrupts import uninterrupted
from cva_cli.output.lock import LOCK
from cva_cli.output.manifest import MANIFEST, Manifest, file_hashes, read_manifest
from cva_cli.output.stand_in import dismiss, out_of_sight, real_folder

_DRAFT, _READY, _STALE = ".cva-draft", ".cva-ready", ".stale"


class Draft:
    """The files that a command has written so far, which no reader sees yet."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / _DRAFT

    def write(self, name: str, writer: Callable[[BinaryIO], object]) -> str:
        """Write one file through to the disk, and return its hash."""
        with (self._path / name).open("w+b") as file:
            writer(file)
            file.flush()
            os.fsync(file.fileno())
            file.seek(0)
            return hashlib.file_digest(file, "sha256").hexdigest()

    def write_text(self, name: str, text: str) -> str:
        return self.write_bytes(name, text.encode(errors="backslashreplace"))

    def write_bytes(self, name: str, content: bytes) -> str:
        return self.write(name, lambda file: file.write(content))

    def commit(self, manifest: Manifest, stale: Collection[str]) -> None:
        """Put the drafted files in place and remove the `stale` ones."""
        self.write_text(MANIFEST, json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
        self.write_text(_STALE, "\n".join(stale))
        _sync(self._path)
        with uninterrupted():
            self._path.rename(self._folder / _READY)
            _finish(self._folder)


@contextmanager
def drafting(folder: Path) -> Iterator[Draft]:
    """Start a draft in the folder. It is thrown away unless it is committed."""
    try:
        (folder / _DRAFT).mkdir()
        yield Draft(folder)
    finally:
        with uninterrupted():
            shutil.rmtree(folder / _DRAFT, ignore_errors=True)


def recover(folder: Path) -> None:
    """Clean up after a writer that was killed. The caller holds the lock."""
    with uninterrupted():
        if real_folder(folder) != folder:
            _move_in(real_folder(folder))
        dismiss(folder)
        shutil.rmtree(folder / _DRAFT, ignore_errors=True)
        _finish(folder)


def _finish(folder: Path) -> None:
    """Move a committed draft into place, if there is one."""
    ready = folder / _READY
    if (manifest := read_manifest(ready)) is None:
        shutil.rmtree(ready, ignore_errors=True)
        return
    sources = {name: (ready if (ready / name).exists() else folder) / name for name in file_hashes(manifest)}
    ours = {name: path for name, path in sources.items() if path.exists()}
    ours |= {MANIFEST: ready / MANIFEST, LOCK: folder / LOCK}
    with out_of_sight(folder, ours, [_READY, *_stale(ready)]) as real:
        _move_in(real)
    _sync(folder.parent)


def _stale(ready: Path) -> list[str]:
    """The files that a committed draft is to remove."""
    return [Path(name).name for name in (ready / _STALE).read_text().splitlines()]


def _move_in(folder: Path) -> None:
    """Move a committed draft's files into the folder, the manifest last. It can be done again from any point."""
    ready = folder / _READY
    if (ready / MANIFEST).exists():
        for name in _stale(ready):
            (folder / name).unlink(missing_ok=True)
        for path in sorted(ready.iterdir(), key=lambda path: path.name == MANIFEST):
            if path.name != _STALE:
                path.replace(folder / path.name)
        _sync(folder)
    shutil.rmtree(ready, ignore_errors=True)


def _sync(folder: Path) -> None:
    """Write the folder's list of files through to the disk."""
    with suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
