import json
from functools import cache

import jsonschema
import pytest
import yaml
from inputs.sample_job import MARKET, PORTFOLIO, RUN

from cva_cli.inputs.schemas.json_schema import json_schema

SCENARIOS = "scenarios: [{name: 2008, rates: {shift: {2Y: 50bp}}, credit_spreads: {scale: 2}}]"

# Each is a valid run once it is added to the sample, whose keys it replaces.
EXTRAS = [
    "model: {type: Hull-White, calibrate: {to: Swaptions, expiries: [1Y], tenors: 5Y, pricer: tree}}",
    "model: {type: hull_white, mean_reversion: 1e-4, volatility: {1Y: 0.9%, 2030-01-01: 0.01}, calibrate: null}",
    "model: {type: hull_white_cir, mean_reversion: 0,"
    " variance: {initial: 0, long_run: 0, reversion: 1, volatility: 0}}",
    "model: {type: lmm, index: ESTR, volatility: {a: -0.02, b: 0.3, c: 1.2, d: 15%}, correlation_decay: 0, factors: 3}",
    "simulation: {paths: 5e4, grid: [1Y, 2030-01-01, 20310101], sampler: PSEUDO}",
    "simulation: {grid: [{step: 1M, until: 2Y}, {step: 3M}]}\noutput: {paths: 5}",
    "exposure: {pfe_levels: 99%}\nlimits: {Acme: 1000000, Müller: {pfe: 5, level: 0.99}}",
    "cva: {formula: End Point, without_netting: yes, wrong_way: {Acme: {type: hazard_link, b: 1e-7}}}",
    "portfolio: {trades: {file: trades.csv, decimal: ',', ignore: [a], columns: {b: id}}}",
    "portfolio: {trades: [{id: NO, type: Swaption, counterparty: Acme, side: payer, notional: {2027-01-01: 5},"
    " spread: '', start: spot, end: 5Y, fixed_rate: PAR,"
    " exercise: [2027-01-01], index: ESTR, fixed_day_count: Actual/360}]}",
    "market: {valuation_date: 2026-06-30, discounting: {eur: X}, credit: credit.csv, holidays: {C: [2027-01-01]},"
    " curves: {X: {quotes: {fras: {1x7: 1%}}, interpolation: cubic_zero}}, indices: {X: {currency: EUR, calendar: C,"
    " day_count: act/360, tenor: overnight, spot_lag: 0, fixed_frequency: 1Y, fixed_day_count: 30E/360}},"
    " swaption_volatilities: {X: {type: normal, quotes: {1Y: {1Y: 80bp}}}}}",
]


@cache
def printed(kind):
    return json.dumps(json_schema(kind))


@cache
def validator(kind):
    return jsonschema.Draft202012Validator(json.loads(printed(kind)))


def errors(kind, document):
    return list(validator(kind).iter_errors(document))


def without_repeats(kind):
    """The schema with each key's own schema only where it first stands. Checking every repeat takes seconds."""
    seen = set()

    def prune(node):
        for key, schema in node.get("properties", {}).items():
            if (text := json.dumps(schema)) in seen:
                node["properties"][key] = True
            seen.add(text)
        return node

    return json.loads(printed(kind), object_hook=prune)


@pytest.mark.parametrize(
    ("kind", "text"), [("run", RUN), ("market", MARKET), ("portfolio", PORTFOLIO), ("scenarios", SCENARIOS)]
)
def test_schema_accepts_the_file_and_no_unknown_key(kind, text):
    jsonschema.Draft202012Validator.check_schema(without_repeats(kind))
    assert errors(kind, yaml.safe_load(text)) == []
    assert len(errors(kind, yaml.safe_load(text) | {"other": 1})) == 1
    assert errors(kind, {})


@pytest.mark.parametrize("extra", EXTRAS)
def test_schema_accepts_what_the_reader_accepts(job, extra):
    job.write("trades.csv", "a,b,type,counterparty,notional,end,index,strike\nx,C,cap,Acme,5,5Y,ESTR,1%\n")
    job.write("credit.csv", "name,tenor,recovery,spread\nAcme,1Y,0,0\nMüller,1Y,0,0\nBank,1Y,0,0\n")
    kept = [line for line in RUN.splitlines() if line.split(":")[0] != extra.split(":")[0]]
    text = "\n".join([*kept, extra])
    job.write("run.yaml", text)
    assert job.faults() == []
    assert errors("run", yaml.safe_load(text)) == []


@pytest.mark.parametrize(
    ("old", "new"), [("payer", "buyer"), ("1250", "-1"), ("    type: swap\n", ""), ("thresh", "x")]
)
def test_schema_finds_faults_in_a_portfolio(old, new):
    assert errors("portfolio", yaml.safe_load(PORTFOLIO.replace(old, new)))
