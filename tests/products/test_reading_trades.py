"""Legs from tables, the manual's examples, the table of cash flows, and keys that contradict each other."""

import csv
import io
import re
from datetime import date
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from market.support import TODAY, load, only_fault, ql_date, read, trade
from products.quantlib_market import TwoMarkets, swap
from typer.testing import CliRunner

from cva_cli.cli.app import app
from cva_cli.inputs.schemas.json_schema import json_schema
from cva_cli.inputs.schemas.trade_keys import FIELDS

MANUAL = (Path(__file__).parents[2] / "docs" / "reference" / "trades.md").read_text()
EXAMPLES = [
    example | {"counterparty": "Acme"}
    for block in re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    for example in yaml.safe_load(block)
]
FUTURE = {"start": date(2027, 1, 15), "end": "4Y"}
FLOATING, FIXED = {"index": "EURIBOR-6M"}, {"side": "pay", "fixed_rate": 0.02}


def from_table(text, loader=load):
    return loader("trades.csv", tables={"trades.csv": text})


def test_the_manual_has_every_key_and_the_schema_takes_its_examples():
    assert {*FIELDS, "legs"} <= set(re.findall(r"`(\w+)`", MANUAL))
    validator = jsonschema.Draft202012Validator(json_schema("portfolio"))
    validator.validate({"trades": yaml.safe_load(yaml.safe_dump(EXAMPLES))})
    with pytest.raises(jsonschema.ValidationError):
        validator.validate({"trades": [swap(FLOATING | {"strike": 1})]})


def printed(folder, two, command, *options):
    """The rows of the table that a command prints for the manual's examples, none of which gets a warning."""
    rates = {currency: {"mean_reversion": 0.03, "volatility": 0.01} for currency in ("EUR", "USD")}
    model = {
        "rates": rates,
        "fx": {"EURUSD": {"volatility": 0.1}},
        "correlations": [["EUR", "USD", 0], ["EUR", "EURUSD", 0], ["USD", "EURUSD", 0]],
    }
    run = {
        "market": two.file | {"credit": {"Acme": {"recovery": 0.4, "hazard_rate": 0.02}}, "fixings": {}},
        "portfolio": {"trades": EXAMPLES},
        "currency": "EUR",
        "model": {"type": "cross_currency", **model},
    }
    (folder / "run.yaml").write_text(yaml.safe_dump(run | {"simulation": {"paths": 64, "grid": "5Y"}}))
    result = CliRunner().invoke(app, [command, str(folder / "run.yaml"), *options], catch_exceptions=False)
    assert result.exit_code == 0 and "warning" not in result.stderr, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_the_manuals_examples_run_and_show_their_own_currency(tmp_path):
    two = TwoMarkets(TODAY)
    trades = {row["trade"]: row for row in printed(tmp_path, two, "run", "--stdout", "trades")}
    expected = {
        "amortising": ("EUR", "30000000", "2032-09-30"),
        "cross_currency": ("USD", "115000000", "2036-07-02"),
        "resetting": ("EUR", "100000000", "2031-07-02"),
        "non_deliverable": ("EUR", "10000000", "2027-07-02"),
        "forward": ("USD", "60000000", "2029-06-15"),
    }
    values, prices = two.values(EXAMPLES), {"EUR": 1, "USD": 1 / two.forward(ql_date(TODAY))}
    for name, (currency, notional, end) in expected.items():
        assert (trades[name]["currency"], trades[name]["notional"], trades[name]["end"]) == (currency, notional, end)
        assert float(trades[name]["npv_in_currency"]) == pytest.approx(values[name] / prices[currency], abs=1e-4)
    assert len(trades) == len(EXAMPLES)


