import math

import numpy as np
import pytest
from books import frames, job, swap

from cva_cli.base.errors import InputError
from cva_cli.jobs.explain_plan import plan_explain
from cva_cli.jobs.plans import plan_checks, plan_run
from cva_cli.output.arrow_tables import arrow_table
from cva_cli.output.diff import compare
from cva_cli.output.folder import Folder

ACME, BETA = swap("A1"), swap("B1", counterparty="Beta", netting_set="B")


def small(trades, **run):
    return job(trades, paths=512, grid="6M", **run)


def diff(old, new):
    return frames(compare(old, new))


def totals(folder):
    return folder.tables["cva"].to_pandas().set_index("counterparty")


@pytest.fixture(scope="module")
def base(publish):
    return publish(small([ACME, BETA], exposure={"pfe_levels": [0.95, 0.975]}))


def test_a_run_does_not_differ_from_itself(base):
    tables = diff(base, base)
    assert list(tables["diff"].counterparty) == ["Acme", "Beta"]
    assert not tables["diff"].filter(regex="_change$").to_numpy().any()
    assert tables["diff"].within_noise.all()
    assert tables["diff_trades"].empty
    assert tables["diff_inputs"].empty


def test_largest_move_comes_first_whatever_its_sign(base, publish):
    new = publish(small([ACME | {"notional": 11_000_000}, BETA | {"notional": 2_000_000}]))
    table = diff(base, new)["diff"].set_index("counterparty")
    assert list(table.index) == ["Beta", "Acme"]
    # CVA and PFE are proportional to the notional.
    for measure in "cva", "peak_pfe_95":
        before = totals(base).loc[table.index, measure]
        np.testing.assert_array_equal(table[f"{measure}_old"], before)
        np.testing.assert_allclose(table[f"{measure}_new"], before * [0.2, 1.1], rtol=1e-5)
        np.testing.assert_allclose(table[f"{measure}_change"], before * [-0.8, 0.1], rtol=1e-4)
    assert not table.within_noise.any()
    assert "peak_pfe_97_5_old" not in table


def test_noise_is_two_standard_errors_of_the_difference(base):
    old = base.tables["cva"]
    edges = 2 * math.sqrt(2) * old["cva_se"].to_numpy()
    moved = old.set_column(old.column_names.index("cva"), "cva", [old["cva"].to_numpy() + edges * [0.99, -1.01]])
    table = diff(base, Folder(base.manifest, base.tables | {"cva": moved}))["diff"]
    assert dict(zip(table.counterparty, table.within_noise, strict=True)) == {"Acme": True, "Beta": False}


def test_counterparties_and_trades_that_came_or_went(base, publish):
    moved, arrival = ACME | {"netting_set": "Other"}, swap("C1", counterparty="Gamma", netting_set="C")
    content = small([moved, arrival])
    content["market"]["credit"]["Gamma"] = {"recovery": 0.4, "hazard_rate": 0.02}
    new = publish(content)
    tables = diff(base, new)
    table = tables["diff"].set_index("counterparty")
    assert table.status.to_dict() == {"Acme": "kept", "Beta": "removed", "Gamma": "added"}
    assert table.cva_change.sum() == pytest.approx(totals(new).cva.sum() - totals(base).cva.sum())
    assert table.cva_new["Beta"] == table.cva_old["Gamma"] == 0
    assert tables["diff_trades"][["trade", "netting_set", "status"]].to_numpy().tolist() == [
        ["A1", "Other", "added"],
        ["C1", "C", "added"],
        ["A1", "ISDA", "removed"],
        ["B1", "B", "removed"],
    ]
    assert tables["diff_trades"].cva_contribution[3] == pytest.approx(totals(base).cva["Beta"])


def test_inputs_name_only_the_files_and_settings_that_differ(publish):
    content = small([ACME])
    content["market"] = str(publish.write(content["market"]))
    old = publish(content)
    new = publish(content | {"simulation": content["simulation"] | {"seed": 8}, "limits": {"Acme": 1e9}})
    rows = arrow_table("diff_inputs", compare(old, new)["diff_inputs"], np.datetime64("2026-06-30")).to_pylist()
    assert {(row["kind"], row["name"]): (row["old"], row["new"]) for row in rows} == {
        ("file", "run"): tuple(side.manifest["inputs"]["run"]["sha256"] for side in (old, new)),
        ("setting", "limits.Acme.level"): (None, "0.95"),
        ("setting", "limits.Acme.pfe"): (None, "1000000000.0"),
        ("setting", "simulation.seed"): ("7", "8"),
    }


