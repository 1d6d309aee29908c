# A piecewise volatility that reprices the swaptions whose swaps all end in five years. The mean reversion is given.
market: ../sample_data/sovereigns/market.yaml
portfolio: ../sample_data/sovereigns/portfolio.yaml
model:
  type: hull_white
  mean_reversion: 0.0425
  calibrate: {to: swaptions, coterminal: 5Y}
