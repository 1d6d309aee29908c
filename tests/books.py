"""Small markets and books for the engine's and the analytics' tests, and ways to run them."""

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
FORWARD = {"id": "forward", "type": "fx_forward", "counterparty": "Acme", "netting_set": "ISDA", "end": "2Y"}
FORWARD |= {"buy_currency": "EUR", "buy_amount": 10_000_000, "sell_currency": "USD", "sell_amount": 11_900_000}


def market():
    zero_rates = {"1Y": 0.02, "3Y": 0.022, "7Y": 0.026, "15Y": 0.029}
    basis = {"ESTR": 0.0, "EURIBOR-3M": 0.001, "EURIBOR-6M": 0.002}
    past = [day for day in (TODAY - timedelta(age) for age in range(1, 380)) if day.weekday() < 5]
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


def mixed_swaps(count=8, seed=1, **terms):
    """Seasoned and forward swaps on every index, with dates that all differ."""
    random = np.random.default_rng(seed)
    return [
        swap(
            f"S{seed}-{number}",
            side=["payer", "receiver"][int(random.integers(2))],
            notional=int(random.integers(5, 50)) * 1_000_000,
            start=TODAY + timedelta(int(random.integers(-300, 200))),
            end=f"{random.integers(2, 7)}Y",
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
    return {"market": market(), "portfolio": portfolio, "model": model, "simulation": settings} | run


def abroad(content, currency="EUR"):
    """The same job with dollars and sterling in its market, reported in `currency`."""
    market, past = content["market"], [TODAY - timedelta(age) for age in range(1, 200)]
    market["curves"] |= {name: {"zero_rates": {"1Y": 0.038, "5Y": 0.041}} for name in ("SOFR", "SONIA")}
    market["curves"]["USD-IN-EUR"] = {"currency": "USD", "zero_rates": {"1Y": 0.04, "5Y": 0.044}}
    market["fixings"] |= {name: {day: 0.039 for day in past if day.weekday() < 5} for name in ("SOFR", "SONIA")}
    market |= {"discounting": {"EUR": "ESTR", "USD": "USD-IN-EUR", "GBP": "SONIA"}}
    market |= {"fx": {"EURUSD": 1.15, "GBPUSD": 1.34}}
    return content | {"currency": currency}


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
    return run(content)["cva"].set_index("counterparty")[column]
