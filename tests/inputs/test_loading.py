import hashlib
import io
import json
from datetime import date

import pytest
from inputs.sample_job import CSV, MARKET, PORTFOLIO, RUN, content

from cva_cli.base.errors import Findings, InputError
from cva_cli.inputs.load import load_inputs
from cva_cli.inputs.load_whatif import load_extra_trades
from cva_cli.inputs.readers.scenarios import load_scenarios
from cva_cli.inputs.schemas.containers import read_spec
from cva_cli.inputs.schemas.run_file import GridStep, LimitSpec, RunSpec
from cva_cli.inputs.schemas.values import Tenor

YEAR = Tenor(1, "Y")


def give_standard_input(monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))


def test_values_and_defaults(job):
    inputs = job.load()
    first, second = inputs.trades
    assert (first.notional, first.start, first.end, first.fixed_rate) == (
        25e6,
        date(2027, 3, 15),
        Tenor(10, "Y"),
        0.021,
    )
    assert (second.netting_set, second.position, second.place.line) == ("S2", "long", 7)
    assert inputs.market.credit["Acme"].cds == {YEAR: 0.008, Tenor(5, "Y"): 0.016}
    assert inputs.portfolio.netting_sets[0].csa.margin_period == Tenor(10, "BD")
    assert (inputs.run.simulation.seed, inputs.run.exposure.pfe_levels) == (42, [0.95])
    assert inputs.files["market"].sha256 == hashlib.sha256(MARKET.encode()).hexdigest()
    assert job.findings.warnings == []


def test_place_finds_a_pillar_however_it_was_written(job):
    job.edit("market.yaml", "{1Y: 80bp, 5Y: 160bp}", "{1Y: 80bp,\n    5 years: 160bp}")
    inputs = job.load()
    assert inputs.place("market", "credit", "Acme", "cds", Tenor(5, "Y")).line == 10
    assert inputs.place("market", "credit", "Acme", "survival", YEAR).line == 9


def test_settings_read_back_as_the_same_run(job):
    job.write("run.yaml", RUN + "limits: {Acme: 5e6}\ncva: {wrong_way: {Acme: {type: copula, correlation: -1}}}\n")
    job.edit("run.yaml", "grid: 3M", "grid: [{step: 1M, until: 2028-06-30}, {step: 1Y}]")
    inputs = job.load()
    assert inputs.run.limits == {"Acme": LimitSpec(pfe=5e6, level=0.95)}
    assert inputs.run.simulation.grid[1] == GridStep(step=YEAR)
    assert read_spec(RunSpec, json.loads(json.dumps(inputs.settings))) == inputs.run


def test_digest_follows_content_and_overrides(job):
    job.write("trades.csv", CSV)
    table = "portfolio.trades=trades.csv"
    first = job.load(table).digest
    assert job.load(table).digest == first != job.load(table, "simulation.seed=1").digest
    job.edit("trades.csv", "0.021", "0.022")
    assert job.load(table).digest != first


def test_inline_parts_from_standard_input(job, monkeypatch):
    def indented(text):
        return "\n" + "".join(f"  {line}\n" for line in text.splitlines())

    give_standard_input(
        monkeypatch, RUN.replace("market.yaml", indented(MARKET)).replace("portfolio.yaml", indented(PORTFOLIO))
    )
    inputs, expected = load_inputs(None, [], Findings()), job.load()
    assert (inputs.market, content(inputs.trades)) == (expected.market, content(expected.trades))
    assert list(inputs.files) == ["run"]


@pytest.mark.parametrize("template", ["model: {}", "{}"])
def test_model_from_a_file(job, template):
    job.write("model.yaml", template.format("{type: hull_white, mean_reversion: -1e-4, volatility: {1Y: 0}}"))
    model = job.load("model=model.yaml").run.model
    assert (model.mean_reversion, model.volatility) == (-0.0001, {YEAR: 0.0})
    assert job.load("model=model.yaml", "model.mean_reversion=0").run.model.mean_reversion == 0


@pytest.mark.parametrize("name", ["NO", "007", "1e5", "2027-03-15", "1:30", "0x1F", "1_000", "true", "1.10"])
def test_ids_stay_text(job, name):
    job.edit("portfolio.yaml", "id: S2", f"id: {name}")
    assert job.load().trades[1].id == name


