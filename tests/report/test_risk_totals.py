"""A risk's total counts each bump once, whichever rows the table has for it."""

from cva_cli.output.risk_totals import risk_totals

ROWS = [
    # Curves have a row that bumps all of them together.
    ("rate", "ESTR", "1Y", 1.0),
    ("rate", "ESTR", "parallel", 1.25),
    ("rate", "SOFR", "parallel", 2.0),
    ("rate", "all", "parallel", 3.5),
    # Currencies' volatilities have only a total each.
    ("volatility", "EUR", "parallel", 10.0),
    ("volatility", "USD", "2Y", 8.0),
    ("volatility", "USD", "5Y", 11.0),
    ("volatility", "USD", "parallel", 20.0),
    # These have no total at all.
    ("fx", "USD", "all", 100.0),
    ("fx", "GBP", "all", -40.0),
    ("recovery", "Acme", "all", -7.0),
]


def test_a_joint_bump_is_taken_where_there_is_one_and_the_sum_elsewhere():
    rows = [
        {"counterparty": owner, "risk": risk, "name": name, "total": bucket == "parallel", "cva_change": sign * change}
        for owner, sign in (("Acme", 1), ("Beta", -1))
        for risk, name, bucket, change in ROWS[::sign]
    ]
    expected = {"rate": 3.5, "volatility": 30.0, "fx": 60.0, "recovery": -7.0}
    assert risk_totals(rows) == {"Acme": expected, "Beta": {risk: -change for risk, change in expected.items()}}
