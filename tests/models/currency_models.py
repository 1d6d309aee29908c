"""A market and a model in three currencies."""

from datetime import date

RATES = {
    "EUR": {"mean_reversion": 0.03, "volatility": 0.008},
    "USD": {"mean_reversion": 0.05, "volatility": {"2Y": 0.012, "10Y": 0.01}},
    "GBP": {"mean_reversion": 0.0, "volatility": 0.009},
}
FX = {"EURUSD": {"volatility": {"1Y": 0.075, "10Y": 0.09}}, "GBPEUR": {"volatility": 0.065}}
CORRELATIONS = [
    *(["EUR", "USD", 0.6], ["EUR", "GBP", 0.65], ["USD", "GBP", 0.7]),
    *(["EUR", "EURUSD", 0.15], ["USD", "EURUSD", -0.3], ["GBP", "EURUSD", -0.05]),
    *(["EUR", "EURGBP", 0.1], ["USD", "EURGBP", -0.1], ["GBP", "GBPEUR", 0.25], ["EURUSD", "EURGBP", 0.45]),
]
ZERO_RATES = {"ESTR": 0.02, "SOFR": 0.04, "SONIA": 0.035}


def model(**changes):
    return {"type": "cross_currency", "rates": RATES, "fx": FX, "correlations": CORRELATIONS} | changes


def market(**changes):
    return {
        "valuation_date": date(2026, 6, 30),
        "curves": {name: {"zero_rates": {"30Y": rate}} for name, rate in ZERO_RATES.items()},
        "discounting": {"EUR": "ESTR", "USD": "SOFR", "GBP": "SONIA"},
        "fx": {"EURUSD": 1.15, "GBPUSD": 1.34},
    } | changes
