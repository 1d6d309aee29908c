"""The market's words are read, and the slips that would give a plausible wrong number are named."""

import pytest
from inputs.sample_job import CSV, content

from cva_cli.base.errors import InputError
from cva_cli.inputs.schemas.index_names import standard_index
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.trade_keys import FIELDS

S1 = "portfolio.trades.S1"


def test_usual_words_mean_ours():
    usual = {
        "type": {"IRS": "swap", "OIS": "swap"},
        "side": {"Pay": "payer", "Rec": "receiver", "Pay Float": "receiver"},
        "position": {"Buy": "long", "Sell": "short"},
        "frequency": {"Annual": "1Y", "Semi-Annual": "6M", "Quarterly": "3M", "1Mo": "1M", "At Maturity": "once"},
        "roll": {"MF": "modified_following", "MODFOLLOWING": "modified_following", "F": "following"},
        "day_count": {
            "A360": "ACT/360",
            "ACT/365": "ACT/365F",
            "30/360 (Bond Basis)": "30/360",
            "30/360 US": "30U/360",
        },
    }
    for key, words in usual.items():
        assert {word: str(FIELDS[key].read(word, Notation())) for word in words} == words


@pytest.mark.parametrize(
    ("key", "word", "said"),
    [
        ("day_count", "T360", "can mean 30/360, 30U/360 or 30E/360"),
        ("side", "Buy", "can mean payer or receiver"),
        ("frequency", "Bi-annual", "can mean 6M or 2Y"),
        ("frequency", "Daily", "can mean how often the rate fixes"),
        ("roll", "MODFOLLOWNG", "is not one of"),
    ],
)
def test_a_doubtful_word_is_asked_about_and_none_is_offered(key, word, said):
    with pytest.raises(InvalidError) as raised:
        FIELDS[key].read(word, Notation())
    [problem] = raised.value.problems
    assert said in problem.cause and "'" not in problem.cure


def test_indices_go_by_their_other_names():
    names = {
        "EURIBOR-6M": ["EUR006M", "EUR-EURIBOR-6M", "6M Euribor", "EUR006M Index"],
        "EURIBOR-12M": ["EUR012M", "EUR-EURIBOR-1Y"],
        "ESTR": ["€STR", "EUR-ESTER", "ESTRON", "EUR-EuroSTR-OIS Compound"],
        "SOFR": ["USD-SOFR-COMPOUND", "SOFRRATE"],
        None: ["USD-SOFR-3M", "EUR-EONIA", "USD-SOFR Compounded Index", "USD-EURIBOR-3M", "EUR-EURIBOR-Reuters"],
    }
    for ours, others in names.items():
        assert set(map(standard_index, others)) == {ours}


def test_other_names_work_in_yaml_and_in_any_letter_case(job):
    expected = job.load("limits={Acme: 5}", "cva.wrong_way={Acme: {type: copula, correlation: 0.2}}")
    job.edit("market.yaml", "  EURIBOR-6M: {zero", "  EUR006M: {zero")
    job.edit("market.yaml", "{EUR: ESTR}", "{EUR: EUR-ESTER}")
    found = job.load(
        *(f"{S1}.{term}" for term in ("index=EUR-EURIBOR-6M", "counterparty=ACME", "netting_set=isda", "side=Pay")),
        "portfolio.netting_sets.ISDA.counterparty=acme",
        "portfolio.own_name=BANK",
        "limits={aCME: 5}",
        "cva.wrong_way={acme: {type: copula, correlation: 0.2}}",
    )
    assert (found.run, found.market, found.portfolio) == (expected.run, expected.market, expected.portfolio)
    assert content(found.trades) == content(expected.trades)


def test_an_index_of_the_users_own_keeps_its_name(job):
    terms = "currency: EUR, calendar: TARGET, day_count: A360, tenor: 6M, spot_lag: 0, fixing_lag: 0"
    own = f"market.indices={{EUR006M: {{{terms}, fixed_frequency: 1Y, fixed_day_count: A360}}}}"
    inputs = job.load(own, "market.curves.EUR006M={zero_rates: {1Y: 3%}}", f"{S1}.index=eur006m")
    assert inputs.trades[0].index == "EUR006M" and {"EUR006M", "EURIBOR-6M"} < inputs.market.curves.keys()


