"""How a YAML file names a table."""

import re
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, by_name, converted, either, is_mapping, mapping, nested, one_or_list
from cva_cli.inputs.schemas.market_words import UNITS
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import invalid, quote
from cva_cli.inputs.schemas.value_types import NAME, ValueType, choice

DateOrder: TypeAlias = Literal["day_first", "month_first"]
DecimalMark: TypeAlias = Literal["point", "comma"]
ColumnUnit: TypeAlias = Literal["%", "bp", "decimal", "thousand", "million", "billion", "BD", "D", "W", "M", "Y"]


def _read_cell(value: object, _: Notation) -> str:
    if value is not None and not isinstance(value, str):
        raise invalid(
            f"{quote(value)} stands where the text of a cell is needed", "Write it as text, or '' for a blank"
        )
    return (value or "").strip()


_CELL = ValueType(_read_cell, lambda: {"not": {"type": ["object", "array"]}})
_DATE_ORDER = choice(DateOrder, {"dmy": "day_first", "mdy": "month_first"})
_UNIT = choice(ColumnUnit, UNITS)


class TableSpec(Spec):
    """A table's file, and the settings that say how to read it."""

    file: Annotated[str, NAME]
    sheet: Annotated[str | None, NAME] = None
    date_order: Annotated[DateOrder | None, _DATE_ORDER] = None
    decimal: Annotated[DecimalMark | None, choice(DecimalMark, {".": "point", ",": "comma"})] = None
    encoding: Annotated[str | None, NAME] = None
    columns: Annotated[dict[str, str], by_name(NAME)] = Field(default_factory=dict)  # their header: our name
    ignore: Annotated[list[str], one_or_list(NAME)] = Field(default_factory=list)
    carry: Annotated[list[str], one_or_list(NAME)] = Field(default_factory=list)  # to the table `trades`
    units: Annotated[dict[str, str], by_name(_UNIT)] = Field(default_factory=dict)  # this and the next two by header
    values: Annotated[dict[str, dict[str, str]], by_name(mapping(_CELL, _CELL))] = Field(default_factory=dict)
    skip: Annotated[dict[str, list[str]], by_name(one_or_list(_CELL))] = Field(default_factory=dict)
    constants: Annotated[dict[str, str], by_name(NAME)] = Field(default_factory=dict)  # columns that the table lacks
    copies: Annotated[dict[str, str], by_name(NAME)] = Field(default_factory=dict)  # the same, from another column
    holds: Annotated[str | None, NAME] = None  # what the cells of a wide table are


class LabelledCellSpec(Spec):
    """A cell of a table's file, by the text that stands before it or above it."""

    file: Annotated[str, NAME]
    sheet: Annotated[str | None, NAME] = None
    label: Annotated[str, NAME]
    date_order: Annotated[DateOrder | None, _DATE_ORDER] = None
    encoding: Annotated[str | None, NAME] = None


TABLE = either(is_mapping, nested(TableSpec), converted(NAME, lambda path: TableSpec(file=path)))


def names_table(value: object) -> bool:
    """Whether a YAML value is a table's path, or a mapping with one under `file`."""
    if not isinstance(value, dict):
        return isinstance(value, str) and value != ""
    # A number there is the limit of a counterparty that happens to be called file.
    return isinstance(value.get("file"), str) and not re.fullmatch(r"[\d_,. ]+([eE]\+?\d+)?", value["file"])


def or_table(kind: ValueType) -> ValueType:
    """Tables are read in before validation, so only the schema knows of them."""
    return ValueType(kind.read, lambda: {"anyOf": [kind.schema(), {"type": "string"}, nested(TableSpec).schema()]})


def or_tables(kind: ValueType) -> ValueType:
    """For a section by name, which can also be a list of tables and mappings."""
    part = or_table(kind).schema
    return ValueType(kind.read, lambda: {"anyOf": [part(), {"type": "array", "items": part()}]})


def or_labelled_cell(kind: ValueType) -> ValueType:
    """For a value that a cell of a table's file can give."""
    return ValueType(kind.read, lambda: {"anyOf": [kind.schema(), nested(LabelledCellSpec).schema()]})
