"""`cva import ore` from ORE's files to a run, and what it refuses."""

import csv
import io
import re
import shlex
from pathlib import Path

import pytest
import QuantLib as ql
import yaml
from market.support import ql_date, ql_today
from ore.markup import TODAY, curves_report, fixed, floating, leg, netting, node, option, portfolio, rules, trade

from cva_cli.ore import elements

SWAP = trade("Swap", leg(fixed(), Payer="true"), leg(floating()))
CMS = trade("Swap", leg(node("CMSLegData", Index="EUR-CMS-10Y")), name="Exotic", netting_set="")
CURVES = "--curves curves.csv --valuation-date 2026-06-30"


@pytest.fixture
def cva(cva, tmp_path, monkeypatch):
    """Writes the files given as keywords, with a dot for the underscore, and runs a command line among them."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0, **files):
        for name, text in files.items():
            Path(name.replace("_", ".")).write_bytes(text if isinstance(text, bytes) else text.encode())
        return cva(*shlex.split(line), status=status)

    return invoke


@pytest.fixture
def imports(cva):
    def invoke(options="", status=0, **files):
        existed = Path("case").exists()
        log = cva(f"import ore p.xml --out case {options}", status, **{"p_xml": portfolio(SWAP)} | files).stderr
        assert Path("case").exists() == (existed or not status)
        return log

    return invoke


def written(name):
    return yaml.safe_load(Path("case", name).read_text(encoding="utf-8").replace("?? ", ""))


def settle_questions():
    for path in Path("case").glob("*.yaml"):
        path.write_text(path.read_text().replace("?? ", "").replace("...", "0.01"))


def test_a_seasoned_libor_swap_has_quantlibs_value_once_the_questions_are_settled(cva, imports):
    dates = {"schedule": rules("2026-03-16", "2031-03-16", "3M", Calendar="UK"), "Currency": "USD"}
    swap = trade("Swap", leg(fixed(), Payer="true", **dates), leg(floating(index="USD-LIBOR-3M"), **dates))
    files = {"p_xml": portfolio(swap), "curves_csv": curves_report(EUR=0.02, USD=0.03, USD_LIBOR_3M=0.035, Acme=0.01)}
    log = imports(f"{CURVES} --currency EUR", **files)
    assert "USD-LIBOR-3M fixing is missing for 2026-06-12" in log
    assert "the spot rate of EURUSD; the recovery of Acme; the model" in log
    assert "open question" in cva("validate case/run.yaml", 2).stderr

    files["fixings_txt"] = "# ORE's\n20260612 USD-LIBOR-3M 0.04\n2026-06-12,USD-LIBOR-3M,0.05\n20260612 UKRPI 400\n"
    files["npv_csv"] = "#TradeId,TradeType,NPV,NpvCurrency\nT,Swap,25000.5,USD\n"
    log = imports(f"{CURVES} --currency EUR --fx EUR/USD=1.15 --fixings fixings.txt --npv npv.csv --overwrite", **files)
    assert "the first is kept: USD-LIBOR-3M on 2026-06-12" in log
    assert written("portfolio.yaml")["trades"][0]["own_value"] == 25000.5
    assert written("market.yaml")["fx"] == {"EURUSD": 1.15}
    settle_questions()
    flows = csv.DictReader(io.StringIO(cva("cashflows case/run.yaml").stdout))

    ql_today(TODAY)
    discount, forward = (
        ql.YieldTermStructureHandle(ql.FlatForward(ql_date(TODAY), rate, ql.Actual365Fixed())) for rate in (0.03, 0.035)
    )
    index = ql.USDLibor(ql.Period("3M"), forward)
    index.addFixing(ql.Date(12, 6, 2026), 0.04)
    schedule = ql.MakeSchedule(
        ql.Date(16, 6, 2026),
        ql.Date(16, 3, 2031),
        ql.Period("3M"),
        calendar=ql.UnitedKingdom(),
        convention=ql.ModifiedFollowing,
    )
    legs = ql.IborLeg([1e6], schedule, index), ql.FixedRateLeg(schedule, ql.Actual360(), [1e6], [0.03])
    received, paid = (ql.CashFlows.npv(each, discount, False) for each in legs)
    ours = sum(float(flow["amount"]) * float(flow["discount_factor"]) for flow in flows)
    assert ours == pytest.approx(received - paid, abs=0.5)


def test_the_guides_example(cva):
    guide = (Path(__file__).parents[2] / "docs" / "guides" / "from-ore.md").read_text()
    command = (
        re.search(r"```sh\ncva (.*?)\n```", guide, re.DOTALL)[1].replace("\\\n", "").replace("2016-02-05", "2026-06-30")
    )
    command = re.sub(r"\w+put/", "", command)
    report = curves_report(EUR=0.02, EUR_ESTER=0.02, EUR_EURIBOR_6M=0.025, Acme=0.01)
    files = {"netting_xml": netting(), "curves_csv": report, "npv_csv": "#TradeId,NPV,NpvCurrency\nT,1,EUR\n"}
    cva(command, portfolio_xml=portfolio(SWAP), fixings_txt="", **files)
    assert written("market.yaml")["discounting"] == {"EUR": "ESTR"}  # as the report's two columns are one curve
    settle_questions()
    cva("validate case/run.yaml")


def test_what_the_report_lacks_is_asked_for_and_discounting_can_be_chosen(imports):
    log = imports(f"{CURVES} --discount EUR=EUR-EONIA", curves_csv=curves_report(EUR=0.02, EUR_EONIA=0.01))
    assert "a curve for EURIBOR-6M; the credit curve and recovery of Acme; the model" in log
    market = written("market.yaml")
    assert market["discounting"] == {"EUR": "EUR-EONIA"}
    assert market["indices"]["EUR-EONIA"]["tenor"] == "overnight"
    assert market["curves"]["EURIBOR-6M"] == {"zero_rates": "..."}


def test_a_report_saved_again_by_a_spreadsheet(imports):
    report = curves_report(EUR=0.02, EUR_EURIBOR_6M=0.025, Acme=0.01)
    imports(CURVES, curves_csv=report)
    expected = written("market.yaml")
    imports(f"{CURVES} --overwrite", curves_csv=report.lower().replace(",", ";").replace(".", ",").encode("utf-16"))
    assert written("market.yaml") == expected


def test_a_tom_next_fixing_is_dated_by_its_night(imports):
    swap = trade("Swap", leg(floating(index="CHF-TOIS"), Currency="CHF"))
    imports("--fixings f.txt", p_xml=portfolio(swap), f_txt="20260626 CHF-TOIS 0.001\n")
    assert [str(day) for day in written("indices.yaml")["fixings"]["CHF-TOIS"]] == ["2026-06-29"]


def test_a_csa_keeps_each_sides_terms(imports):
    amounts = {
        "ThresholdPay": 1,
        "ThresholdReceive": 2,
        "MinimumTransferAmountPay": 3,
        "MinimumTransferAmountReceive": 4,
    }
    independent = node("IndependentAmount", IndependentAmountHeld=-5, IndependentAmountType="FIXED")
    log = imports("--netting n.xml", n_xml=netting(independent, ApplyInitialMargin="true", **amounts))
    assert "The CSA of ISDA has initial margin" in log
    (netting_set,) = written("portfolio.yaml")["netting_sets"]
    keys = "own_threshold", "threshold", "own_minimum_transfer", "minimum_transfer", "independent_amount"
    assert [netting_set["csa"][key] for key in (*keys, "margin_period")] == [1, 2, 3, 4, -5, "2W"]
    imports("--netting n.xml --overwrite", n_xml=netting().replace("true", "false"))
    assert "netting_sets" not in written("portfolio.yaml")


def test_approximations_are_warnings(imports):
    swaption = trade("Swaption", option(Settlement="Cash"), leg(fixed(), Payer="true"), leg(floating()), name="Cash")
    breaks = node("TradeActions", node("TradeAction", node("Schedule", rules()), Type="Break", Owner="Mutual"))
    log = imports(p_xml=portfolio(swaption, trade("Swap", leg(fixed()), beside=breaks)))
    assert re.search("warning: .*par yield.*: Cash\n", log)
    assert re.search("warning: Break clauses.*: T\n", log)


def test_unsupported_trades_are_refused_or_listed_and_files_are_kept(imports):
    assert "p.xml:4: trade Exotic: we cannot express LegType CMS" in imports(status=2, p_xml=portfolio(SWAP, CMS))
    assert "1 of 2 trades" in imports("--skip-unsupported", p_xml=portfolio(SWAP, CMS))
    assert "Exotic,Acme,,4,we cannot express LegType CMS" in Path("case/skipped.csv").read_text()
    Path("case/portfolio.yaml").write_text("mine")
    assert "exists already" in imports(status=2)
    assert Path("case/portfolio.yaml").read_text() == "mine"
    imports("--overwrite")
    assert [path.name for path in Path("case").iterdir()] == ["portfolio.yaml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_encodings(imports, encoding):
    text = portfolio(SWAP).replace("Acme", "Łódź: 1").replace("?>", f' encoding="{encoding[:6].strip("-")}"?>')
    imports(p_xml=text.encode(encoding))
    assert written("portfolio.yaml")["trades"][0]["counterparty"] == "Łódź: 1"


REPORT = curves_report(EUR=0.02)


@pytest.mark.parametrize(
    ("options", "files", "message"),
    [
        ("", {"p_xml": '<!DOCTYPE Portfolio [<!ENTITY a "b">]><Portfolio>&a;</Portfolio>'}, "DOCTYPE"),
        ("", {"p_xml": "<Portfolio>" + "<a>" * 40}, "nested deeper"),
        ("", {"p_xml": portfolio(SWAP)[:-20]}, "p.xml:3: this is not valid XML"),
        ("", {"p_xml": ""}, "not valid XML"),
        ("", {"p_xml": netting()}, "holds NettingSetDefinitions and not Portfolio"),
        ("--skip-unsupported", {"p_xml": portfolio()}, "no trades"),
        ("--skip-unsupported", {"p_xml": portfolio(CMS)}, "LegType CMS"),
        ("--skip-unsupported", {"p_xml": portfolio(trade("Swap", leg(fixed("<Rate>3</Rate>"))))}, "fixed_rate"),
        ("--skip-unsupported", {"p_xml": portfolio(SWAP, SWAP)}, "also on line 3"),
        ("--netting n.xml", {"n_xml": netting(post="1W")}, "trade T: we cannot express a PostFrequency"),
        ("--netting n.xml", {"n_xml": netting(Rounding=5)}, "Rounding in CSADetails"),
        ("--netting n.xml", {"n_xml": netting(ThresholdPay=-5)}, "own_threshold"),
        ("--curves c.csv", {"c_csv": REPORT}, "--valuation-date"),
        ("--curves c.csv --valuation-date 2026-06-29", {"c_csv": REPORT}, "not 1Y after the valuation date"),
        (f"{CURVES} --discount EUR=ESTR", {"curves_csv": REPORT}, "no column ESTR"),
        (f"{CURVES} --fx EURUSD=0", {"curves_csv": REPORT}, "EURUSD=1.15"),
        (CURVES, {"curves_csv": REPORT.replace(",0.9", ",9", 1)}, "curves.csv:2: EUR"),
    ],
)
def test_bad_input(imports, options, files, message):
    assert message in imports(options, 2, **files)


@pytest.mark.parametrize("limit", ["MAXIMUM_XML_BYTES", "MAXIMUM_XML_ELEMENTS"])
def test_limits(imports, monkeypatch, limit):
    monkeypatch.setattr(elements, limit, 20)
    assert "the limit" in imports(status=2)