def test_the_cash_flows_of_the_manuals_examples_add_up(tmp_path):
    two = TwoMarkets(TODAY)
    flows = {example["id"]: [] for example in EXAMPLES}
    for row in printed(tmp_path, two, "cashflows"):
        flows[row["trade"]].append(row)

    values, prices = two.values(EXAMPLES), two.load(EXAMPLES).market.fx.prices
    for name, rows in flows.items():
        discounted = [float(row["amount"]) * float(row["discount_factor"]) * prices[row["currency"]] for row in rows]
        assert rows and sum(discounted) == pytest.approx(values[name], abs=1e-6)
        for row, value in zip(rows, discounted, strict=True):
            assert row["value"] == "" if row["optional"] == "true" else float(row["value"]) == pytest.approx(value)
            if row["kind"] in ("fixed", "floating"):
                interest = np.prod([float(row[key]) for key in ("notional", "accrual", "rate")])
                assert abs(float(row["amount"])) == pytest.approx(abs(interest))
    assert {row["optional"] for row in flows["bermudan"] + flows["euro_call"] + flows["collar"][2:]} == {"true"}
    assert [(row["kind"], row["end"]) for row in flows["zero_coupon"]] == [
        ("compounded", "2036-07-02"),
        ("floating", "2036-07-02"),
    ]
    assert flows["zero_coupon"][0]["rate"] == "0.026"
    [fra], index = flows["fra"], two.indices["EURIBOR-6M"]
    assert (fra["fixing"], fra["payment"], fra["strike"]) == ("2028-03-13", "2028-03-15", "0.022")
    assert float(fra["rate"]) == pytest.approx(index.fixing(ql_date(date(2028, 3, 13))))


@pytest.mark.parametrize("text", re.findall(r"```csv\n(.*?)```", MANUAL, re.DOTALL))
def test_the_manuals_tables_give_its_basis_swap(text):
    assert from_table(text).values == load([example for example in EXAMPLES if example["id"] == "basis"]).values


SIDES = """id,type,counterparty,side,notional,start,end,fixed_rate,index,calendar,flows,\
Pay Fixed Rate (%),pay_frequency,receive_floor
flat,swap,Acme,payer,1000000,,5Y,2.5%,EURIBOR-6M,,,,,
legs,swap,Acme,,1000000,2027-01-15,4Y,,euribor-6m,TARGET+UK,2027-07-02: -450 EUR; 2028-01-04: 7,\
2027-01-15: 2; 2029-01-15: 3,6M,0%
"""
ROWS = """id,leg,type,counterparty,side,notional,start,end,fixed_rate,index,calendar,flows,frequency,floor,spread
legs,Receive,,Acme,,1000000,2027-01-15,4Y,,EURIBOR-6M,TARGET; UK,2027-07-02: -450; 2028-01-04: 7,,0,0
flat,,swap,Acme,payer,1000000,,5Y,2.5%,EURIBOR-6M,,,,,0
legs,fixed,swap,Acme,pay,1000000,2027-01-15,4Y,2027-01-15: 2%; 2029-01-15: 3%,,TARGET; UK,,6M,,0
"""


@pytest.mark.parametrize("text", [SIDES, ROWS], ids=["sides", "rows"])
def test_a_table_gives_the_trades_of_a_yaml_list(text):
    fixed = FIXED | {"fixed_rate": {date(2027, 1, 15): 0.02, date(2029, 1, 15): 0.03}, "frequency": "6M"}
    fees = [{"date": date(2027, 7, 2), "amount": -450}, {"date": date(2028, 1, 4), "amount": 7}]
    listed = swap(
        fixed, FLOATING | {"floor": 0}, id="legs", notional=1e6, calendar=["TARGET", "UK"], flows=fees, **FUTURE
    )
    assert from_table(text).values == pytest.approx(load([trade(id="flat"), listed]).values, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SIDES.replace("6M,0%", "6X,0%"), "trades.csv:3: trade legs, pay_frequency: '6X' is not a tenor"),
        (
            SIDES.replace("Acme,,", "Acme,payer,"),
            "trades.csv:3: trade legs, side: side does not apply to a trade with legs",
        ),
        (
            ROWS.replace("Acme,pay,", "Acme,payer,"),
            "trades.csv:4: trade legs, side: 'payer' is the side of a whole swap",
        ),
        (ROWS.replace("Acme,payer,", "Acme,Buy,"), "trades.csv:3: trade flat, side: 'Buy' can mean payer or receiver"),
        (ROWS.replace(",,6M", ",2027-07-02: 1,6M"), "trades.csv:4: trade legs, flows: flows differs"),
        (
            ROWS.replace("Receive,,Acme,", "fixed,,Acme,receive"),
            "trades.csv:4: trade legs, leg: the leg 'fixed' is given twice",
        ),
        (ROWS.replace("pay,1000000", "pay,"), "trades.csv:4: trade legs, notional: notional is missing"),
        (
            "id,type,counterparty,end,index,strike\n" + "A,cap,Acme,5Y,ESTR,1%\nB,cap,Acme,5Y,ESTR,1%\n",
            "column notional is missing",
        ),
    ],
)
def test_a_fault_in_a_table_names_its_row_and_leaves_the_trade_out(text, said):
    _, book, findings = from_table(text, read)
    assert said in str(findings.faults[0]) and len(book.trades.id) < 2
    assert len(findings.faults) == 1


