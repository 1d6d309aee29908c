"""The types of the values that users write."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

Unit: TypeAlias = Literal["D", "BD", "W", "M", "Y"]
DayCount: TypeAlias = Literal[
    "ACT/360",
    "ACT/365F",
    "30/360",
    "30E/360",
    "ACT/ACT",
    "30U/360",
    "30E/360 ISDA",
    "ACT/ACT ICMA",
    "ACT/ACT AFB",
    "ACT/365NL",
    "ACT/364",
    "ACT/365.25",
    "BUS/252",
]
Roll: TypeAlias = Literal["following", "modified_following", "preceding", "modified_preceding", "unadjusted"]
Stub: TypeAlias = Literal["short_front", "long_front", "short_back", "long_back"]

SCHEDULE_DAY_COUNTS = ("30E/360 ISDA", "ACT/ACT ICMA")  # they need more of a leg than one period's dates

_YEARS = {"D": 1 / 365.25, "BD": 1 / 261, "W": 7 / 365.25, "M": 1 / 12, "Y": 1.0}


@dataclass(frozen=True)
class Tenor:
    """A length of time as the market writes it, such as 6M. BD counts business days."""

    count: int
    unit: Unit

    def __str__(self) -> str:
        return f"{self.count}{self.unit}"

    @property
    def rough_years(self) -> float:
        """The length in years, good enough to hold against a limit. Dates come from a calendar."""
        return self.count * _YEARS[self.unit]


Pillar: TypeAlias = date | Tenor
