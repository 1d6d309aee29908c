"""The values of many trades or legs by column, and the records that are built from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache, partial
from itertools import compress, repeat
from typing import Any, Self, TypeVar

from cva_cli.inputs.readers.tables import Report, Table, is_blank
from cva_cli.inputs.schemas.trade import Conventions, LegSpec
from cva_cli.inputs.schemas.trade_keys import FIELDS
from cva_cli.inputs.schemas.trade_rules import NEUTRAL, Keys
from cva_cli.inputs.schemas.value_types import ValueType

Record = TypeVar("Record", bound=LegSpec)


@dataclass(frozen=True, eq=False)
class KeyColumns:
    """For each key that the file has: its value in every row, and whether the row gives it."""

    count: int
    values: dict[str, list[Any]]  # None for a blank cell, and for a bad one
    given: dict[str, list[bool]]  # True for a bad cell, so that it is not also called missing

    @classmethod
    def read(cls, table: Table, kinds: Mapping[str, ValueType], report: Report) -> Self:
        """Those of the table's columns that are among `kinds`."""
        values, given = {}, {}
        for key, kind in kinds.items():
            if key in table.cells:
                values[key] = table.read(key, kind, partial(report, key))
                neutral = NEUTRAL.get(key.removeprefix("pay_").removeprefix("receive_"))
                if neutral is None:
                    given[key] = [value is not None for value in values[key]]
                else:
                    given[key] = [value is not None and value != neutral for value in values[key]]
        for row in table.faulty:
            for key, column in values.items():
                cell = table.cells[key][row]
                given[key][row] |= column[row] is None and cell is not None and not is_blank(cell)
        return cls(len(table.lines), values, given)

    def column(self, key: str) -> list[Any]:
        return self.values.get(key) or [None] * self.count

    def select(self, keys: Mapping[str, str], rows: Sequence[int]) -> "KeyColumns":
        """Some rows of some columns. `keys` gives each one's new name and its present one."""
        present = {new: old for new, old in keys.items() if old in self.values}
        values = {new: list(map(self.values[old].__getitem__, rows)) for new, old in present.items()}
        given = {new: list(map(self.given[old].__getitem__, rows)) for new, old in present.items()}
        return KeyColumns(len(rows), values, given)

    def keys_given(self) -> list[Keys]:
        """The keys of each row, without the columns that only lay out its legs. Rows that are alike share one set."""
        given = {key: flags for key, flags in self.given.items() if key in FIELDS}
        always = frozenset(key for key, flags in given.items() if all(flags))
        sometimes = [key for key, flags in given.items() if key not in always and any(flags)]
        if not sometimes:
            return [always] * self.count
        keys = cache(lambda *flags: always.union(compress(sometimes, flags)))
        return list(map(keys, *(self.given[key] for key in sometimes)))

    def records(self, kind: type[Record], **others: Sequence[Any]) -> list[Record]:
        """One record for each row. `others` are whole columns for fields that are not read from the file."""
        columns: dict[str, Any] = {field.name: repeat(field.default, self.count) for field in fields(kind)}
        for field in fields(kind):
            if (values := self.values.get(field.name)) is not None:
                keeps = field.default is None or None not in values
                columns[field.name] = values if keeps else [field.default if each is None else each for each in values]
        if keys := [key for key in Conventions._fields if key in self.values]:
            shared = cache(lambda *values: Conventions(**dict(zip(keys, values, strict=True))))
            columns["conventions"] = map(shared, *(self.values[key] for key in keys))
        return list(map(kind, *(columns | others).values()))
