"""The compile cache, in place of numba's own.

numba's notices a change only in a kernel's own file, not in the helpers that it calls; two processes can race for
its index; and it loads the whole compiler, scipy included, before it reads anything. Here each compiled signature is
one file, which is sealed with the kernel's fingerprint.
"""

import functools
import hashlib
import io
import logging
import pickle
import sys
from typing import Any

from numba.core.dispatcher import Dispatcher
from numba.core.environment import Environment
from numba.core.serialize import dumps

from cva_cli.base.cache_files import read_cached, write_cached
from cva_cli.base.cache_folders import PACKAGE
from cva_cli.base.interrupts import uninterrupted
from cva_cli.base.kernel_fingerprint import fingerprint
from cva_cli.base.machine_code import restored, stored


@functools.cache
def _say_once(level: int, message: str) -> None:
    """Log a message, unless this process has already done so."""
    logging.getLogger("cva_cli").log(level, message)


def _environment(module: str, constants: list[object], name: str) -> Any:
    """As numba rebuilds one, but without importing its module: only code that runs in Python needs the globals."""
    if name not in Environment._memo:
        Environment._memo[name] = environment = Environment({"__name__": module})
        environment.consts[:], environment.env_name = constants, name
    return Environment._memo[name]


class _Loader(pickle.Unpickler):
    """Reads a compiled kernel back, with `_environment` in place of numba's function."""

    def find_class(self, module: str, name: str) -> Any:
        return _environment if name == "_rebuild_env" else super().find_class(module, name)


class KernelCache:
    """Has the methods that a numba dispatcher calls on its cache."""

    cache_path = None

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel
        self._name = f"{kernel.py_func.__module__}.{kernel.py_func.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel as compiled for these argument types, or None if no folder has a sound and current file."""
        content = read_cached(self._file_name(signature, context.codegen()), fingerprint(self._kernel, signature))
        if content is None:
            _say_once(logging.INFO, "Compiling the simulation for this machine. Later runs skip this step.")
            return None
        # LLVM asks Python for the machine code. An exception there is lost, and leaves a kernel that crashes.
        with uninterrupted():
            return restored(context, *_Loader(io.BytesIO(content)).load())

    def save_overload(self, signature: Any, result: Any) -> None:
        """Keep a kernel that has just been compiled, in the first folder that can be written."""
        if result.library.has_dynamic_globals:  # it holds addresses in this process
            return
        name, origin = self._file_name(signature, result.codegen), fingerprint(self._kernel, signature)
        if not write_cached(name, origin, dumps(stored(result))):
            _say_once(logging.WARNING, "The compiled code cannot be kept. Set NUMBA_CACHE_DIR to a folder of your own.")

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """Installations and processors that share a folder each have their own files."""
        key = ascii((PACKAGE, sys.version, signature, codegen.magic_tuple()))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.code"
