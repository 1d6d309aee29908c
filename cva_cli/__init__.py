"""Counterparty exposure and CVA for interest-rate books."""

from typing import TYPE_CHECKING

from cva_cli.base.errors import InputError
from cva_cli.base.version import __version__

__all__ = ["InputError", "__version__", "read_output", "run"]

if TYPE_CHECKING:
    from cva_cli.jobs.api import read_output, run
else:

    def __getattr__(name):
        """The functions bring in pandas, which the command must not wait for."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from cva_cli.jobs import api

        return getattr(api, name)
