"""Whatever the input, the readers give a result or InputError, and never another exception."""

import math
from contextlib import suppress
from datetime import date

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from inputs.sample_job import CSV, FILES, Job
from inputs.test_schema import EXTRAS, SCENARIOS
from inputs.test_tables import CDS, FORMS

from cva_cli.base.errors import Findings, InputError
from cva_cli.inputs.load_whatif import load_extra_trades
from cva_cli.inputs.readers.scenarios import load_scenarios
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.trade_keys import FIELDS
from cva_cli.inputs.schemas.value_types import AMOUNT, DATE

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=[*HealthCheck])

WORDS = [*"{}[]:,;\"'\n\t\0%-. ", "", "null", "&a ", "*a", "<<: ", "? ", "!!str ", "1e999", ".nan", "{}", "[]", "[[1]]"]
WORDS += ["{a: {b: c}}", "{file: table}", "table", "0", "-1", "1Y", "1,250", "03/04/2027", "9999-12-31", "\u0663"]
PIECES = st.sampled_from(WORDS).map(str.encode) | st.binary(max_size=4)
VALUES = st.sampled_from(WORDS) | st.text(max_size=6)


@st.composite
def damaged(draw, original):
    content = original.encode() if isinstance(original, str) else original
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(PIECES) + content[at + draw(st.integers(0, 8)) :]
    return content


def keys_of(node, prefix):
    yield prefix
    items = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, item in items:
        yield from keys_of(item, f"{prefix}.{key}")


def assert_sound(job, *overrides):
    if not job.faults(*overrides):
        for trade in job.load(*overrides).trades:
            assert None not in (trade.id, trade.type, trade.counterparty, trade.notional, trade.end, trade.index)
            assert all(math.isfinite(rate) for rate in (trade.fixed_rate, trade.spread) if isinstance(rate, float))


@pytest.mark.parametrize("name", FILES)
@seeded
@given(data=st.data())
def test_damaged_yaml(tmp_path, name, data):
    job = Job(tmp_path)
    job.write(name, data.draw(damaged(FILES[name])))
    assert_sound(job)


@pytest.mark.parametrize(
    ("key", "table"),
    [*[("portfolio.trades", FORMS[form]) for form in ("clean", "utf-16", "Excel", "Parquet")], ("market.credit", CDS)],
    ids=["CSV", "UTF-16", "Excel", "Parquet", "credit"],
)
@seeded
@given(data=st.data())
def test_damaged_table(tmp_path, key, table, data):
    job = Job(tmp_path)
    job.write("table", data.draw(damaged(table)))
    assert_sound(job, f"{key}=table")


@pytest.fixture(scope="module")
def shared_job(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("job"))
    job.write("table", CDS)
    return job


KEYS = [key for part in ("market", "portfolio") for key in keys_of(yaml.safe_load(FILES[f"{part}.yaml"]), part)]


@pytest.mark.parametrize("extra", EXTRAS, ids=range(len(EXTRAS)))
@settings(seeded, max_examples=seeded.max_examples // 2)
@given(data=st.data(), value=VALUES)
def test_any_value_under_any_key(shared_job, extra, data, value):
    section, written = extra.splitlines()[0].split(": ", 1)
    key = data.draw(st.sampled_from(list(keys_of(yaml.safe_load(written), section))) | st.sampled_from(KEYS))
    assert_sound(shared_job, f"{section}={written}", f"{key}={value}")


@seeded
@given(trades=damaged(CSV) | damaged(FILES["portfolio.yaml"]) | st.binary(), scenarios=damaged(SCENARIOS))
def test_damaged_side_files(tmp_path, trades, scenarios):
    job = Job(tmp_path)
    with suppress(InputError):
        added, _ = load_extra_trades(job.write("new", trades), job.load(), ["S1", "S2"], Findings())
        assert len({trade.id for trade in added}) == len(added)
    with suppress(InputError):
        findings = Findings()
        assert load_scenarios(job.write("scenarios", scenarios), findings).scenarios or findings.faults


@seeded
@given(cell=st.text() | st.text("0123456789.,-/:;e% Ymar") | st.floats())
def test_any_cell(cell):
    for kind in FIELDS.values():
        with suppress(InvalidError):
            value = kind.read(cell, Notation(table=True))
            assert not isinstance(value, float) or math.isfinite(value)


@seeded
@given(cents=st.integers(0, 10**14), marks=st.sampled_from([",.", ".,", " ,", "'."]))
def test_amounts_read_back(cents, marks):
    text = f"{cents // 100:,}".replace(",", marks[0]) + f"{marks[1]}{cents % 100:02}"
    assert AMOUNT.read(text, Notation(table=True)) == cents / 100


@seeded
@given(day=st.dates(date(1960, 1, 1), date(2150, 1, 1)), form=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y"]))
def test_a_date_is_right_or_refused(day, form):
    try:
        assert DATE.read(day.strftime(form), Notation(table=True)) == day
    except InvalidError:
        assert day.day <= 12
        assert "/" in form
