import csv
import io
import json
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cva_cli.output.arrow_tables import arrow_table
from cva_cli.output.formats import write_csv, write_json_lines, write_parquet

TODAY = date(2026, 6, 30)


def columns():
    return {
        "name": np.ma.array(np.array(["Société", None, "b"], object), mask=[0, 1, 0]),
        "date": np.ma.array(np.array(["2027-01-31", "1969-12-31", "NaT"], "datetime64[D]"), mask=[0, 0, 1]),
        "amount": np.ma.masked_invalid([-1.5, np.nan, 1 / 3]),
        "single": np.array([0.5, -0.0, 2], np.float32),
        "count": np.array([1, 2, 3], np.int32),
        "flag": np.array([True, False, True]),
    }


def written(writer, content):
    file = io.BytesIO()
    writer(arrow_table("test", content, TODAY), file)
    return file.getvalue()


def parquet(content):
    return pq.read_table(pa.BufferReader(written(write_parquet, content)))


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(written(write_csv, content).decode(), newline="")))


def test_parquet_holds_each_value_and_each_gap():
    assert parquet(columns()).to_pydict() == {
        "valuation_date": [TODAY] * 3,
        "name": ["Société", None, "b"],
        "date": [date(2027, 1, 31), date(1969, 12, 31), None],
        "amount": [-1.5, None, 1 / 3],
        "single": [0.5, 0.0, 2.0],
        "count": [1, 2, 3],
        "flag": [True, False, True],
    }


@pytest.mark.parametrize("rows", [slice(None), slice(0), slice(1, 2)])
def test_types_do_not_depend_on_the_rows(rows):
    table = parquet({name: column[rows] for name, column in columns().items()})
    assert list(map(str, table.schema.types)) == [
        *("date32[day]", "string", "date32[day]", "double", "double", "int64", "bool")
    ]


def test_csv_is_plain_and_loses_no_digits():
    assert written(write_csv, columns()).decode().splitlines() == [
        "valuation_date,name,date,amount,single,count,flag",
        "2026-06-30,Société,2027-01-31,-1.5,0.5,1,true",
        "2026-06-30,,1969-12-31,,0,2,false",
        f"2026-06-30,b,,{1 / 3!r},2,3,true",
    ]


def test_an_empty_table_has_its_header():
    assert written(write_csv, {"name": np.array([], object)}) == b"valuation_date,name\n"


def test_json_lines_has_an_object_for_each_row():
    rows = [json.loads(line) for line in written(write_json_lines, columns()).splitlines()]
    assert [row["date"] for row in rows] == ["2027-01-31", "1969-12-31", None]
    assert [row["amount"] for row in rows] == [-1.5, None, 1 / 3]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", "  =1"])
def test_a_name_is_no_formula_in_csv_and_exact_elsewhere(name):
    content = {"name": np.array(["plain", name], object), "amount": np.array([-1.0, -2.5])}
    assert [(row["name"], row["amount"]) for row in csv_rows(content)] == [("plain", "-1"), (f"'{name}", "-2.5")]
    assert parquet(content)["name"].to_pylist() == ["plain", name]
    assert json.loads(written(write_json_lines, content).splitlines()[1])["name"] == name


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(st.tuples(st.text("aé\"',;\n\r =-€", max_size=4), st.floats(allow_nan=False, allow_infinity=False))))
def test_any_text_and_number_reads_back(rows):
    names, amounts = [name for name, _ in rows], [amount for _, amount in rows]
    content = {"name": np.array(names, object), "amount": np.array(amounts, float)}
    assert parquet(content).select(["name", "amount"]).to_pydict() == {"name": names, "amount": amounts}
    for row, name, amount in zip(csv_rows(content), names, amounts, strict=True):
        assert row["name"] in (name, f"'{name}")
        assert not row["name"].lstrip(" ").startswith(("=", "-"))
        assert float(row["amount"]) == amount


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_never_written(value):
    with pytest.raises(ArithmeticError, match=r"cva\.epe is not finite in row 2"):
        arrow_table("cva", {"epe": np.array([1.0, value])}, TODAY)


def test_threads_keep_the_rows_in_order():
    lines = written(lambda table, file: write_csv(table, file, 3), {"row": np.arange(60_000)}).splitlines()
    assert [int(line.split(b",")[1]) for line in lines[1:]] == list(range(60_000))
