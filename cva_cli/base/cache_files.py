"""Files of the cache. Each starts with a seal: a hash of its own content and of what that was made from."""

import hashlib
import os
from contextlib import suppress

from cva_cli.base.cache_folders import cache_folders

_SEAL_BYTES = hashlib.sha256().digest_size


def read_cached(name: str, origin: bytes) -> bytes | None:
    """A file's content, or None if no folder has it undamaged and made from `origin`."""
    for folder in cache_folders(create=False):
        try:
            stored = (folder / name).read_bytes()
        except OSError:
            continue
        seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        if seal == _seal(origin, content):
            return content
    return None


def write_cached(name: str, origin: bytes, content: bytes) -> bool:
    """Put a file in the first folder that can be written, and say whether there was one.

    It arrives by a rename, so that runs can fill the cache at the same time.
    """
    for folder in cache_folders(create=True):
        draft = folder / f"{name}.{os.getpid()}"
        try:
            draft.write_bytes(_seal(origin, content) + content)
            draft.chmod(0o644)
            draft.replace(folder / name)
        except OSError:
            with suppress(OSError):
                draft.unlink()
        else:
            return True
    return False


def _seal(origin: bytes, content: bytes) -> bytes:
    return hashlib.sha256(origin + content).digest()
