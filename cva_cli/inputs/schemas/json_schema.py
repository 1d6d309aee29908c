"""The JSON Schema of each input file, for editors and for checks before a run."""

from typing import Any, Literal, TypeAlias

from cva_cli.inputs.schemas.containers import listing, nested, object_schema
from cva_cli.inputs.schemas.market_file import MarketSpec
from cva_cli.inputs.schemas.portfolio_file import PortfolioSpec
from cva_cli.inputs.schemas.run_file import RunSpec
from cva_cli.inputs.schemas.scenarios_file import ScenariosSpec
from cva_cli.inputs.schemas.table_reference import TableSpec, or_table
from cva_cli.inputs.schemas.trade_keys import FIELDS, LEG_FIELDS, REQUIRED
from cva_cli.inputs.schemas.value_types import Schema, ValueType

FileKind: TypeAlias = Literal["run", "market", "portfolio", "scenarios"]


def _record(fields: dict[str, Schema], required: list[str]) -> Schema:
    """A trade or a leg. As in a table, a blank stands for the default."""
    blank = {name: {"anyOf": [schema, {"const": ""}]} for name, schema in fields.items() if name not in required}
    return object_schema(fields | blank, required)


def _trade() -> Schema:
    leg = _record({name: kind.schema() for name, kind in LEG_FIELDS.items()}, ["side"])
    fields = {name: kind.schema() for name, kind in FIELDS.items()}
    return _record(fields | {"legs": {"type": "array", "items": leg}}, list(REQUIRED))


def _portfolio() -> Schema:
    schema = nested(PortfolioSpec).schema()
    schema["properties"]["trades"] = or_table(listing(ValueType(lambda value, _: value, _trade))).schema()
    schema["properties"]["trades"]["anyOf"].append(listing(nested(TableSpec)).schema())
    schema["required"].append("trades")
    return schema


def _run() -> Schema:
    schema = nested(RunSpec).schema()
    parts = {"market": nested(MarketSpec).schema(), "portfolio": _portfolio(), "model": schema["properties"]["model"]}
    schema["properties"] |= {key: {"anyOf": [{"type": "string"}, part]} for key, part in parts.items()}
    schema["required"] = list(parts)
    return schema


def json_schema(kind: FileKind) -> dict[str, Any]:
    """It accepts every valid file. It does not know every fault: `cva validate` does."""
    build = {"run": _run, "market": nested(MarketSpec).schema, "portfolio": _portfolio}
    schema = (build | {"scenarios": nested(ScenariosSpec).schema})[kind]()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"cva {kind} file", **schema}
