"""Limits on PFE, and how much of one a profile uses."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.run_file import LimitSpec
from cva_cli.market.dates.calendar import Calendar


class LimitUse(NamedTuple):
    """A PFE against a limit, on the day when it takes the largest share of it."""

    limit: float  # that holds on that day
    pfe: float
    day: int
    first_breach_day: int | None

    @property
    def breached(self) -> bool:
        return self.first_breach_day is not None

    @property
    def utilisation(self) -> float | None:
        """PFE over the limit. None where a limit of zero is breached, as no number says that."""
        return None if math.isinf(share := _share(self.pfe, self.limit)) else share

    @property
    def extent(self) -> str:
        """How far the PFE goes, to follow "peaks at" in a message."""
        share = self.utilisation
        return f"{self.pfe:,.0f} where the limit is zero" if share is None else f"{share:.0%} of it"


@dataclass(frozen=True, eq=False)
class Limit:
    """A limit as bands of days, each with one amount. The last band has no end, and a flat limit has no other."""

    level: float
    first_days: Integers  # (bands,), from zero
    amounts: Floats  # (bands,)

    @classmethod
    def of(cls, spec: LimitSpec, calendar: Calendar) -> "Limit":
        """An amount holds up to and including its pillar, and zero beyond the last. A date that is past has lapsed."""
        by_pillar = spec.pfe if isinstance(spec.pfe, dict) else {}
        by_day = sorted((calendar.day(pillar), amount) for pillar, amount in by_pillar.items())
        bands = [(day, amount) for day, amount in by_day if day >= 0]
        beyond = 0.0 if isinstance(spec.pfe, dict) else spec.pfe
        first_days = np.array([0, *(day + 1 for day, _ in bands)])
        return cls(spec.level, first_days, np.array([*(amount for _, amount in bands), beyond], np.float64))

    def bands(self, days: Integers) -> Integers:
        """The band of each day."""
        return self.first_days.searchsorted(days, side="right") - 1

    def use_by_band(self, days: Integers, pfe: Floats) -> list[LimitUse]:
        """The use of each band by a PFE at the limit's level, on days that are in order."""
        uses, bands = [], self.bands(days)
        for band, (first_day, amount) in enumerate(zip(self.first_days.tolist(), self.amounts.tolist(), strict=True)):
            own_days, own = days[bands == band], pfe[bands == band]
            if not len(own):
                uses.append(LimitUse(amount, 0.0, first_day, None))
                continue
            breach = int(own_days[np.argmax(own > amount)]) if own.max() > amount else None
            uses.append(LimitUse(amount, float(own.max()), int(own_days[own.argmax()]), breach))
        return uses

    def use(self, days: Integers, pfe: Floats) -> LimitUse:
        """That of the band which is used most, with the first breach of any band."""
        uses = self.use_by_band(days, pfe)
        tightest = max(uses, key=lambda use: (_share(use.pfe, use.limit), use.pfe))
        return tightest._replace(first_breach_day=next((use.first_breach_day for use in uses if use.breached), None))


def _share(pfe: float, limit: float) -> float:
    return pfe / limit if limit else math.inf if pfe > 0 else 0.0


def check_limits(inputs: Inputs, calendar: Calendar, findings: Findings) -> None:
    """Refuse two pillars of a limit that fall on one date, and warn of a limit that has lapsed altogether."""
    specs: dict[tuple[str, ...], LimitSpec | None] = {
        ("limits", name): spec for name, spec in inputs.run.limits.items()
    }
    for path, spec in (specs | {("default_limit",): inputs.run.default_limit}).items():
        if spec is None or not isinstance(spec.pfe, dict):
            continue
        counts = Counter(map(calendar.day, spec.pfe))
        for day in (day for day, count in counts.items() if count > 1):
            pillars = " and ".join(str(pillar) for pillar in spec.pfe if calendar.day(pillar) == day)
            cause = f"the pillars {pillars} fall on the same date"
            findings.fault(inputs.place("run", *path, "pfe"), cause, "Keep one of them")
        if max(counts) < 0:
            findings.warn(f"Every date of {'.'.join(path)} is past, so that limit is now zero.")
