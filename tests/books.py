"""Small markets and books for the engine's and the analytics' tests, and ways to run them."""

import copy
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from cva_cli.analytics.case import prepare_case
from cva_cli.analytics.run import run_tables
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import LocalExecutor
from cva_cli.inputs.load import load_inputs

TODAY = date(2026, 6, 30)
HULL_WHITE = {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.01}
CIR = {
    "type": "hull_white_cir",
    "mean_reversion": 0.03,
    "variance": {"initial": 1e-4, "long_run": 1e-4, "reversion": 0.5, "volatility": 0.02},
}
MARKET_MODEL = {
    "type": "lmm",
    "index": "EURIBOR-6M",
    "volatility": {"a": 0.02, "b": 0.1, "c": 1.0, "d": 0.12},
    "correlation_decay": 0.1,
    "displacement": 0.03,
}
MODELS = {"hull_white": HULL_WHITE, "cir": CIR, "lmm": MARKET_MODEL, "lmm_factors": MARKET_MODEL | {"factors": 2}}
RATES = {
    "EUR": {"mean_reversion": 0.03, "volatility": 0.008},
    "USD": {"mean_reversion": 0.05, "volatility": 0.012},
}
CORRELATIONS = [["EUR", "USD", 0.5], ["USD", "EURUSD", -0.6], ["EUR", "EURUSD", 0.1]]
CURRENCIES = {
    "type": "cross_currency",
    "rates": RATES,
    "fx": {"EURUSD": {"volatility": 0.2}},
    "correlations": CORRELATIONS,
}
FUNDING = {"borrowing_spread": 0.009, "lending_spread": 0.005}
FORWARD = {"id": "forward", "type": "fx_forward", "counterparty": "Acme", "netting_set": "ISDA", "end": "2Y"}
FORWARD |= {"buy_currency": "EUR", "buy_amount": 10_000_000, "sell_currency": "USD", "sell_amount": 11_900_000}
_CVA_TABLES = {}


def weekdays_since(first):
    days = (TODAY - timedelta(age) for age in range(1, (TODAY - first).days + 1))
    return [day for day in days if day.weekday() < 5]


def fixing_days(trades):
    """The past days whose fixings the trades may need, a year's at most. Each one takes time to write and read."""
    starts = [trade["start"] for trade in trades if isinstance(trade.get("start"), date)]
    return weekdays_since(max(min([TODAY, *starts]) - timedelta(14), TODAY - timedelta(380)))


def market(past=()):
    """It has fixings on the `past` days."""
    zero_rates = {"1Y": 0.02, "3Y": 0.022, "7Y": 0.026, "15Y": 0.029}
    basis = {"ESTR": 0.0, "EURIBOR-3M": 0.001, "EURIBOR-6M": 0.002}
    return {
        "valuation_date": TODAY,
        "curves": {name: {"zero_rates": {p: z + b for p, z in zero_rates.items()}} for name, b in basis.items()},
        "discounting": {"EUR": "ESTR"},
        "fixings": {name: dict.fromkeys(past, 0.019 + spread) for name, spread in basis.items()},
        "credit": {
            "Acme": {"recovery": 0.4, "cds": {"1Y": 0.01, "5Y": 0.02}},
            "Beta": {"recovery": 0.25, "hazard_rate": 0.03},
            "Bank": {"recovery": 0.4, "hazard_rate": 0.01},
        },
    }


def swap(name, **terms):
    """A term that is None is left out."""
    trade = {"id": name, "type": "swap", "counterparty": "Acme", "netting_set": "ISDA", "side": "payer"}
    trade |= {"notional": 10_000_000, "end": "5Y", "fixed_rate": 0.025, "index": "EURIBOR-6M"} | terms
    return {key: value for key, value in trade.items() if value is not None}


def swaption(name, **terms):
    return swap(name, **{"type": "swaption", "start": date(2028, 9, 15), "exercise": date(2028, 9, 13)} | terms)


def cap(name, **terms):
    return swap(name, **{"type": "cap", "side": None, "fixed_rate": None, "strike": 0.025} | terms)


