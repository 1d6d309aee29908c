"""The compile cache, in place of numba's own.

numba's notices a change only in a kernel's own file, not in the helpers that it calls; two processes can race for
its index; and it loads the whole compiler, scipy included, before it reads anything. Here each compiled signature is
one file, put in place by a rename, which starts with a hash of the sources and of its own content.
"""

import functools
import hashlib
import io
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from cva_cli.base.cache_folders import PACKAGE, cache_folders


def _source_stamp() -> bytes:
    """Of every file: a kernel also holds the constants and the tuple layouts that it takes from others."""
    sources = [path.read_bytes() for path in sorted(PACKAGE.rglob("*.py"))]
    return hashlib.sha256(b"".join([f"{numba.__version__} {np.__version__}".encode(), *sources])).digest()


_STAMP = _source_stamp()  # now, while the files are those that are being imported


@functools.cache
def _say_once(level: int, message: str) -> None:
    logging.getLogger("cva_cli").log(level, message)


def _seal(content: bytes) -> bytes:
    return hashlib.sha256(_STAMP + content).digest()


def _environment(module: str, constants: list[object], name: str) -> Any:
    """As numba rebuilds one, but without importing its module: only code that runs in Python needs the globals."""
    if name not in Environment._memo:
        Environment._memo[name] = environment = Environment({"__name__": module})
        environment.consts[:], environment.env_name = constants, name
    return Environment._memo[name]


class _Loader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return _environment if name == "_rebuild_env" else super().find_class(module, name)


class KernelCache:
    """Has the methods that a numba dispatcher calls on its cache."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in cache_folders(create=False):
            try:
                stored = (folder / self._file_name(signature, context.codegen())).read_bytes()
            except OSError:
                continue
            seal, content = stored[: len(_STAMP)], stored[len(_STAMP) :]
            if seal == _seal(content):
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *_Loader(io.BytesIO(content)).load())
        _say_once(logging.INFO, "Compiling the simulation for this machine. Later runs skip this step.")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses in this process
            return
        content = dumps(result._reduce())
        for folder in cache_folders(create=True):
            path = folder / self._file_name(signature, result.codegen)
            draft = path.with_suffix(f".{os.getpid()}")
            try:
                draft.write_bytes(_seal(content) + content)
                draft.chmod(0o644)
                draft.replace(path)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()
        _say_once(logging.WARNING, "The compiled code cannot be kept. Set NUMBA_CACHE_DIR to a folder of your own.")

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """Installations and processors that share a folder each have their own files."""
        key = ascii((PACKAGE, sys.version, signature, codegen.magic_tuple()))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"
