"""The settings that read one export, with a place for each of its columns."""

from typing import Any

from cva_cli.base.errors import first_few
from cva_cli.drafting import units, vocabulary
from cva_cli.drafting.cell_words import cell_words
from cva_cli.drafting.exports import Column
from cva_cli.drafting.matching import Evidence, Match
from cva_cli.drafting.notation import notation
from cva_cli.drafting.writing import Asked, answer
from cva_cli.inputs.readers.open_questions import NO_ANSWER
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.index_names import standard_index
from cva_cli.inputs.schemas.problems import fold

_MEANINGS = {  # of the keys whose names do not say it all
    "end": "last date",
    "start": "start date",
    "side": "side, as we see it",
    "fixed_day_count": "day count of the fixed leg alone (day_count is for both)",
    "fixed_frequency": "frequency of the fixed leg alone (frequency is for both)",
    "threshold": "counterparty's threshold (ours is own_threshold, and 0 unless given)",
    "balance": "collateral held today, positive if we hold it",
    "independent_amount": "independent amount, positive if it is owed to us",
    "roll": "business day convention",
    "notional": "notional, in the trade's currency and the same to its end",
    "own_value": "trade's value in your own system",
    "pfe": "limit on PFE",
}


class TableDraft:
    """An export's settings while they are drafted. Those that depend on other exports are added by their section."""

    def __init__(self, match: Match, usual_volatility: float = units.NORMAL_VOLATILITY) -> None:
        self.match, self.export = match, match.export
        self.notation = notation(match)
        self.columns: dict[str, str | Asked] = self._mapped_columns()
        self.constants: dict[str, str | Asked] = {}
        self.copies: dict[str, str | Asked] = {}
        self.holds: str | Asked | None = None
        self.units = units.units(match, answer(self.notation.get("decimal")), usual_volatility)
        self.values = cell_words(match)
        self.skip: dict[str, list[str] | Asked] = dict(self.export.totals)
        for header, labels in self.export.strays.items():
            self.ask_to_skip(header, labels, "Are these rows no data? A * stands for any ending.")
        self.unused = [column for column in self.export.columns if column not in {**match.keys, **match.wide}]
        self.accounted: set[Column] = set()  # the unused columns that a section has put to some use

    def names(self, key: str) -> list[str]:
        """The different values of a key in the table, with the likely answers, and indices by their own names."""
        if column := self.match.column(key):
            meanings = answer(self.values.get(column.header, {}))
            written = [meanings.get(name, name) for name in column.names]
        elif key == self.match.across:
            written = list(self.match.wide.values())
        else:
            written = [answer(self.constants[key])] if key in self.constants else []
        if key in (self.match.kind.index_key, "pair"):
            written = [standard_index(name) or known_pair(name) or name for name in written]
        return [name for name in dict.fromkeys(written) if name and name != NO_ANSWER]

    def ask_to_skip(self, header: str, labels: list[str], question: str) -> None:
        """Propose to pass over the rows that have one of these cells under the header."""
        before = self.skip.get(header, [])
        questions = f"{before.question} {question}" if isinstance(before, Asked) else question
        self.skip[header] = Asked([*answer(before), *labels], questions)

    def ask_for_column(self, key: str) -> None:
        """Ask where a key is that the table needs, unless it has it."""
        if not self.match.has(key) and key not in self.constants | self.copies:
            question = f"Which column holds the {_MEANINGS.get(key, key.replace('_', ' '))}? Take it out of ignore."
            self.columns[f"{NO_ANSWER} {key}"] = Asked(key, question)

    def leave_out(self, key: str) -> None:
        """Ignore the column of a key, as another serves better."""
        if column := self.match.column(key):
            del self.match.keys[column]
            for setting in self.columns, self.units, self.values:
                setting.pop(column.header, None)
            self.unused.append(column)
            self.accounted.add(column)

    def settings(self) -> dict[str, Any]:
        """The table as the run file names it."""
        trades = self.match.kind.section == "trades"
        labels = vocabulary.LABELS | vocabulary.STATUS
        carried = [column for column in self.unused if trades and column.words in labels]
        ignored = [column for column in self.unused if column not in carried]
        harmless = labels | vocabulary.REMARKS | vocabulary.VALUATION_DATES
        unknown = [repr(each.header) for each in ignored if each.words not in harmless and each not in self.accounted]
        ignore: list[str] | Asked = [column.header for column in ignored]
        if unknown:
            question = f"Can {first_few(unknown)} be left unread? Map under columns any that bears on the figures."
            ignore = Asked(ignore, question)
        settings = {
            "holds": self.holds,
            "columns": self.columns,
            "constants": self.constants,
            "copies": self.copies,
            "carry": [column.header for column in carried],
            "ignore": ignore,
            "units": self.units,
            "values": self.values,
            "skip": self.skip,
        }
        return self.export.source | self.notation | {key: value for key, value in settings.items() if value}

    def _mapped_columns(self) -> dict[str, str | Asked]:
        """The setting `columns`, without the headers that the reader knows by itself."""
        known = {fold(name): key for name, key in self.match.kind.read_unmapped.items()}
        mapped: dict[str, str | Asked] = {}
        for column, (key, evidence) in self.match.keys.items():
            if evidence in (Evidence.CELLS_ALONE, Evidence.LIKELY):  # for a header alone, `values` asks about its words
                such_as = f", such as {column.names[0][:30]!r}," if column.names else ""
                meaning = _MEANINGS.get(key, key.replace("_", " "))
                mapped[column.header] = Asked(key, f"Is {column.header!r}{such_as} the {meaning}?")
            elif known.get(fold(column.bare_header)) != key:
                mapped[column.header] = key
        for column, name in self.match.wide.items():
            if name not in (column.bare_header, standard_index(column.bare_header), known_pair(column.bare_header)):
                sure = self.match.across in ("pillar", "tenor")
                mapped[column.header] = name if sure else Asked(name, f"Which index is {column.header!r}?")
        return mapped


def section(drafts: list[TableDraft], *others: Any) -> Any:
    """What stands under a key that takes one table or a list of them. `others` are further items of the list."""
    items = [*(draft.settings() for draft in drafts), *others]
    return items[0] if len(items) == 1 and drafts else items
