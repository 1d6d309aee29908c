# Ten payer swaps with each of three sovereigns in September 2013, under Hull-White. This is what `make run` runs.
market: ../sample_data/sovereigns/market.yaml
portfolio: ../sample_data/sovereigns/portfolio.yaml
model: {type: hull_white, mean_reversion: 0.0425, volatility: 1.04%}
simulation: {paths: 10000, seed: 42, grid: 3M}
cva: {formula: end_point}