def test_a_counterparty_that_was_not_selected_has_not_left(base, publish):
    acme, beta = (publish(small([ACME, BETA]), counterparties=[name]) for name in ("Acme", "Beta"))
    tables = diff(base, acme)
    assert list(tables["diff"].counterparty) == ["Acme"]
    assert tables["diff_trades"].empty
    assert "counterparties" in list(tables["diff_inputs"].name)
    with pytest.raises(InputError, match="covers other counterparties"):
        compare(acme, beta)


def test_different_currencies_are_refused(base, publish):
    content = small([swap("A1", index="SOFR")])
    content["market"] |= {"curves": {"SOFR": {"zero_rates": {"5Y": 0.04}}}, "discounting": {"USD": "SOFR"}}
    del content["market"]["fixings"]
    with pytest.raises(InputError, match="in USD, and those of OLD_DIR in EUR"):
        compare(base, publish(content))


def test_a_folder_without_a_run_is_refused(base, publish):
    with pytest.raises(InputError, match="OLD_DIR: it holds no results of cva run"):
        compare(publish(small([ACME]), plan_checks), base)


def test_amendments_name_the_fields_that_changed(base, publish):
    legs = [{"side": "pay", "fixed_rate": 0.025}, {"side": "receive", "index": "EURIBOR-6M", "spread": 0.001}]
    as_legs = swap("B1", counterparty="Beta", netting_set="B", side=None, fixed_rate=None, index=None, legs=legs)
    old = publish(small([ACME, as_legs], csa={"threshold": 1e6, "rounding": 1000}))
    legs[1]["spread"] = 0.002
    new = publish(small([as_legs, ACME | {"notional": 1e8, "roll": "following"}], csa={"threshold": 5e5}))
    table = diff(old, new)["diff_amendments"].fillna("")
    assert table[["kind", "name", "field", "old", "new"]].to_numpy().tolist() == [
        ["csa", "ISDA", "threshold", "1000000", "500000"],
        ["csa", "ISDA", "rounding", "1000", ""],
        ["trade", "A1", "notional", "10000000", "100000000"],
        ["trade", "A1", "roll", "", "following"],
        ["trade", "B1", "legs.2.spread", "0.001", "0.002"],
    ]
    assert table.cva_change[4] == pytest.approx(totals(new).cva["Beta"] - totals(old).cva["Beta"])
    assert diff(base, old)["diff_amendments"].query("field == 'csa'").new.tolist() == ["true"]
    earlier = Folder(old.manifest, {name: table for name, table in old.tables.items() if "terms" not in name})
    assert "diff_amendments" not in diff(earlier, new)


def test_breaches_are_new_or_cured_but_not_by_taking_the_limit_away(base, publish):
    old, new = (
        publish(small([ACME, BETA], limits={"Acme": acme, "Beta": beta})) for acme, beta in ((1, 1e9), (1e9, 0))
    )

    def statuses(before, after):
        return diff(before, after)["diff_limits"].set_index("counterparty").status.to_dict()

    assert statuses(old, new) == {"Beta": "new", "Acme": "cured"}
    assert (statuses(old, old), statuses(old, base)) == ({"Acme": "continuing"}, {"Acme": "limit_removed"})


def test_a_respelt_name_is_one_name_in_diff_and_explain(publish):
    def content(acme, beta, isda, threshold):
        trades = [swap("A1", counterparty=acme, netting_set=isda, end="2Y"), BETA | {"counterparty": beta, "end": "1Y"}]
        links = {acme: {"type": "copula", "correlation": 0.3}}
        content = job(trades, paths=128, grid="1Y", limits={acme: 1}, cva={"wrong_way": links})
        content["market"]["credit"] = {name: {"recovery": 0.4, "hazard_rate": 0.02} for name in (acme, "Bank")}
        sets = [{"id": isda, "counterparty": acme, "csa": {"threshold": threshold}}]
        content["portfolio"] |= {"netting_sets": sets, "default_proxy": acme}
        return content

    before, after = content("Acme AG", "Beta", "ISDA", 1e4), content("ACME  AG", "beta", "Isda", 1e5)
    old = publish(before)
    new = publish(after, plan_run, lambda request: plan_explain(publish.write(before), request, singly=3))
    tables, move = diff(old, new), totals(new).cva["ACME  AG"] - totals(old).cva["Acme AG"]
    assert tables["diff"].set_index("counterparty").cva_change.to_dict() == {"ACME  AG": move, "beta": 0}
    assert tables["diff_trades"].empty and tables["diff_limits"].status.tolist() == ["continuing"]
    assert tables["diff_amendments"].field.tolist() == ["threshold"]
    causes = new.tables["explain"].to_pandas().query("cva_change != 0").set_index(["counterparty", "cause"])
    assert causes.cva_change.to_dict() == pytest.approx({("ACME  AG", "agreements"): move}, rel=1e-4)
