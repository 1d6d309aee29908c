"""A name with a proxy is a name whose own quotes are the proxy's, scaled."""

import books
import numpy as np
import pytest

from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.inputs.load import load_inputs
from cva_cli.inputs.load_whatif import load_extra_trades
from cva_cli.inputs.schemas.containers import read_spec
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec
from cva_cli.market.market import build_market
from cva_cli.market.shifts import shift_credit
from cva_cli.market.stress import stress_market

INVERTED = {"recovery": 0.4, "cds": {"1Y": "9%", "5Y": "10bp"}}


def job(credit=(), **portfolio):
    trades = [books.swap(name, counterparty=name, netting_set=name, end="2Y") for name in ("Acme", "Tiny", "Wee")]
    content = books.job(trades, paths=64, cva={"wrong_way": {"Tiny": {"type": "copula", "correlation": 0.3}}})
    content["market"]["credit"] |= dict(credit)
    del content["market"]["fixings"]
    content["portfolio"] |= portfolio
    return content


PROXIED = job(counterparties={"Tiny": {"credit_curve": "ACME", "spread_scale": 1.5}}, default_proxy="Beta")
QUOTED = job({"Tiny": {"recovery": 0.4, "cds": {"1Y": 0.015, "5Y": 0.03}}, "Wee": books.market()["credit"]["Beta"]})


def test_results_equal_those_of_own_quotes_and_show_the_proxy():
    findings = Findings()
    proxied, quoted = books.run(PROXIED, findings=findings)["cva"], books.run(QUOTED)["cva"]
    np.testing.assert_allclose(proxied.cva, quoted.cva, rtol=1e-12)
    assert proxied.cva[1] > proxied.cva_independent[1]
    assert (proxied.proxy.tolist()[1:], proxied.spread_scale.tolist()[1:]) == (["Acme", "Beta"], [1.5, 1])
    assert proxied.proxy.isna().tolist() == [True, False, False]
    assert any("default proxy Beta is used for 1 name" in warning for warning in findings.warnings)


def test_bumps_and_stresses_move_a_proxied_name_as_they_would_its_own_quotes():
    place, scenario = Place("test"), read_spec(ScenarioSpec, {"name": "wide", "credit_spreads": {"shift": "50bp"}})

    def hazards(content):
        market = books.case_of(content).market
        stressed = stress_market(market, scenario, place).credit
        bumped = shift_credit(market, "Tiny", np.array([0, 1e-4]), 0.0, place)
        return np.concatenate([curve.average_hazards for curve in (stressed["Tiny"], stressed["Wee"], bumped)])

    np.testing.assert_allclose(hazards(PROXIED), hazards(QUOTED), rtol=1e-12)


def test_a_proxy_must_exist_and_one_that_overrules_quotes_is_named():
    with pytest.raises(InputError, match="default_proxy: the proxy 'Nobody' has no entry"):
        books.case_of(job(default_proxy="Nobody"))
    books.case_of(job(default_proxy="Beta", counterparties={"Acme": {"credit_curve": "Beta"}}), findings := Findings())
    assert any("credit_curve is used instead: Acme" in warning for warning in findings.warnings)


@pytest.mark.parametrize("bad", [INVERTED, {"recovery": "140%", "hazard_rate": 0.01}])
def test_a_bad_curve_stops_only_those_who_need_it(bad, tmp_path):
    content, findings = job({"Idle": bad}, default_proxy="Beta"), Findings()
    assert "Idle" not in books.case_of(content, findings).market.credit
    assert any("No trade needs the faulty credit of Idle" in warning for warning in findings.warnings)
    with pytest.raises(InputError, match="Idle"):
        books.case_of(job({"Idle": bad}, default_proxy="Idle"))

    new = tmp_path / "new.csv"
    new.write_text("id,type,counterparty,side,notional,end,fixed_rate,index\nN,IRS,idle,Pay,1,1Y,2%,ESTR\n")
    inputs = books.load(content, lambda path: load_inputs(path, [], findings))
    load_extra_trades(new, inputs, [], findings)
    build_market(inputs, findings)
    assert ["credit.Idle" in str(fault) for fault in findings.faults] == [True]
