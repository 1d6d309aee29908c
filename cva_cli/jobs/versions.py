"""The releases that results depend on."""

import platform
from importlib import import_module

from cva_cli.base.quantlib_cache import quantlib_version
from cva_cli.base.version import __version__

_LIBRARIES = "numpy", "numba", "pyarrow", "pydantic"


def versions() -> dict[str, str]:
    """The release of cva, of Python and of each library that results depend on, by name."""
    libraries = {name: import_module(name).__version__ for name in _LIBRARIES}
    return {"cva": __version__, "python": platform.python_version(), **libraries, "QuantLib": quantlib_version()}
