"""Makes many changes to a folder look like one.

A stand-in, which shows the folder as it is going to be, is built beside it, and the two trade names in one step. The
real folder is changed out of sight, and they trade back. So it keeps its identity (a shell may be in it), its owner
and its permissions, and users' own files never move: the stand-in only links to them.
"""

import ctypes
import errno
import os
import re
import shutil
import stat
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MARK = ".cva-stand-in"  # lists the hard links in the stand-in
_CURRENT_DIRECTORY, _RENAME_EXCHANGE = -100, 2


def exchange(one: Path, other: Path) -> None:
    """Swap the names of two folders in one step. Raises OSError where the system cannot."""
    rename = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    if rename is None or rename(_CURRENT_DIRECTORY, bytes(one), _CURRENT_DIRECTORY, bytes(other), _RENAME_EXCHANGE):
        number = ctypes.get_errno() if rename else errno.ENOSYS
        raise OSError(number, os.strerror(number), str(one))


def _beside(folder: Path) -> Path:
    """The hidden name next to the folder, which the stand-in and the real folder take in turn."""
    return folder.parent / f".{folder.name}.cva-swap"


def public_path(folder: Path) -> Path:
    """The folder's path without links, and by its own name even if a kill has left it out of sight."""
    folder = Path(os.path.realpath(folder))
    hidden = re.fullmatch(r"\.(.+)\.cva-swap", folder.name)
    return folder.with_name(hidden[1]) if hidden else folder


def real_folder(folder: Path) -> Path:
    """Where the real folder is: under its own name, or beside it while the stand-in has that."""
    return _beside(folder) if (folder / _MARK).exists() and _beside(folder).is_dir() else folder


@contextmanager
def out_of_sight(folder: Path, ours: dict[str, Path], left_out: Collection[str]) -> Iterator[Path]:
    """Yields the real folder, while its name shows the files `ours`, and all else in it that is not `left_out`.

    Where the file system or the folder's parent does not allow that, the folder stays in sight. After a failure the
    stand-in stays, as it is whole.
    """
    try:
        if not folder.stat().st_mode & stat.S_ISVTX:  # a folder such as /tmp is everyone's, and not ours to rename
            exchange(folder, _build(folder, ours, left_out))
    except OSError:
        dismiss(folder)
    yield real_folder(folder)
    dismiss(folder)


def _build(folder: Path, ours: dict[str, Path], left_out: Collection[str]) -> Path:
    """Make the stand-in: hard links to the files `ours`, and symbolic links to the rest of the folder."""
    beside = _beside(folder)
    beside.mkdir(0o700)
    (beside / _MARK).write_text("\n".join(ours))
    shutil.copymode(folder, beside)
    for name, source in ours.items():
        os.link(source, beside / name)
    for entry in folder.iterdir():
        if entry.name not in ours and entry.name not in left_out:
            (beside / entry.name).symlink_to(Path("..", beside.name, entry.name))
    return beside


def dismiss(folder: Path) -> None:
    """Give the real folder its name back and remove the stand-in, whatever state a kill has left them in."""
    beside = _beside(folder)
    if real_folder(folder) != folder:
        exchange(folder, beside)
    (folder / _MARK).unlink(missing_ok=True)  # of a stand-in that was copied or renamed, and so is a real folder
    with suppress(OSError):
        if beside.is_symlink() or beside.stat().st_uid not in (os.geteuid(), folder.stat().st_uid):
            return
        if (beside / _MARK).exists():
            ours = (beside / _MARK).read_text().splitlines()
            for entry in list(beside.iterdir()):
                link = entry.is_symlink() and entry.readlink() == Path("..", beside.name, entry.name)
                if link or entry.name in ours:
                    entry.unlink()
                elif entry.name != _MARK:  # someone saved it while the stand-in had the name
                    entry.replace(folder / entry.name)
            (beside / _MARK).unlink()
        beside.rmdir()
