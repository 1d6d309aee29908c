"""What a user asks of a job that starts from a run file."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path


@dataclass(frozen=True)
class Request:
    """The run file, and the command-line options that change what is computed or where."""

    run_file: Path | None  # None is standard input; or a folder with kept inputs
    overrides: Sequence[str] = ()
    expected_date: date | None = None
    counterparties: Sequence[str] = ()
    threads: int | None = None
    scheduler: str | None = None
    keep_inputs: bool = False
