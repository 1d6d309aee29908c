"""The Python interface."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cva_cli.jobs.request import Request
from cva_cli.output.folder import read_folder


def run(
    run_file: str | os.PathLike[str],
    *,
    overrides: Sequence[str] = (),
    counterparties: Sequence[str] = (),
    threads: int | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables of `cva run`, by name. Nothing is written.

    `overrides`, such as ["simulation.paths=50000"], `counterparties` and `threads` are the command's --set,
    --counterparty and --threads. Bad input raises InputError, and the run's warnings are issued as UserWarning.
    """
    # Here, so that reading a folder does not load the engine.
    from cva_cli.jobs.execution import execute
    from cva_cli.jobs.plans import plan_run

    if isinstance(overrides, str) or isinstance(counterparties, str):
        raise TypeError("overrides and counterparties each take a list of strings")
    if threads is not None and threads < 1:
        raise ValueError("threads must be at least 1")
    outcome = execute(plan_run(Request(Path(run_file), overrides, counterparties=counterparties, threads=threads)))
    for message in outcome.warnings:
        warnings.warn(message, stacklevel=2)
    return {name: table.to_pandas() for name, table in outcome.tables.items()}


def read_output(folder: str | os.PathLike[str]) -> dict[str, pd.DataFrame]:
    """The tables in an output folder, by name. InputError is raised if they do not match its manifest."""
    return {name: table.to_pandas() for name, table in read_folder(Path(folder)).tables.items()}
