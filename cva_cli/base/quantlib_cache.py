"""QuantLib's answers, kept on disk. Importing it takes a tenth of a small run, which only asks it for fixed tables."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache, wraps
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from cva_cli.base.cache_files import read_cached, write_cached
from cva_cli.base.cache_folders import PACKAGE

Function = TypeVar("Function", bound=Callable[..., Any])


def from_quantlib(function: Function) -> Function:
    """Cache a function whose result depends only on QuantLib, on its own module and on its plain arguments.

    It is called again once QuantLib has been installed anew, or its module has been edited.
    """
    own_stamp = _stamp(function.__code__.co_filename)  # now, as the file may be edited while this process runs

    @cache
    @wraps(function)
    def cached(*arguments: object) -> Any:
        key = hashlib.sha256(ascii((PACKAGE, sys.version, arguments)).encode()).hexdigest()[:24]
        name = f"{function.__module__}.{function.__qualname__}-{key}.quantlib"
        origin = ascii((own_stamp, _quantlib_stamp(), np.__version__)).encode()
        if (content := read_cached(name, origin)) is not None:
            return pickle.loads(content)
        result = function(*arguments)
        write_cached(name, origin, pickle.dumps(result))
        return result

    return cast(Function, cached)


@cache
def _quantlib_stamp() -> str:
    """Tells one installation of QuantLib from another, without importing it."""
    spec = find_spec("QuantLib")
    return _stamp(str(Path(spec.origin).with_name("QuantLib.py"))) if spec and spec.origin else ""


def _stamp(path: str) -> str:
    """Changes whenever the file does."""
    status = Path(path).stat()
    return f"{path} {status.st_size} {status.st_mtime_ns}"


@from_quantlib
def quantlib_version() -> str:
    import QuantLib

    return str(QuantLib.__version__)
