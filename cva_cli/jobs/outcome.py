"""What a job gives back."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa


@dataclass(frozen=True, eq=False)
class Outcome:
    tables: dict[str, pa.Table]
    warnings: list[str]
    folder: Path | None

    @property
    def alarming(self) -> bool:
        """Whether a check failed or a limit is breached."""
        alarms = {"checks": ("passed", False), "limits": ("breached", True)}
        return any(
            alarm in self.tables[name][column].to_pylist()
            for name, (column, alarm) in alarms.items()
            if name in self.tables
        )
