# Limits on peak PFE. Greece is over its limit, so the run writes every table and ends with exit status 3.
market: ../sample_data/sovereigns/market.yaml
portfolio: ../sample_data/sovereigns/portfolio.yaml
model: {type: hull_white, mean_reversion: 0.0425, volatility: 1.04%}
limits:
  Germany: 50000000                              # on the 95% PFE
  Spain: {pfe: 50000000, level: 0.99}
  Greece: 25000000
