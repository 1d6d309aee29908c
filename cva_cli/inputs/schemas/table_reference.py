"""How a YAML file names a table."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, by_name, converted, either, is_mapping, nested, one_or_list
from cva_cli.inputs.schemas.value_types import NAME, ValueType, choice

DateOrder: TypeAlias = Literal["day_first", "month_first"]
DecimalMark: TypeAlias = Literal["point", "comma"]


class TableSpec(Spec):
    """A table's file, and the settings that say how to read it."""

    file: Annotated[str, NAME]
    sheet: Annotated[str | None, NAME] = None
    date_order: Annotated[DateOrder | None, choice(DateOrder, {"dmy": "day_first", "mdy": "month_first"})] = None
    decimal: Annotated[DecimalMark | None, choice(DecimalMark, {".": "point", ",": "comma"})] = None
    encoding: Annotated[str | None, NAME] = None
    columns: Annotated[dict[str, str], by_name(NAME)] = Field(default_factory=dict)  # their header: our name
    ignore: Annotated[list[str], one_or_list(NAME)] = Field(default_factory=list)
    carry: Annotated[list[str], one_or_list(NAME)] = Field(default_factory=list)  # to the table `trades`


TABLE = either(is_mapping, nested(TableSpec), converted(NAME, lambda path: TableSpec(file=path)))


def names_table(value: object) -> bool:
    """Whether a YAML value is a table's path, or a mapping with one under `file`."""
    return (isinstance(value, str) and value != "") or (isinstance(value, dict) and isinstance(value.get("file"), str))


def or_table(kind: ValueType) -> ValueType:
    """Tables are read in before validation, so only the schema knows of them."""
    return ValueType(kind.read, lambda: {"anyOf": [kind.schema(), {"type": "string"}, nested(TableSpec).schema()]})