SCHEDULE = [date(2027, 1, 15), date(2028, 1, 17)]
CONTRADICTIONS = {
    "leg 1, index: fixed_rate and index are both given": swap(FIXED | FLOATING),
    "leg 2, index: neither fixed_rate nor index is given": swap(FLOATING, {}),
    "leg 1, spread: spread does not apply to a fixed leg": swap(FIXED | {"spread": 0.01}, FLOATING),
    "leg 2, compounding: compounding does not apply to a floating leg": swap(
        FIXED, FLOATING | {"compounding": "annual"}
    ),
    "leg 1, indx: unknown key 'indx'. Write 'index'": swap(FIXED | {"indx": "ESTR"}, FLOATING),
    "leg 1, notional: notional is missing": swap(FLOATING, notional=None),
    "legs: 'ESTR' holds no legs": swap(legs="ESTR"),
    "floor is for a floating leg, and the trade has none": swap(FIXED, floor=0),
    "a cap has no legs": swap(FLOATING, type="cap"),
    "floor does not apply to a swaption": trade(type="swaption", exercise=TODAY, floor=0),
    "dates and frequency are given together": trade(dates=SCHEDULE, end=None, frequency="3M"),
    "dates and roll_day are given together": swap(FLOATING | {"roll_day": 5}, dates=SCHEDULE),
    "the end is 2032-01-15, but by dates it is 2028-01-17": trade(dates=SCHEDULE),
    "roll_day and end_of_month are given together": trade(roll_day=31, end_of_month=True),
    "roll_day does not apply to a leg with the frequency 4W": trade(roll_day=5, frequency="4W"),
    "first_regular does not apply to a leg with the frequency once": trade(first_regular=SCHEDULE[0], frequency="once"),
    "last_regular and end are not in that order": trade(first_regular=date(2040, 1, 1)),
    "not a whole number of 1Y periods apart": trade(first_regular=SCHEDULE[0], last_regular=date(2029, 7, 15)),
    "the cap is below the floor": trade(cap=0.01, floor=0.02),
    "lookback does not apply to the term index EURIBOR-6M": trade(lookback=2),
    "reset_frequency does not apply to the overnight index ESTR": swap(
        {"index": "ESTR", "reset_frequency": "1M"}, FLOATING
    ),
    "observation_shift is set, but there is no lookback": trade(index="ESTR", observation_shift=True),
    "the reset_frequency 1Y is longer than the frequency 6M": trade(reset_frequency="1Y"),
    "2Y is longer than the limit of one year": trade(reset_frequency="2Y", frequency="2Y"),
    "a period of more than a year with several resets": trade(float_frequency="2Y", floor=0),
    "the currency is USD, but EURIBOR-6M is a EUR index": trade(currency="USD"),
    "the currency of leg 1 is missing": swap(FIXED),
    "the frequency of leg 1 is missing": swap(FIXED, currency="EUR"),
    "ESTR under stub_indices is no EUR term index": trade(stub_indices=["ESTR", "EURIBOR-3M"]),
    "Targt is not a known calendar": trade(calendar="Targt"),
    "more than one rate is par": trade(fixed_rate="par", spread="par"),
    "par would depend on the model": trade(fixed_rate="par", floor=0),
    "ESTR is an overnight index": trade(type="fra", index="ESTR", **FUTURE),
    "the break_date 2040-01-01 is after the end": trade(break_date=date(2040, 1, 1)),
    "the fixed_rate steps begin on 2027-01-15": trade(fixed_rate={SCHEDULE[0]: 0.02}),
    "flows: amount is missing": trade(flows=[{"date": TODAY}]),
}


@pytest.mark.parametrize("said", CONTRADICTIONS)
def test_keys_that_contradict_each_other_are_refused_by_name(said):
    assert said in only_fault([CONTRADICTIONS[said]])