def test_anchors_and_merge_keys(job):
    job.edit("portfolio.yaml", "- {id: S1", "- &t0 {id: S1")
    chain = "".join(f"  - &t{n} {{id: C{n}, <<: [*t{n - 1}, {{side: receiver, spread: 1bp}}]}}\n" for n in range(1, 50))
    job.write("portfolio.yaml", (job.folder / "portfolio.yaml").read_text(encoding="utf-8") + chain)
    last = job.load().trades[-1]
    assert (last.id, last.side, last.spread, last.notional) == ("C49", "payer", 0.0001, 25e6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_yaml_encodings(job, encoding):
    expected = job.load()
    job.write("market.yaml", MARKET.replace("\n", "\r\n").encode(encoding))
    assert job.load().market == expected.market
    assert len(job.findings.warnings) == (encoding == "cp1252")


def test_overrides_reach_every_file(job):
    job.edit("market.yaml", "  Bank:", "  A.B. Ltd: {recovery: 0, hazard_rate: 0}\n  Bank:")
    inputs = job.load(
        "exposure.pfe_levels=[0.9, 97.5%]",
        "simulation.paths=5e4",
        "simulation.grid=null",
        "market.credit.A.B. Ltd.recovery=30%",
        "portfolio.netting_sets.ISDA.csa.threshold=7",
        "portfolio.trades.1.notional=9",
    )
    assert inputs.run.exposure.pfe_levels == [0.9, 0.975]
    assert (inputs.run.simulation.paths, inputs.run.simulation.grid) == (50_000, Tenor(3, "M"))
    assert inputs.market.credit["A.B. Ltd"].recovery == 0.3
    assert (inputs.portfolio.netting_sets[0].csa.threshold, inputs.trades[1].notional) == (7, 9)


def test_override_leaves_an_alias_alone(job):
    job.edit("market.yaml", "Müller: {", "Müller: &shared {")
    job.edit("market.yaml", "{recovery: 40%, survival: {1Y: 0.99}}", "*shared")
    credit = job.load("market.credit.Bank.recovery=10%").market.credit
    assert (credit["Bank"].recovery, credit["Müller"].recovery) == (0.1, 0.25)


NEW_YAML = "trades:\n  - {id: N1, type: swap, counterparty: Acme, netting_set: ISDA, side: payer, notional: 25e6,\n"
NEW_YAML += "     start: 2027-03-15, end: 10Y, fixed_rate: 2.1%, index: EURIBOR-6M}\n"
NEW_CSV = "\n".join(CSV.replace("S1", "N1").splitlines()[:2])


@pytest.mark.parametrize("text", [NEW_YAML, NEW_CSV, "Trades: new\n" + NEW_CSV])
def test_extra_trades_from_standard_input(job, monkeypatch, text):
    inputs, findings = job.load(), Findings()
    give_standard_input(monkeypatch, text)
    [trade], file = load_extra_trades(None, inputs, ["S2"], findings)
    assert (trade.id, trade.netting_set, trade.notional, trade.fixed_rate) == ("N1", "ISDA", 25e6, 0.021)
    assert (file.sha256, findings.faults) == (hashlib.sha256(text.encode()).hexdigest(), [])


@pytest.mark.parametrize(
    ("old", "new", "removed", "said"),
    [
        ("N1", "S1", [], "the id is repeated from"),
        ("Acme", "Müller", [], "two counterparties"),
        ("Acme,ISDA", "Acne,", [], "write 'Acme'"),
        ("ISDA", "IS_DA", [], "separators"),
        ("2027-03-15", "03/04/2027", [], "small YAML file, and give that instead: trades: {file: ..., date_order: "),
        ("N1", "N2", ["S11"], "no trade 'S11'"),
    ],
)
def test_extra_trades_are_held_against_the_book(job, old, new, removed, said):
    findings = Findings()
    load_extra_trades(job.write("new.csv", NEW_CSV.replace(old, new)), job.load(), removed, findings)
    [fault] = findings.faults
    assert said in str(fault)


@pytest.mark.parametrize(("new", "warned"), [("Acme,GMRA", True), ("Acme,ISDA", False), ("Müller,GMRA", False)])
def test_a_new_set_beside_others_gets_a_warning(job, new, warned):
    findings = Findings()
    load_extra_trades(job.write("new.csv", NEW_CSV.replace("Acme,ISDA", new)), job.load(), [], findings)
    assert ["no netting set 'GMRA'" in warning for warning in findings.warnings] == [True] * warned


def test_large_shifts_get_one_warning(job):
    text = "scenarios: [{name: up, rates: {shift: 0.5}, credit_spreads: {shift: {1Y: 1%, 5Y: -0.2}}}]"
    findings = Findings()
    load_scenarios(job.write("scenarios.yaml", text), findings)
    [warning] = findings.warnings
    assert "50% in scenario up and 1 more" in warning


def test_a_removed_trade_can_be_replaced(job):
    findings = Findings()
    trades, _ = load_extra_trades(job.write("new.csv", NEW_CSV.replace("N1", "S1")), job.load(), ["S1"], findings)
    assert ([trade.id for trade in trades], findings.faults) == (["S1"], [])


def test_nothing_to_add_or_remove(job):
    path = job.write("new.yaml", "trades: []")
    assert load_extra_trades(path, job.load(), ["S1"], Findings())[0] == []
    with pytest.raises(InputError, match="no trades"):
        load_extra_trades(path, job.load(), [], Findings())


def test_scenarios(job):
    path = job.write("s.yaml", "scenarios:\n- {name: 2008, rates: {shift: {1Y: -50bp}}, volatility: {scale: 1.5}}")
    [scenario] = load_scenarios(path, Findings()).scenarios
    assert (scenario.name, scenario.rates.shift, scenario.volatility.scale) == ("2008", {YEAR: -0.005}, 1.5)


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ("{name: a}", "repeated"),
        ("{name: b, rates: {shift: 1bp, scale: 2}}", "exactly one"),
        ("{name: b, rates: {shift: 100}}", "100bp"),
        ("{name: b, volatility: {scale: -1}}", "negative"),
        ("{name: b, volatility: {shift: {1Y: 1bp}}}", "one number"),
    ],
)
def test_bad_scenario(job, second, said):
    findings = Findings()
    load_scenarios(job.write("s.yaml", f"scenarios:\n- {{name: a}}\n- {second}"), findings)
    [fault] = findings.faults
    assert fault.place.line == 3
    assert said in str(fault)
