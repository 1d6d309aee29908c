"""How the report and the terminal spell the keys of the capital tables."""

APPROACHES = {"ba_cva_reduced": "BA-CVA, reduced", "ba_cva_full": "BA-CVA, full", "sa_cva": "SA-CVA"}
RISK_CLASSES = {
    "rate_delta": "Rate delta",
    "rate_vega": "Rate vega",
    "fx_delta": "FX delta",
    "fx_vega": "FX vega",
    "credit_spread_delta": "Credit spread delta",
}
SPREAD_BUCKETS = {
    "1": "1, governments",
    "2": "2, financial",
    "3": "3, industrial",
    "4": "4, consumer",
    "5": "5, technology",
    "6": "6, health and utilities",
    "7": "7, other",
    "8": "8, indices",
}
