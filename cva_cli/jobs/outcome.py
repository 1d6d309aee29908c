"""What a job gives back."""

from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished job's tables and warnings, and the folder that they were written to, if any."""

    tables: dict[str, pa.Table]
    folder: Path | None
    warnings: list[str] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)  # other files, by name

    @property
    def alarming(self) -> bool:
        """Whether a check failed or a limit is breached."""
        alarms = {"checks": ("passed", False), "limits": ("breached", True)}
        return any(
            alarm in self.tables[name][column].to_pylist()
            for name, (column, alarm) in alarms.items()
            if name in self.tables
        )
