"""The calendars that input files can name: the built-in ones and the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.market_words import spellings as synonyms
from cva_cli.inputs.schemas.problems import fold, invalid
from cva_cli.market.book_usage import calendar_names
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.holidays import WEEKENDS, built_in_calendars

_LONG_NAMES = {"unitedkingdom": "uk", "unitedstates": "us"}
# Financial centres by their names and their FpML codes. A calendar of the user's own comes first.
_CENTRES = synonyms(
    {
        "target": "target2, t2, euta",
        "uk": "london, gblo",
        "usfederalreserve": "newyork, usny",
        "japan": "tokyo, jpto",
        "switzerland": "zurich, chzu",
    }
)
# The nearest spelling is no guide: that of a misspelt Austria may be Australia.
_USE_ANOTHER = "Use TARGET, UK, US, US SOFR or the name of a country, such as Japan"


@dataclass(frozen=True, eq=False)
class Calendars:
    """Every calendar by its name, which matches in any letter case and spacing."""

    by_name: dict[str, Calendar]
    spellings: dict[str, str]  # a folded name: the key in by_name

    def find(self, name: str) -> Calendar | None:
        folded = _folded(name)
        return self.by_name.get(self.spellings.get(folded) or self.spellings.get(_CENTRES.get(folded, ""), ""))

    def named(self, names: str | Sequence[str]) -> Calendar:
        """One calendar, or the joint one of several. Raises InvalidError for an unknown name."""
        parts = []
        for name in [names] if isinstance(names, str) else names:
            if (calendar := self.find(name)) is None:
                cure = f"{_USE_ANOTHER}, or list its holidays under holidays in the market file"
                raise invalid(f"{name} is not a known calendar", cure)
            parts.append(calendar)
        return parts[0].joint(*parts[1:]) if parts[1:] else parts[0]


def build_calendars(inputs: Inputs, findings: Findings) -> Calendars:
    """Add the dates under `holidays` to the built-in calendar of that name, or make a new calendar of them."""
    today = inputs.market.valuation_date
    by_name: dict[str, Calendar] = {}
    spellings: dict[str, str] = {}
    first_names: dict[object, str] = {}
    for name, source in built_in_calendars().items():  # US and US Settlement are one calendar
        spellings[_folded(name)] = first = first_names.setdefault(source, name)
        by_name[first] = Calendar(today, first)
    # A calendar whose dates are at fault still exists, so that those who use it are not at fault too.
    faulty = [name for section, name in inputs.rejected if section == "holidays" and name]
    for written in [*inputs.market.holidays, *faulty]:
        holidays = inputs.market.holidays.get(written, [])
        name = spellings.setdefault(_folded(written), written)
        if name not in by_name and written not in faulty and not _is_used(name, inputs, findings):
            cause = f"{name} is not a built-in calendar, and no index or trade uses it"
            cure = f"{_USE_ANOTHER}, or remove it"
            findings.fault(inputs.place("market", "holidays", name), cause, cure)
        calendar = by_name.get(name, Calendar(today, WEEKENDS))
        by_name[name] = replace(calendar, added=(*calendar.added, *holidays))
    return Calendars(by_name, spellings)


def _is_used(name: str, inputs: Inputs, findings: Findings) -> bool:
    """Whether an index or a trade names a calendar. One that was left out for its faults may have."""
    names = {spec.calendar for spec in inputs.market.indices.values()}
    if fold(name) in map(fold, names) or fold(name) in map(fold, calendar_names(inputs.trades)):
        return True
    return any(section == "indices" for section, _ in inputs.rejected) or any(
        fault.place.item.startswith("trade") for fault in findings.faults
    )


def _folded(name: str) -> str:
    folded = fold(name)
    return next((folded.replace(long, short) for long, short in _LONG_NAMES.items() if long in folded), folded)