def mixed_swaps(count=8, seed=1, years=(2, 6), **terms):
    """Seasoned and forward swaps on every index, with dates that all differ, and lives in the range `years`."""
    random = np.random.default_rng(seed)
    return [
        swap(
            f"S{seed}-{number}",
            side=["payer", "receiver"][int(random.integers(2))],
            notional=int(random.integers(5, 50)) * 1_000_000,
            start=TODAY + timedelta(int(random.integers(-300, 200))),
            end=f"{random.integers(*years, endpoint=True)}Y",
            fixed_rate=float(random.uniform(0.02, 0.03)),
            index=["EURIBOR-6M", "EURIBOR-3M", "ESTR"][number % 3],
            **terms,
        )
        for number in range(count)
    ]


def job(trades, *, csa=None, model=HULL_WHITE, paths=2048, grid="3M", simulation=(), cva=(), **run):
    """The formula is `trapezoid` unless `cva` names another: it is quick, and a sum that a test can repeat."""
    portfolio = {"own_name": "Bank", "trades": trades}
    if csa is not None:
        portfolio["netting_sets"] = [{"id": "ISDA", "counterparty": "Acme", "csa": csa}]
    settings = {"paths": paths, "seed": 7, "grid": grid} | dict(simulation)
    run["cva"] = {"formula": "trapezoid"} | dict(cva)
    return {"market": market(fixing_days(trades)), "portfolio": portfolio, "model": model, "simulation": settings} | run


def abroad(content, currency="EUR"):
    """The same job with dollars and sterling in its market, reported in `currency`."""
    market, past = content["market"], fixing_days(content["portfolio"]["trades"])
    market["curves"] |= {name: {"zero_rates": {"1Y": 0.038, "5Y": 0.041}} for name in ("SOFR", "SONIA")}
    market["curves"]["USD-IN-EUR"] = {"currency": "USD", "zero_rates": {"1Y": 0.04, "5Y": 0.044}}
    market["fixings"] |= {name: dict.fromkeys(past, 0.039) for name in ("SOFR", "SONIA")}
    market |= {"discounting": {"EUR": "ESTR", "USD": "USD-IN-EUR", "GBP": "SONIA"}}
    market |= {"fx": {"EURUSD": 1.15, "GBPUSD": 1.34}}
    return content | {"currency": currency}


def funded(content, funding=FUNDING):
    """The same job with our funding spreads in its market."""
    return content | {"market": content["market"] | {"funding": funding}}


def changed(content, *edits):
    """A copy with each edit made. An edit is a place, as a dotted key or a tuple of keys, and the value to put there.

    A function in place of the value is applied to the number that is there, or to each number of a mapping.
    """
    content = copy.deepcopy(content)
    for place, value in edits:
        if isinstance(place, str):
            place = [int(key) if key.isdigit() else key for key in place.split(".")]
        (*keys, last), parent = place, content
        for key in keys:
            parent = parent[key]
        if not callable(value):
            parent[last] = value
        elif isinstance(parent[last], dict):
            parent[last] = {key: value(number) for key, number in parent[last].items()}
        else:
            parent[last] = value(parent[last])
    return content


def plus(amount):
    """For `changed`: adds the amount to what is there."""
    return lambda number: number + amount


def load(content, reader):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input.yaml"
        path.write_text(yaml.dump(content, Dumper=yaml.CSafeDumper, sort_keys=False))
        return reader(path)


def case_of(content, findings=None):
    findings = findings or Findings()
    return prepare_case(load(content, lambda path: load_inputs(path, [], findings)), findings)


def frames(tables):
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def run(content, threads=1, findings=None):
    findings = findings or Findings()
    return frames(run_tables(case_of(content, findings), LocalExecutor(threads), findings))


def cva(content, column="cva"):
    """A column of the table `cva`, by counterparty. Many tests compare with the same job, so each is run only once."""
    if (key := repr(content)) not in _CVA_TABLES:
        _CVA_TABLES[key] = run(content)["cva"].set_index("counterparty")
    return _CVA_TABLES[key][column].copy()
