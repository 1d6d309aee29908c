# Stochastic volatility: the short rate's variance is a CIR process, here around (1.04%)^2.
market: ../sample_data/sovereigns/market.yaml
portfolio: ../sample_data/sovereigns/portfolio.yaml
model:
  type: hull_white_cir
  mean_reversion: 0.0425
  variance: {initial: 0.000108, long_run: 0.000108, reversion: 0.5, volatility: 0.015}
