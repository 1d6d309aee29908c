"""The conventions of the built-in indices, and of the swaps that are quoted on them."""

from typing import NamedTuple

from cva_cli.inputs.schemas.values import DayCount


class Family(NamedTuple):
    """An overnight index, or term indices that differ only in their tenor."""

    name: str
    currency: str
    calendar: str
    day_count: DayCount
    months: tuple[int, ...] = ()  # the tenors; none if overnight
    spot_lag: int = 2
    fixing_lag: int = 0
    fixed_months: int = 12  # between fixed payments, and between floating ones if overnight
    fixed_day_count: DayCount | None = None  # None: that of the index


FAMILIES = (
    Family("EURIBOR", "EUR", "TARGET", "ACT/360", (1, 3, 6, 12), fixing_lag=2, fixed_day_count="30/360"),
    Family("ESTR", "EUR", "TARGET", "ACT/360"),
    Family("SOFR", "USD", "US SOFR", "ACT/360"),
    Family("SONIA", "GBP", "UK", "ACT/365F", spot_lag=0),
    Family("FEDFUNDS", "USD", "US Federal Reserve", "ACT/360"),
    Family("TONA", "JPY", "Japan", "ACT/365F"),
    Family("TIBOR", "JPY", "Japan", "ACT/365F", (3, 6), fixing_lag=2, fixed_months=6),
    Family(
        "SHIBOR",
        "CNY",
        "China IB",
        "ACT/360",
        (3,),
        spot_lag=1,
        fixing_lag=1,
        fixed_months=3,
        fixed_day_count="ACT/365F",
    ),
    Family("AONIA", "AUD", "Australia", "ACT/365F", spot_lag=1),
    Family("BBSW", "AUD", "Australia", "ACT/365F", (3,), spot_lag=1, fixed_months=3),
    Family("BBSW", "AUD", "Australia", "ACT/365F", (6,), spot_lag=1, fixed_months=6),
    Family("CORRA", "CAD", "Canada", "ACT/365F", spot_lag=1, fixed_months=6),
    Family("SARON", "CHF", "Switzerland", "ACT/360"),
    Family("HIBOR", "HKD", "Hong Kong", "ACT/365F", (1, 3), spot_lag=0, fixed_months=3),
    Family("SORA", "SGD", "Singapore", "ACT/365F", fixed_months=6),
    Family("STIBOR", "SEK", "Sweden", "ACT/360", (3,), fixing_lag=2, fixed_day_count="30/360"),
    Family("NIBOR", "NOK", "Norway", "ACT/360", (3, 6), fixing_lag=2, fixed_day_count="30/360"),
    Family("BKBM", "NZD", "New Zealand", "ACT/365F", (3,), fixed_months=6),
)