def test_an_index_without_a_tenor_takes_that_of_the_resets(job):
    index = f"{S1}.index=EUR-EURIBOR-Reuters"
    assert "names no tenor" in job.fault(index)
    assert job.load(index, f"{S1}.float_frequency=Quarterly").trades[0].index == "EURIBOR-3M"
    assert "float_frequency gives it: EURIBOR-3M" in job.findings.warnings[0]
    assert job.load(index, f"{S1}.float_frequency=1Y", f"{S1}.reset_frequency=6M").trades[0].index == "EURIBOR-6M"
    assert job.findings.warnings == []


def test_buying_an_fra_pays_and_buying_a_cap_is_long(job):
    rows = "F,FRA,Acme,Sell,1e6,2027-03-15,6M,2%,,EUR006M\nC,Cap,Acme,Sell,1e6,,5Y,,2%,EUR006M\n"
    job.write("t.csv", "id,type,counterparty,side,notional,start,end,fixed_rate,strike,index\n" + rows)
    fra, cap = job.load("portfolio.trades=t.csv").trades
    assert (fra.side, fra.position, cap.side, cap.position) == ("receiver", "long", None, "short")


@pytest.mark.parametrize(
    ("slip", "confirmed", "said"),
    [
        (f"{S1}.spread=0.10", f"{S1}.spread=10%", "The spread 0.1 at"),
        ("market.credit.Acme.cds.5Y=0.45", "market.credit.Acme.cds.5Y=45%", "read as 45%"),
        ("portfolio.trades.S2.counterparty=Acme", f"{S1}.spread=0.001", "neither netted nor collateralised"),
    ],
)
def test_a_slip_in_yaml_is_named(job, slip, confirmed, said):
    job.load(slip)
    [warning] = job.findings.warnings
    assert said in warning
    job.load(confirmed)
    assert job.findings.warnings == []


@pytest.mark.parametrize(
    ("key", "text", "said"),
    [
        ("market.credit.Acme.cds", "pillar,spread\n1Y,0.3\n5Y,0.45\n", "read as 30%, as are 1 more"),
        ("market.credit.Acme.cds", "pillar,spread\n1Y,0.08\n5Y,0.2%\n", "read as 8%"),
        ("market.credit.Acme.cds", "pillar,spread (bp)\n1Y,0.012\n5Y,150\n", "below 1bp in the credit of Acme"),
        ("portfolio.trades", CSV.replace("fixed_rate", "fixed_rate (% p.a.)"), "0.021 under 'fixed_rate (% p.a.)'"),
        ("portfolio.trades", CSV.replace("notional", "notional_mm"), "is read as 2.5e+07 million"),
        ("portfolio.netting_sets", "id,counterparty,threshold\n", "has no rows"),
        ("portfolio.netting_sets", "id,counterparty,currency\nISDA,Acme,EUR\n", "thresholds of zero: ISDA"),
        (
            "portfolio.trades",
            "id,type,counterparty,netting_set,side,notional,end,index,fixed_rate (%),spread\n"
            "S,IRS,Acme,ISDA,Pay,1,5Y,ESTR,2.1,0.01\n",
            "The spread 0.01 at",
        ),
    ],
)
def test_a_slip_in_a_table_is_named(job, key, text, said):
    job.write("t.csv", text)
    job.load(f"{key}=t.csv")
    [warning] = job.findings.warnings
    assert said in warning


def test_one_cause_is_said_once(job):
    rows = [f"S{n},{'Swop' if n % 2 else 'Exotic'},Name {n},Pay,1,5Y,{2 + n / 100:.2f},ESTR\n" for n in range(40)]
    job.write("t.csv", "id,type,counterparty,side,notional,end,fixed_rate,index\n" + "".join(rows))
    with pytest.raises(InputError) as raised:
        job.load("portfolio.trades=t.csv")
    exotic, misspelt, unitless, no_credit = str(raised.value).splitlines()
    assert len(raised.value.faults) == 120
    assert "'Exotic'" in exotic and "'Swop'" in misspelt and "first of 20 such" in misspelt
    assert "t.csv:2: trade S0" in unitless and "t.csv:3: trade S1" in unitless and unitless.endswith("and 35 more.")
    assert "no entry under credit" in no_credit and "first of 40 such" in no_credit
